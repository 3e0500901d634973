"""Where the blocks of a product of cones lie in a vector, and how they are gathered into stacks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, offsets, packed_index, packed_size, spans
from clpn_core.cones.base import Cone
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.psd import Psd
from clpn_core.linalg.dense import LARGE_ORDER


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Stack:
    """Like blocks of a layout in a `Cone`'s storage. The map between the two preserves dot products."""

    cone: Cone
    blocks: Ints
    index: Ints
    factor: Floats

    def unfold(self, v: Floats) -> Floats:
        gathered = v[self.index]
        gathered *= self.factor
        return gathered

    def fold_into(self, out: Floats, v: Floats) -> None:
        """Adds the stack's vector v to its coordinates of `out`."""
        np.add.at(out, self.index, v * self.factor)


@dataclass(frozen=True, eq=False)
class Layout:
    """Scalars, then Lorentz blocks of these lengths, then PSD blocks of these orders.

    Every scalar is a block of its own. A PSD block is its lower triangle by columns, with the entries
    off the diagonal multiplied by √2.
    """

    scalars: int
    lorentz: Ints = field(default_factory=_none)
    psd: Ints = field(default_factory=_none)

    @cached_property
    def dims(self) -> Ints:
        return np.concatenate([np.ones(self.scalars, dtype=np.int64), self.lorentz, self.psd])

    @cached_property
    def sizes(self) -> Ints:
        return np.concatenate([self.dims[: self.first_psd], packed_size(self.psd)])

    @cached_property
    def starts(self) -> Ints:
        return offsets(self.sizes)

    @property
    def first_psd(self) -> int:
        return self.scalars + len(self.lorentz)

    @property
    def count(self) -> int:
        return self.first_psd + len(self.psd)

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def diagonal(self) -> Ints:
        """The coordinates at which the identity is 1."""
        along = spans(np.zeros_like(self.psd), self.psd)
        within = packed_index(np.repeat(self.psd, self.psd), along, along)
        matrices = np.repeat(self.starts[self.first_psd : -1], self.psd) + within
        return np.concatenate([self.starts[: self.first_psd], matrices])

    def block_of(self, coordinates: Ints) -> Ints:
        if self.count == self.scalars:
            return coordinates
        if len(coordinates) > self.size // 8:
            return self.spread(np.arange(self.count))[coordinates]
        return np.searchsorted(self.starts, coordinates, side="right") - 1

    def coordinates(self, blocks: Ints) -> Ints:
        return spans(self.starts[blocks], self.sizes[blocks])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeats each block's value over its coordinates."""
        return values if self.count == self.scalars else np.repeat(values, self.sizes)

    def reduce(self, operation: np.ufunc, v: np.ndarray) -> np.ndarray:
        """One value for each block."""
        if self.count == self.scalars:
            return v
        return np.concatenate([v[: self.scalars], operation.reduceat(v, self.starts[self.scalars : -1])])

    def select(self, keep: Mask) -> "Layout":
        """The layout of the marked blocks."""
        scalars, lorentz, psd = np.split(keep, [self.scalars, self.first_psd])
        return Layout(int(scalars.sum()), self.lorentz[lorentz], self.psd[psd])

    def stacks(self, chosen: Mask, pieces: int = 1) -> Iterator[Stack]:
        """The chosen Lorentz and PSD blocks. A stack of matrices is cut into up to `pieces`."""
        blocks = self.scalars + np.flatnonzero(chosen[self.scalars :])
        for group in self._lorentz_groups(blocks[blocks < self.first_psd]):
            # Padding a Lorentz block with coordinates that stay zero changes nothing.
            cone = Lorentz(len(group), max(int(self.dims[group].max()), 2))
            along = np.arange(cone.dim)
            real = along < self.dims[group, None]
            yield Stack(
                cone, group, cone.flat(self.starts[group, None] + along * real), cone.flat(1.0 * real)
            )
        matrices = blocks[blocks >= self.first_psd]
        for order in sorted(set(self.dims[matrices].tolist())):
            alike = matrices[self.dims[matrices] == order]
            along = np.arange(order)
            index = packed_index(order, along[:, None], along)
            index = np.where(along[:, None] >= along, index, index.T).ravel()
            factor = np.full(order * order, np.sqrt(0.5))
            factor[:: order + 1] = 1
            parts = len(alike) if order >= LARGE_ORDER else max(min(pieces, len(alike) // 2), 1)
            for group in np.array_split(alike, parts):
                places = (self.starts[group, None] + index).ravel()
                yield Stack(Psd(len(group), order), group, places, np.tile(factor, len(group)))

    def _lorentz_groups(self, blocks: Ints) -> Iterator[Ints]:
        """Longest first, a group takes in shorter blocks while its padding is cheaper than a new stack."""
        dims = self.dims[blocks]
        lengths, counts = np.unique(dims, return_counts=True)
        top = len(lengths) - 1
        while top >= 0:
            low, padding = top, 0
            while low > 0:
                padding += counts[low - 1] * (lengths[top] - lengths[low - 1])
                if padding > 3000 + lengths[low : top + 1] @ counts[low : top + 1] // 4:
                    break
                low -= 1
            yield blocks[(dims >= lengths[low]) & (dims <= lengths[top])]
            top = low - 1

    def least_eigenvalues(self, v: Floats, chosen: Mask) -> Floats:
        """For each chosen block; the others get an arbitrary value."""
        least = v[self.starts[:-1]]
        for stack in self.stacks(chosen):
            least[stack.blocks] = stack.cone.eigenvalues(stack.unfold(v))[:, 0]
        return least


def arrange(kinds: Ints, dims: Ints) -> tuple[Layout, Ints]:
    """Sorts blocks (kind 0 scalar, 1 Lorentz, 2 PSD) into a layout, and gives its coordinates' old places."""
    kinds = np.where(dims == 1, 0, kinds)
    sizes = np.where(kinds == 2, packed_size(dims), dims)
    order = np.argsort(kinds, kind="stable")
    layout = Layout(int(dims[kinds == 0].sum()), dims[kinds == 1], dims[kinds == 2])
    return layout, spans(offsets(sizes)[order], sizes[order])


def kinds_of(layout: Layout) -> Ints:
    """The kind of each block, as `arrange` numbers them."""
    return np.repeat(np.arange(3), [layout.scalars, len(layout.lorentz), len(layout.psd)])
