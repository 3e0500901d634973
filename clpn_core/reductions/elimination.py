"""Solving rows for scalars, and substituting those out.

No pivot's column touches another pivot's row, so one round is a single sparse product. A scalar may go if
it is free, if its row implies its bounds, or if the row has one other scalar, which inherits the bounds.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask
from clpn_core.box import Box
from clpn_core.linalg.sparse_ops import (
    column_counts,
    entry_rows,
    first_of_each,
    magnitudes,
    marked,
    row_counts,
    row_maxima,
    snap,
    submatrix,
    without_noise,
)
from clpn_core.problem import BoxCLP, Point
from clpn_core.reductions.fixing import Pivots
from clpn_core.reductions.restriction import Reduced, Restriction, reduced_costs


@dataclass(frozen=True, eq=False)
class Elimination:
    """x[pivots.columns] = (b − rest·x) / pivots.values, and each row's multiplier zeroes its pivot's cost.

    Where a variable rests on a bound that it inherited, its reduced cost passes through the row to the
    bound's owner. `heirs` has those entries: for lower bounds, then for upper ones.
    """

    problem: BoxCLP
    restriction: Restriction
    pivots: Pivots
    rest: sparse.csr_array
    heirs: tuple[Pivots, ...] = ()

    def restore(self, point: Point) -> Point:
        at, whole = self.pivots, self.restriction.restore(point)
        whole.x[at.columns] = (
            (0 if point.ray else self.problem.b[at.rows]) - self.rest @ point.x
        ) / at.values
        whole.multipliers[at.rows] = reduced_costs(self.problem, whole)[at.columns] / at.values
        if self.heirs:
            s = reduced_costs(self.problem, whole)
            for heirs, side in zip(self.heirs, (np.minimum, np.maximum), strict=True):
                whole.multipliers[heirs.rows] += side(s[heirs.columns], 0) / heirs.values
        return whole


def eliminate(problem: BoxCLP, entries: Ints) -> tuple[BoxCLP, Elimination]:
    """Pivots on these stored entries of A, and forgets their columns' bounds."""
    a, entries = problem.A, np.sort(entries)
    at = Pivots(np.searchsorted(a.indptr, entries, side="right") - 1, a.indices[entries], a.data[entries])
    rows, columns = ~marked(a.shape[0], at.rows), ~marked(a.shape[1], at.columns)
    kept, rest = submatrix(a, rows, columns), submatrix(a, ~rows, columns)
    b, c, factors = problem.b[rows], problem.c[columns], problem.c[at.columns] / at.values
    if factors.any():
        c = snap(c - rest.T @ factors, np.abs(c) + magnitudes(rest).T @ np.abs(factors))
    users = submatrix(a, rows, ~columns)
    if users.nnz:
        pivot = np.argsort(at.columns)[users.indices]
        users = sparse.csr_array((users.data / at.values[pivot], pivot, users.indptr), shape=users.shape)
        sizes = magnitudes(users)
        b = snap(b - users @ problem.b[at.rows], np.abs(b) + sizes @ np.abs(problem.b[at.rows]))
        kept = without_noise(kept - users @ rest, sizes @ magnitudes(rest))
    box = problem.box.take(replace(problem.layout, scalars=problem.layout.scalars - len(entries)), columns)
    smaller = BoxCLP(c, kept, b, box, problem.offset + float(factors @ problem.b[at.rows]))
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
    near = np.flatnonzero((by_row[row] < len(rank)) & (by_column[a.indices] < len(rank)))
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
    entries = np.flatnonzero((in_column[a.indices] == 1) & (a.indices < n))
    if not len(entries):
        return entries
    on_diagonal = marked(a.shape[1], problem.layout.diagonal)[a.indices]
    lower = np.where(on_diagonal, problem.box.lower[a.indices], -np.inf)
    upper = np.where(on_diagonal, problem.box.upper[a.indices], np.inf)
    implied = np.ones(len(entries), dtype=bool)
    for sign in (1, -1):
        terms = sign * a.data * np.where(sign * a.data > 0, lower, upper)
        endless = np.isinf(terms)
        terms[endless] = 0
        own, at = entries, row[entries]
        most = sign * problem.b[at] - (np.bincount(row, terms, m)[at] - terms[own])
        most[np.bincount(row, endless, m)[at] > endless[own]] = np.inf
        implied &= most <= sign * a.data[own] * np.where(sign * a.data[own] > 0, upper[own], lower[own])
    return entries[implied]


def eliminate_free(problem: BoxCLP) -> Reduced:
    """Free and implied free scalars, wherever that adds no nonzeros."""
    a, n = problem.A, problem.layout.scalars
    if not n:
        return None
    row, in_row, in_column = entry_rows(a), row_counts(a), column_counts(a)
    entries = np.flatnonzero(marked(a.shape[1], np.flatnonzero(problem.box.free))[a.indices])
    if len(entries):
        entries = entries[_stable(a, row, entries)]
    entries = np.append(entries, _implied_free(problem, row, in_column))
    fill = (in_row[row[entries]] - 2.0) * (in_column[a.indices[entries]] - 2.0)
    entries, fill = entries[fill <= 2], fill[fill <= 2]
    return eliminate(problem, _independent(a, row, entries, fill)) if len(entries) else None


def eliminate_doubletons(problem: BoxCLP, slacks_only: bool = False) -> Reduced:
    """Rows with two scalars. With `slacks_only`, just those in which one appears nowhere else: bounds."""
    a, n, lower, upper = problem.A, problem.layout.scalars, problem.box.lower, problem.box.upper
    rows = np.flatnonzero(row_counts(a) == 2)
    rows = rows[a.indices[a.indptr[rows] + 1] < n]
    if not len(rows):
        return None
    in_column, first = column_counts(a), a.indptr[rows]
    later = in_column[a.indices[first + 1]] <= in_column[a.indices[first]]
    gone, stays = first + later, first + ~later
    lone = in_column[a.indices[gone]] == 1
    chosen = lone
    if not slacks_only:
        ratio = np.abs(a.data[gone] / a.data[stays])
        chosen = lone | ((ratio > 1e-3) & (ratio < 1e3))
        if chosen.any():
            apart = _independent(a, entry_rows(a), gone[chosen], in_column[a.indices[gone[chosen]]] * 1.0)
            chosen = marked(a.nnz, apart)[gone]
    rows, gone, stays = rows[chosen], gone[chosen], stays[chosen]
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
    new_lower[heir[crossed]], new_upper[heir[crossed]] = lower[heir[crossed]], upper[heir[crossed]]
    if crossed.all():
        return None
    heirs = []
    for offered, old, new in ((low, lower, new_lower), (high, upper, new_upper)):
        tight = np.flatnonzero((offered == new[heir]) & (offered != old[heir]) & ~crossed)
        tight = tight[first_of_each(heir[tight])]
        heirs.append(Pivots(rows[tight], heir[tight], a.data[stays[tight]]))
    new_upper[heir] = np.maximum(new_upper[heir], new_lower[heir])
    smaller, step = eliminate(replace(problem, box=Box(problem.layout, new_lower, new_upper)), gone[~crossed])
    return smaller, replace(step, heirs=tuple(heirs))
