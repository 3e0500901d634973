"""The master problem: the linear rows, the integers, and cuts in place of the cones.

HiGHS's tolerances are absolute, so everything here is in the problem's natural units, but for the integers,
whose unit must stay 1. The master's variables are the form's, then one for a quadratic objective, then a copy
of each coordinate of a cone that would make its cuts dense, and then those of lifting.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, sums
from clpn_core.cones.rotated import Rotated
from clpn_core.integers.cuts import families
from clpn_core.integers.form import Form, with_rows, with_variable
from clpn_core.integers.highs import SMALLEST_COEFFICIENT, Linear
from clpn_core.integers.propagation import Inequalities, Range, without_big_m
from clpn_core.integers.scales import scales_of
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import (
    entry_rows,
    magnitudes,
    rescaled,
    row_counts,
    row_maxima,
    with_data,
)
from clpn_core.linalg.square_root import square_root
from clpn_core.problem.box import Box
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Point, Statement

#: A coordinate of a cone that has more terms than this gets a variable of its own.
_MOST_TERMS = 2
#: A coefficient this far below the largest of its cut moves into the constant, if its variable has a bound.
_NEGLIGIBLE = 1e-9
#: Two cuts whose coefficients agree to this many binary digits count as one.
_DIGITS = 20
#: A cut that a point breaks is scaled until the breach is this many tolerances, so that HiGHS must see it...
_VISIBLE = 10.0
#: ...but by no more than this, beyond which the breach is taken for rounding.
_MOST_MAGNIFIED = 1e3
#: A term this far below the largest of its row does not set the row's unit.
_WIDEST_ROW = 1e-9


class Master:
    def __init__(self, form: Form, within: Range) -> None:
        self.n = len(form.integer)
        p, self.places, self.root = _with_linear_objective(form.statement)
        extra = len(p.c) - self.n
        within = Range(
            np.pad(within.lower, (0, extra)), np.pad(within.upper, (0, extra), constant_values=np.inf)
        )
        integer = np.pad(form.integer, (0, extra))
        scales, self.first_cone = scales_of(p, integer), p.rows.layout.scalars
        self.units, self.cone_units = np.where(integer, 1.0, scales.x), scales.rows[self.first_cone :]
        p = _tightened(p, within, integer)
        scalars = p.rows.layout.scalars
        row_units = np.append(_row_units(p.A[:scalars], self.units, integer), self.cone_units)
        a, b = rescaled(p.A, 1 / row_units, self.units), p.b / row_units
        cones = p.rows.layout.with_scalars(0)
        *places, logs = cones.shears(self.cone_units)
        #: An exponential cone stays the same cone in these units only if it is sheared too.
        self.shear = Csr((logs, tuple(places)), shape=(cones.size, cones.size))
        self.cone_rows, self.cone_constants = (v[scalars:] - self.shear @ v[scalars:] for v in (a, b))

        varies = within.upper - within.lower > _NEGLIGIBLE * scales.x
        self.families = families(cones, (p.sizes @ varies)[scalars:] == 0)
        copied = row_counts(self.cone_rows) > _MOST_TERMS
        copies, lifted = int(copied.sum()), self.families[0].width - len(copied)
        own = sparse.diags_array(1.0 * ~copied) @ self.cone_rows
        pick = sparse.eye_array(len(copied), format="csc")[:, copied]
        #: The coordinates that cuts speak of are `spread` times the variables, less `shift`.
        self.spread = sparse.block_array(
            [[own, pick, None], [None, None, sparse.eye_array(lifted)]], format="csr"
        )
        self.shift = np.pad(self.cone_constants * ~copied, (0, lifted))
        more, ties = copies + lifted, self.cone_constants[copied]
        rows = [[a[:scalars], None], [self.cone_rows[copied], -sparse.eye_array(copies, more)]]
        self.problem = Linear(
            c=np.pad(p.c * self.units, (0, more)),
            A=sparse.block_array(rows, format="csr"),
            row_lower=np.append(((p.b + p.rows.lower) / row_units)[:scalars], ties),
            row_upper=np.append(((p.b + p.rows.upper) / row_units)[:scalars], ties),
            lower=np.concatenate([within.lower / self.units, np.full(copies, -np.inf), np.zeros(lifted)]),
            upper=np.pad(within.upper / self.units, (0, more), constant_values=np.inf),
            integer=np.pad(integer, (0, more)),
        )
        self.leverage = _leverage(a, integer)
        self.seen: dict[int, float] = {}
        self._add(sparse.vstack([family.first() for family in self.families], format="csr"))

    @property
    def exact(self) -> bool:
        """Whether there is no cone, so that the master is the problem itself."""
        return not len(self.cone_units)

    def stated(self, x: Floats) -> Floats:
        """A point of the master in the form's coordinates."""
        return x[: self.n] * self.units[: self.n]

    def cut_by(self, point: Point) -> int:
        """Adds the cuts that a continuous solve's multipliers, or its certificate, hold. Returns how many.

        With them, the master knows that solve's bound.
        """
        u = np.zeros(len(self.places))
        u[: len(point.multipliers)] = -point.multipliers
        if self.root is not None and not point.ray:
            image = self.root @ point.x
            u[len(point.multipliers) :] = np.r_[1.0, image @ image / 2, -image]
        u = u[np.argsort(self.places)][self.first_cone :] * self.cone_units
        u += self.shear.T @ u
        if not 0 < (size := np.abs(u).max(initial=0)) < np.inf:
            return 0
        return self._add(
            sparse.vstack([each.from_multipliers(u / size) for each in self.families], format="csr")
        )

    def cut_off(self, x: Floats, tolerance: float) -> int:
        """Adds cuts that a point of the master breaks. Returns how many."""
        s = self.spread @ x - self.shift
        return self._add(sparse.vstack([each.at(s) for each in self.families], format="csr"), x, tolerance)

    def _add(self, cuts: sparse.csr_array, x: Floats | None = None, tolerance: float = 0.0) -> int:
        # The geometric mean of a cut's extremes keeps both its large and its small terms in HiGHS's sight.
        top = row_maxima(cuts)
        cuts = sparse.diags_array(1 / np.where(top > 0, top, 1.0)) @ cuts
        a, b = self._cleaned(cuts @ self.spread, cuts @ self.shift)
        keep, weights = (row_counts(a) > 0) | (b > _NEGLIGIBLE), np.ones(len(b))
        if x is not None:
            breach = b - a @ x
            keep &= breach * _MOST_MAGNIFIED > _VISIBLE * tolerance
            weights = np.clip(_VISIBLE * tolerance / np.abs(breach), 1, _MOST_MAGNIFIED)
        keys = _keys(a, b)
        for row in np.flatnonzero(keep).tolist():
            keep[row] = weights[row] > 2 * self.seen.get(keys[row], 0.0)
            if keep[row]:
                self.seen[keys[row]] = weights[row]
        self.require((sparse.diags_array(weights) @ a)[keep], (weights * b)[keep])
        return int(keep.sum())

    def _cleaned(self, a: sparse.csr_array, b: Floats) -> tuple[sparse.csr_array, Floats]:
        """A x ≥ b without negligible coefficients. Each gives way to the most that its term can be."""
        a.eliminate_zeros()
        owner, problem = entry_rows(a), self.problem
        most = a.data * np.where(a.data > 0, problem.upper[a.indices], problem.lower[a.indices])
        gone = (np.abs(a.data) < _NEGLIGIBLE) & (np.abs(most) < _NEGLIGIBLE * _MOST_MAGNIFIED)
        b = b - sums(owner[gone], most[gone], len(b))
        a = with_data(a, a.data * ~(gone | (np.abs(a.data) <= SMALLEST_COEFFICIENT)))
        a.eliminate_zeros()
        return a, b

    def require(self, a: sparse.csr_array, b: Floats) -> None:
        """Adds the rows a x ≥ b."""
        old = self.problem
        self.problem = replace(
            old,
            A=sparse.vstack([old.A, a], format="csr"),
            row_lower=np.append(old.row_lower, b),
            row_upper=np.append(old.row_upper, np.full(len(b), np.inf)),
        )

    def exclude(self, x: Floats) -> bool:
        """Forbids the integers of x, if a row can: they must all lie at their bounds, as binaries do."""
        problem, whole = self.problem, np.round(x)
        low, high = (problem.integer & (whole == end) for end in (problem.lower, problem.upper))
        if (problem.integer & ~low & ~high).any():
            return False
        away = 1.0 * low - high
        self.require(Csr(away[None]), np.array([1 + away @ whole]))
        return True


