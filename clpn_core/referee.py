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
from clpn_core.judge import Judge
from clpn_core.problem import Lineage, Point, Step, restore
from clpn_core.projectors.base import Budget, Projection
from clpn_core.result import Errors, Iteration
from clpn_core.stacked import Stacked

#: `infeasible` and `ray` speak of the user's problem. `outside` is a solution that breaks a bound left out.
Stop = Literal["optimal", "feasible", "infeasible", "ray", "outside", "stalled", "limit", "interrupted"]


@dataclass
class Log:
    """What the runs of one solve share."""

    budget: Budget
    listener: Callable[[Iteration], None] | None
    history: list[Iteration] = field(default_factory=list)
    newton_steps: int = 0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A point of the scaled problem. `errors` is the judge's word, where it was asked."""

    point: Point
    merit: float
    errors: Errors | None = None

    @property
    def rank(self) -> float:
        return self.merit if self.errors is None else max(self.merit, self.errors.worst)


class Referee:
    def __init__(
        self,
        problem: Stacked,
        steps: tuple[Step, ...],
        lineage: Lineage,
        log: Log,
        tol: float,
        patience: int,
        feasibility: bool = False,
        inside: Callable[[Floats], bool] | None = None,
    ) -> None:
        self.problem, self.steps, self.lineage, self.log = problem, (*steps, problem), lineage, log
        self.judge, self.tol, self.patience = Judge(lineage.statement), tol, patience
        self.feasibility, self.inside = feasibility, inside
        stated = lineage.statement
        typical = np.median(np.abs(stated.A.data[:: 1 + stated.A.nnz // 1000])) if stated.A.nnz else 1.0
        #: An objective smaller than this counts as zero: 1, or less where the data is small.
        self.floor = min(1.0, problem.unit, stated.b_size * stated.c_size / typical or 1.0)
        self.best: Candidate | None = None
        self.best_cut: Floats | None = None
        self.certificate: Point | None = None
        self.certificate_errors = Errors()
        self.records, self.idle = np.full(4, np.inf), 0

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
        gap = (
            max(abs(now.dual_objective - value), now.complementarity, abs(now.multipliers @ now.residual))
            / size
        )
        primal, dual = _norm(now.residual) / 2, _norm(now.excess) / 2
        line = Iteration(
            log.budget.used,
            log.newton_steps,
            problem.unit * gamma + problem.offset,
            objective,
            primal,
            dual,
            float(gap),
            time.perf_counter() - log.budget.started,
        )
        log.history.append(line)
        stop = self._weigh(now, line) or self._certify(now, value)
        if log.listener is not None:
            log.listener(line)
        return stop or self._stalled(np.array([primal, dual, now.complementarity, max(primal, dual, gap)]))

    def _weigh(self, now: Projection, line: Iteration) -> Stop | None:
        merit = max(line.primal_residual, line.dual_residual, line.gap)
        if self.feasibility:
            merit = line.dual_residual if self.lineage.mirrored else line.primal_residual
        candidate = Candidate(Point(now.x, now.multipliers), merit)
        if merit <= self.tol:
            point = self.lift(candidate.point)
            errors = self.judge.measure(restore(self.lineage.steps, point)).errors
            candidate = Candidate(
                candidate.point, merit, Errors(errors.primal) if self.feasibility else errors
            )
            if candidate.rank <= self.tol:
                self.best = candidate
                return "feasible" if self.feasibility else "optimal"
            if self.inside is not None and not self.inside(point.x):
                return "outside"
        judged_first = self.best is not None and self.best.errors is not None and candidate.errors is None
        if self.best is None or (candidate.rank < self.best.rank and not judged_first):
            self.best = candidate
        return None

    def _certify(self, now: Projection, value: float) -> Stop | None:
        """Where λ or x has run far enough to drown the data, tries it as a certificate."""
        problem, rays = self.problem, []
        if now.dual_objective < 0 and _norm(problem.c - now.excess) < -1e-4 * now.dual_objective:
            rays += [Point(np.zeros(problem.size), y, ray=True) for y in _cleaned(now.multipliers)]
        if value > 0 and _norm(problem.b - now.residual) < 1e-4 * value:
            endless = now.x.copy()
            endless[min((p.span.start for p in problem.parts if p.sides == 2), default=problem.size) :] = 0
            rays += [Point(x, np.zeros(len(problem.b)), ray=True) for x in _cleaned(endless)]
        for ray in rays:
            point = self.lift(ray)
            stated = restore(self.lineage.steps, point)
            farkas = bool(ray.multipliers.any()) != self.lineage.mirrored
            worth, error = self.judge.farkas(stated.multipliers) if farkas else self.judge.ray(stated.x)
            if error <= min(self.tol, 1e-7):
                self.certificate = Point(point.x / worth, point.multipliers / worth, ray=True)
                self.certificate_errors = Errors(dual=error) if farkas else Errors(primal=error)
                return "infeasible" if farkas else "ray"
        return None

    def _stalled(self, measures: Floats) -> Stop | None:
        """Progress is a new low in any measure that is not at the level of rounding already."""
        lower = (measures < 0.9 * self.records) & (measures > 1e-14)
        near = self.records[-1] < math.sqrt(self.tol) / 10
        self.idle = 0 if (lower[-1] if near else lower.any()) else self.idle + 1
        self.records = np.where(lower, measures, self.records)
        if (
            self.best is not None
            and self.best.errors is not None
            and self.best.rank < self._judged_record * 0.9
        ):
            self._judged_record, self.idle = self.best.rank, 0
        return "stalled" if self.idle >= (self.patience // 2 if near else self.patience) else None

    _judged_record = math.inf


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
