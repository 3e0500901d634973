"""A PSD block that is really block-diagonal.

Where the data never links two sets of indices, the dual slack is block-diagonal, and zeros complete x.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import (
    Ints,
    joined,
    nonzero,
    offsets,
    packed_entry,
    packed_index,
    packed_size,
    padded,
    spans,
)
from clpn_core.cones import CONES
from clpn_core.cones.psd import Psd
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import embedded, marked
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import arrange
from clpn_core.problem.statement import Point
from clpn_core.reductions.restriction import Reduced


@dataclass(frozen=True, eq=False)
class Split:
    size: int
    columns: Ints

    def restore(self, point: Point) -> Point:
        x = np.zeros(self.size)
        x[self.columns] = point.x
        return Point(x, point.multipliers, point.ray)

    def carry(self, point: Point) -> Point:
        return Point(point.x[self.columns], point.multipliers)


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
    matrices, orders = layout.span(Psd), layout.dims_of(Psd)
    if not len(orders):
        return None
    begin, end = layout.starts[matrices.start], layout.starts[matrices.stop]
    used = marked(layout.size, problem.A.indices) | (problem.c != 0) | (box.lower != 0)
    used |= layout.spread(box.has_upper)
    at = begin + nonzero(used[begin:end])
    block = layout.block_of(at) - matrices.start
    # A block that lacks fewer entries than it takes to cut one index off is in one piece.
    if (np.bincount(block, minlength=len(orders)) > packed_size(orders) - orders + 1).all():
        return None
    starts, first_node = layout.starts[matrices], offsets(orders)
    i, j = packed_entry(orders[block], at - starts[block])
    label = _components(first_node[-1], first_node[block] + i, first_node[block] + j)
    roots, dims = np.unique(label, return_counts=True)
    if len(roots) == len(orders):
        return None
    nodes, parent = label.argsort(kind="stable"), first_node.searchsorted(roots, side="right") - 1
    piece = np.arange(len(dims)).repeat(packed_size(dims))
    i, j = packed_entry(dims[piece], spans(np.zeros_like(dims), packed_size(dims)))
    block = parent[piece]
    i, j = (nodes[offsets(dims)[piece] + within] - first_node[block] for within in (i, j))
    others = ~layout.holds(Psd, np.arange(layout.count))
    old = joined(nonzero(layout.spread(others)), starts[block] + packed_index(orders[block], i, j))
    kinds = joined(layout.kinds[others], np.full(len(dims), CONES.index(Psd)))
    exponents = padded(layout.exponents[others], 0, len(dims))
    new_layout, order = arrange(kinds, joined(layout.dims[others], dims), exponents)
    columns, place = old[order], np.zeros(layout.size, dtype=np.int64)
    place[columns] = np.arange(len(columns))
    a = problem.A
    a = Csr((a.data.copy(), place[a.indices], a.indptr), shape=(a.shape[0], len(columns)))
    a.sort_indices()
    q = embedded(problem.Q, len(columns))
    smaller = BoxCLP(problem.c[columns], a, problem.b, box.take(new_layout, columns), problem.offset, q)
    return smaller, Split(layout.size, columns)
