"""Solving rows for scalars, and substituting those out.

No pivot's column touches another pivot's row, so one round is a single sparse product. A scalar may go if
it is free, if its row implies its bounds, or if the row has one other scalar, which inherits the bounds.
A scalar in the quadratic objective always stays, since substituting it would fill Q.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, padded
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import (
    column_counts,
    entry_rows,
    first_of_each,
    less_product,
    magnitudes,
    marked,
    principal,
    row_counts,
    row_maxima,
    snap,
    submatrix,
)
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point
from clpn_core.reductions.fixing import Pivots
from clpn_core.reductions.restriction import Reduced, Restricting, Restriction, reduced_costs


@dataclass(frozen=True, eq=False)
class Elimination(Restricting):
    """x[pivots.columns] = (b − rest·x) / pivots.values, and each row's multiplier zeroes its pivot's cost.

    Where a variable rests on a bound that it inherited, its reduced cost passes through the row to the
    bound's owner. `heirs` has those entries, with `minimum` for lower bounds and `maximum` for upper ones.
    """

    pivots: Pivots
    rest: sparse.csr_array
    heirs: tuple[tuple[np.ufunc, Pivots], ...] = ()

    def restore(self, point: Point) -> Point:
        at, whole = self.pivots, self.restriction.restore(point)
        whole.x[at.columns] = (
            (0 if point.ray else self.problem.b[at.rows]) - self.rest @ point.x
        ) / at.values
        whole.multipliers[at.rows] = reduced_costs(self.problem, whole)[at.columns] / at.values
        if self.heirs:
            s = reduced_costs(self.problem, whole)
            for side, heirs in self.heirs:
                whole.multipliers[heirs.rows] += side(s[heirs.columns], 0) / heirs.values
        return whole


def eliminate(problem: BoxCLP, entries: Ints) -> tuple[BoxCLP, Elimination]:
    """Pivots on these stored entries of A, and forgets their columns' bounds."""
    a, entries = problem.A, np.sort(entries)
    at = Pivots(a.indptr.searchsorted(entries, side="right") - 1, a.indices[entries], a.data[entries])
    rows, columns = ~marked(a.shape[0], at.rows), ~marked(a.shape[1], at.columns)
    kept, rest = submatrix(a, rows, columns), submatrix(a, ~rows, columns)
    b, c, factors = problem.b[rows], problem.c[columns], problem.c[at.columns] / at.values
    if np.count_nonzero(factors):
        c = snap(c - rest.T @ factors, np.abs(c) + magnitudes(rest).T @ np.abs(factors))
    if kept.nnz + rest.nnz + len(entries) < a.nnz:
        users = submatrix(a, rows, ~columns)
        pivot = at.columns.argsort()[users.indices]
        users = Csr((users.data / at.values[pivot], pivot, users.indptr), shape=users.shape)
        sizes = magnitudes(users)
        b = snap(b - users @ problem.b[at.rows], np.abs(b) + sizes @ np.abs(problem.b[at.rows]))
        kept = less_product(kept, users, rest)
    box = problem.box.take(problem.layout.with_scalars(problem.layout.scalars - len(entries)), columns)
    offset = problem.offset + float(factors @ problem.b[at.rows])
    smaller = BoxCLP(c, kept, b, box, offset, principal(problem.Q, columns))
    return smaller, Elimination(problem, Restriction(rows, columns, np.zeros(len(columns))), at, rest)


def _independent(a: sparse.csr_array, row: Ints, entries: Ints, cost: Floats) -> Ints:
    """Those candidate pivots, one a column at most, that no cheaper one conflicts with."""
    best = first_of_each(a.indices[entries], cost)
    entries, cost = entries[best], cost[best]
    # Ties are broken by a hash: in file order, a chain of rows would give up one pivot a round.
    rank = np.empty(len(entries), dtype=np.int64)
    rank[np.lexsort((entries.astype(np.int64) * 2654435761 % 4294967296, cost))] = np.arange(len(entries))
    by_row, by_column = np.full(a.shape[0], len(rank)), np.full(a.shape[1], len(rank))
    np.minimum.at(by_row, row[entries], rank)
    by_column[a.indices[entries]] = rank
    near = nonzero((by_row[row] < len(rank)) & (by_column[a.indices] < len(rank)))
    of_row, of_column = by_row[row[near]], by_column[a.indices[near]]
    lost = marked(len(rank), np.maximum(of_row, of_column)[of_row != of_column])
    return entries[~lost[rank] & (by_row[row[entries]] == rank)]


def _stable(a: sparse.csr_array, row: Ints, entries: Ints) -> Mask:
    """Growth is bounded where a pivot is large in its row or in its column."""
    size, in_row, in_column = np.abs(a.data), row_maxima(a), np.zeros(a.shape[1])
    np.maximum.at(in_column, a.indices, size)
    return size[entries] >= 0.05 * np.minimum(in_row[row[entries]], in_column[a.indices[entries]])


