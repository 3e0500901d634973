"""What a search knows so far: its best integer point, its bound, and what it has spent.

Every continuous solve passes through here, and so does every claim that a point is feasible.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.integers.continuous import Restriction, Solved, lifted, lowered
from clpn_core.integers.form import Form
from clpn_core.integers.propagation import Range
from clpn_core.integers.result import Basis, Progress
from clpn_core.problem.box import Box
from clpn_core.problem.result import Settings
from clpn_core.problem.statement import Point, Statement
from clpn_core.solver import run
from clpn_core.verdict.bound.prove import prove

#: A part of the search is closed once its bound is within this share of the allowed gap. The rest of the gap
#: leaves room for the best point to be replaced by one with a smaller objective's size.
_CLOSING_SHARE = 0.5
#: The relative error of a sum of exact terms.
_ROUNDING = 1e-13
#: Beside its natural unit, an objective is known no better than this share of the tolerance.
_DEEPEST = 1e-2
#: Without news, the log still gets a line after this many seconds.
_SECONDS_BETWEEN_LINES = 1.0
#: A certificate is stretched until it proves a bound this many times the objective's size below zero.
_FAR = 1e6


class OutOfBudgetError(Exception):
    """The user's limit on time or iterations has been reached."""


@dataclass
class Work:
    """The limits and the counts that all the searches of one solve share."""

    settings: Settings
    started: float = field(default_factory=time.perf_counter)
    nodes: int = 0
    iterations: int = 0
    newton_steps: int = 0
    projector: str = "interior"

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        limit = self.settings.time_limit
        return math.inf if limit is None else max(limit - self.seconds, 0.0)

    def require_budget(self) -> None:
        most = self.settings.max_iterations
        if not self.seconds_left or (most is not None and self.iterations >= most):
            raise OutOfBudgetError

    def solve(self, statement: Statement) -> Solved:
        """Runs our loop. A solve that meets the user's limit still returns, since its bound holds."""
        self.require_budget()
        settings, problem = self.settings, lowered(statement)
        left = replace(
            settings,
            time_limit=None if settings.time_limit is None else self.seconds_left,
            max_iterations=settings.max_iterations and settings.max_iterations - self.iterations,
        )
        result = run(problem, left)
        self.iterations += result.iterations
        self.newton_steps += result.newton_steps
        self.projector = result.projector
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return lifted(problem, result)


