"""Where each entry of a supernodal factor is stored.

A supernode is a run of columns that share their rows below the diagonal block. It is stored as a panel:
a row-major array with `width` columns, whose first `width` rows are the diagonal block and whose other
`depth` rows lie below it. Small supernodes that do not depend on each other are padded to a common
shape and stored side by side, as a group, so that one NumPy call serves them all.

Columns are numbered by slot: their place in the order of the panels, padding included.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array

from clpn_core.arrays import Ints, Mask, joined, nonzero, offsets, spans
from clpn_core.linalg.ordering import EliminationTree, coordinates, positions

#: Padded sizes. A supernode that is wider or deeper than the last forms a group by itself.
_WIDTHS = np.array([1, 2, 4, 6, 8, 12, 16, 24, 32, 48])
_DEPTHS = np.array([0, 2, 4, 8, 12, 16, 24, 32, 40, 48, 64, 80, 96, 112, 128, 160])

#: The most entries in a group's panels and updates, so that its temporaries stay in the cache.
_GROUP_ENTRIES = 2**18


@dataclass(frozen=True)
class Supernodes:
    """A partition of the columns, listed level by level from the leaves. Sizes include the padding."""

    #: The slot of each row of the matrix.
    slots: Ints
    widths: Ints
    depths: Ints
    #: The rows below the diagonal block that are not padding.
    true_depths: Ints
    #: The parent of a root is the number of supernodes.
    parent: Ints
    stacked: Mask
    #: Where each level starts, then where the last one ends; and the same for groups.
    levels: Ints
    groups: Ints

    @property
    def sizes(self) -> Ints:
        return self.widths * (self.widths + self.depths)


def find_supernodes(tree: EliminationTree, positive: Mask) -> Supernodes:
    """Partition the columns of a tree, and arrange the parts in levels and groups."""
    member, true_depths, parent = _amalgamate(tree)
    count = len(parent)
    true_widths = np.bincount(member)
    heights = [0] * (count + 1)
    for node, above in enumerate(parent.tolist()):
        heights[above] = max(heights[above], heights[node] + 1)
    level = np.array(heights[:count])

    stacked = (true_widths <= _WIDTHS[-1]) & (true_depths <= _DEPTHS[-1])
    widths = np.where(stacked, _WIDTHS.take(_WIDTHS.searchsorted(true_widths), mode="clip"), true_widths)
    depths = np.where(stacked, _DEPTHS.take(_DEPTHS.searchsorted(true_depths), mode="clip"), true_depths)
    order = np.lexsort((depths, widths, level))
    widths, depths, level, stacked = widths[order], depths[order], level[order], stacked[order]
    position = positions(order)

    alike = nonzero(np.diff([level, widths, depths], prepend=-1).any(axis=0))
    rank = spans(np.zeros_like(alike), np.diff(alike, append=count))
    capacity = np.where(stacked, _GROUP_ENTRIES // (widths + depths) ** 2, 1)
    slots = np.empty(len(member), dtype=np.int64)
    # Within a supernode any order has the same fill, and LAPACK needs runs of one sign.
    by_panel = np.lexsort((~positive[tree.order], position[member]))
    slots[tree.order[by_panel]] = spans(offsets(widths)[:-1], true_widths[order])
    return Supernodes(
        slots=slots,
        widths=widths,
        depths=depths,
        true_depths=true_depths[order],
        parent=joined(position, count)[parent[order]],
        stacked=stacked,
        levels=offsets(np.bincount(level)),
        groups=joined(nonzero(rank % capacity == 0), count),
    )


def _amalgamate(tree: EliminationTree) -> tuple[Ints, Ints, Ints]:
    """Each column's supernode, and each supernode's depth and parent. Children come before parents."""
    n = len(tree.parent)
    continued = (tree.parent[:-1] == np.arange(1, n)) & (tree.counts[:-1] == tree.counts[1:] + 1)
    last = joined(nonzero(~continued), n - 1)
    count = len(last)
    run_widths = np.diff(last, prepend=-1)
    run = np.arange(count + 1).repeat(joined(run_widths, 1))
    parent, depths = run[tree.parent[last]], tree.counts[last] - 1

    # A child joins its parent where the zeros that this stores cost less, in nanoseconds for one
    # factorisation and its solves, than the child's own update and overhead. The deepest is tried first.
    children = np.lexsort((-depths, parent))[: np.count_nonzero(parent < count)]
    width, depth = run_widths.tolist(), depths.tolist()
    merged = []
    for child, above in zip(children.tolist(), parent[children].tolist(), strict=True):
        height, below = width[above] + depth[above], depth[child]
        if width[child] * (height - below) * (20 + 0.08 * height) < 1000 + below * (30 + 2 * below):
            width[above] += width[child]
            merged.append(child)

    head = np.arange(count + 1)
    head[merged] = parent[merged]
    kept = head == np.arange(count + 1)
    while not kept[head].all():
        head = head[head]
    label = (kept.cumsum() - 1)[head]
    return label[run[:n]], depths[kept[:-1]], label[parent[kept[:-1]]]


class Layout:
    """The rows of every panel, and the address of every entry in one flat store."""

    def __init__(self, upper: csc_array, nodes: Supernodes) -> None:
        self.nodes = nodes
        #: The first slot, and the first address, of each supernode.
        self.first, self.base = offsets(nodes.widths), offsets(nodes.sizes)
        self.n_slots = int(self.first[-1])
        #: The supernode of each slot.
        self.owner = np.arange(len(nodes.widths)).repeat(nodes.widths)
        self._starts = offsets(nodes.true_depths)

        one, other = (nodes.slots[index] for index in coordinates(upper))
        rows, columns = np.maximum(one, other), np.minimum(one, other)
        owners = self.owner[columns]
        self._keys = self._fill(_distinct((owners * self.n_slots + rows)[rows >= self.first[owners + 1]]))
        #: The address of each entry of the pattern.
        self.entries = self.row_address(owners, rows) + columns

    def rows(self, start: int, stop: int) -> Ints:
        """The slots below the diagonal blocks of a group. Padding repeats a panel's last row."""
        steps = np.minimum(np.arange(self.nodes.depths[start]), self.nodes.true_depths[start:stop, None] - 1)
        return self._keys[self._starts[start:stop, None] + steps] % self.n_slots

    def row_address(self, node: Ints, row: Ints) -> Ints:
        """What to add to a column's slot for the address of its entry in `row`; `node` owns the column."""
        first, width = self.first[node], self.nodes.widths[node]
        below = width + self._keys.searchsorted(node * self.n_slots + row) - self._starts[node]
        return self.base[node] - first + width * np.where(row < first + width, row - first, below)

    def _fill(self, own: Ints) -> Ints:
        """The sorted keys, supernode * n_slots + row, of the factor, from those of the matrix.

        A supernode has its own rows, and those of its children that lie below its diagonal block.
        """
        nodes, n_slots = self.nodes, self.n_slots
        keys = np.empty(self._starts[-1], dtype=np.int64)
        by_parent = nodes.parent.argsort(kind="stable")
        child_ranges = pairwise(nodes.parent[by_parent].searchsorted(nodes.levels))
        own_ranges = pairwise(own.searchsorted(nodes.levels * n_slots))
        key_ranges = pairwise(self._starts[nodes.levels])
        for child_range, own_range, key_range in zip(child_ranges, own_ranges, key_ranges, strict=True):
            children = by_parent[slice(*child_range)]
            depths = nodes.true_depths[children]
            rows = keys[spans(self._starts[children], depths)] % n_slots
            heirs = nodes.parent[children].repeat(depths)
            inherited = (heirs * n_slots + rows)[rows >= self.first[heirs + 1]]
            keys[slice(*key_range)] = _distinct(np.concatenate([own[slice(*own_range)], inherited]))
        return keys


def _distinct(keys: Ints) -> Ints:
    """`np.unique` by sorting, which on these keys is several times faster than its hashing."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]