def _with_linear_objective(p: Statement) -> tuple[Statement, Ints, sparse.csr_array | None]:
    """With Q = FᵀF, a new variable t takes the place of ½xᵀQx, and (t, 1, Fx) lies in a rotated cone.

    Also returns where the rows went, and F.
    """
    if p.Q is None:
        return p, np.arange(len(p.b)), None
    root = square_root(p.Q)
    size = root.shape[0] + 2
    wider = with_variable(replace(p, Q=None), -1.0)
    a = sparse.block_array([[None, sparse.eye_array(2, 1)], [root, None]], format="csr")
    cone = Box(Layout.of(0, (Rotated, size)), np.zeros(size), np.full(size, np.inf))
    return *with_rows(wider, a, -1.0 * (np.arange(size) == 1), cone), root


def _tightened(p: Statement, within: Range, integer: Mask) -> Statement:
    """The same integer points, with the range as the box, and inequalities no looser than need be."""
    n, layout = p.rows.layout.scalars, p.rows.layout
    equation = p.rows.lower[:n] == p.rows.upper[:n]
    rows = without_big_m(Inequalities.of_rows(p, np.flatnonzero(~equation)), within, integer)
    kept, count = np.append(np.flatnonzero(equation), np.arange(n, len(p.b))), len(rows.b)
    return replace(
        p,
        A=sparse.vstack([rows.A, p.A[kept]], format="csr"),
        b=np.append(rows.b, p.b[kept]),
        variables=Box(Layout.of(len(p.c)), within.lower, within.upper),
        rows=Box(
            layout.with_scalars(count + int(equation.sum())),
            np.append(np.full(count, -np.inf), p.rows.lower[kept]),
            np.append(np.zeros(count), p.rows.upper[kept]),
        ),
    )