class Ledger:
    def __init__(
        self,
        form: Form,
        work: Work,
        listener: Callable[[Progress], None] | None = None,
    ) -> None:
        self.form, self.work, self.listener, self.gap = form, work, listener, work.settings.gap
        self.best: Solved | None = None
        #: A ray along which integer points improve, and the relaxation's certificate of infeasibility.
        self.ray: Solved | None = None
        self.certificate: Solved | None = None
        self.bound, self.proven = math.inf, math.inf
        self.basis: Basis = "relaxations"
        self.history: list[Progress] = []
        #: The outcome for each assignment of the integers that has been tried.
        self.tried: dict[bytes, Solved] = {}
        self._best_found_at = work.nodes, 0

    @property
    def objective(self) -> float:
        return -math.inf if self.best is None else self.best.objective

    @property
    def size(self) -> float:
        """What the gap is relative to. A constant in the objective must not excuse a gap, nor hide one."""
        return min(abs(self.objective), abs(self.objective - self.form.statement.offset))

    @property
    def allowed(self) -> float:
        """The gap at which the best point is optimal, which is never less than its objective's own error."""
        if self.best is None:
            return 0.0
        p, tol, unit = self.form.statement, self.work.settings.tol, self.form.scales.objective
        terms = np.abs(p.c * self.best.point.x)
        rounding = _ROUNDING * (terms.sum() + abs(p.offset))
        # An objective that cannot be told from zero has no size for the gap to be relative to.
        zero = tol * max(min(unit, 1.0), _DEEPEST * max(unit, terms[~self.form.integer].sum()))
        return float(max(max(self.gap, tol) * self.size, rounding, zero * (self.size <= zero)))

    @property
    def cutoff(self) -> float:
        """A part of the search with a bound of at most this need not be looked at."""
        return self.objective + _CLOSING_SHARE * self.allowed

    @property
    def decided(self) -> bool:
        return self.ray is not None or self.bound <= self.objective + self.allowed

    @property
    def relative_gap(self) -> float:
        """At most `gap` exactly where the search is decided."""
        if self.best is None:
            return math.inf
        size = self.allowed / max(self.gap, self.work.settings.tol)
        return max(self.bound - self.objective, 0.0) / size

    @property
    def since_best(self) -> tuple[int, int]:
        """The numbers of nodes and of assignments since the best point was found."""
        return self.work.nodes - self._best_found_at[0], len(self.tried) - self._best_found_at[1]

    def begin(self, stated: Statement) -> Solved:
        """Solves the relaxation as the user stated it, so that a certificate is one for `check` too."""
        root = self.work.solve(stated)
        root = replace(root, point=self.form.widen(root.point))
        self.work.nodes += 1
        if root.status == "infeasible":
            self.certificate = root
        self.proven = -math.inf if self.form.range is None else self._proven(root, self.form.range)
        self.lower_bound_to(min(root.bound, self.proven), "relaxations")
        return root

    def relax(self, within: Range) -> Solved:
        """Solves for the best real point within the range."""
        part = Restriction(self.form, within)
        return self._solve(part, within) if part.open[self.form.integer].any() else self.complete(part.fixed)

    def complete(self, x: Floats) -> Solved:
        """Rounds the integers of x and solves for the rest. The best feasible point is kept."""
        integer, limits = self.form.integer, self.form.range
        assert limits is not None
        whole = np.clip(np.round(x), limits.lower, limits.upper) + 0.0
        if (key := whole[integer].tobytes()) not in self.tried:
            part = Restriction(self.form, Range(whole, whole))
            found = self._solve(part, Range(whole, whole))
            self.tried[key] = replace(found, bound=found.objective) if found.status == "optimal" else found
            if found.status == "unbounded":
                self.ray = found
            elif found.objective > self.objective and self._feasible(part, found):
                self.best, self._best_found_at = found, (self.work.nodes, len(self.tried))
                self.report(news=True)
        return self.tried[key]

    def _feasible(self, part: Restriction, found: Solved) -> bool:
        """A solve that did not reach its optimum may still have found a point."""
        tol = self.work.settings.tol
        return found.status == "optimal" or max(found.errors.primal, part.violation(found.point.x)) <= tol

    def _solve(self, part: Restriction, within: Range) -> Solved:
        if part.broken(self.work.settings.tol) or part.pinched():
            return part.settled("infeasible")
        if part.open.any():
            found = self.work.solve(part.statement)
            found = replace(found, point=part.widen(found.point))
        else:
            found = part.settled("optimal")
        proven = self._proven(found, within)
        return replace(found, bound=min(found.bound, proven), proven=proven)

    def _proven(self, found: Solved, within: Range) -> float:
        """The bound that a solve's multipliers prove for a range of the integers, whatever its status."""
        form, point = self.form, found.point
        assert form.range is not None
        if found.status == "unbounded":
            return math.inf
        # Far along a certificate, the bound falls below any value of interest.
        far = _FAR * (form.scales.objective + (self.size if self.best else 0)) if point.ray else 1.0
        lower = np.where(form.integer, within.lower, form.range.lower)
        upper = np.where(form.integer, within.upper, form.range.upper)
        boxed = replace(form.statement, variables=Box(form.statement.variables.layout, lower, upper))
        bound = prove(boxed, Point(point.x, far * point.multipliers))
        return math.inf if bound is None else bound

    def prefer_proof(self) -> None:
        """Lets the proven bound stand for the search's, where it says as much."""
        if self.proven < math.inf and self.proven <= max(self.bound, self.objective + self.allowed):
            self.bound, self.basis = self.proven, "proof"

    def lower_bound_to(self, bound: float, basis: Basis) -> None:
        """Takes note that no integer point, other than those tried, is better than `bound`."""
        if bound < self.bound:
            self.bound, self.basis = bound, basis
        self.report()

    def report(self, news: bool = False) -> None:
        work = self.work
        if self.history and not news and work.seconds < self.history[-1].seconds + _SECONDS_BETWEEN_LINES:
            return
        errors = (self.best.errors.primal, self.best.errors.dual) if self.best else (math.inf, math.inf)
        bound = max(self.bound, self.objective)
        counts = work.iterations, work.newton_steps
        line = Progress(
            *counts, bound, self.objective, *errors, self.relative_gap, work.seconds, work.nodes, self.basis
        )
        self.history.append(line)
        if self.listener is not None:
            self.listener(line)
