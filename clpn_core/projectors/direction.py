"""The Newton system of the smoothed projection, reduced to (A Θ Aᵀ + tI) Δλ = r.

A Δx − t Δλ = b − Ax + tλ        Δz_l − Δz_u = AᵀΔλ − excess        Δp + Θ_side Δq = g
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.linalg.normal import NormalMatrix
from clpn_core.projectors.barrier import Barrier
from clpn_core.stacked import Stacked
from clpn_core.tune import T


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


class NewtonSystem:
    def __init__(
        self,
        problem: Stacked,
        barrier: Barrier,
        normal: NormalMatrix,
        t: float,
        multipliers: Floats,
        residuals: Residuals,
        tol: float,
    ) -> None:
        self.A, self.barrier, self.normal, self.t, self.residuals = problem.A, barrier, normal, t, residuals
        self.full_rhs = self.rhs = residuals.primal + t * multipliers
        self.keep = 0.0
        feasible = residuals.excess @ residuals.excess < 1e-30
        self.drift = None if feasible else barrier.apply(residuals.excess)
        # The next residual need not be much below this one, nor matter to λ·(Ax − b) beside the gap.
        harmless = barrier.mu / (1 + _norm(multipliers))
        self.goal = max(T("r0", 1e-2) * _norm(self.rhs), min(T("r1", 1e-4) * tol, harmless), 1e-16)
        self.refinements = 0

    def solve(self, g: Floats, rough: bool = False) -> Direction:
        barrier, shape, residuals = self.barrier, self.barrier.shape, self.residuals
        n = shape.n
        dp = g.copy()
        eta = 1 - self.keep
        self.rhs = eta * self.full_rhs
        dx, g_upper = dp[:n], dp[n:]
        g_upper -= residuals.upper
        for part, pair in barrier.pairs:
            dx[part.span] = pair.join(g[part.span], dp[shape.upper(part)])
        if self.drift is not None:
            dx += eta * self.drift
        step = self.normal.solve(self.A.apply(dx) - self.rhs)
        d = self.A.adjoint(step)
        dx -= barrier.apply(d)
        self._refine(dx, step, d, self.goal * (T("rr", 100) if rough else 1))
        if self.drift is not None:
            d -= eta * residuals.excess
        d[shape.free] = 0
        if not barrier.pairs:
            return Direction(dp, d, step)
        dq = np.concatenate([d, g_upper])
        for part, pair in barrier.pairs:
            upper = shape.upper(part)
            dq[upper] = pair.upper_step(g[part.span] + dp[upper], d[part.span])
        dq[shape.boxed] += dq[n:]
        dp[n:] = residuals.upper - dx[shape.boxed]
        return Direction(dp, dq, step)

    def _refine(self, dx: Floats, step: Floats, d: Floats, goal: float) -> None:
        """Corrects Δx, Δλ and d = AᵀΔλ in place, against the operators and not the assembled matrix.

        Each correction is made orthogonal to the earlier ones (generalised conjugate residuals), so the
        error falls even where the factor is a poor one.
        """
        error = self.A.apply(dx) - self.t * step - self.rhs
        size, slow = _norm(error), 0
        known: list[tuple[Floats, Floats, Floats]] = []
        while (
            size > goal and slow < T("slow", 3) and len(known) < min(T("most", 12), 2 + 2e7 / (1 + len(dx)))
        ):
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
            self.refinements += 1
        self.error = size


def _norm(v: Floats) -> float:
    return float(v @ v) ** 0.5
