"""The projection of (b, γ), smoothed by the box's barrier and improved by one Mehrotra step a call.

Distance is ‖Ax − b‖² + w²(c·x − γ)², so the smoothed projection satisfies

    Ax − b = tλ        c − Aᵀλ = z_u − z_l        t = w²(γ − c·x)
    x∘z_l = μe         (u − x)∘z_u = μe

The iterate is λ, p = (x, u − x) and q = (z_l, z_u), the second halves on the two-sided parts only.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import NotInteriorError
from clpn_core.linalg.normal import normal_matrix
from clpn_core.projectors.barrier import Barrier, Shape
from clpn_core.projectors.base import Budget, Projection, StallError
from clpn_core.projectors.direction import NewtonSystem, Residuals
from clpn_core.projectors.mehrotra import Move, mehrotra_step
from clpn_core.projectors.start import central_point, starting_point
from clpn_core.stacked import Stacked
from clpn_core.threads import Workers

#: w², the weight of the objective's row of Ā. At the paper's w = 1, most semidefinite problems stall.
WEIGHT = 1e-10


@dataclass(frozen=True, eq=False)
class _Iterate:
    barrier: Barrier
    residuals: Residuals
    projection: Projection


class Interior:
    """`careful` trades speed for safety: a distant start, and shorter, better centred steps."""

    default_steps = 400
    patience = 15

    def __init__(self, problem: Stacked, workers: Workers, tol: float, careful: bool = False) -> None:
        self.problem, self.shape, self.tol, self.careful = problem, Shape(problem, workers), tol, careful
        shares = workers.map(
            lambda part, a: part.cone.share(a, part.sides == 2), problem.parts, problem.columns
        )
        self.normal = normal_matrix(len(problem.b), shares, workers, _apply_time(problem))
        self.now: _Iterate | None = None
        self.t, self.first_mu, self.least_mu = 1e-4, 0.0, math.inf
        #: The weight of a free variable over that of one far inside its bounds.
        self.freedom = 100.0 if careful else 5000.0
        self.short_steps, self.widenings = 0, 0

    def project(self, gamma: float, budget: Budget) -> Projection:
        widen = self.short_steps == 3
        try:
            if self.now is None:
                self.now = self._iterate(*starting_point(self.problem, self.shape, self.normal, self.careful))
                self.first_mu = self.now.barrier.mu
            elif widen:
                self.now = self._widened(self.now)
            self.now = self._step(self.now, self._penalty(self.now.projection, gamma))
        except (np.linalg.LinAlgError, NotInteriorError):
            raise StallError from None
        budget.used += 1
        return replace(self.now.projection, enlarged=True) if widen else self.now.projection

    def _penalty(self, now: Projection, gamma: float) -> float:
        """t = w²F / (1 + w²‖λ‖²) from the Frank-Wolfe gap F, which solves t = w²(γ − c·x) with λ held still.

        F is the complementarity plus the box's size times the dual residual. It is kept near the first of
        these, which a provisional box can neither inflate nor undercut. t never rises: along a ray the
        residual tλ would grow with x, and spoil the ray.
        """
        if self.careful and not self.problem.has_objective:
            # Any t gives the plain projection of b here, and a fixed one keeps the certificate λ finite.
            return 1e-6
        gap = float(gamma - self.problem.c @ now.x - now.multipliers @ now.residual)
        gap = min(max(gap, now.complementarity), 10 * now.complementarity)
        self.t = min(self.t, WEIGHT * gap / (1 + WEIGHT * float(now.multipliers @ now.multipliers)))
        return self.t

    def _step(self, now: _Iterate, t: float) -> _Iterate:
        barrier, multipliers = now.barrier, now.projection.multipliers
        system = NewtonSystem(self.problem.A, barrier, self.normal, t, multipliers, now.residuals, self.tol)
        move = mehrotra_step(system, self.careful)
        if not (move.direction.accurate or self.careful):
            self.freedom = max(self.freedom / 4, 10)
        after = self._advance(now, move)
        short = max(move.primal, move.dual) < 0.1 and after.barrier.mu > max(
            0.8 * barrier.mu, 1e-4 * self.first_mu
        )
        self.short_steps = self.short_steps + 1 if short and self.widenings < 2 else 0
        return after

    def _widened(self, now: _Iterate) -> _Iterate:
        """Short steps far from the end mean that the solution lies beyond the start. Moves out past it."""
        self.short_steps, self.widenings = 0, self.widenings + 1
        primal, dual = (30 * float(np.abs(v).max()) for v in (now.barrier.p, now.barrier.q))
        return self._iterate(*central_point(self.shape, primal, dual), now.projection.multipliers)

    def _advance(self, now: _Iterate, move: Move) -> _Iterate:
        """Backs off where rounding, or an estimated eigenvalue, would leave the cone."""
        p, q, multipliers, step = now.barrier.p, now.barrier.q, now.projection.multipliers, move.direction
        for shrink in (1.0, 0.9, 0.7, 0.4, 0.1, 0.01):
            a, b = shrink * move.primal, shrink * move.dual
            try:
                return self._iterate(p + a * step.p, q + b * step.q, multipliers + b * step.multipliers)
            except NotInteriorError:
                continue
        raise StallError

    def _iterate(self, p: Floats, q: Floats, multipliers: Floats) -> _Iterate:
        problem, shape = self.problem, self.shape
        complementarity = float(p @ q)
        least_mu = min(self.least_mu, complementarity / shape.degree if shape.degree else 1e-4)
        barrier = Barrier(shape, p, q, self.freedom / max(least_mu, 1e-300))
        x, upper_dual = p[: shape.n], q[shape.n :]
        reduced = problem.c - problem.A.adjoint(multipliers)
        excess = reduced + q[: shape.n]
        excess[shape.boxed] -= upper_dual
        residual = problem.b - problem.A.apply(x)
        dual_objective = float(problem.b @ multipliers + shape.width @ upper_dual)
        if not np.isfinite(dual_objective + complementarity + residual @ residual):
            raise StallError
        self.least_mu = least_mu
        return _Iterate(
            barrier,
            Residuals(residual, excess, shape.width - x[shape.boxed] - p[shape.n :]),
            Projection(x, multipliers, residual, reduced, excess, dual_objective, complementarity),
        )


def _apply_time(problem: Stacked) -> float:
    """Rough nanoseconds for A Θ Aᵀ times a vector."""
    cubes = sum(part.sides**2 * part.cone.size * part.cone.degree / part.cone.count for part in problem.parts)
    return cubes / 12 + 8 * problem.size + problem.A.time
