"""The Newton system of the smoothed projection, reduced to (A Θ Aᵀ + tI) Δλ = r.

A Δx − t Δλ = b − Ax + tλ        Δz_l − Δz_u = AᵀΔλ − excess        Δp + Θ_side Δq = g
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.linalg.normal import NormalMatrix
from clpn_core.linalg.operators import Operator
from clpn_core.projectors.barrier import Barrier


@dataclass(frozen=True, eq=False)
class Residuals:
    primal: Floats
    excess: Floats
    #: width − x − (the upper side's own variable), on the two-sided parts.
    upper: Floats


@dataclass(frozen=True, eq=False)
class Direction:
    p: Floats
    q: Floats
    multipliers: Floats
    #: Whether refinement came near its goal.
    accurate: bool


class NewtonSystem:
    def __init__(
        self,
        a: Operator,
        barrier: Barrier,
        normal: NormalMatrix,
        t: float,
        multipliers: Floats,
        residuals: Residuals,
        tol: float,
    ) -> None:
        self.A, self.barrier, self.normal, self.t, self.residuals = a, barrier, normal, t, residuals
        self.rhs = residuals.primal + t * multipliers
        feasible = residuals.excess @ residuals.excess < 1e-29
        self.drift = None if feasible else barrier.apply(residuals.excess)
        # An error may stay if it is far below the residual, or if even λ times it is far below the gap.
        harmless = barrier.mu / (1 + _norm(multipliers))
        # With matrices, where a refinement is dear, the whole gap counts and not just one product's share.
        beside_gap = (
            0.1 * barrier.shape.degree * min(harmless, 1e-3 * barrier.mu) * barrier.shape.has_matrices
        )
        self.goal = max(1e-2 * _norm(self.rhs), beside_gap, min(1e-4 * tol, harmless), 1e-16)

    def factor(self) -> None:
        self.normal.factor(self.barrier.metrics, self.t)

    def sharpen(self) -> bool:
        """Factors again in higher precision, where there is one."""
        if not self.normal.sharpen():
            return False
        self.factor()
        return True

    def solve(self, g: Floats, share: float = 1.0, rough: bool = False) -> Direction:
        """The step that meets the target g and removes that share of the residuals."""
        barrier, shape, residuals = self.barrier, self.barrier.shape, self.residuals
        n, rhs = shape.n, share * self.rhs
        dp = g.copy()
        dx, g_upper = dp[:n], dp[n:]
        g_upper -= residuals.upper
        for part, pair in barrier.pairs:
            dx[part.span] = pair.join(g[part.span], dp[shape.upper(part)])
        if self.drift is not None:
            dx += self.drift if share == 1 else share * self.drift
        step = self.normal.solve(self.A.apply(dx) - rhs)
        d = self.A.adjoint(step)
        dx -= barrier.apply(d)
        accurate = self._refine(dx, step, d, rhs, self.goal * (100 if rough else 1)) <= 10 * self.goal
        if self.drift is not None:
            d -= residuals.excess if share == 1 else share * residuals.excess
        d[shape.free] = 0
        if not barrier.pairs:
            return Direction(dp, d, step, accurate)
        dq = np.concatenate([d, g_upper])
        for part, pair in barrier.pairs:
            upper = shape.upper(part)
            dq[upper] = pair.upper_step(g[part.span] + dp[upper], d[part.span])
        dq[shape.boxed] += dq[n:]
        dp[n:] = residuals.upper - dx[shape.boxed]
        return Direction(dp, dq, step, accurate)

    def _refine(self, dx: Floats, step: Floats, d: Floats, rhs: Floats, goal: float) -> float:
        """Corrects Δx, Δλ and d = AᵀΔλ in place, against the operators and not the assembled matrix.

        Each correction is made orthogonal to the earlier ones (generalised conjugate residuals), so the
        error falls even where the factor is a poor one. Returns the error that is left.
        """
        error = self.A.apply(dx) - self.t * step - rhs
        size, slow = _norm(error), 0
        known: list[tuple[Floats, Floats, Floats]] = []
        while size > goal and slow < 3 and len(known) < min(12, 2 + 2e7 / (1 + len(dx))):
            more = self.normal.solve(error)
            change = self.barrier.apply(self.A.adjoint(more))
            image = self.A.apply(change) + self.t * more
            for old_more, old_change, old_image in known:
                overlap = old_image @ image
                more, change, image = (
                    more - overlap * old_more,
                    change - overlap * old_change,
                    image - overlap * old_image,
                )
            length = _norm(image)
            if not 0 < length < np.inf:
                break
            more, change, image = more / length, change / length, image / length
            known.append((more, change, image))
            amount = image @ error
            error -= amount * image
            slow = slow + 1 if _norm(error) > 0.7 * size else 0
            size = _norm(error)
            step += amount * more
            dx -= amount * change
            d += self.A.adjoint(amount * more)
        return size


def _norm(v: Floats) -> float:
    return float(v @ v) ** 0.5
