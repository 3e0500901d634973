"""The geometry of a cone: membership, projection, and the oracle of a box.

This is all that the paper's method asks of a cone. What the interior projector needs besides is the cone's
barrier, which lives with that projector.

A `Cone` object is a *stack*: `count` blocks of one kind and size, held in one flat vector so that NumPy
treats them all in one call. Points lie in the cone, and their multipliers in its `dual`, which for most cones
is the cone itself. The letter e stands for the cone's identity, which lies inside both: 1 for a scalar,
(1, 0, ..., 0) for a Lorentz block, and I for a matrix.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from clpn_core.arrays import Floats, Ints

#: Stands in for a size of zero. Beside it, any entry that is not zero is a violation.
TINY = 1e-150
#: Scaled entries are cut to this size, which keeps them violations and their eigenvalues finite.
_HUGE = 1e3


class Oracle(ABC):
    """Maximises linear functions over a bounded part of a cone."""

    @abstractmethod
    def maximize(self, s: Floats) -> Floats:
        """A point that maximises s·x."""

    @abstractmethod
    def support(self, s: Floats) -> Floats:
        """That maximum, for each block."""


class Interval(Oracle):
    """The oracle of the box [0, width], which may be singular."""

    @abstractmethod
    def upper_multiplier(self, s: Floats) -> Floats:
        """The w that minimises width·w with w and w − s in the cone: the dual of `maximize`."""


@dataclass(frozen=True)
class Cone(ABC):
    """`dim` is the length of a vector block, or the order of a matrix.

    The class methods say how blocks of this kind lie in a problem's vector, which is their *packed* form.
    """

    #: The name of the cone's module, both here and among the interior projector's barriers.
    name: ClassVar[str]
    #: A symmetric cone is its own dual, and its blocks may have an upper side. The others are *curved*.
    symmetric: ClassVar[bool] = True

    count: int
    dim: int

    @classmethod
    def title(cls) -> str:
        """What the log calls the cone."""
        return cls.name

    @classmethod
    def dual_kind(cls) -> type["Cone"]:
        return cls

    @property
    def dual(self) -> "Cone":
        """The stack of the dual cones, with the same storage."""
        return self

    @classmethod
    def packed_sizes(cls, dims: Ints) -> Ints:
        """The number of coordinates of each block."""
        return dims

    @classmethod
    def identity_coordinates(cls, starts: Ints, dims: Ints) -> Ints:
        """The coordinate on each axis, for blocks that begin at `starts`. It always has the sign of e's.

        In a symmetric cone, e is 1 at these coordinates and 0 elsewhere.
        """
        return starts

    @classmethod
    def axis_counts(cls, dims: Ints) -> Ints:
        """The number of each block's *axes*, such as the diagonal entries of a matrix.

        Each axis k can be given a unit d[k] of its own without changing the cone: X becomes DXD for a
        matrix. A coordinate that lies on the axes i and j is then multiplied by d[i]·d[j].
        """
        return np.ones_like(dims)

    @classmethod
    def axes(cls, dims: Ints, places: Ints) -> tuple[Ints, Ints]:
        """The two axes of the coordinates at these `places` within blocks of these `dims`."""
        return np.zeros_like(places), np.zeros_like(places)

    @classmethod
    def axis_weights(cls, exponents: Floats) -> Floats:
        """For each block, the weight of a coordinate's first axis in the geometric mean of its two."""
        return np.full(len(exponents), 0.5)

    @classmethod
    def shear(cls) -> tuple[int, int] | None:
        """The places (i, j) in a block, if the cone stays the same only when coordinate i also gains
        coordinate j times the logarithm of the first axis's unit over the second's."""
        return None

    @classmethod
    @abstractmethod
    def gather(
        cls, blocks: Ints, starts: Ints, dims: Ints, exponents: Floats, pieces: int
    ) -> Iterator["Stack"]:
        """Sorts these blocks into stacks. A stack may be cut into up to `pieces`, one for each thread."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `blocks`."""
        return (self.count, self.dim)

    @property
    def size(self) -> int:
        return self.count * self.dim

    @property
    def degree(self) -> int:
        """e·e over the whole stack."""
        return self.count

    def blocks(self, v: Any) -> Any:
        """A view of a flat vector, with the block as its first index."""
        return v.reshape(self.shape)

    def flat(self, blocks: Any) -> Any:
        """The inverse of `blocks`."""
        return blocks.reshape(-1)

    def spread(self, values: Any) -> Any:
        """A flat vector that repeats each block's value over its coordinates."""
        return self.flat(np.broadcast_to(values.reshape(-1, *[1] * (len(self.shape) - 1)), self.shape))

    @abstractmethod
    def identity(self) -> Floats: ...

    @abstractmethod
    def trace(self, v: Floats) -> Floats:
        """e·v for each block."""

    def magnitudes(self, sizes: Floats) -> Floats:
        """The size that each coordinate can have, going by the `sizes` on the axes.

        For a matrix, that is √(sizes[i, i]·sizes[j, j]). Dividing by the result keeps a symmetric cone.
        """
        return self.spread(self.trace(sizes))

    @abstractmethod
    def eigenvalues(self, v: Floats) -> Floats:
        """A rising row for each block, from the largest t with v ⪰ te to the least t with v ⪯ te."""

    def least(self, v: Floats) -> Floats:
        """Each block's least eigenvalue."""
        return self.eigenvalues(v)[:, 0]

    def depth_below(self, v: Floats) -> float:
        """A t ≥ 0 for which v + te lies in the cone. It is the least one, or within a hundredth of it."""
        return max(-float(self.least(v).min()), 0.0)

    @abstractmethod
    def positive_part(self, v: Floats) -> Floats:
        """The projection onto the cone."""

    @abstractmethod
    def inverse(self, v: Floats) -> Floats:
        """Minus the barrier's gradient, which lies in the dual cone. If symmetric, it has v∘v⁻¹ = e."""

    def distance(self, v: Floats) -> Floats:
        """Each block's distance from the cone; for a Lorentz block, up to √2 times that."""
        return np.linalg.norm(np.minimum(self.eigenvalues(v), 0), axis=1)

    def violation(self, v: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """How far each block lies outside, relative to the sizes of its terms, and a change that mends it."""
        sizes = self.magnitudes(np.maximum(terms, TINY))
        balanced = np.clip(np.nan_to_num(v / sizes, nan=-_HUGE), -_HUGE, _HUGE)
        relative = self.distance(balanced)
        return relative, self.positive_part(-balanced) * sizes if relative.any() else np.zeros(len(v))

    def cap(self, reach: Floats) -> Oracle:
        """That of a part of the cone which holds every x with e·x ≤ reach, and lies in [0, κ·reach·e]."""
        return self.interval(self.kappa * self.spread(reach) * self.identity())

    def unit_support(self, s: Floats, excess: Floats | None = None) -> Floats:
        """For each block, max s·x over the `cap` with a reach of 1.

        Where excess − s is known to lie in the dual cone, a cone may answer with a cheaper upper bound.
        """
        return np.maximum(self.eigenvalues(s), 0).sum(axis=1)

    @property
    def kappa(self) -> float:
        """The κ of `cap`."""
        return 1.0

    @abstractmethod
    def interval(self, width: Floats) -> Interval:
        """Only a symmetric cone has one."""


@dataclass(frozen=True, eq=False)
class Stack:
    """The map between some blocks of a packed vector and their `cone`'s own storage.

    Entry j of the storage is `factor[j]` times coordinate `index[j]`. The map preserves dot products.
    """

    cone: Cone
    blocks: Ints
    index: Ints
    factor: Floats

    def unfold(self, v: Floats) -> Floats:
        """The stack's part of the packed vector v."""
        gathered = v[self.index]
        gathered *= self.factor
        return gathered

    def fold_into(self, out: Floats, v: Floats) -> None:
        """Adds the stack's vector v to its coordinates of the packed vector `out`."""
        np.add.at(out, self.index, v * self.factor)
