"""From a statement to a Box-CLP: every row block that is no equation gets a slack, A x − κs = b.

The rows of a statement lie in cones, which the factor κ leaves as they are.
"""

import numpy as np

from clpn_core.arrays import joined, nonzero
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import embedded, marked, row_maxima
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import arrange
from clpn_core.problem.statement import Statement
from clpn_core.reductions.restriction import Appended


@np.errstate(all="ignore")
def add_slacks(problem: Statement) -> tuple[BoxCLP, Appended]:
    x, rows, a = problem.variables, problem.rows, problem.A
    slacked = ~rows.layout.reduce(np.logical_and, (rows.lower == 0) & (rows.upper == 0))
    if not slacked.any():
        same = BoxCLP(problem.c, a, problem.b, x, problem.offset, problem.Q)
        return same, Appended(slice(None), a.shape[0], same)
    kinds = joined(x.layout.kinds, rows.layout.kinds[slacked])
    dims = joined(x.layout.dims, rows.layout.dims[slacked])
    layout, order = arrange(kinds, dims, joined(x.layout.exponents, rows.layout.exponents[slacked]))
    own = nonzero(rows.layout.spread(slacked))
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    # A slack takes its row's units, by a power of two, so that it is a fair pivot.
    largest = row_maxima(a)
    units = rows.layout.spread(np.ldexp(0.5, np.frexp(rows.layout.reduce(np.maximum, largest))[1]))
    starts = a.indptr + own.searchsorted(np.arange(a.shape[0] + 1))
    last = starts[own + 1] - 1
    others, data, indices = ~marked(starts[-1], last), np.empty(starts[-1]), np.empty(starts[-1], np.int64)
    data[others], data[last] = a.data, -units[own]
    indices[others], indices[last] = places[a.indices], places[a.shape[1] :]
    wider = Csr((data, indices, starts), shape=(a.shape[0], len(order)))
    wider.sort_indices()
    box = Box(layout, joined(x.lower, rows.lower[own])[order], joined(x.upper, rows.upper[own])[order])
    c = joined(problem.c, np.zeros(len(own)))[order]
    q = embedded(problem.Q, len(c), places)
    slack_form = BoxCLP(c, wider, problem.b, box, problem.offset, q)
    return slack_form, Appended(places[: a.shape[1]], a.shape[0], slack_form)


def slacks_like(problem: Statement, earlier: Appended) -> tuple[BoxCLP, Appended]:
    """`add_slacks`, given its step for a statement with the same A and the same cones."""
    old, places = earlier.wider, earlier.places
    c = np.zeros(len(old.c))
    c[places] = problem.c
    q = problem.Q if isinstance(places, slice) else embedded(problem.Q, len(c), places)
    slack_form = BoxCLP(c, old.A, problem.b, old.box, problem.offset, q)
    return slack_form, Appended(places, earlier.m, slack_form)
