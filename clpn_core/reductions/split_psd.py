"""A PSD block that is really block-diagonal.

Where the data never links two sets of indices, the dual slack is block-diagonal, and zeros complete x.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints, offsets, packed_entry, packed_index, packed_size, spans
from clpn_core.layout import arrange, kinds_of
from clpn_core.linalg.sparse_ops import marked
from clpn_core.problem import BoxCLP, Point
from clpn_core.reductions.restriction import Reduced


@dataclass(frozen=True, eq=False)
class Split:
    size: int
    columns: Ints

    def restore(self, point: Point) -> Point:
        x = np.zeros(self.size)
        x[self.columns] = point.x
        return Point(x, point.multipliers, point.ray)


def _components(count: int, first: Ints, second: Ints) -> Ints:
    """Labels each node by the least one it is linked to. This spares small solves SciPy's graph module,
    which takes longer to import than they do to finish."""
    label = np.arange(count)
    while len(first):
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while (label[label] != label).any():
            label = label[label]
        first, second = label[first], label[second]
        first, second = first[first != second], second[first != second]
    return label


def split_psd(problem: BoxCLP) -> Reduced:
    layout, box = problem.layout, problem.box
    if not len(layout.psd):
        return None
    begin, orders = layout.starts[layout.first_psd], layout.psd
    used = marked(layout.size, problem.A.indices) | (problem.c != 0) | (box.lower != 0)
    used |= layout.spread(box.has_upper)
    at = begin + np.flatnonzero(used[begin:])
    block = layout.block_of(at) - layout.first_psd
    # A block that lacks fewer entries than it takes to cut one index off is in one piece.
    if (np.bincount(block, minlength=len(orders)) > packed_size(orders) - orders + 1).all():
        return None
    starts, first_node = layout.starts[layout.first_psd : -1], offsets(orders)
    i, j = packed_entry(orders[block], at - starts[block])
    label = _components(first_node[-1], first_node[block] + i, first_node[block] + j)
    roots, dims = np.unique(label, return_counts=True)
    if len(roots) == len(orders):
        return None
    nodes, parent = np.argsort(label, kind="stable"), np.searchsorted(first_node, roots, side="right") - 1
    piece = np.repeat(np.arange(len(dims)), packed_size(dims))
    i, j = packed_entry(dims[piece], spans(np.zeros_like(dims), packed_size(dims)))
    block = parent[piece]
    i, j = (nodes[offsets(dims)[piece] + within] - first_node[block] for within in (i, j))
    old = np.append(np.arange(begin), starts[block] + packed_index(orders[block], i, j))
    kinds = np.append(kinds_of(layout)[: layout.first_psd], np.full(len(dims), 2))
    new_layout, order = arrange(kinds, np.append(layout.dims[: layout.first_psd], dims))
    columns, place = old[order], np.zeros(layout.size, dtype=np.int64)
    place[columns] = np.arange(len(columns))
    a = problem.A
    a = sparse.csr_array((a.data.copy(), place[a.indices], a.indptr), shape=(a.shape[0], len(columns)))
    a.sort_indices()
    smaller = BoxCLP(problem.c[columns], a, problem.b, box.take(new_layout, columns), problem.offset)
    return smaller, Split(layout.size, columns)
