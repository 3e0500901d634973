"""Where the blocks of a product of cones lie in a vector."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, offsets, padded, spans
from clpn_core.cached import cached_property
from clpn_core.cones import CONES
from clpn_core.cones.base import Cone, Stack

_CURVED = np.array([not cone.symmetric for cone in CONES])


@dataclass(frozen=True, eq=False)
class Layout:
    """Block i is a cone of the kind `CONES[kinds[i]]` and the dimension `dims[i]`. Blocks are sorted by kind.

    The scalars come first, and each is a block of its own. So a scalar's block is also its coordinate.
    """

    kinds: Ints
    dims: Ints
    #: By block: the exponent of a power cone, and 0 for any other. Without power cones it may be left out.
    exponents: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        if not len(self.exponents):
            object.__setattr__(self, "exponents", np.zeros(len(self.kinds)))

    @classmethod
    def of(cls, scalars: int, *blocks: tuple[type[Cone], int]) -> "Layout":
        """For example, `Layout.of(2, (Psd, 3))` is two scalars and a matrix of order 3."""
        kinds = np.array([CONES.index(cone) for cone, _ in blocks], dtype=np.int64)
        return cls(kinds, np.array([dim for _, dim in blocks], dtype=np.int64)).with_scalars(scalars)

    def with_scalars(self, count: int) -> "Layout":
        """The same cones after another number of scalars."""
        first, cones = np.zeros(count, dtype=np.int64), slice(self.scalars, None)
        if self.scalars == self.count:
            return Layout(first, first + 1)
        exponents = padded(self.exponents[cones], count, 0) if self.has_curved else np.zeros(0)
        return Layout(joined(first, self.kinds[cones]), joined(first + 1, self.dims[cones]), exponents)

    @cached_property
    def _spans(self) -> dict[type[Cone], slice]:
        ends = self.kinds.searchsorted(np.arange(len(CONES) + 1)).tolist()
        return {cone: slice(*pair) for cone, pair in zip(CONES, pairwise(ends), strict=True)}

    @cached_property
    def present(self) -> list[tuple[type[Cone], slice]]:
        """The kinds that have blocks, and the scalars in any case."""
        return [(cone, at) for cone, at in self._spans.items() if at.start < at.stop or cone is CONES[0]]

    def span(self, cone: type[Cone]) -> slice:
        """The blocks of one kind."""
        return self._spans[cone]

    def dims_of(self, cone: type[Cone]) -> Ints:
        return self.dims[self._spans[cone]]

    def holds(self, cone: type[Cone], blocks: Ints) -> Mask:
        """Which of these blocks are of that kind."""
        return self.kinds[blocks] == CONES.index(cone)

    @cached_property
    def curved(self) -> Mask:
        """By block: whether its cone is not symmetric."""
        return _CURVED[self.kinds]

    @property
    def has_powers(self) -> bool:
        """Whether a cone has several axes, so that its members may differ in their units as x and x² do."""
        return len(self.diagonal) > self.count

    @cached_property
    def has_curved(self) -> bool:
        return self.scalars < self.count and any(not cone.symmetric for cone, _ in self.present)

    @property
    def dual_kinds(self) -> Ints:
        """The kind of each block's dual cone."""
        return np.array([CONES.index(cone.dual_kind()) for cone in CONES])[self.kinds]

    @cached_property
    def scalars(self) -> int:
        return int(self.kinds.searchsorted(1))

    @cached_property
    def count(self) -> int:
        """The number of blocks."""
        return len(self.kinds)

    @cached_property
    def sizes(self) -> Ints:
        """The number of coordinates of each block."""
        if self.count == self.scalars:
            return self.dims
        return np.concatenate([cone.packed_sizes(self.dims[at]) for cone, at in self.present])

    @cached_property
    def starts(self) -> Ints:
        return np.arange(self.count + 1) if self.count == self.scalars else offsets(self.sizes)

    @cached_property
    def size(self) -> int:
        """The number of coordinates."""
        return int(self.starts[-1])

    @cached_property
    def diagonal(self) -> Ints:
        """The coordinate on each axis. Within the cone, it has the sign that `identity` has there."""
        if self.count == self.scalars:
            return self.starts[:-1]
        return np.concatenate(
            [cone.identity_coordinates(self.starts[at], self.dims[at]) for cone, at in self.present]
        )

    @cached_property
    def identity(self) -> Floats:
        """e, so that e·x is the sum of the blocks' traces."""
        e = np.zeros(self.size)
        e[self.diagonal] = 1
        for stack in self.stacks(self.curved):
            e[stack.index] = stack.cone.identity()
        return e

    @cached_property
    def first_axes(self) -> Ints:
        """For each block, the place of its first axis in `diagonal`. See `Cone.axis_counts`."""
        return offsets(np.concatenate([cone.axis_counts(self.dims[at]) for cone, at in self.present]))

    def axes(self, coordinates: Ints) -> tuple[Ints, Ints]:
        """The two axes of each of these sorted coordinates, as places in `diagonal`."""
        if self.count == self.scalars:
            return coordinates, coordinates
        blocks = self.block_of(coordinates)
        first, second = self.first_axes[blocks], self.first_axes[blocks]
        for cone, span in self.present[1:]:
            at = slice(*blocks.searchsorted([span.start, span.stop]))
            if at.start < at.stop:
                one, other = cone.axes(self.dims[blocks[at]], coordinates[at] - self.starts[blocks[at]])
                first[at] += one
                second[at] += other
        return first, second

    def magnitudes(self, sizes: Floats) -> Floats:
        """For each coordinate, the geometric mean of the `sizes` of its two axes."""
        if self.count == self.scalars:
            return sizes
        if len(sizes) == self.count:
            return self.spread(sizes)
        (first, second), roots = self._all_axes, np.sqrt(sizes)
        means = roots[first] * roots[second]
        if self.has_curved:
            weights = self.axis_weights
            at = nonzero((weights != 0.5) & (first != second))
            means[at] = sizes[first[at]] ** weights[at] * sizes[second[at]] ** (1 - weights[at])
        return means

    @cached_property
    def axis_weights(self) -> Floats:
        """For each coordinate, the weight of its first axis in that mean. Only a power cone's is not ½."""
        return self.spread(
            np.concatenate([cone.axis_weights(self.exponents[at]) for cone, at in self.present])
        )

    def shears(self, units: Floats) -> tuple[Ints, Ints, Floats]:
        """Where coordinates with these `magnitudes` need a shear to keep their cones. See `Cone.shear`.

        A point v in those units is units·(v + S v), and this gives the rows, columns and entries of S.
        """
        heads, places = np.zeros(0, dtype=np.int64), np.zeros((2, 0), dtype=np.int64)
        for cone, at in self.present:
            if (shear := cone.shear()) is not None:
                heads = joined(heads, self.starts[at])
                places = np.hstack([places, np.add.outer(shear, self.starts[at])])
        return places[0], places[1], np.log(units[heads] / units[places[0]])

    @cached_property
    def _all_axes(self) -> tuple[Ints, Ints]:
        return self.axes(np.arange(self.size))

    def block_of(self, coordinates: Ints) -> Ints:
        if self.count == self.scalars:
            return coordinates
        if len(coordinates) > self.size // 8:
            return self.spread(np.arange(self.count))[coordinates]
        return self.starts.searchsorted(coordinates, side="right") - 1

    def coordinates(self, blocks: Ints) -> Ints:
        return spans(self.starts[blocks], self.sizes[blocks])

    def heads(self, v: Floats) -> Floats:
        """Each block's first coordinate of v."""
        return v if self.count == self.scalars else v[self.starts[:-1]]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeats each block's value over its coordinates."""
        return values if self.count == self.scalars else values.repeat(self.sizes)

    def reduce(self, operation: np.ufunc, v: np.ndarray) -> np.ndarray:
        """One value for each block."""
        if self.count == self.scalars:
            return v
        return np.concatenate([v[: self.scalars], operation.reduceat(v, self.starts[self.scalars : -1])])

    def select(self, keep: Mask) -> "Layout":
        """The layout of the marked blocks."""
        return Layout(self.kinds[keep], self.dims[keep], self.exponents[keep])

    def stacks(self, chosen: Mask, pieces: int = 1, with_scalars: bool = False) -> Iterator[Stack]:
        """The chosen blocks in stacks. Most callers treat scalars directly, so those come only on request."""
        if self.count == self.scalars and not with_scalars:
            return
        for cone, at in self.present[0 if with_scalars else 1 :]:
            if len(blocks := at.start + nonzero(chosen[at])):
                yield from cone.gather(
                    blocks, self.starts[blocks], self.dims[blocks], self.exponents[blocks], pieces
                )

    def least_eigenvalues(self, v: Floats, chosen: Mask) -> Floats:
        """The least eigenvalue of each chosen block, in the dual cone. Other blocks get any value."""
        least = v[self.starts[:-1]]
        for stack in self.stacks(chosen):
            least[stack.blocks] = stack.cone.dual.least(stack.unfold(v))
        return least


def arrange(kinds: Ints, dims: Ints, exponents: Floats | None = None) -> tuple[Layout, Ints]:
    """Sorts blocks into a layout, and gives the old place of each of its coordinates.

    A block of kind 0 is a run of `dims` scalars. Any cone of dimension 1 is a scalar too. Where there may be
    power cones, `exponents` must be given.
    """
    kinds = np.where(dims == 1, 0, kinds)
    if not np.count_nonzero(kinds):
        count = int(dims.sum())
        return Layout(np.zeros(count, dtype=np.int64), np.ones(count, dtype=np.int64)), np.arange(count)
    sizes = dims.copy()
    for kind in nonzero(np.bincount(kinds)).tolist():
        sizes[kinds == kind] = CONES[kind].packed_sizes(dims[kinds == kind])
    order = kinds.argsort(kind="stable")
    cones = order[kinds[order] > 0]
    layout = Layout(kinds[cones], dims[cones], np.zeros(0) if exponents is None else exponents[cones])
    layout = layout.with_scalars(int(dims[kinds == 0].sum()))
    return layout, spans(offsets(sizes)[order], sizes[order])
