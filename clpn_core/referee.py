"""The loop's stop tests, its log, and the best point so far.

Cheap tests on the scaled problem decide when to ask the judge. `optimal` needs both to agree: the judge
sees the user's units, and the scaled errors are what tiny data cannot fool.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.certificates import weigh_farkas, weigh_ray
from clpn_core.judge import Judge, Measure
from clpn_core.problem import Lineage, Point, Statement, Step, restore
from clpn_core.projectors.base import Budget, Projection
from clpn_core.result import Errors, Iteration
from clpn_core.stacked import Stacked

#: `infeasible` and `ray` speak of the user's problem. `outside` is a solution that breaks a bound left out.
Stop = Literal["optimal", "feasible", "infeasible", "ray", "outside", "stalled", "limit", "interrupted"]


@dataclass(frozen=True)
class Task:
    """What a run looks for in the user's problem. Any run also ends on a certificate."""

    goal: Literal["optimum", "feasibility", "ray"] = "optimum"
    #: No presolve, a distant start and shorter steps.
    careful: bool = False
    #: Whether a point keeps the bounds that the run leaves out.
    inside: Callable[[Floats], bool] | None = None


@dataclass
class Log:
    """What the runs of one solve share."""

    budget: Budget
    listener: Callable[[Iteration], None] | None
    history: list[Iteration] = field(default_factory=list)
    newton_steps: int = 0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A point of the scaled problem and its error; with a `measure`, the judge's errors are included."""

    point: Point
    error: float
    measure: Measure | None = None


@dataclass(frozen=True, eq=False)
class Certificate:
    """A ray of the Box-CLP, scaled to the value 1."""

    point: Point
    errors: Errors


