"""From what a user gives as `start` to the point that the solver begins near."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from clpn_core.problem.result import Result, Settings
from clpn_core.problem.statement import Point
from clpn_io.model import Model, given
from clpn_io.model.answer import Answer
from clpn_io.model.lowering import Lowering
from clpn_io.model.solution import Solution


def starting_values(model: Model, start: object) -> Solution:
    """An earlier answer or a pair (x, y), in the model's coordinates. Either of the pair may be None."""
    status = None
    if isinstance(start, Answer):
        answer = start.in_model()
        # Multipliers for other bounds than this model's would land on the wrong rows.
        rows = None if answer.model.declared == model.declared else answer.model.stated_rows
        status, start = answer.status, (answer.x, answer.y[:rows])
    if not (isinstance(start, tuple | list) and len(start) == 2):
        raise given.ArrayError(f"start must be an answer or a pair (x, y), not a {type(start).__name__}")
    x, y = start
    if x is not None:
        x = given.vector("start's x", x, model.variables.size, "one for each variable")
    if y is not None and len(y := given.vector("start's y", y)) != model.rows.size:
        y = given.vector("start's y", y, model.stated_rows, "one for each row")
    return Solution(x, y, status=status)


def starting_point(lowering: Lowering, values: Solution) -> Point | None:
    """In the statement's coordinates. A certificate is only a direction, so it gives no point."""
    if values.status in ("infeasible", "unbounded"):
        return None
    model = lowering.model
    x, y = np.zeros(model.variables.size) if values.x is None else values.x, np.zeros(model.rows.size)
    if values.y is not None:
        y[: len(values.y)] = values.y
    return lowering.in_statement(x, y)


def or_else(first: Result, began: float, solve: Callable[[Settings], Result]) -> Result:
    """Where a first attempt fell short, gives what it left of the user's limits to a second one."""
    if first.status not in ("inaccurate", "stalled", "limit"):
        return first
    seconds, settings = perf_counter() - began, first.settings
    time_limit = settings.time_limit and settings.time_limit - seconds
    iterations = settings.max_iterations and settings.max_iterations - first.iterations
    if any(left is not None and left <= 0 for left in (time_limit, iterations)):
        return first
    second = solve(replace(settings, time_limit=time_limit, max_iterations=iterations))
    cut_short = second.status in ("limit", "interrupted") and first.errors.worst < second.errors.worst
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
        replace(first, status=second.status) if cut_short else second,
        newton_steps=first.newton_steps + second.newton_steps,
        iterations=first.iterations + second.iterations,
        history=(*first.history, *later),
        settings=settings,
    )
