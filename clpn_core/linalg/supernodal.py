"""A right-looking supernodal factorisation L S Lᵀ on BLAS 3, for matrices that fill in.

Each group of `supernodal_layout` factorises its panels and subtracts L₂₁ S L₂₁ᵀ from the panels of its
ancestors. A group is a stack of small supernodes, or one large front.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.linalg.blas import dgemv, dtrsv
from scipy.sparse import csc_array

from clpn_core.arrays import Floats, Ints, Mask, nonzero
from clpn_core.linalg.memory import require_memory
from clpn_core.linalg.supernodal_kernels import factor_panel, factor_panels, signed_product
from clpn_core.linalg.supernodal_layout import Layout, Supernodes

#: A front's update is formed this many columns at a time.
_STRIP = 256

#: Stacks keep the addresses of their updates, up to this many for each entry of the factor.
_KEPT_ADDRESSES = 3


class SupernodalFactor:
    """Meets the `Factor` protocol of `sparse_factor`."""

    def __init__(self, upper: csc_array, positive: Mask, nodes: Supernodes, cost: float) -> None:
        self.cost = cost
        size = float(nodes.sizes.sum(dtype=float))
        updates = np.cumsum(nodes.stacked * nodes.depths * (nodes.depths + 1) // 2)
        budget = min(_KEPT_ADDRESSES * size, float(updates[-1]))
        workspace = float(nodes.sizes.max()) + 8 * len(upper.indices)
        require_memory(8 * (size + budget + workspace), "the sparse factorisation")

        layout = Layout(upper, nodes)
        self._slots, self._entries, self._diagonal = nodes.slots, layout.entries, upper.indptr[1:] - 1
        self._store = np.zeros(layout.base[-1])
        self._signs, self._scales = np.ones(layout.n_slots), np.ones(layout.n_slots)
        self._signs[nodes.slots[~positive]] = -1.0
        every = np.arange(layout.n_slots)
        self._pivots = layout.row_address(layout.owner, every) + every
        self._padding = np.delete(self._pivots, nodes.slots)
        self._groups = [
            _Stack(layout, self._store, start, stop, keep_addresses=updates[stop - 1] <= budget)
            if nodes.stacked[start]
            else _Front(layout, self._store, start)
            for start, stop in pairwise(nodes.groups.tolist())
        ]

    def factor(self, data: Floats) -> bool:
        store = self._store
        store.fill(0.0)
        store[self._padding] = 1.0
        store[self._entries] = data
        self._scales[self._slots] = np.abs(data[self._diagonal])
        with np.errstate(all="ignore"):
            for group in self._groups:
                group.factor(store, self._signs[group.columns], self._scales[group.columns])
        # Anything infinite or undefined in a row of the factor reaches that row's pivot.
        pivots = store[self._pivots]
        return bool(np.isfinite(pivots).all() and pivots.all())

    def solve(self, rhs: Floats) -> Floats:
        x = np.zeros(len(self._signs))
        x[self._slots] = rhs
        for group in self._groups:
            group.forward(x)
        x *= self._signs
        for group in reversed(self._groups):
            group.backward(x)
        return x[self._slots]


class _Stack:
    """Small panels of one shape.

    NumPy has no stacked triangular solve, so each finished panel is replaced by [L₁₁⁻¹; -L₂₁L₁₁⁻¹], and
    a solve is one product. The updates come from the substituted L₂₁, which keeps the factor stable.
    """

    def __init__(self, layout: Layout, store: Floats, start: int, stop: int, keep_addresses: bool) -> None:
        count, width = stop - start, int(layout.nodes.widths[start])
        self.columns = slice(int(layout.first[start]), int(layout.first[stop]))
        self._panels = store[layout.base[start] : layout.base[stop]].reshape(count, -1, width)
        self._rows = rows = layout.rows(start, stop)
        own = np.arange(self.columns.start, self.columns.stop).reshape(count, width)
        self._slots = np.hstack([own, rows])[:, :, None]
        self._identity = np.broadcast_to(np.eye(width), (count, width, width))

        # The columns of an update that go to one ancestor share the addresses of their rows.
        owners = layout.owner[rows]
        opens = np.diff(owners, axis=1, prepend=-1) > 0
        self._segment = opens.cumsum().reshape(rows.shape) - 1
        self._row_addresses = layout.row_address(owners[opens][:, None], rows[np.nonzero(opens)[0]])
        self._kept = self._addresses() if keep_addresses else None

    def factor(self, store: Floats, signs: Floats, scales: Floats) -> None:
        count, height, width = self._panels.shape
        signs = signs.reshape(count, width)
        # Rows of the identity, eliminated along with the others, become L₁₁⁻ᵀS.
        work = np.concatenate([self._panels, self._identity], axis=1)
        factor_panels(work, signs, scales.reshape(count, width))
        signed = np.multiply(work[:, width:].transpose(0, 2, 1), signs[:, :, None], order="C")
        below, inverse = work[:, width:height], signed[:, :, height - width :]
        self._panels[:, :width] = inverse
        if height > width:
            product = np.matmul if width > 1 else np.multiply
            update = product(below, signed[:, :, : height - width]).reshape(count, -1)
            addresses = self._addresses() if self._kept is None else self._kept
            np.subtract.at(store, addresses, update.take(_triangle(height - width), axis=1).ravel())
            product(below, -inverse, out=self._panels[:, width:])

    def forward(self, x: Floats) -> None:
        own = x[self.columns]
        change = self._panels @ own.reshape(len(self._panels), -1, 1)
        own.fill(0.0)
        np.add.at(x, self._slots.ravel(), change.ravel())

    def backward(self, x: Floats) -> None:
        x[self.columns] = (self._panels.transpose(0, 2, 1) @ x[self._slots]).ravel()

    def _addresses(self) -> Ints:
        count, depth = self._rows.shape
        square = self._row_addresses[self._segment] + self._rows[:, :, None]
        return square.reshape(count, depth * depth).take(_triangle(depth), axis=1).ravel()


class _Front:
    """One large panel, worked on by SciPy's BLAS."""

    def __init__(self, layout: Layout, store: Floats, node: int) -> None:
        width = int(layout.nodes.widths[node])
        self.columns = slice(int(layout.first[node]), int(layout.first[node + 1]))
        self._panel = store[layout.base[node] : layout.base[node + 1]].reshape(-1, width)
        self._block, self._below = self._panel[:width], self._panel[width:]
        self._rows = rows = layout.rows(node, node + 1)[0]
        owners = layout.owner[rows]
        #: Columns of the update that go to one ancestor, with the addresses of the rows from there down.
        self._strips: list[tuple[int, int, Ints]] = []
        for start, stop in pairwise([*nonzero(np.diff(owners, prepend=-1)).tolist(), len(rows)]):
            addresses = layout.row_address(owners[start], rows[start:])[:, None]
            self._strips += [
                (left, min(left + _STRIP, stop), addresses[left - start :])
                for left in range(start, stop, _STRIP)
            ]

    def factor(self, store: Floats, signs: Floats, scales: Floats) -> None:
        factor_panel(self._panel, signs, scales)
        below = self._below
        for left, right, addresses in self._strips:
            # The strip's top square spills above a diagonal, where nothing is read.
            update = signed_product(below[left:], signs, below[left:right])
            np.subtract.at(store, (addresses + self._rows[left:right]).ravel(), update.ravel())

    def forward(self, x: Floats) -> None:
        own = dtrsv(self._block.T, x[self.columns], trans=1, overwrite_x=1)
        if self._strips:
            x[self._rows] -= dgemv(1.0, self._below.T, own, trans=1)

    def backward(self, x: Floats) -> None:
        own = x[self.columns]
        if self._strips:
            own -= dgemv(1.0, self._below.T, x[self._rows])
        dtrsv(self._block.T, own, overwrite_x=1)


@cache
def _triangle(order: int) -> Ints:
    """The flat positions of a square's upper triangle."""
    return nonzero(np.tri(order, dtype=bool).T)
