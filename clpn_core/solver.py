"""`solve`: its options, and the result that a search's outcome amounts to."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from clpn_core.analysis import Analysis
from clpn_core.linalg.threads import one_thread
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.result import Iteration, Origin, Result, Settings, Setup, Status
from clpn_core.problem.statement import Point, restore
from clpn_core.projectors.base import Budget
from clpn_core.projectors.table import PROJECTORS
from clpn_core.search import Outcome, Role, Search
from clpn_core.verdict.bound.prove import prove_solve
from clpn_core.verdict.referee import Log


def solve(
    problem: BoxCLP,
    *,
    tol: float = 1e-7,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    threads: int | None = None,
    projector: str = "auto",
    on_iteration: Callable[[Iteration], None] | None = None,
) -> Result:
    """Solves a Box-CLP by the CLP-Newton method. Ctrl-C gives the best point so far, as `interrupted`.

    Raises ValueError for an option out of range, and UnsolvableError where the memory cannot suffice.
    """
    return run(problem, Settings(tol, time_limit, max_iterations, threads, projector), None, on_iteration)


def run(
    problem: BoxCLP,
    settings: Settings,
    start: Point | None = None,
    on_iteration: Callable[[Iteration], None] | None = None,
    on_setup: Callable[[Setup], None] | None = None,
    analysis: Analysis | None = None,
    role: Role = None,
) -> Result:
    """`start` is a point near the solution, in the coordinates of the statement behind the Box-CLP.

    The solve uses what the `analysis` holds of an earlier one, and leaves its own there.
    """
    validate(settings)
    started = time.perf_counter()
    # Freeing one untouched block of this size makes glibc keep smaller ones for reuse. Otherwise every
    # temporary of the loop is mapped afresh, and page faults take a tenth of the time.
    np.empty(31 << 20, dtype=np.uint8)
    deadline = math.inf if settings.time_limit is None else started + settings.time_limit
    log = Log(Budget(started, deadline, math.inf), on_iteration, on_setup)
    with one_thread(settings.threads, sum(problem.A.shape)) as cores, np.errstate(all="ignore"):
        search = Search(problem, settings, log, cores, start, analysis, role)
        return _result(search, search.decide())


def validate(settings: Settings) -> None:
    """Raises a ValueError that names the first option that is out of range."""
    if not (isinstance(settings.tol, Real) and 0 < float(settings.tol) < 1):
        raise ValueError(f"tol must be a number between 0 and 1, not {settings.tol!r}")
    if not (isinstance(settings.gap, Real) and 0 <= float(settings.gap) < 1):
        raise ValueError(f"gap must be a number from 0 to below 1, not {settings.gap!r}")
    for name, least in (("time_limit", 0), ("max_iterations", 0), ("threads", 1)):
        value = getattr(settings, name)
        if value is not None and not (isinstance(value, Real) and float(value) >= least):
            raise ValueError(f"{name} must be None or a number of at least {least}, not {value!r}")
    if settings.threads is not None and settings.threads % 1:
        raise ValueError(f"threads must be a whole number, not {settings.threads!r}")
    if settings.projector not in (names := list(PROJECTORS)):
        choices = f"{', '.join(map(repr, names[:-1]))} or {names[-1]!r}"
        raise ValueError(f"projector must be {choices}, not {settings.projector!r}")


def _result(search: Search, outcome: Outcome) -> Result:
    problem, log, lineage = search.problem, search.log, search.lineage
    status: Status
    objective = dual_objective = bound = shortfall = None
    if outcome.stop in ("infeasible", "ray"):
        assert outcome.certificate is not None
        point, stated = outcome.certificate.point, outcome.certificate.stated
        errors = outcome.certificate.errors
        status = "infeasible" if (outcome.stop == "infeasible") != lineage.mirrored else "unbounded"
    else:
        zero = np.zeros(len(problem.b))
        point = outcome.best or Point(problem.box.anchor.copy(), zero)
        stated = outcome.stated or restore(lineage.steps, point)
        measure = outcome.measure or search.judge.measure(stated)
        errors, objective, dual_objective = measure.errors, measure.objective, measure.dual_objective
        if lineage.mirrored:
            objective, dual_objective = -dual_objective, -objective
        status = _status(outcome)
        if status != "optimal":
            shortfall = replace(
                measure.shortfall,
                x_beyond=log.reach.x or None,
                multipliers_beyond=log.reach.multipliers or None,
            )
        bound = prove_solve(problem, lineage, stated, log.trails, status == "optimal")
    return Result(
        status=status,
        objective=objective,
        dual_objective=dual_objective,
        bound=None if lineage.mirrored else bound,
        box=partial(_origin, problem),
        x=point.x,
        multipliers=point.multipliers,
        errors=errors,
        newton_steps=log.newton_steps,
        iterations=log.budget.used,
        history=tuple(log.history),
        settings=search.settings,
        projector=search.method.name,
        shortfall=shortfall,
        stated_bound=bound,
        stated=stated,
    )


def _origin(problem: BoxCLP) -> Origin:
    return problem.enclosure.origin


def _status(outcome: Outcome) -> Status:
    if outcome.stop in ("optimal", "limit", "interrupted"):
        return outcome.stop
    return "inaccurate" if outcome.near else "stalled"
