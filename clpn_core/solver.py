"""`solve`: runs the Newton loop, and turns its stop into a status that holds for the user's problem."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.box import Box
from clpn_core.cuts import LoopBox
from clpn_core.judge import Judge
from clpn_core.newton import clp_newton
from clpn_core.problem import BoxCLP, Lineage, Point, restore
from clpn_core.projectors.base import Budget, Projector
from clpn_core.projectors.interior import Interior
from clpn_core.reductions.loose_bounds import without_loose_bounds
from clpn_core.reductions.presolve import presolve
from clpn_core.referee import Log, Referee, Stop
from clpn_core.result import Errors, Iteration, Result, Settings, Status
from clpn_core.stacked import Stacked
from clpn_core.threads import Workers, available, one_thread, share_cores

#: The errors up to which a point without further progress is `inaccurate`, not `stalled`.
ROUGH = 1e-3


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
    deadline = math.inf if time_limit is None else started + time_limit
    log = Log(Budget(started, deadline, math.inf), on_iteration)
    solver = _Solver(problem, settings, log, threads or available())
    with one_thread(), np.errstate(all="ignore"):
        return solver.result(solver.decide())


def _validate(settings: Settings) -> None:
    if not 0 < settings.tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {settings.tol}")
    for name, least in (("time_limit", 0), ("max_iterations", 0), ("threads", 1)):
        value = getattr(settings, name)
        if value is not None and not value >= least:
            raise ValueError(f"{name} must be at least {least}, not {value}")
    if settings.projector not in ("interior", "wolfe"):
        raise ValueError(f"projector must be 'interior' or 'wolfe', not {settings.projector!r}")


@dataclass(frozen=True, eq=False)
class _Run:
    """One run of the loop, in the coordinates of the Box-CLP."""

    stop: Stop
    best: Point | None = None
    merit: float = math.inf
    certificate: Point | None = None
    certificate_errors: Errors = Errors()


class _Solver:
    def __init__(self, problem: BoxCLP, settings: Settings, log: Log, threads: int) -> None:
        self.problem, self.settings, self.log, self.threads = problem, settings, log, threads
        self.lineage = problem.lineage or Lineage(problem.statement())
        #: The multipliers of each run's lowest cut.
        self.cuts: list[Floats] = []

    def decide(self) -> _Run:
        """A ray proves unboundedness only together with a feasible point. A stall may hide either proof,
        which the two halves of the problem, each without the other's data, give more readily."""
        problem = self.problem
        run = self._optimise()
        if run.stop not in ("ray", "stalled") or (run.stop == "stalled" and run.merit <= 1e-5):
            return run
        halves = [problem.without_objective(), problem.homogeneous()]
        feasibility, rays = halves[::-1] if self.lineage.mirrored else halves
        feasible = self._run(feasibility, feasibility=True)
        if feasible.stop == "infeasible":
            return feasible
        if feasible.stop != "feasible":
            return replace(
                run, stop=feasible.stop if feasible.stop in ("limit", "interrupted") else "stalled"
            )
        if run.stop == "ray" or problem.enclosure.proven:
            return run
        ray = self._run(rays, judged=False)
        if ray.stop == "ray":
            return ray
        return replace(run, stop=ray.stop) if ray.stop in ("limit", "interrupted") else run

    def _optimise(self) -> _Run:
        """Tries first without the bounds that cost much and seldom bind."""
        relaxed = without_loose_bounds(self.problem) if self.settings.projector == "interior" else None
        if relaxed is not None:
            run = self._run(relaxed, whole=self.problem.box)
            if run.stop not in ("outside", "stalled"):
                return run
        return self._run(self.problem)

    def _run(
        self, problem: BoxCLP, *, feasibility: bool = False, judged: bool = True, whole: Box | None = None
    ) -> _Run:
        settings, budget, referee = self.settings, self.log.budget, None

        def inside(x: Floats) -> bool:
            if whole is None:
                return judged
            return bool((whole.distance(x) <= problem.box.distance(x) + settings.tol).all())

        try:
            reduced, steps = presolve(problem)
            with share_cores(self.threads, reduced.layout, len(reduced.b)) as workers:
                known = self.problem.enclosure.proven or settings.projector == "wolfe"
                stacked = Stacked(reduced, reduced.enclosure if known else None, workers.count)
                box = LoopBox(stacked)
                projector = self._projector(stacked, workers)
                limit = settings.max_iterations
                budget.steps = budget.used + projector.default_steps if limit is None else limit
                referee = Referee(
                    stacked,
                    steps,
                    self.lineage,
                    self.log,
                    settings.tol,
                    projector.patience,
                    feasibility,
                    inside,
                )
                stop = clp_newton(box, projector, referee, budget)
        except KeyboardInterrupt:
            stop = "interrupted"
        if referee is None:
            return _Run(stop)
        if referee.best_cut is not None:
            self.cuts.append(referee.lift(Point(np.zeros(stacked.size), referee.best_cut)).multipliers)
        if referee.best is None:
            return _Run(stop)
        best = referee.lift(referee.best.point)
        return _Run(stop, best, referee.best.merit, referee.certificate, referee.certificate_errors)

    def _projector(self, stacked: Stacked, workers: Workers) -> Projector:
        if self.settings.projector == "interior":
            return Interior(stacked, workers, self.settings.tol)
        from clpn_core.projectors.wolfe import Wolfe

        return Wolfe(stacked, self.settings.tol)

    def result(self, run: _Run) -> Result:
        problem, log, mirrored = self.problem, self.log, self.lineage.mirrored
        status: Status
        objective = dual_objective = bound = None
        if run.stop in ("infeasible", "ray"):
            assert run.certificate is not None
            point, errors = run.certificate, run.certificate_errors
            status = "infeasible" if (run.stop == "infeasible") != mirrored else "unbounded"
        else:
            point = run.best or Point(problem.box.anchor.copy(), np.zeros(len(problem.b)))
            measure = Judge(self.lineage.statement).measure(restore(self.lineage.steps, point))
            errors, objective, dual_objective = measure.errors, measure.objective, measure.dual_objective
            if mirrored:
                objective, dual_objective = -dual_objective, -objective
            status = _status(run, errors)
            tried = [
                point.multipliers,
                *([] if status == "optimal" else [np.zeros(len(problem.b)), *self.cuts]),
            ]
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
            settings=self.settings,
        )


def _status(run: _Run, errors: Errors) -> Status:
    if run.stop in ("optimal", "limit", "interrupted"):
        return run.stop
    return "inaccurate" if max(errors.worst, run.merit) <= ROUGH else "stalled"
