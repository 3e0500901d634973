"""When the loop may stop, and the best point so far.

Cheap tests on the scaled problem decide when to ask the judge. A point is *acceptable* when both agree: the
judge sees the user's own data, and the scaled problem is what no choice of units can fool. The loop then goes
on only to *polish*: until the objective is accurate relative to its own size, or stops improving.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from clpn_core.arrays import highest, norm
from clpn_core.cones.base import TINY
from clpn_core.problem.result import Iteration, Setup
from clpn_core.problem.statement import Lineage, Point, Step, restore
from clpn_core.projectors.base import Budget, Projection
from clpn_core.reductions.stacked import Stacked
from clpn_core.verdict.bound.trail import Trail
from clpn_core.verdict.hunt import Hunt, Reach
from clpn_core.verdict.judge import Judge, Measure, floors

#: `infeasible` and `ray` speak of the user's problem. `outside` is a solution that breaks a bound left out.
Stop = Literal["optimal", "feasible", "infeasible", "ray", "outside", "stalled", "limit", "interrupted"]

#: Polishing aims at a doubt of this many tolerances of the objective's own size...
_AIM = 4
#: ...and `optimal` needs this many, unless the objective cannot be told from zero.
_ENOUGH = 50
#: An objective within this many doubts of zero cannot be told from it.
_ZERO = 100
#: For an optimum of zero, polishing ends at this share of the tolerance.
_DEEPEST = 1e-8
#: A residual of the scaled problem below this is rounding.
_ROUNDING = 1e-14
#: Polishing ends after this many steps that did not halve the doubt.
_POLISH_PATIENCE = 2
#: In a search for a ray, x is tried as one from this error on.
_NEARLY_A_RAY = 1e-3


@dataclass(frozen=True)
class Task:
    """What a run looks for in the user's problem. Any run also ends on a certificate."""

    goal: Literal["optimum", "feasibility", "ray"] = "optimum"
    #: No presolve, and homogeneous steps.
    careful: bool = False
    #: A point of the Box-CLP from an earlier run. A careful run takes its units from it.
    guide: Point | None = None
    #: Whether a point keeps the bounds that the run leaves out.
    inside: Callable[[Point], bool] | None = None


@dataclass
class Log:
    """What the runs of one solve share."""

    budget: Budget
    listener: Callable[[Iteration], None] | None
    on_setup: Callable[[Setup], None] | None = None
    history: list[Iteration] = field(default_factory=list)
    newton_steps: int = 0
    #: For the proven bound: one for each run that looked for the optimum.
    trails: list[Trail] = field(default_factory=list)
    reach: Reach = field(default_factory=Reach)


@dataclass(eq=False, slots=True)
class Candidate:
    """A point of the scaled problem and its error; with a `measure`, the judge's errors are included."""

    point: Point
    error: float
    measure: Measure | None = None
    #: With a measure, the point in the Box-CLP's coordinates and in the statement's.
    lifted: tuple[Point, Point] | None = None