class Referee:
    def __init__(
        self,
        problem: Stacked,
        steps: tuple[Step, ...],
        lineage: Lineage,
        log: Log,
        task: Task,
        tol: float,
        patience: int,
    ) -> None:
        self.problem, self.steps, self.lineage, self.log = problem, (*steps, problem), lineage, log
        self.judge, self.task, self.tol, self.patience = Judge(lineage.statement), task, tol, patience
        #: An objective below this counts as zero: 1, or less where the data is small.
        self.floor = min(1.0, problem.unit, _natural_objective(lineage.statement))
        self.best: Candidate | None = None
        self.best_cut: Floats | None = None
        self.certificate: Certificate | None = None
        self.records, self.idle = np.full(5, np.inf), 0

    def lift(self, point: Point) -> Point:
        """To the Box-CLP that is being solved."""
        return restore(self.steps, point)

    def newton_step(self, projection: Projection) -> None:
        self.log.newton_steps += 1
        self.best_cut = projection.multipliers

    def inspect(self, now: Projection, gamma: float) -> Stop | None:
        problem, log = self.problem, self.log
        value = float(problem.c @ now.x)
        objective, dual_objective = (problem.unit * v + problem.offset for v in (value, now.dual_objective))
        size = (self.floor + abs(objective) + abs(dual_objective)) / problem.unit
        # The gap alone can be small by cancellation.
        gaps = (
            abs(now.dual_objective - value),
            now.complementarity,
            abs(float(now.multipliers @ now.residual)),
        )
        primal, dual, gap = _norm(now.residual) / 2, _norm(now.excess) / 2, max(gaps) / size
        seconds, gamma = time.perf_counter() - log.budget.started, problem.unit * gamma + problem.offset
        line = Iteration(log.budget.used, log.newton_steps, gamma, objective, primal, dual, gap, seconds)
        log.history.append(line)
        stop = self._weigh(now, line) or self._certify(now, value, max(primal, dual, gap))
        if log.listener is not None:
            log.listener(line)
        return stop or self._stalled(line, now.complementarity, now.complementarity / size, now.enlarged)

    def _weigh(self, now: Projection, line: Iteration) -> Stop | None:
        goal, error = self.task.goal, max(line.primal_residual, line.dual_residual, line.gap)
        if goal == "feasibility":
            error = line.dual_residual if self.lineage.mirrored else line.primal_residual
        candidate = Candidate(Point(now.x, now.multipliers), error)
        if error <= self.tol and goal != "ray":
            point = self.lift(candidate.point)
            if self.task.inside is not None and not self.task.inside(point.x):
                return "outside"
            measure = self.judge.measure(restore(self.lineage.steps, point))
            judged = measure.errors.worst if goal == "optimum" else measure.errors.primal
            candidate = Candidate(candidate.point, max(error, judged), measure)
        best = self.best
        if best is None or (candidate.measure is None, candidate.error) < (best.measure is None, best.error):
            self.best = candidate
        if candidate.measure is not None and candidate.error <= self.tol:
            return "optimal" if goal == "optimum" else "feasible"
        return None

    def _certify(self, now: Projection, value: float, error: float) -> Stop | None:
        """Where λ or x has run far enough to drown the data, tries it as a certificate."""
        problem, statement, rays = self.problem, self.lineage.statement, []
        if now.dual_objective < 0 and _norm(problem.c - now.excess) < -1e-4 * now.dual_objective:
            rays += [Point(np.zeros(problem.size), y, ray=True) for y in _cleaned(now.multipliers)]
        cut_off = self.task.goal != "optimum" and error < 1e-3
        if value > 0 and (cut_off or _norm(problem.b - now.residual) < 1e-4 * value):
            endless = now.x.copy()
            endless[min((p.span.start for p in problem.parts if p.sides == 2), default=problem.size) :] = 0
            rays += [Point(x, np.zeros(len(problem.b)), ray=True) for x in _cleaned(endless)]
        for ray in rays:
            point = self.lift(ray)
            stated = restore(self.lineage.steps, point)
            farkas = bool(ray.multipliers.any()) != self.lineage.mirrored
            worth, flaw = (
                weigh_farkas(statement, stated.multipliers) if farkas else weigh_ray(statement, stated.x)
            )
            if flaw <= min(self.tol, 1e-7):
                scaled = Point(point.x / worth, point.multipliers / worth, ray=True)
                self.certificate = Certificate(scaled, Errors(dual=flaw) if farkas else Errors(primal=flaw))
                return "infeasible" if farkas else "ray"
        return None

    def _stalled(
        self, line: Iteration, complementarity: float, relative: float, widened: bool
    ) -> Stop | None:
        """Progress is a new low: far from the end in any measure, near it in the error itself."""
        assert self.best is not None
        error = max(line.primal_residual, line.dual_residual, line.gap)
        judged = self.best.error if self.best.measure else math.inf
        measures = np.array([line.primal_residual, line.dual_residual, complementarity, error, judged])
        if widened:
            self.records[:3] = np.inf
        lower = (measures < 0.9 * self.records) & (measures > 1e-15)
        near = self.records[3] < 3e-5
        # Once the barrier is far below the error, what is left is rounding in the linear algebra.
        spent = relative < 1e-2 * self.records[3] < 1e-5
        self.idle = 0 if lower[3 if near or spent else 0 :].any() else self.idle + 1
        self.records = np.where(lower, measures, self.records)
        if self.idle < self.patience // (5 if spent else 2 if near else 1):
            return None
        return "stalled"


def _natural_objective(stated: Statement) -> float:
    """The size that the data suggests for the objective."""
    sample = np.sort(np.abs(stated.A.data[:: 1 + stated.A.nnz // 1000]))
    return (len(sample) and stated.b_size * stated.c_size / float(sample[len(sample) // 2])) or 1.0


def _norm(v: Floats) -> float:
    return math.sqrt(v @ v)


def _cleaned(v: Floats) -> Iterator[Floats]:
    """A diverging iterate is a ray plus a bounded part. Cutting its small entries may remove that part."""
    sizes = np.abs(v)
    top, kept = sizes.max(initial=0), -1
    for threshold in (1e-18, 1e-13, 1e-10, 1e-7, 1e-4):
        keep = sizes > threshold * top
        if (count := np.count_nonzero(keep)) not in (kept, 0):
            kept = int(count)
            yield v * keep / top