def _implied_free(problem: BoxCLP, row: Ints, in_column: Ints) -> Ints:
    """The entries of singleton columns whose rows keep them within their bounds."""
    a, m, n = problem.A, len(problem.b), problem.layout.scalars
    entries = nonzero((in_column[a.indices] == 1) & (a.indices < n))
    if not len(entries):
        return entries
    lower, upper = problem.box.lower[a.indices], problem.box.upper[a.indices]
    if n < len(problem.c):
        on_diagonal = marked(a.shape[1], problem.layout.diagonal)[a.indices]
        on_diagonal &= problem.layout.identity[a.indices] > 0
        lower, upper = np.where(on_diagonal, lower, -np.inf), np.where(on_diagonal, upper, np.inf)
    implied, at, rising = np.ones(len(entries), dtype=bool), row[entries], a.data > 0
    least, most = a.data * np.where(rising, lower, upper), a.data * np.where(rising, upper, lower)
    for terms, b, room in ((least, problem.b, most[entries]), (-most, -problem.b, -least[entries])):
        endless = np.isinf(terms)
        terms = np.where(endless, 0, terms)
        reach = b[at] - (np.bincount(row, terms, m)[at] - terms[entries])
        reach[np.bincount(row, endless, m)[at] > endless[entries]] = np.inf
        implied &= reach <= room
    return entries[implied]


def eliminate_free(problem: BoxCLP) -> Reduced:
    """Free and implied free scalars, wherever that adds no nonzeros."""
    a, n = problem.A, problem.layout.scalars
    if not n:
        return None
    row, in_row, in_column = entry_rows(a), row_counts(a), column_counts(a)
    entries = nonzero(padded(problem.box.free[:n], 0, a.shape[1] - n)[a.indices])
    if len(entries):
        entries = entries[_stable(a, row, entries)]
    entries = joined(entries, _implied_free(problem, row, in_column))
    fill = (in_row[row[entries]] - 2.0) * (in_column[a.indices[entries]] - 2.0)
    cheap = (fill <= 2) & ~problem.quadratic[a.indices[entries]]
    entries, fill = entries[cheap], fill[cheap]
    return eliminate(problem, _independent(a, row, entries, fill)) if len(entries) else None


def eliminate_doubletons(problem: BoxCLP, slacks_only: bool = False) -> Reduced:
    """Rows with two scalars. With `slacks_only`, just those in which one appears nowhere else: bounds."""
    a, n, lower, upper = problem.A, problem.layout.scalars, problem.box.lower, problem.box.upper
    if not len(rows := nonzero(row_counts(a) == 2)):
        return None
    rows = rows[a.indices[a.indptr[rows] + 1] < n]
    if problem.Q is not None:
        first = a.indptr[rows]
        rows = rows[~(problem.quadratic[a.indices[first]] & problem.quadratic[a.indices[first + 1]])]
    if not len(rows):
        return None
    in_column, first = np.where(problem.quadratic, np.inf, column_counts(a)), a.indptr[rows]
    later = in_column[a.indices[first + 1]] <= in_column[a.indices[first]]
    gone, stays = first + later, first + ~later
    lone = in_column[a.indices[gone]] == 1
    chosen = lone
    if not slacks_only:
        ratio = np.abs(a.data[gone] / a.data[stays])
        chosen = lone | ((ratio > 1e-3) & (ratio < 1e3))
        # A pivot that is alone in its column is in no other's way.
        if np.count_nonzero(chosen) > np.count_nonzero(lone):
            apart = _independent(a, entry_rows(a), gone[chosen], in_column[a.indices[gone[chosen]]])
            chosen = marked(a.nnz, apart)[gone]
    rows, gone, stays = rows[chosen], gone[chosen], stays[chosen]
    if not len(rows):
        return None
    heir, owner = a.indices[stays], a.indices[gone]
    ends = [a.data[gone] * end[owner] for end in (lower, upper)]
    ends = [
        np.where(np.isinf(end), -end, snap(problem.b[rows] - end, np.abs(end))) / a.data[stays]
        for end in ends
    ]
    low, high, new_lower, new_upper = np.minimum(*ends), np.maximum(*ends), lower.copy(), upper.copy()
    np.maximum.at(new_lower, heir, low)
    np.minimum.at(new_upper, heir, high)
    # Bounds that cross by more than rounding stay rows, for the loop to find their certificate.
    crossed = new_lower[heir] - new_upper[heir] > 1e-14 * np.abs(new_lower[heir])
    if count := np.count_nonzero(crossed):
        if count == len(crossed):
            return None
        new_lower[heir[crossed]], new_upper[heir[crossed]] = lower[heir[crossed]], upper[heir[crossed]]
    heirs: list[tuple[np.ufunc, Pivots]] = []
    for side, offered, old, new in (
        (np.minimum, low, lower, new_lower),
        (np.maximum, high, upper, new_upper),
    ):
        tight = nonzero((offered == new[heir]) & (offered != old[heir]) & ~crossed)
        if len(tight):
            tight = tight[first_of_each(heir[tight])]
            heirs.append((side, Pivots(rows[tight], heir[tight], a.data[stays[tight]])))
    new_upper[heir] = np.maximum(new_upper[heir], new_lower[heir])
    box = Box(problem.layout, new_lower, new_upper)
    smaller, step = eliminate(BoxCLP(problem.c, a, problem.b, box, problem.offset, problem.Q), gone[~crossed])
    return smaller, Elimination(step.problem, step.restriction, step.pivots, step.rest, tuple(heirs))
