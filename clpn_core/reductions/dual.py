"""Taking the dual, where that is the smaller problem.

    maximise −b·λ + l·z − u·w    with    Aᵀλ − z + w = c,    z and w in K

has a row for each coordinate of x. A row of the primal with a slack ties its λ to that slack's z, so both
vanish, and a model in inequality form keeps one row for each of its variables.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints, Mask
from clpn_core.box import Box
from clpn_core.layout import arrange, kinds_of
from clpn_core.linalg.sparse_ops import column_counts, entry_rows, first_of_each, marked, row_counts
from clpn_core.problem import BoxCLP, Point, Step
from clpn_core.reductions.elimination import eliminate


@dataclass(frozen=True)
class Mirror:
    """λ leads the dual's variables, and x is minus its multipliers."""

    m: int

    def restore(self, point: Point) -> Point:
        return Point(-point.multipliers, point.x[: self.m], point.ray)


def _lone_entries(problem: BoxCLP) -> Ints:
    """For each row that has one, an entry alone in its column; one of a cone or the last, by preference."""
    a = problem.A
    entries = np.flatnonzero(column_counts(a)[a.indices] == 1)
    return entries[first_of_each(entry_rows(a)[entries], -a.indices[entries])]


def dual_is_smaller(problem: BoxCLP) -> bool:
    """Compares the rows and free variables that would be left on each side."""
    a, layout, (m, n) = problem.A, problem.layout, problem.A.shape
    if n > 3 * m:
        return False
    free = marked(n, np.flatnonzero(problem.box.free))
    in_short_row = marked(n, a.indices[np.repeat(row_counts(a) <= 2, row_counts(a))])
    primal = m + np.count_nonzero(free) - 2 * np.count_nonzero(free & in_short_row)
    dual = n + m - 2 * len(_lone_entries(problem))
    # Only matrix blocks make the normal matrix dense; without them the rows alone say less about the cost.
    if len(layout.psd):
        return bool(dual < 0.7 * primal and (free.any() or primal > 50))
    return bool(dual < 0.25 * primal and primal > 100)


def dualise(problem: BoxCLP) -> tuple[BoxCLP, tuple[Step, ...]]:
    layout, box, (m, n) = problem.layout, problem.box, problem.A.shape
    sides: tuple[Mask, Mask] = box.has_lower, box.has_upper
    below, above = (np.flatnonzero(layout.spread(side)) for side in sides)
    kinds = np.concatenate([np.zeros(m, dtype=np.int64), *(kinds_of(layout)[side] for side in sides)])
    dims = np.concatenate([np.ones(m, dtype=np.int64), *(layout.dims[side] for side in sides)])
    new_layout, order = arrange(kinds, dims)
    signs, rows = np.append(-np.ones(len(below)), np.ones(len(above))), np.append(below, above)
    bounds = sparse.csc_array((signs, rows, np.arange(len(rows) + 1)), shape=(n, len(rows)))
    a = sparse.hstack([problem.A.T, bounds], format="csc")[:, order].tocsr()
    c = np.concatenate([-problem.b, box.lower[below], -box.upper[above]])[order]
    lower = np.append(np.full(m, -np.inf), np.zeros(len(rows)))
    dual = BoxCLP(c, a, problem.c, Box(new_layout, lower, np.full(len(lower), np.inf)), -problem.offset)
    # λ sorts first in its row, so it is that row's first entry.
    smaller, step = eliminate(dual, a.indptr[problem.A.indices[_lone_entries(problem)]])
    return smaller, (Mirror(m), step)
