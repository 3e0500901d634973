"""From a statement to a Box-CLP: every row block that is no equation gets a slack, A x − κs = b.

The rows of a statement lie in cones, which the factor κ leaves as they are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints
from clpn_core.box import Box
from clpn_core.layout import arrange, kinds_of
from clpn_core.linalg.sparse_ops import row_maxima
from clpn_core.problem import BoxCLP, Point, Statement


@dataclass(frozen=True, eq=False)
class Slacks:
    #: Where the statement's variables went.
    places: Ints | slice

    def restore(self, point: Point) -> Point:
        return Point(point.x[self.places], point.multipliers, point.ray)


def add_slacks(problem: Statement) -> tuple[BoxCLP, Slacks]:
    x, rows, a = problem.variables, problem.rows, problem.A
    slacked = ~rows.layout.reduce(np.logical_and, (rows.lower == 0) & (rows.upper == 0))
    if not slacked.any():
        return BoxCLP(problem.c, a, problem.b, x, problem.offset), Slacks(slice(None))
    kinds = np.append(kinds_of(x.layout), kinds_of(rows.layout)[slacked])
    layout, order = arrange(kinds, np.append(x.layout.dims, rows.layout.dims[slacked]))
    own = np.flatnonzero(rows.layout.spread(slacked))
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    ends = a.indptr[own + 1]
    # A slack takes its row's units, by a power of two, so that it is a fair pivot.
    largest = row_maxima(a)
    units = rows.layout.spread(np.ldexp(0.5, np.frexp(rows.layout.reduce(np.maximum, largest))[1]))
    data = np.insert(a.data, ends, -units[own])
    indices = np.insert(places[a.indices], ends, places[a.shape[1] :])
    starts = a.indptr + np.searchsorted(own, np.arange(a.shape[0] + 1))
    wider = sparse.csr_array((data, indices, starts), shape=(a.shape[0], len(order)))
    wider.sort_indices()
    box = Box(layout, np.append(x.lower, rows.lower[own])[order], np.append(x.upper, rows.upper[own])[order])
    c = np.append(problem.c, np.zeros(len(own)))[order]
    return BoxCLP(c, wider, problem.b, box, problem.offset), Slacks(places[: a.shape[1]])
