"""From any multipliers to a bound on the optimum that holds under rounding.

A cut says that the objective is at most D − t(v) + e(v), where t sums the sides that have a price and e those
that are charged. Choose a budget T. Among the feasible points with t ≤ T every priced side is bounded, the
rows pass that on to the other sides, and so e ≤ E there. A feasible point with t = θT for some θ > 1 is θ
times a point to which the same rules apply, so it has e ≤ θE. Hence

    if E ≤ T, the objective is at most D + E at every feasible point.

No box is needed, and no feasible point. With T = ∞ this is the bound over the box that the rows imply.
"""

from collections.abc import Callable, Iterable

import numpy as np

from clpn_core.arrays import Floats, Ints, nonzero
from clpn_core.cached import cached_property
from clpn_core.linalg.sparse_ops import marked, row_counts
from clpn_core.problem.statement import Point, Statement
from clpn_core.verdict.bound.columns import confine_columns
from clpn_core.verdict.bound.curvature import bent, least_curvature
from clpn_core.verdict.bound.cut import Cut, cut_of
from clpn_core.verdict.bound.frame import Frame
from clpn_core.verdict.bound.reach import Reach, Rows
from clpn_core.verdict.bound.rounding import TINY, UP, sum_up

#: The budget T at a solution, relative to the objective. The bound lies at most so far above the cut's value.
BUDGET = 1e-5
#: A charge of this share of the budget is not worth another round.
_NEGLIGIBLE = 1e-3
#: Where E exceeds T, the next budget is this many times E. That holds if most of E does not grow with T.
_INFLATION = 30
_MOST_ROUNDS = 100
#: A row of this many entries is long. A round over fewer entries than the second number costs only its calls.
_LONG_ROW, _FEW_ENTRIES = 100, 10_000


class Proof:
    """Bounds on one statement's objective, less its constant.

    `near` is the best point known, which sets the scales. `rays` gives multipliers that may bound blocks
    which no single row does. Neither is trusted.
    """

    def __init__(self, statement: Statement, near: Point, rays: Callable[[], Iterable[Point]]) -> None:
        self.frame, self.rays, x = Frame(statement, near.x), rays, near.x
        self.objective = float(statement.c @ x - (0 if statement.Q is None else x @ (statement.Q @ x) / 2))
        terms = float(np.abs(statement.c) @ np.abs(x) + np.abs(statement.b) @ np.abs(near.multipliers))
        #: The objective's size. Where that is 0, the size of the terms that cancel in it stands in.
        self.scale = max(abs(self.objective), min(1.0, 1e-2 * terms), 1e-6 * terms) or 1.0
        #: Holds at every feasible point, and is quick to find.
        self.sure = Reach.of(self.frame.box)
        if any(proof.asks_known for proof, _ in self.frame.cones):
            self.rows.tighten(self.sure)
        self.known = self.sure.limits.reshape(2, -1).max(axis=0) < np.inf

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.frame, self.frame.kept)

    @cached_property
    def short_rows(self) -> Rows | None:
        """Where long rows hold nearly all the entries, the others are tried first. Bounds are among them."""
        counts = row_counts(self.frame.statement.A)
        short = counts < _LONG_ROW
        worthwhile = 0 < 10 * (counts @ short) < counts.sum() - _FEW_ENTRIES
        return Rows(self.frame, self.frame.kept & short) if worthwhile else None

    @cached_property
    def kappa(self) -> Floats:
        return least_curvature(self.frame)

    @cached_property
    def enclosure(self) -> Reach:
        """Holds at every feasible point, and is all that the rows and the rays imply."""
        reach = self._spread_fully(self.sure.copy())
        for ray in self.rays():
            # A ray's cut says 0 ≤ D − t + e. So with D + E < T, no feasible point has t > T.
            cut = cut_of(self.frame, ray, self.known)
            sides = nonzero((cut.slopes > 0) & (reach.limits < np.inf))
            value = max(cut.value, 0)
            budget = (value + reach.charge(sides, cut.slopes[sides])) * (1 + _NEGLIGIBLE) + TINY
            for inflated in (budget, _INFLATION * budget):
                charge, narrower = self._within(cut, reach, inflated)
                if sum_up(value, charge) < inflated:
                    reach = self._spread_fully(narrower)
                    break
        return reach

    def cut(self, point: Point) -> Cut:
        cut = cut_of(self.frame, point, self.known)
        if self.frame.statement.Q is None:
            return cut
        limits = (self.enclosure if (self.kappa < 0).any() else self.sure).limits
        return bent(self.frame, cut, point.x, self.kappa, limits, 0.1 * _NEGLIGIBLE * BUDGET * self.scale)

    def by_budget(self, cut: Cut) -> float:
        """The bound of the module's docstring, or else inf."""
        budget = BUDGET * self.scale + abs(cut.value - self.objective)
        if not budget < np.inf:
            return np.inf
        charge, _ = self._within(cut, self.sure, budget)
        if budget < charge < np.inf:
            budget = _INFLATION * charge
            charge, _ = self._within(cut, self.sure, budget)
        return sum_up(cut.value, charge) if charge <= budget else np.inf

    def by_enclosure(self, cut: Cut) -> float:
        """The bound with T = ∞, or else inf."""
        if not cut.value < np.inf:
            return np.inf
        sides = nonzero(cut.slopes > 0)
        sides = sides[self.enclosure.limits[sides] > 0]
        return sum_up(cut.value, self.enclosure.charge(sides, cut.slopes[sides]))

    def _within(self, cut: Cut, start: Reach, budget: float) -> tuple[float, Reach]:
        """E, and the limits that hold where t is within the budget."""
        sides = nonzero((cut.slopes > 0) & (start.limits > 0))
        slopes, enough = cut.slopes[sides], _NEGLIGIBLE * min(budget, BUDGET * self.scale)
        reach, priced = start.copy(), nonzero(cut.slopes < 0)
        source = max(2 * self.frame.m, start.sources.max(initial=0) + 1)
        reach.lower(priced, budget * UP / -cut.slopes[priced] + TINY, np.full(len(priced), source))
        charge = self._spread(reach, sides, slopes, enough)
        if charge > budget:
            heavy = sides[slopes * reach.limits[sides] > budget / len(sides)] % self.frame.size
            if confine_columns(self.rows, reach, marked(self.frame.size, heavy)):
                charge = self._spread(reach, sides, slopes, enough)
        return charge, reach

    def _spread(self, reach: Reach, sides: Ints, slopes: Floats, enough: float) -> float:
        """Tightens the limits while that halves the charge or bounds another side. Returns the charge."""
        charge = reach.charge(sides, slopes)
        if charge > enough:
            self.frame.confine(reach.limits)
            charge = reach.charge(sides, slopes) if self.frame.cones else charge
        if charge > enough and self.short_rows is not None:
            self.short_rows.tighten(reach)
            charge = reach.charge(sides, slopes)
        endless, state = np.count_nonzero(reach.limits == np.inf), None
        for _ in range(_MOST_ROUNDS):
            if charge <= enough:
                break
            state = self.rows.tighten(reach, state)
            before = charge, endless
            charge, endless = reach.charge(sides, slopes), np.count_nonzero(reach.limits == np.inf)
            if not (charge < before[0] / 2 or endless < before[1]):
                break
        return charge

    def _spread_fully(self, reach: Reach) -> Reach:
        """Tightens the limits while that halves any."""
        self.frame.confine(reach.limits)
        state = None
        for _ in range(_MOST_ROUNDS):
            before = reach.limits.copy()
            state = self.rows.tighten(reach, state)
            if not (reach.limits < before / 2).any():
                break
        return reach
