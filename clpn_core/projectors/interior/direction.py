"""The Newton system of the smoothed projection, reduced to (A Θ Aᵀ + tI) Δλ = r.

A Δx − t Δλ = b − Ax + tλ        Δz_l − Δz_u = AᵀΔλ − excess        Δp + Θ_side Δq = g
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, norm
from clpn_core.linalg.operators import Operator
from clpn_core.projectors.interior.product import ProductBarrier
from clpn_core.projectors.interior.step_matrix import StepMatrix


@dataclass(eq=False, slots=True)
class Residuals:
    primal: Floats
    excess: Floats
    #: width − x − (the upper side's own variable), on the two-sided parts.
    upper: Floats


@dataclass(eq=False, slots=True)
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
        barrier: ProductBarrier,
        matrix: StepMatrix,
        t: float,
        multipliers: Floats,
        residuals: Residuals,
        tol: float,
        homogeneous: bool = False,
    ) -> None:
        self.A, self.barrier, self.matrix, self.t, self.residuals = a, barrier, matrix, t, residuals
        # The residual tλ would make every problem feasible, so a homogeneous step has t in its matrix only.
        self.rhs = residuals.primal if homogeneous else residuals.primal + t * multipliers
        # Θ would magnify an excess that is only rounding. But once the gap is as small, nothing else is left.
        size, left = norm(multipliers), norm(self.rhs)
        rounding = 3e-15 * (1 if barrier.shape.Q is None else min(1, size))
        feasible = norm(residuals.excess) < min(rounding, 1e-4 * barrier.mu * barrier.shape.degree)
        self.drift = None if feasible else barrier.apply(residuals.excess)
        # An error may stay if it is far below the residual, or if even λ times it is far below the gap.
        harmless = barrier.mu / (1 + size)
        # With matrices, where a refinement is dear, the whole gap counts and not just one product's share.
        beside_gap = (
            0.1 * barrier.shape.degree * min(harmless, 1e-3 * barrier.mu) * barrier.shape.has_matrices
        )
        # Dividing by τ magnifies a homogeneous step's error up to a hundredfold.
        allowed = 1e-4 * left if homogeneous else max(1e-2 * left, beside_gap)
        self.goal = max(allowed, min(1e-4 * tol, harmless), 1e-16)

    def factor(self) -> None:
        self.matrix.factor(self.barrier.metrics, self.t)
        if len(self.matrix.explicit):
            self.theta = self.barrier.apply(np.ones(self.barrier.shape.n))[self.matrix.explicit]

    def sharpen(self) -> bool:
        """Factors again in higher precision, where there is one."""
        if not self.matrix.sharpen():
            return False
        self.factor()
        return True

    def solve(self, g: Floats, share: float = 1.0, rough: bool = False) -> Direction:
        """The step that meets the target g and removes that share of the residuals.

        A `rough` one only guides the next, so it is not even checked while the factors have been exact.
        """
        barrier, shape, residuals = self.barrier, self.barrier.shape, self.residuals
        n, rhs, explicit = shape.n, self.rhs, self.matrix.explicit
        excess, drift, upper_residual = residuals.excess, self.drift, residuals.upper
        if share != 1:
            rhs, excess, upper_residual = share * rhs, share * excess, share * upper_residual
            drift = None if drift is None else share * drift
        dp = g.copy()
        dx, force = dp[:n], None
        if barrier.pairs:
            dp[n:] -= upper_residual
        for pair, lower, upper in barrier.pairs:
            dx[lower] = pair.join(g[lower], dp[upper])
        if barrier.damping is not None:
            dx *= barrier.damping
        if len(explicit):
            force = dx[explicit] / self.theta + excess[explicit]
        if drift is not None:
            dx += drift
        if force is not None:
            dx[explicit] = 0
        step, own = self.matrix.solve(self.A.apply(dx) - rhs, force)
        d = self.A.adjoint(step)
        dx -= barrier.apply(d)
        if force is not None:
            dx[explicit] = own
        accurate = True
        if not rough or self.matrix.needed_refining:
            accurate = self._refine(dx, step, d, rhs, self.goal * (100 if rough else 1)) <= 10 * self.goal
        if drift is not None:
            d -= excess
        if shape.Q is not None:
            d += shape.Q @ dx
        if shape.free.stop:
            d[shape.free] = 0
        if not barrier.pairs:
            return Direction(dp, d, step, accurate)
        dq = np.empty(len(dp))
        dq[:n] = d
        for pair, lower, upper in barrier.pairs:
            dq[upper] = pair.upper_step(g[lower] + dp[upper], d[lower])
        dq[shape.boxed] += dq[n:]
        np.subtract(upper_residual, dx[shape.boxed], out=dp[n:])
        return Direction(dp, dq, step, accurate)

    def pairing(self, direction: Direction) -> float:
        """How much the gap changes along a direction because of the residuals."""
        n, residuals = self.barrier.shape.n, self.residuals
        primal = direction.multipliers @ residuals.primal + direction.q[n:] @ residuals.upper
        return float(primal - direction.p[:n] @ residuals.excess)

    def _refine(self, dx: Floats, step: Floats, d: Floats, rhs: Floats, goal: float) -> float:
        """Corrects Δx, Δλ and d = AᵀΔλ in place, against the operators and not the assembled matrix.

        Each correction is made orthogonal to the earlier ones (generalised conjugate residuals), so the
        error falls even where the factor is a poor one. Returns the error that is left.
        """
        error = self.A.apply(dx) - self.t * step - rhs
        size, slow = norm(error), 0
        self.matrix.needed_refining |= not size <= goal
        known: list[tuple[Floats, Floats, Floats]] = []
        while size > goal and slow < 3 and len(known) < min(12, 2 + 2e7 / (1 + len(dx))):
            more, own = self.matrix.solve(error)
            change = self.barrier.apply(self.A.adjoint(more))
            change[self.matrix.explicit] = -own
            image = self.A.apply(change) + self.t * more
            for old_more, old_change, old_image in known:
                overlap = old_image @ image
                more, change, image = (
                    more - overlap * old_more,
                    change - overlap * old_change,
                    image - overlap * old_image,
                )
            length = norm(image)
            if not 0 < length < np.inf:
                break
            more, change, image = more / length, change / length, image / length
            known.append((more, change, image))
            amount = image @ error
            error -= amount * image
            slow = slow + 1 if norm(error) > 0.7 * size else 0
            size = norm(error)
            step += amount * more
            dx -= amount * change
            d += self.A.adjoint(amount * more)
        return size
