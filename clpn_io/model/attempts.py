"""Two solves that count as one: they share the user's limits, and give one history."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, TypeVar, cast

from clpn_core.integers.result import IntegerResult
from clpn_core.problem.result import Result, Settings

Either = TypeVar("Either", bound=Result | IntegerResult)


def or_else(first: Result, began: float, solve: Callable[[Settings], Result]) -> Result:
    """Where a first attempt fell short, gives what it left of the user's limits to a second one."""
    if first.status not in ("inaccurate", "stalled", "limit"):
        return first
    seconds = perf_counter() - began
    if (left := settings_left(first, seconds)) is None:
        return first
    second = solve(left)
    if second.status in ("limit", "interrupted") and first.errors.worst < second.errors.worst:
        second = replace(
            first,
            status=second.status,
            newton_steps=second.newton_steps,
            iterations=second.iterations,
            history=second.history,
        )
    return counted_on(first, seconds, second)


def settings_left(first: Result | IntegerResult, seconds: float) -> Settings | None:
    """The limits that remain after an attempt of so many seconds, or None if one is used up."""
    settings = first.settings
    time_limit = settings.time_limit and settings.time_limit - seconds
    iterations = settings.max_iterations and settings.max_iterations - first.iterations
    if any(left is not None and left <= 0 for left in (time_limit, iterations)):
        return None
    return replace(settings, time_limit=time_limit, max_iterations=iterations)


def counted_on(first: Result | IntegerResult, seconds: float, second: Either) -> Either:
    """The second result, with the counts and the history of both."""
    later = (
        replace(
            line,
            iteration=line.iteration + first.iterations,
            newton_steps=line.newton_steps + first.newton_steps,
            seconds=line.seconds + seconds,
        )
        for line in second.history
    )
    return replace(
        cast(Any, second),
        newton_steps=first.newton_steps + second.newton_steps,
        iterations=first.iterations + second.iterations,
        history=(*first.history, *later),
        settings=first.settings,
    )
