"""The projection of (b, γ), smoothed by the box's barrier and improved by one Mehrotra step a call.

Distance is ‖Ax − b‖² + w²(c·x − γ)², so the smoothed projection satisfies

    Ax − b = tλ        c − Aᵀλ = z_u − z_l        t = w²(γ − c·x)
    x∘z_l = μe         (u − x)∘z_u = μe

The iterate is p = (x, u − x) and q = (z_l, z_u), the second halves on the two-sided parts only.
"""

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import NotInteriorError
from clpn_core.linalg.normal import normal_matrix
from clpn_core.projectors.barrier import Barrier, Shape
from clpn_core.projectors.base import Budget, Projection, StallError
from clpn_core.projectors.direction import Direction, NewtonSystem, Residuals
from clpn_core.projectors.start import central_point, starting_point
from clpn_core.stacked import Stacked
from clpn_core.threads import Workers
from clpn_core.tune import T

#: w², the weight of the objective's row of Ā. At the paper's w = 1, most semidefinite problems stall.
WEIGHT = T("w", 1e-10)


class Interior:
    default_steps = 400
    patience = 15

    def __init__(self, problem: Stacked, workers: Workers, tol: float, careful: bool = False) -> None:
        self.careful = careful
        self.problem, self.shape, self.tol = problem, Shape(problem, workers), tol
        shares = workers.map(
            lambda part, a: part.cone.share(a, part.sides == 2), problem.parts, problem.columns
        )
        self.normal = normal_matrix(len(problem.b), shares, workers)
        self.barrier: Barrier | None = None
        self.t, self.jammed, self.widened = 1e-4, 0, 0

    def project(self, gamma: float, budget: Budget) -> Projection:
        try:
            if self.barrier is None:
                self._move_to(*starting_point(self.problem, self.shape, self.normal, self.careful))
                self.first_mu = self.barrier.mu
            elif self.jammed >= T("jam", 3):
                self._widen()
            self._step(self._penalty(gamma))
        except (np.linalg.LinAlgError, NotInteriorError):
            raise StallError from None
        budget.used += 1
        return self.projection

    def _widen(self) -> None:
        """Short steps far from the end mean that the solution lies beyond the start. Moves out past it."""
        barrier, self.jammed = self.barrier, 0
        assert barrier is not None
        self.widened += 1
        sizes = (T("wd", 30) * float(np.abs(v).max()) for v in (barrier.p, barrier.q))
        self._move_to(*central_point(self.shape, *sizes), self.projection.multipliers)

    def _penalty(self, gamma: float) -> float:
        """t from the Frank-Wolfe gap F. It solves t = w²(γ − c·x) with λ held still.

        t never rises: along a ray F grows with x, and so would the residual tλ, which would spoil the ray.
        """
        if self.careful and not self.problem.has_objective:
            # Any t gives the plain projection of b here, and a fixed one keeps the certificate λ finite.
            return T("ft", 1e-4)
        now = self.projection
        gap = max(gamma - self.problem.c @ now.x - now.multipliers @ now.residual, now.complementarity)
        self.t = min(self.t, float(WEIGHT * gap / (1 + WEIGHT * (now.multipliers @ now.multipliers))))
        return self.t

    def _step(self, t: float) -> None:
        barrier, multipliers = self.barrier, self.projection.multipliers
        assert barrier is not None
        self.normal.factor(barrier.metrics, t)
        system = NewtonSystem(self.problem, barrier, self.normal, t, multipliers, self.residuals, self.tol)

        guess = system.solve(barrier.affine_target(), rough=True)
        primal, dual = barrier.lengths(guess.p, guess.q)
        reached = barrier.mean_product(barrier.p + primal * guess.p, barrier.q + dual * guess.q)
        power = max(1.0, 3 * min(primal, dual) ** 2) if self.shape.has_matrices else 3.0
        power = T("pow", 0) or power
        mu = barrier.mu * min(max(reached, 0) / barrier.mu, 1.0) ** power
        fraction = (
            T("fs0", 0.9) + T("fs1", 0.09) * min(primal, dual) if self.shape.has_matrices else T("fl", 0.99)
        )

        trust = min(1.0, T("so", 3 if self.careful else 1e9) * min(primal, dual))
        if self.careful:
            fraction = min(fraction, 0.9)
        target = barrier.target(mu, guess.p if trust == 1 else trust * guess.p, guess.q)
        del guess
        system.keep = T("keep", 0) * mu / barrier.mu
        direction = system.solve(target)
        lengths = barrier.lengths(direction.p, direction.q, fraction)
        for _ in range(self._correctors()):
            if min(lengths) > T("gthr", 0.9):
                break
            better = self._recentre(system, target, direction, lengths, mu, fraction)
            if better is None:
                break
            target, direction, lengths = better
        self.debug = (
            t,
            barrier.mu,
            mu / barrier.mu,
            *lengths,
            system.refinements,
            system.error,
            self.normal.level,
        )
        self._advance(direction, *lengths)
        stuck = (
            max(lengths) < T("jl", 0.1)
            and self.barrier.mu > 0.8 * barrier.mu
            and self.barrier.mu > 1e-4 * self.first_mu
        )
        self.jammed = self.jammed + 1 if stuck and self.widened < 2 else 0

    def _correctors(self) -> int:
        """As many as the factorisation's cost makes worthwhile."""
        if self.shape.has_matrices:
            return 0
        return int(T("g0", 1)) + int(self.normal.cost > 25) + int(self.normal.cost > 80)

    def _recentre(
        self,
        system: NewtonSystem,
        target: Floats,
        direction: Direction,
        lengths: tuple[float, float],
        mu: float,
        fraction: float,
    ) -> tuple[Floats, Direction, tuple[float, float]] | None:
        """One of Gondzio's correctors: aim at a longer step, and mend the products that would stray."""
        barrier = system.barrier
        primal, dual = (min(T("ga", 1.5) * length + T("gb", 0.2), 1.0) for length in lengths)
        trial = barrier.p + primal * direction.p, barrier.q + dual * direction.q
        target = target + barrier.recentre(*trial, 0.1 * mu, 10 * mu)
        direction = system.solve(target)
        longer = barrier.lengths(direction.p, direction.q, fraction)
        return (target, direction, longer) if sum(longer) > 1.01 * sum(lengths) else None

    def _advance(self, direction: Direction, primal: float, dual: float) -> None:
        """Backs off where rounding, or an estimated eigenvalue, would leave the cone."""
        assert self.barrier is not None
        p, q, multipliers = self.barrier.p, self.barrier.q, self.projection.multipliers
        for shrink in (1.0, 0.9, 0.7, 0.4, 0.1, 0.01):
            a, b = shrink * primal, shrink * dual
            try:
                self._move_to(
                    p + a * direction.p, q + b * direction.q, multipliers + b * direction.multipliers
                )
            except NotInteriorError:
                continue
            return
        raise StallError

    def _move_to(self, p: Floats, q: Floats, multipliers: Floats) -> None:
        problem, shape = self.problem, self.shape
        barrier = Barrier(shape, p, q, self.barrier.least_mu if self.barrier else np.inf)
        x, upper_dual = p[: problem.size], q[problem.size :]
        reduced = problem.c - problem.A.adjoint(multipliers)
        excess = reduced + q[: problem.size]
        excess[shape.boxed] -= upper_dual
        residual = problem.b - problem.A.apply(x)
        dual_objective = float(problem.b @ multipliers + shape.width @ upper_dual)
        if not np.isfinite(dual_objective + barrier.mu + residual @ residual):
            raise StallError
        self.barrier = barrier
        self.residuals = Residuals(residual, excess, shape.width - x[shape.boxed] - p[problem.size :])
        self.projection = Projection(x, multipliers, residual, reduced, excess, dual_objective, float(p @ q))