def _row_units(a: sparse.csr_array, units: Floats, integer: Mask) -> Floats:
    """A power of two near each row's largest continuous term.

    A row of integers alone takes its smallest term, so that a breach by one step never passes for rounding.
    """
    sizes = np.abs(a.data) * units[a.indices]
    continuous = row_maxima(with_data(a, sizes * ~integer[a.indices]))
    least = np.maximum(1 / row_maxima(with_data(a, 1 / sizes)), _WIDEST_ROW * row_maxima(a))
    return np.where(
        row_counts(a) > 0, 2 ** np.floor(np.log2(np.where(continuous > 0, continuous, least))), 1.0
    )


def _leverage(a: sparse.csr_array, integer: Mask) -> float:
    """The most that a row moves, in its natural unit, when an integer moves by 1."""
    return float(magnitudes(a).data[integer[a.indices]].max(initial=1.0))


def _keys(a: sparse.csr_array, b: Floats) -> list[int]:
    """A hash of each row, which nearly equal rows are likely to share."""

    def rough(values: Floats) -> Floats:
        fractions, exponents = np.frexp(values)
        return np.ldexp(np.round(fractions * 2**_DIGITS), exponents)

    salted = rough(a.data) * (2 + np.sin(12.9898 * a.indices))
    return [hash(pair) for pair in zip(sums(entry_rows(a), salted, len(b)), rough(b), strict=True)]
