"""Bounds that linear rows imply for each variable, rounded inwards for the integers.

With x + 2z ≤ 5 and x ≥ 0, an integer z is at most 2. Every step errs on the loose side by far more than its
rounding, so that no point is ever cut off.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, sums
from clpn_core.cones.lorentz import Lorentz
from clpn_core.linalg.sparse_ops import entry_rows, with_data
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Statement

#: A row is loosened by this share of its terms, which covers the rounding of its sum and of its data.
_ROUNDING = 1e-12
#: An integer may exceed its bound by this much, so that 0.33333334·z ≤ 1 allows z = 3, as `check` does.
_NEARLY_WHOLE = 1e-7
#: Rows can push each other's bounds for ever, so the rounds are counted...
_MOST_ROUNDS = 20
#: ...and a continuous bound must move by this share of its size to earn another.
_WORTHWHILE = 1e-2
#: A bound beyond this is of no use, and integers beyond it are no longer exact.
_HUGE = 1e15


@dataclass(frozen=True, eq=False)
class Range:
    lower: Floats
    upper: Floats

    def endless(self, chosen: Mask) -> bool:
        """Whether one of the chosen variables lacks a bound."""
        return not np.isfinite((self.upper - self.lower)[chosen]).all()


@dataclass(frozen=True, eq=False)
class Inequalities:
    """A x ≤ b."""

    A: sparse.csr_array
    b: Floats

    @classmethod
    def of(cls, p: Statement) -> "Inequalities":
        """The scalar rows, and what each cone says of its coordinates one or two at a time."""
        scalars, facets = cls.of_rows(p, np.arange(p.rows.layout.scalars)), _facets(p.rows.layout)
        a = sparse.vstack([scalars.A, -facets @ p.A], format="csr")
        a.eliminate_zeros()
        return cls(a, np.append(scalars.b, -facets @ p.b))

    @classmethod
    def of_rows(cls, p: Statement, rows: Ints) -> "Inequalities":
        """Each finite side of these scalar rows."""
        above, below = rows[np.isfinite(p.rows.upper[rows])], rows[np.isfinite(p.rows.lower[rows])]
        a = sparse.vstack([p.A[above], -p.A[below]], format="csr")
        return cls(a, np.append((p.b + p.rows.upper)[above], -(p.b + p.rows.lower)[below]))

    def least_terms(self, within: Range) -> Floats:
        """The least value of each stored entry's term."""
        a = self.A
        return a.data * np.where(a.data > 0, within.lower[a.indices], within.upper[a.indices])

    def least_excess(self, within: Range) -> Floats:
        """For each row, a number that A x − b is not below."""
        terms, owner, count = self.least_terms(within), entry_rows(self.A), len(self.b)
        return sums(owner, terms, count) - self.b - _ROUNDING * (abs(self.b) + sums(owner, abs(terms), count))


def _facets(layout: Layout) -> sparse.csr_array:
    """Members of the dual cones: each axis keeps its sign, and a Lorentz block's head exceeds its tail."""
    axes = layout.diagonal[layout.scalars :]
    lorentz = np.arange(layout.count)[layout.span(Lorentz)]
    members: Ints = layout.coordinates(lorentz)
    heads = np.repeat(layout.starts[lorentz], layout.sizes[lorentz])
    pick, tail = sparse.eye_array(layout.size, format="csr"), members != heads
    head, tails = pick[heads[tail]], pick[members[tail]]
    return sparse.vstack(
        [pick[axes] * np.sign(layout.identity[axes, None]), head + tails, head - tails], format="csr"
    )


def propagate(rows: Inequalities, within: Range, integer: Mask) -> Range | None:
    """A narrower range, or None where an integer is left without a value.

    Whether the continuous variables are feasible is for the loop to say, which gives a certificate.
    """
    a, owner, count = rows.A, entry_rows(rows.A), len(rows.b)
    rising, now = a.data > 0, _rounded(within, integer)
    for _ in range(_MOST_ROUNDS):
        terms = rows.least_terms(now)
        endless = np.isinf(terms)
        terms[endless] = 0
        room = rows.b - sums(owner, terms, count) + _ROUNDING * (abs(rows.b) + sums(owner, abs(terms), count))
        ends = (room[owner] + terms) / a.data
        known = (sums(owner, endless, count)[owner] == endless) & (np.abs(ends) < _HUGE)
        lower, upper = now.lower.copy(), now.upper.copy()
        np.minimum.at(upper, a.indices[known & rising], ends[known & rising])
        np.maximum.at(lower, a.indices[known & ~rising], ends[known & ~rising])
        new = _rounded(Range(lower, upper), integer)
        crossed = new.lower > new.upper
        if (crossed & integer).any():
            return None
        if crossed.any():
            return now
        moved, now = _moved(now.lower, new.lower, integer) or _moved(now.upper, new.upper, integer), new
        if not moved:
            break
    return now


def _rounded(within: Range, integer: Mask) -> Range:
    return Range(
        np.where(integer, np.ceil(within.lower - _NEARLY_WHOLE), within.lower),
        np.where(integer, np.floor(within.upper + _NEARLY_WHOLE), within.upper),
    )


def _moved(old: Floats, new: Floats, integer: Mask) -> bool:
    changed = old != new
    return bool((np.abs(old[changed] - new[changed]) > (_WORTHWHILE * np.abs(new) * ~integer)[changed]).any())


def without_big_m(rows: Inequalities, within: Range, integer: Mask) -> Inequalities:
    """The same integer points, with each integer's coefficient no larger than it needs to be.

    In x − 1e9·z ≤ 0 with x ≤ 5, one step of z makes the row slack, and x − 5z ≤ 0 does that too
    (Savelsbergh, 1994). Rows that the range makes slack are left out.
    """
    a, owner, count = rows.A, entry_rows(rows.A), len(rows.b)
    ends = np.where(a.data > 0, within.upper[a.indices], within.lower[a.indices])
    terms = a.data * ends
    excess = sums(owner, terms, count) - rows.b
    needed = excess + _ROUNDING * (abs(rows.b) + sums(owner, abs(terms), count))
    large = integer[a.indices] & (np.abs(a.data) > 2 * needed[owner]) & (excess[owner] > 0)
    data = np.where(large, np.sign(a.data) * needed[owner], a.data)
    # The large terms go first, since they cancel the constant.
    b = rows.b - sums(owner[large], terms[large], count) + sums(owner[large], (data * ends)[large], count)
    binding = ~(excess <= 0)
    return Inequalities(with_data(a, data)[binding], b[binding])
