"""What the interior projector needs of a cone, beyond its geometry.

A bound x ⪰ 0 with the multiplier z is one *side*. The projector follows the path x∘z = μe, where ∘ is the
cone's Jordan product (for scalars, the ordinary one). For any cone, that path is x = μz⁻¹, with the `inverse`
of the dual cone. A box has two sides, which are joined into a *pair*.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.linalg.operators import Columns
from clpn_core.projectors.interior.system.share import Share


class NotInteriorError(ArithmeticError):
    """A point that should lie strictly inside its cone does not, in floating point."""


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

        A cone may estimate it, to this relative `accuracy`, and may answer ½ for anything less.
        """

    @abstractmethod
    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        """The same for z."""

    def rates(
        self, dx: Floats, dz: Floats, accuracy: float, floors: tuple[float, float] = (0.5, 0.5)
    ) -> tuple[float, float]:
        """Both rates, raised to these floors. A cone that has to search can skip what lies below them."""
        return max(floors[0], self.primal_rate(dx, accuracy)), max(floors[1], self.dual_rate(dz, accuracy))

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


def _no_pair(cone: Any, *points: Floats) -> Pair:
    raise ValueError(f"a block of the {cone.name} cone has no upper side")


@dataclass(frozen=True)
class Barrier:
    """The three things that a cone's barrier module provides. Each takes the stack's `Cone` first."""

    #: The side at (x, z). It raises NotInteriorError unless both points are interior.
    side: Callable[[Any, Floats, Floats], Side]
    #: The stack's term of A Θ Aᵀ, given its columns of A and whether it has two sides.
    share: Callable[[Any, Columns, bool], Share]
    #: The lower side at (x, z), joined with the upper side at (v, w). Only a symmetric cone has two sides.
    pair: Callable[[Any, Floats, Floats, Floats, Floats], Pair] = _no_pair
