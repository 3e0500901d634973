"""The loop's box, and its cuts D(λ) = b·λ + σ(c − Aᵀλ).

A quadratic objective lies below its tangent at any point x, so its cut is b·λ + ½xᵀQx + σ(c − Qx − Aᵀλ).
"""

import numpy as np

from clpn_core.arrays import Floats, highest
from clpn_core.projectors.base import Projection
from clpn_core.reductions.stacked import Stacked


class LoopBox:
    """A two-sided part has its own box. Any other block has [0, κ·reach·e], or [−reach, reach] if free.

    Where no reach is proven it is `provisional`: ten times the iterate's largest trace.
    """

    def __init__(self, problem: Stacked) -> None:
        self.problem, self.provisional = problem, 10.0
        self.proven = all(part.sides == 2 or np.isfinite(part.reach).all() for part in problem.parts)
        self._fill()

    def _fill(self) -> None:
        self.reaches = [np.where(np.isinf(p.reach), self.provisional, p.reach) for p in self.problem.parts]

    def enlarge_for(self, x: Floats) -> bool:
        """Grows the provisional box if x has outgrown it, which voids the cuts made so far."""
        if self.proven:
            return False
        parts = (part for part in self.problem.parts if part.sides < 2)
        largest = max(highest(np.abs(part.cone.trace(x[part.span]))) for part in parts)
        if not 2 * largest > self.provisional:
            return False
        self.provisional = 10 * largest
        self._fill()
        return True

    def support(self, s: Floats, excess: Floats | None = None) -> float:
        """σ(s), or with the `excess` of a projection a bound on it that needs no large eigenvalues."""
        total = 0.0
        for part, reach in zip(self.problem.parts, self.reaches, strict=True):
            own = s[part.span]
            if part.sides == 2:
                total += float(part.interval.support(own).sum())
            elif part.sides == 1:
                known = None if excess is None else excess[part.span]
                total += float(reach.dot(part.cone.unit_support(own, known)))
            else:
                total += float(reach.dot(np.abs(own)))
        return total

    def cut(self, projection: Projection) -> float:
        support = projection.support
        if support is None:
            support = self.support(projection.reduced, projection.excess)
        return float(self.problem.b.dot(projection.multipliers)) + projection.curvature + support

    def first_cut(self) -> float:
        """γ₀ = D(0)."""
        return self.support(self.problem.c, self.problem.c)