class Referee:
    def __init__(
        self,
        problem: Stacked,
        steps: tuple[Step, ...],
        lineage: Lineage,
        judge: Judge,
        log: Log,
        task: Task,
        patience: int,
    ) -> None:
        self.problem, self.steps, self.lineage, self.log = problem, (*steps, problem), lineage, log
        self.judge, self.task, self.tol, self.patience = judge, task, judge.tol, patience
        #: The user's constant in the objective, with the sign that the Box-CLP gives it.
        self.constant = lineage.statement.offset * (-1 if lineage.mirrored else 1) * (task.goal == "optimum")
        #: An objective below this counts as zero: 1, or less where the data is small.
        self.floor = min(1.0, problem.unit)
        self.best: Candidate | None = None
        #: The measure that pins the objective down most closely, even if its point is not acceptable.
        self.sharpest: Measure | None = None
        self.trail = Trail(self.steps)
        if task.goal == "optimum":
            log.trails.append(self.trail)
        self.hunt = Hunt(problem, self.steps, lineage, judge, log.reach)
        self.records, self.idle, self.dull = [math.inf] * 5, 0, 0

    def lift(self, point: Point) -> Point:
        """To the Box-CLP that is being solved."""
        return restore(self.steps, point)

    def newton_step(self, projection: Projection) -> None:
        self.log.newton_steps += 1

    def inspect(self, now: Projection, gamma: float) -> Stop | None:
        problem, log = self.problem, self.log
        self.trail.keep(now, gamma)
        value = float(problem.c.dot(now.x)) - now.curvature
        objective, dual_objective = (problem.unit * v + problem.offset for v in (value, now.dual_objective))
        size = (
            self.floor + abs(objective - self.constant) + abs(dual_objective - self.constant)
        ) / problem.unit
        size = max(size, 1e-6)
        # The gap alone can be small by cancellation.
        gaps = (
            abs(now.dual_objective - value),
            now.complementarity,
            abs(float(now.multipliers.dot(now.residual))),
        )
        primal, dual, gap = norm(now.residual) / 2, norm(now.excess) / 2, max(gaps) / size
        if now.curvature > 1:
            # The costs are then c − Qx, and ‖Qx‖ is at least xᵀQx/‖x‖.
            dual /= max(1.0, 2 * now.curvature / norm(now.x))
        seconds, gamma = time.perf_counter() - log.budget.started, problem.unit * gamma + problem.offset
        if problem.weights is not None:
            objective, gamma = problem.unweighted_objective(now.x), math.inf
        line = Iteration(log.budget.used, log.newton_steps, gamma, objective, primal, dual, gap, seconds)
        log.history.append(line)
        stop = self._weigh(now, line) or self._certify(now, value, max(primal, dual, gap))
        if log.listener is not None:
            log.listener(line)
        return stop or self._stalled(line, now.complementarity, now.complementarity / size, now.enlarged)

    @property
    def acceptable(self) -> bool:
        return self.best is not None and self.best.measure is not None and self.best.error <= self.tol

    def conclude(self, stop: Stop) -> Stop:
        """A run that ends while polishing has its answer already, and so has one that holds a certificate."""
        if self.hunt.best is not None:
            return "infeasible" if self.hunt.best.farkas else "ray"
        if (
            stop not in ("optimal", "stalled", "limit", "interrupted")
            or not self.acceptable
            or self.task.goal != "optimum"
        ):
            return stop
        assert self.best is not None and self.best.measure is not None
        measure = self.best.measure
        size = self._own_size(measure)
        # A run that was cut short has not shown that a small objective is zero.
        zero = stop in ("optimal", "stalled") and all(
            self._own_size(each) <= _ZERO * each.doubt for each in (measure, self.sharpest or measure)
        )
        allowed = max(self.problem.unit * zero, _ENOUGH * size, TINY)
        if measure.doubt <= self.tol * allowed or not self.problem.has_objective:
            return "optimal"
        error = min(measure.doubt / allowed, 1.0)
        errors, shortfall = (
            replace(measure.errors, complementarity=error),
            replace(measure.shortfall, error="complementarity", size=error),
        )
        self.best = replace(
            self.best, error=error, measure=replace(measure, errors=errors, shortfall=shortfall)
        )
        return "stalled" if stop == "optimal" else stop

    def _own_size(self, measure: Measure) -> float:
        """The smaller of the objective with and without its constant, down to what rounding leaves."""
        bare = abs(measure.objective - self.lineage.statement.offset)
        return min(bare, max(abs(measure.objective), 1e-8 * bare))

    def _weigh(self, now: Projection, line: Iteration) -> Stop | None:
        goal, error = self.task.goal, max(line.primal_residual, line.dual_residual, line.gap)
        if goal == "feasibility":
            error = line.dual_residual if self.lineage.mirrored else line.primal_residual
        candidate = Candidate(Point(now.x, now.multipliers), error)
        if error <= self.tol and goal != "ray":
            point = self.lift(candidate.point)
            if self.task.inside is not None and not self.task.inside(point):
                return "outside"
            stated = restore(self.lineage.steps, point)
            measure = self.judge.measure(stated)
            if self.sharpest is None or measure.doubt < self.sharpest.doubt:
                self.sharpest = measure
            entries = self._entrywise(now)
            judged = (
                max(measure.errors.worst, *entries)
                if goal == "optimum"
                else max(measure.errors.primal, entries[self.lineage.mirrored])
            )
            candidate = Candidate(candidate.point, max(error, judged), measure, (point, stated))
        best, polishing = self.best, self.acceptable
        if best is None or self._rank(candidate) < self._rank(best):
            self.best = candidate
        if not self.acceptable:
            return None
        if goal != "optimum":
            return "feasible"
        assert self.best is not None and self.best.measure is not None
        doubt = self.best.measure.doubt
        if polishing:
            assert best is not None and best.measure is not None
            self.dull += doubt > best.measure.doubt / 2 and self.best.measure.plain >= best.measure.plain / 2
        # Presolve's offset is a constant too, if a hidden one.
        size = min(self._own_size(self.best.measure), abs(line.objective - self.problem.offset))
        zero = size <= _ZERO * doubt
        deepest = _DEEPEST * self.floor if zero else 0.0
        sharp = doubt <= self.tol * max(_AIM * size, deepest) or not self.problem.has_objective
        sharp = sharp and self.best.measure.plain <= self.tol
        # What looks like zero may be a small value, which further steps would show while they have anything
        # left to remove.
        rounding = max(line.primal_residual, line.dual_residual) < _ROUNDING
        spent = rounding and self.problem.unit * now.complementarity < doubt / _ZERO
        self.dull *= spent or not zero
        return "optimal" if sharp or self.dull >= _POLISH_PATIENCE else None

    def _rank(self, candidate: Candidate) -> tuple[int, float]:
        if candidate.measure is None:
            return 3, candidate.error
        if candidate.error > self.tol:
            return 2, candidate.error
        return (
            (0, candidate.measure.doubt)
            if candidate.measure.plain <= self.tol
            else (1, candidate.measure.plain)
        )

    def _entrywise(self, now: Projection) -> tuple[float, float]:
        """The largest residual of a row, and of a reduced cost, relative to its own terms."""
        problem = self.problem
        sizes, x = problem.A.magnitudes(), np.abs(now.x)
        rows = np.abs(problem.b) + sizes.apply(x) + floors(problem.b)
        costs = np.abs(problem.c) + sizes.adjoint(np.abs(now.multipliers)) + np.abs(now.excess - now.reduced)
        if problem.Q is not None:
            costs += abs(problem.Q) @ x
        for part in problem.parts:
            costs[part.span] = np.maximum(costs[part.span], part.cone.magnitudes(costs[part.span]))
        return highest(np.abs(now.residual) / rows), highest(np.abs(now.excess) / (costs + floors(problem.c)))

    def _certify(self, now: Projection, value: float, error: float) -> Stop | None:
        self.hunt.examine(now, value, cut_off=self.task.goal != "optimum" and error < _NEARLY_A_RAY)
        if self.hunt.done:
            return self.conclude("stalled")
        return "outside" if self.hunt.false_ray and self.task.inside is not None else None

    def _stalled(
        self, line: Iteration, complementarity: float, relative: float, widened: bool
    ) -> Stop | None:
        """Progress is a new low: far from the end in any measure, near it in the error itself."""
        assert self.best is not None
        error = max(line.primal_residual, line.dual_residual, line.gap)
        judged = self.best.error if self.best.measure else math.inf
        measures = line.primal_residual, line.dual_residual, complementarity, error, judged
        if widened:
            self.records[:3] = [math.inf] * 3
        lower = [k for k, record in enumerate(self.records) if 1e-15 < measures[k] < 0.9 * record]
        near = self.records[3] < 3e-5
        # Once the barrier is far below the error, what is left is rounding in the linear algebra.
        spent = relative < 1e-2 * self.records[3] < 1e-5
        self.idle = 0 if lower and lower[-1] >= (3 if near or spent else 0) else self.idle + 1
        for k in lower:
            self.records[k] = measures[k]
        if self.idle < self.patience // (5 if spent else 2 if near else 1):
            return None
        return "stalled"
