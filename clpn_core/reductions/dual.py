"""Taking the dual, where that is the smaller problem.

    maximise −b·λ − ½vᵀQv + l·z − u·w    with    Aᵀλ + Qv − z + w = c,    z and w in K*

has a row for each coordinate of x. A row of the primal with a slack ties its λ to that slack's z, so both
vanish, and a model in inequality form keeps one row for each of its variables.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints, Mask, joined, nonzero
from clpn_core.cones.psd import Psd
from clpn_core.linalg.compressed import Csc
from clpn_core.linalg.sparse_ops import column_counts, embedded, entry_rows, first_of_each, marked, row_counts
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import arrange
from clpn_core.problem.statement import Point, Step
from clpn_core.reductions.elimination import eliminate
from clpn_core.reductions.restriction import reduced_costs


@dataclass(frozen=True, eq=False)
class Mirror:
    """λ leads the dual's variables, and x is minus its multipliers."""

    primal: BoxCLP
    #: The place of each of the dual's coordinates in (λ, v, z, w).
    order: Ints

    def restore(self, point: Point) -> Point:
        return Point(-point.multipliers, point.x[: len(self.primal.b)], point.ray)

    def carry(self, point: Point) -> Point:
        box, s = self.primal.box, reduced_costs(self.primal, point)
        w, below, above = box.upper_multiplier(s), np.isfinite(box.lower), np.isfinite(box.upper)
        x = np.concatenate([point.multipliers, point.x[self.primal.quadratic], (w - s)[below], w[above]])
        return Point(x[self.order], -point.x)


def _lone_entries(problem: BoxCLP) -> Ints:
    """For each row that has one, an entry alone in its column; one of a cone or the last, by preference."""
    a = problem.A
    entries = nonzero(column_counts(a)[a.indices] == 1)
    return entries[first_of_each(entry_rows(a)[entries], -a.indices[entries])]


def dual_is_smaller(problem: BoxCLP) -> bool:
    """Compares the rows and free variables that would be left on each side."""
    a, layout, (m, n) = problem.A, problem.layout, problem.A.shape
    if n > 3 * m:
        return False
    free = marked(n, nonzero(problem.box.free)) & ~problem.quadratic
    in_short_row = marked(n, a.indices[np.repeat(row_counts(a) <= 2, row_counts(a))])
    primal = m + np.count_nonzero(free) - 2 * np.count_nonzero(free & in_short_row)
    dual = n + m - 2 * len(_lone_entries(problem))
    # Only matrix blocks make the normal matrix dense; without them the rows alone say less about the cost.
    if len(layout.dims_of(Psd)):
        return bool(dual < 0.7 * primal and (free.any() or primal > 50))
    # A curved cone is mostly tied to the rest by rows that the dual lacks.
    if layout.has_curved:
        return bool(dual < 0.7 * primal and primal > 100)
    return bool(dual < 0.25 * primal and primal > 100)


def dualise(problem: BoxCLP) -> tuple[BoxCLP, tuple[Step, ...]]:
    layout, box, (m, n) = problem.layout, problem.box, problem.A.shape
    sides: tuple[Mask, Mask] = box.has_lower, box.has_upper
    below, above = (nonzero(layout.spread(side)) for side in sides)
    curved = nonzero(problem.quadratic)
    free = m + len(curved)
    kinds = np.concatenate([np.zeros(free, dtype=np.int64), *(layout.dual_kinds[side] for side in sides)])
    dims = np.concatenate([np.ones(free, dtype=np.int64), *(layout.dims[side] for side in sides)])
    exponents = np.concatenate([np.zeros(free), *(layout.exponents[side] for side in sides)])
    new_layout, order = arrange(kinds, dims, exponents)
    signs, rows = joined(-np.ones(len(below)), np.ones(len(above))), joined(below, above)
    bounds = Csc((signs, rows, np.arange(len(rows) + 1)), shape=(n, len(rows)))
    bend = [] if problem.Q is None else [problem.Q[curved].T]
    a = sparse.hstack([problem.A.T, *bend, bounds], format="csc")[:, order].tocsr()
    q = embedded(problem.Q, len(order), m - 1 + problem.quadratic.cumsum())
    c = np.concatenate([-problem.b, np.zeros(len(curved)), box.lower[below], -box.upper[above]])[order]
    lower = joined(np.full(free, -np.inf), np.zeros(len(rows)))
    dual = BoxCLP(c, a, problem.c, Box(new_layout, lower, np.full(len(lower), np.inf)), -problem.offset, q)
    # λ sorts first in its row, so it is that row's first entry.
    smaller, step = eliminate(dual, a.indptr[problem.A.indices[_lone_entries(problem)]])
    return smaller, (Mirror(problem, order), step)
