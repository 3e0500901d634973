"""Which problems the Newton loop is run on, until the user's own is decided. Nearly always one run does."""

import math
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cuts import LoopBox
from clpn_core.judge import Judge, Measure
from clpn_core.linalg.memory import require_memory
from clpn_core.newton import clp_newton
from clpn_core.problem import BoxCLP, Lineage, Point, Step, restore
from clpn_core.projectors.base import Projector
from clpn_core.projectors.interior import Interior
from clpn_core.reductions.loose_bounds import without_loose_bounds
from clpn_core.reductions.presolve import presolve
from clpn_core.reductions.rays import bounded_rays
from clpn_core.referee import Certificate, Log, Referee, Stop, Task
from clpn_core.result import Settings
from clpn_core.stacked import Stacked
from clpn_core.threads import Workers, share_cores

#: The errors up to which a point without further progress is `inaccurate`, not `stalled`.
ROUGH = 1e-3


@dataclass(frozen=True, eq=False)
class Outcome:
    """In the coordinates of the Box-CLP."""

    stop: Stop
    best: Point | None = None
    measure: Measure | None = None
    certificate: Certificate | None = None

    @property
    def error(self) -> float:
        return math.inf if self.measure is None else self.measure.errors.worst


def _require_room(problem: BoxCLP) -> None:
    """The iterates, steps and factors of a PSD block come to some 25 matrices, or twice that in a box."""
    layout = problem.layout
    squares = layout.psd.astype(float) ** 2 * (1 + problem.box.has_upper[layout.first_psd :])
    require_memory(
        200 * squares.sum(), f"factorising PSD blocks of order up to {layout.psd.max(initial=0):,}"
    )


class Search:
    def __init__(self, problem: BoxCLP, settings: Settings, log: Log, threads: int) -> None:
        self.problem, self.settings, self.log, self.threads = problem, settings, log, threads
        self.lineage = problem.lineage or Lineage(problem.statement())
        self.interior = settings.projector == "interior"
        #: The multipliers of each run's lowest cut.
        self.cuts: list[Floats] = []

    def decide(self) -> Outcome:
        first = self._optimise()
        if first.stop == "stalled" and first.error > ROUGH:
            first = self._prove(first)
        if first.stop == "stalled" and self._worth_retrying(first):
            again = self._run(self.problem, Task(careful=True))
            first = (
                again if again.certificate or again.error < first.error else replace(first, stop=again.stop)
            )
        return self._confirm(first) if first.stop == "ray" else first

    def _worth_retrying(self, stalled: Outcome) -> bool:
        """A second try mends what presolve or a bold step spoilt. Where a semidefinite problem stalls
        close to the end, it has met the limit of the arithmetic instead, and would only do so again."""
        if stalled.error > ROUGH or not len(self.problem.layout.psd):
            return self.interior
        last = self.log.history[-1]
        return self.interior and max(last.primal_residual, last.dual_residual, last.gap) <= self.settings.tol

    def _optimise(self) -> Outcome:
        """Tries first without the bounds that cost much and seldom bind."""
        relaxed = without_loose_bounds(self.problem) if self.interior else None
        if relaxed is None:
            return self._run(self.problem, Task())
        whole, tol = self.problem.box, self.settings.tol

        def inside(x: Floats) -> bool:
            return bool((whole.distance(x) <= relaxed.box.distance(x) + tol).all())

        outcome = self._run(relaxed, Task(inside=inside))
        if outcome.stop not in ("outside", "stalled"):
            return outcome
        again = self._run(self.problem, Task())
        return again if again.best else replace(outcome, stop=again.stop)

    def _half(self, rays: bool, task: Task) -> Outcome:
        """Asks only whether the user's problem is feasible, or only whether it has a ray."""
        if rays == self.lineage.mirrored:
            return self._run(self.problem.without_objective(), task)
        if not task.careful:
            return self._run(self.problem.homogeneous(), task)
        bounded, step = bounded_rays(self.problem.homogeneous())
        return self._run(bounded, task, (step,))

    def _prove(self, stalled: Outcome) -> Outcome:
        """A stall may hide a certificate. Each half finds its own at a finite point, without diverging."""
        found = self._half(False, Task("feasibility", careful=self.interior))
        if found.stop in ("stalled", "feasible"):
            found = self._half(True, Task("ray", careful=self.interior))
        if found.certificate:
            return replace(stalled, stop=found.stop, certificate=found.certificate)
        return replace(stalled, stop=found.stop) if found.stop in ("limit", "interrupted") else stalled

    def _confirm(self, ray: Outcome) -> Outcome:
        """A ray proves unboundedness only together with a feasible point."""
        found = self._half(False, Task("feasibility"))
        if found.stop == "stalled" and self.interior:
            found = self._half(False, Task("feasibility", careful=True))
        if found.stop == "feasible":
            return ray
        return found if found.stop == "infeasible" else replace(ray, stop=found.stop, certificate=None)

    def _run(self, problem: BoxCLP, task: Task, steps: tuple[Step, ...] = ()) -> Outcome:
        settings, budget, referee = self.settings, self.log.budget, None
        try:
            reduced, more = (problem, ()) if task.careful else presolve(problem)
            _require_room(reduced)
            with share_cores(self.threads, reduced.layout, len(reduced.b)) as workers:
                known = self.problem.enclosure.proven or not self.interior
                stacked = Stacked(reduced, reduced.enclosure if known else None, workers.count)
                projector = self._projector(stacked, workers, task)
                limit = settings.max_iterations
                budget.steps = budget.used + projector.default_steps if limit is None else limit
                steps = (*steps, *more)
                referee = Referee(
                    stacked, steps, self.lineage, self.log, task, settings.tol, projector.patience
                )
                stop = clp_newton(LoopBox(stacked), projector, referee, budget)
        except KeyboardInterrupt:
            stop = "interrupted"
        if referee is None or referee.best is None:
            return Outcome(stop)
        if stop != "optimal" and referee.best_cut is not None:
            self.cuts.append(referee.lift(Point(np.zeros(stacked.size), referee.best_cut)).multipliers)
        best, measure = referee.lift(referee.best.point), referee.best.measure
        if measure is None and task.goal == "optimum" and stop != "infeasible":
            measure = Judge(self.lineage.statement).measure(restore(self.lineage.steps, best))
        return Outcome(stop, best, measure, referee.certificate)

    def _projector(self, stacked: Stacked, workers: Workers, task: Task) -> Projector:
        if self.interior:
            return Interior(stacked, workers, self.settings.tol, task.careful)
        from clpn_core.projectors.wolfe import Wolfe

        return Wolfe(stacked, self.settings.tol)
