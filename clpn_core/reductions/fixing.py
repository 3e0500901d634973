"""Scalars whose value is known, and rows that say nothing.

A row that cannot hold is left in place: the loop then finds its certificate, as it does any other.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, nonzero, padded
from clpn_core.linalg.sparse_ops import column_counts, entry_rows, first_of_each, marked, row_counts
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point
from clpn_core.reductions.restriction import Reduced, Restricting, reduced_costs, restrict


@dataclass(frozen=True, eq=False)
class Pivots:
    """Entries of A."""

    rows: Ints
    columns: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class Fixed(Restricting):
    """The row of a singleton takes its column's whole reduced cost."""

    singletons: Pivots

    def restore(self, point: Point) -> Point:
        point, at = self.restriction.restore(point), self.singletons
        if len(at.rows):
            point.multipliers[at.rows] = reduced_costs(self.problem, point)[at.columns] / at.values
        return point


def fix_scalars(problem: BoxCLP) -> Reduced:
    """Empty rows, singleton rows, fixed variables and empty columns."""
    a, n = problem.A, problem.layout.scalars
    lower, upper, counts = problem.box.lower[:n], problem.box.upper[:n], row_counts(a)
    fixed, dropped, values = lower == upper, (counts == 0) & (problem.b == 0), problem.box.anchor[:n].copy()
    if len(idle := nonzero(column_counts(a)[:n] == 0)):
        low, high, c = lower[idle], upper[idle], problem.c[idle]
        best = np.where(c > 0, high, np.where(c < 0, low, np.minimum(np.maximum(low, 0), high)))
        settled = np.isfinite(best) & ~problem.quadratic[idle]
        values[idle[settled]], fixed[idle[settled]] = best[settled], True

    rows = nonzero(counts == 1)
    singletons = Pivots(rows, rows, values[:0])
    if len(rows):
        rows = rows[a.indices[a.indptr[rows]] < n]
        columns, pivots = a.indices[a.indptr[rows]], a.data[a.indptr[rows]]
        wanted = problem.b[rows] / pivots
        allowed = np.minimum(np.maximum(wanted, lower[columns]), upper[columns])
        fits = nonzero(np.abs(allowed - wanted) <= 1e-14 * np.abs(wanted))
        fits = fits[first_of_each(columns[fits], -np.abs(pivots[fits]))]
        singletons = Pivots(rows[fits], columns[fits], pivots[fits])
        values[singletons.columns] = allowed[fits]
        fixed[singletons.columns] = dropped[singletons.rows] = True

    if not (np.count_nonzero(fixed) or np.count_nonzero(dropped)):
        return None
    blocks = ~marked(problem.layout.count, nonzero(fixed))
    smaller, restriction = restrict(problem, ~dropped, blocks, padded(values, 0, len(problem.c) - n))
    return smaller, Fixed(problem, restriction, singletons)


@dataclass(frozen=True, eq=False)
class Forced(Restricting):
    """Each forcing row gets the least multiplier that gives all its variables' costs the right sign."""

    #: With the values of a row turned so that it holds at its least activity.
    entries: Pivots
    signs: Floats

    def restore(self, point: Point) -> Point:
        point, at = self.restriction.restore(point), self.entries
        needed = np.zeros(len(self.signs))
        np.maximum.at(needed, at.rows, reduced_costs(self.problem, point)[at.columns] / at.values)
        return Point(point.x, point.multipliers + self.signs * needed, point.ray)


def force_scalars(problem: BoxCLP) -> Reduced:
    """Rows that hold only with every variable at a bound, and so leave no interior."""
    a, n, m = problem.A, problem.layout.scalars, len(problem.b)
    scalar = row_counts(a) > 0
    scalar[scalar] = a.indices[a.indptr[1:][scalar] - 1] < n
    if not scalar.any():
        return None
    row, signs = entry_rows(a), np.zeros(m)
    lower, upper = problem.box.lower[a.indices], problem.box.upper[a.indices]
    for sign in (1.0, -1.0):
        terms = a.data * np.where(sign * a.data > 0, lower, upper)
        size = np.bincount(row, np.abs(terms), m)
        tight = np.abs(np.bincount(row, terms, m) - problem.b) <= 1e-14 * size
        signs[scalar & tight & np.isfinite(size)] = sign
    if not np.count_nonzero(signs):
        return None
    push = signs[row] * a.data
    # Two rows that force one variable opposite ways make the problem infeasible.
    torn = marked(len(problem.c), a.indices[push > 0]) & marked(len(problem.c), a.indices[push < 0])
    signs[row[torn[a.indices]]] = 0
    chosen = signs[row] != 0
    if not chosen.any():
        return None
    entries, values = Pivots(row[chosen], a.indices[chosen], push[chosen]), np.zeros(len(problem.c))
    values[entries.columns] = np.where(entries.values > 0, lower[chosen], upper[chosen])
    smaller, restriction = restrict(
        problem, signs == 0, ~marked(problem.layout.count, entries.columns), values
    )
    return smaller, Forced(problem, restriction, entries, signs)
