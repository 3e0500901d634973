"""`solve`: its options, and the result that a search's outcome amounts to."""

import math
import time
from collections.abc import Callable

import numpy as np

from clpn_core.judge import Judge
from clpn_core.problem import BoxCLP, Point, restore
from clpn_core.projectors.base import Budget
from clpn_core.referee import Log
from clpn_core.result import Errors, Iteration, Result, Settings, Status
from clpn_core.search import ROUGH, Outcome, Search
from clpn_core.threads import one_thread


def solve(
    problem: BoxCLP,
    *,
    tol: float = 1e-7,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    threads: int | None = None,
    projector: str = "interior",
    on_iteration: Callable[[Iteration], None] | None = None,
) -> Result:
    """Solves a Box-CLP by the CLP-Newton method. Ctrl-C gives the best point so far, as `interrupted`.

    Raises ValueError for an option out of range, and UnsolvableError where the memory cannot suffice.
    """
    settings = Settings(tol, time_limit, max_iterations, threads, projector)
    _validate(settings)
    started = time.perf_counter()
    # Freeing one untouched block of this size makes glibc keep smaller ones for reuse. Otherwise every
    # temporary of the loop is mapped afresh, and page faults take a tenth of the time.
    np.empty(31 << 20, dtype=np.uint8)
    deadline = math.inf if time_limit is None else started + time_limit
    log = Log(Budget(started, deadline, math.inf), on_iteration)
    with one_thread(threads, sum(problem.A.shape)) as cores, np.errstate(all="ignore"):
        search = Search(problem, settings, log, cores)
        return _result(search, search.decide())


def _validate(settings: Settings) -> None:
    if not 0 < settings.tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {settings.tol}")
    for name, least in (("time_limit", 0), ("max_iterations", 0), ("threads", 1)):
        value = getattr(settings, name)
        if value is not None and not value >= least:
            raise ValueError(f"{name} must be at least {least}, not {value}")
    if settings.projector not in ("interior", "wolfe"):
        raise ValueError(f"projector must be 'interior' or 'wolfe', not {settings.projector!r}")


def _result(search: Search, outcome: Outcome) -> Result:
    problem, log, lineage = search.problem, search.log, search.lineage
    status: Status
    objective = dual_objective = bound = None
    if outcome.stop in ("infeasible", "ray"):
        assert outcome.certificate is not None
        point, errors = outcome.certificate.point, outcome.certificate.errors
        status = "infeasible" if (outcome.stop == "infeasible") != lineage.mirrored else "unbounded"
    else:
        zero = np.zeros(len(problem.b))
        point = outcome.best or Point(problem.box.anchor.copy(), zero)
        measure = outcome.measure or Judge(lineage.statement).measure(restore(lineage.steps, point))
        errors, objective, dual_objective = measure.errors, measure.objective, measure.dual_objective
        if lineage.mirrored:
            objective, dual_objective = -dual_objective, -objective
        status = _status(outcome, errors)
        tried = [point.multipliers] if status == "optimal" else [point.multipliers, zero, *search.cuts]
        bound = min((b for b in map(problem.bound, tried) if b is not None), default=None)
    return Result(
        status=status,
        objective=objective,
        dual_objective=dual_objective,
        bound=bound,
        box=problem.enclosure.origin,
        x=point.x,
        multipliers=point.multipliers,
        errors=errors,
        newton_steps=log.newton_steps,
        iterations=log.budget.used,
        history=tuple(log.history),
        settings=search.settings,
    )


def _status(outcome: Outcome, errors: Errors) -> Status:
    if outcome.stop in ("optimal", "limit", "interrupted"):
        return outcome.stop
    return "inaccurate" if errors.worst <= ROUGH else "stalled"
