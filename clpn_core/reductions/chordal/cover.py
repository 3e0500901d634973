"""The cliques that cover one PSD block, and how their coordinates relate to the block's.

A *copy* is a coordinate of a clique. The values here are matrix entries as they stand, without any √2.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from clpn_core.arrays import Floats, Ints, nonzero, offsets, packed_entry, packed_index, packed_size, spans
from clpn_core.cached import cached_property
from clpn_core.linalg.compressed import Csr
from clpn_core.reductions.chordal.cliques import clique_forest, top_down
from clpn_core.reductions.chordal.completion import completion_factor
from clpn_core.reductions.chordal.merging import merge

#: A pattern with more than this share of a block's entries has no small cliques.
_DENSEST = 0.15
#: The completion's diagonal is raised by this share, which shows it to be PSD in spite of rounding.
_ROUNDING = 1e-13
#: The copies of an entry are tied in chains of this length.
_CHAIN = 8


@dataclass(frozen=True, eq=False)
class Cover:
    block: int
    order: int
    #: The block's coordinates in the problem.
    span: slice
    #: The sorted indices of each clique, parents first.
    members: list[Ints]
    #: The number of rows that touch the block.
    rows: int

    @cached_property
    def dims(self) -> Ints:
        return np.array([len(indices) for indices in self.members])

    @cached_property
    def entries(self) -> tuple[Ints, Ints]:
        """For each copy, the row and the column of its entry in the block."""
        sizes, indices = packed_size(self.dims), np.concatenate(self.members)
        clique = np.arange(len(sizes)).repeat(sizes)
        row, column = packed_entry(self.dims[clique], spans(np.zeros_like(sizes), sizes))
        first = offsets(self.dims)[clique]
        return indices[first + row], indices[first + column]

    @cached_property
    def sources(self) -> Ints:
        """For each copy, the problem's coordinate."""
        return self.span.start + packed_index(self.order, *self.entries)

    @cached_property
    def diagonal(self) -> np.ndarray:
        """Which copies lie on the diagonal."""
        return self.entries[0] == self.entries[1]

    def stacks(self) -> Iterator[tuple[Ints, Ints]]:
        """For each order n, its k cliques, and the copy at each place of a stack (k, n, n)."""
        starts = offsets(packed_size(self.dims))
        for n in np.unique(self.dims).tolist():
            cliques, (i, j) = nonzero(self.dims == n), np.indices((n, n))
            yield cliques, starts[cliques, None, None] + packed_index(n, np.maximum(i, j), np.minimum(i, j))

    def factor(self, copies: Floats) -> Floats:
        """An R for which R Rᵀ agrees with these values, as far as a PSD matrix can."""
        if not copies.any() or not np.isfinite(copies).all():
            return np.full((self.order, 1), 0.0 * copies.sum())
        stacks = [(cliques, copies[places]) for cliques, places in self.stacks()]
        return completion_factor(self.order, self.members, stacks)

    def on_cliques(self, factor: Floats) -> Floats:
        """The values of `completed` at the copies."""
        copies = np.empty(len(self.sources))
        for cliques, places in self.stacks():
            rows = factor[np.array([self.members[clique] for clique in cliques.tolist()])]
            copies[places] = rows @ rows.swapaxes(1, 2)
        return copies * (1 + _ROUNDING * self.diagonal)

    def completed(self, factor: Floats, off_diagonal: float = 1.0) -> Floats:
        """R Rᵀ as a packed block, with the entries off the diagonal multiplied by that number."""
        along = np.arange(self.order)
        packed = lapack.dtrttp(blas.dsyrk(off_diagonal, factor.T, trans=1, lower=1), uplo="L")[0]
        packed[packed_index(self.order, along, along)] *= (1 + _ROUNDING) / off_diagonal
        return packed


def find_cover(block: int, order: int, span: slice, pattern: Ints, rows: int) -> Cover | None:
    """`pattern` lists coordinates within the block, and `rows` counts the rows that touch them."""
    if len(pattern) > _DENSEST * packed_size(order):
        return None
    roots = clique_forest(order, *packed_entry(order, pattern))
    merge(roots, rows / order)
    members = [np.array(sorted((*clique.own, *clique.shared))) for clique in top_down(roots)]
    return Cover(block, order, span, members, rows) if len(members) > 1 else None


def tie_copies(sources: Ints) -> tuple[Ints, sparse.csr_array]:
    """For each coordinate, the first one of the same source. Then the rows that hold all of those equal.

    A copy is tied to the one before, which keeps any clique from meeting many rows. But a bound would take
    a round of propagation for each link of a long chain, and its errors would add up. So the copy k at the
    head of each short chain is tied further back, to k without its lowest bit.
    """
    order = sources.argsort(kind="stable")
    new = np.diff(sources[order], prepend=-1) != 0
    heads = nonzero(new)[new.cumsum() - 1]
    first = np.empty_like(order)
    first[order] = order[heads]
    later = nonzero(~new)
    k = later - heads[later]
    earlier = heads[later] + np.where(k % _CHAIN, k - 1, k & (k - 1))
    pairs, count = np.column_stack([order[earlier], order[later]]).ravel(), len(later)
    ties = np.tile([1.0, -1.0], count), pairs, np.arange(0, 2 * count + 1, 2)
    return first, Csr(ties, shape=(count, len(sources)))
