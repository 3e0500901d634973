"""The interface of every cone.

A `Cone` is a stack of `count` blocks of one kind and size, held in one flat vector. All cones are
self-dual under the plain dot product, and e is the identity: 1, (1, 0, ..., 0) or I.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from clpn_core.arrays import Floats

if TYPE_CHECKING:
    from clpn_core.linalg.share import Columns, Share


class NotInteriorError(ArithmeticError):
    """A point that should lie strictly inside its cone does not, in floating point."""


class Interval(ABC):
    """The oracle of the box [0, width], which may be singular."""

    @abstractmethod
    def maximize(self, s: Floats) -> Floats:
        """A point of the box that maximises s·x."""

    @abstractmethod
    def support(self, s: Floats) -> Floats:
        """That maximum, for each block."""

    @abstractmethod
    def upper_multiplier(self, s: Floats) -> Floats:
        """The w that minimises width·w with w and w − s in the cone: the dual of `maximize`."""


class Metric(ABC):
    """Θ, the inverse of the barrier's Hessian as the Newton system sees it."""

    @abstractmethod
    def apply(self, d: Floats) -> Floats:
        """Θ d."""


class Side(Metric):
    """One barrier at (x, z). It linearises x∘z = μe as Δx + Θ Δz = g."""

    @abstractmethod
    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        """g = μ z⁻¹ − x, less the second-order term of the predictor (dx, dz)."""

    @abstractmethod
    def primal_rate(self, dx: Floats, accuracy: float) -> float:
        """1/α for the longest step x + α dx in the cone; at most 0 where no step leaves it.

        A cone may estimate it, to this relative `accuracy`.
        """

    @abstractmethod
    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        """The same for z."""

    def recentre(self, x: Floats, z: Floats, low: float, high: float) -> Floats:
        """The change of g that draws the eigenvalues of a trial x∘z towards [low, high] (Gondzio).

        No change is always valid, and is what a cone answers where the eigenvalues cost too much.
        """
        return np.zeros_like(x)


def pull(products: Floats, low: float, high: float) -> Floats:
    """How far to move each product towards [low, high]; a large one falls by `high` at most."""
    return np.maximum(np.minimum(np.maximum(products, low), high) - products, -high)


class Pair(Metric):
    """The two barriers of a box, joined: Θ = (Θ₁⁻¹ + Θ₂⁻¹)⁻¹."""

    lower: Side
    upper: Side

    @abstractmethod
    def join(self, g_lower: Floats, g_upper: Floats) -> Floats:
        """Θ (Θ₁⁻¹ g_lower − Θ₂⁻¹ g_upper)."""

    @abstractmethod
    def upper_step(self, g_sum: Floats, d: Floats) -> Floats:
        """(Θ₁ + Θ₂)⁻¹ (g_sum − Θ₁ d): the step of the upper multiplier where Δz − Δw = d."""


@dataclass(frozen=True)
class Cone(ABC):
    count: int
    dim: int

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

    @abstractmethod
    def eigenvalues(self, v: Floats) -> Floats:
        """A row for each block, in rising order."""

    @abstractmethod
    def positive_part(self, v: Floats) -> Floats:
        """The projection onto the cone."""

    @abstractmethod
    def inverse(self, v: Floats) -> Floats:
        """The v⁻¹ with v∘v⁻¹ = e."""

    def distance(self, v: Floats) -> Floats:
        """Each block's distance from the cone; for a Lorentz block, up to √2 times that."""
        return np.linalg.norm(np.minimum(self.eigenvalues(v), 0), axis=1)

    def unit_support(self, s: Floats, excess: Floats | None = None) -> Floats:
        """For each block, max s·x over a box [0, κe] that holds every x of the cone with e·x ≤ 1.

        Where excess − s is known to lie in the cone, a cone may answer with a cheaper upper bound.
        """
        return np.maximum(self.eigenvalues(s), 0).sum(axis=1)

    @property
    def kappa(self) -> float:
        """The κ of `unit_support`."""
        return 1.0

    @abstractmethod
    def interval(self, width: Floats) -> Interval: ...

    @abstractmethod
    def side(self, x: Floats, z: Floats) -> Side:
        """Raises NotInteriorError unless x and z are interior."""

    @abstractmethod
    def pair(self, x: Floats, z: Floats, v: Floats, w: Floats) -> Pair:
        """The lower barrier at (x, z) joined with the upper one at (v, w)."""

    @abstractmethod
    def share(self, columns: "Columns", two_sided: bool) -> "Share":
        """This stack's term of A Θ Aᵀ, given its columns of A."""
