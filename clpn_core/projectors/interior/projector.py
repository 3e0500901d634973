"""The projection of (b, γ), smoothed by the box's barrier and improved by one Mehrotra step a call.

Distance is ‖Ax − b‖² + w²(c·x − γ)², so the smoothed projection satisfies

    Ax − b = tλ        c − Aᵀλ = z_u − z_l        t = w²(γ − c·x)
    x∘z_l = μe         (u − x)∘z_u = μe

The iterate is λ, p = (x, u − x) and q = (z_l, z_u), the second halves on the two-sided parts only.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, highest
from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.linalg.threads import Workers
from clpn_core.problem.statement import Point
from clpn_core.projectors.base import Budget, Projection, StallError
from clpn_core.projectors.interior.barriers.base import NotInteriorError
from clpn_core.projectors.interior.direction import NewtonSystem, Residuals
from clpn_core.projectors.interior.homogeneous import Scale, ScaledMove, homogeneous_step
from clpn_core.projectors.interior.mehrotra import Move, mehrotra_step
from clpn_core.projectors.interior.product import ProductBarrier, Shape, product_barrier
from clpn_core.projectors.interior.start import central_point, starting_point, warmed
from clpn_core.projectors.interior.step_matrix import StepMatrix
from clpn_core.reductions.stacked import Stacked

#: w², the weight of the objective's row of Ā. At the paper's w = 1, most semidefinite problems stall.
WEIGHT = 1e-10
#: The largest t, which is small beside the unit rows of A.
_FIRST_T = 1e-4
#: The weight of a free variable over that of one far inside its bounds. It is lowered when a step is inexact.
_FIRST_FREEDOM, _LEAST_FREEDOM = 5000.0, 10.0
#: Beyond this weight times ‖λ‖, a free variable would only follow the rounding in its reduced cost.
_FREE_CEILING = 1e13
#: After this many steps in a row, each shorter than this, the iterate restarts this many times further out.
_SHORT_STEPS, _SHORT, _WIDENING = 3, 0.1, 30.0


@dataclass(eq=False, slots=True)
class _Iterate:
    barrier: ProductBarrier
    residuals: Residuals
    projection: Projection
    #: Given once the steps are homogeneous.
    scale: Scale | None


class Interior:
    """Takes Mehrotra's steps, which are the faster, until they become short. Then it takes homogeneous ones.

    A `careful` projector takes homogeneous steps from the start. A `thrifty` one keeps to the normal matrix.
    """

    default_steps = 400
    patience = 15

    def __init__(
        self,
        problem: Stacked,
        workers: Workers,
        tol: float,
        careful: bool = False,
        start: Point | None = None,
        patterns: Patterns | None = None,
        thrifty: bool = False,
    ) -> None:
        self.problem, self.shape, self.tol, self.careful = problem, Shape(problem, workers), tol, careful
        self.matrix = StepMatrix(problem, workers, patterns or Patterns())
        self.matrix.exhausted = thrifty
        self.start = start
        self.now: _Iterate | None = None
        self.t, self.first_mu, self.least_mu = _FIRST_T, 0.0, math.inf
        self.freedom = _LEAST_FREEDOM * 10 if careful else _FIRST_FREEDOM
        self.short_steps = 0

    def project(self, gamma: float, budget: Budget) -> Projection:
        restart = self.short_steps == _SHORT_STEPS
        try:
            if self.now is None:
                self.now = self._first()
            elif restart:
                self.now = self._widened(self.now)
            self.now = self._step(self.now, gamma)
        except (np.linalg.LinAlgError, NotInteriorError):
            raise StallError from None
        budget.used += 1
        return replace(self.now.projection, enlarged=True) if restart else self.now.projection

    def _first(self) -> _Iterate:
        given = self.problem, self.shape, self.matrix
        first = self._iterate(*(warmed(*given, self.start) if self.start else starting_point(*given)))
        self.first_mu = first.barrier.mu
        return replace(first, scale=Scale(1.0, self.first_mu)) if self.careful else first

    def _widened(self, now: _Iterate) -> _Iterate:
        """Short steps far from the end mean that the solution lies beyond the start, or does not exist."""
        self.short_steps = 0
        primal, dual = (_WIDENING * float(np.abs(v).max()) for v in (now.barrier.p, now.barrier.q))
        wider = self._iterate(*central_point(self.shape, primal, dual), now.projection.multipliers)
        return replace(wider, scale=Scale(1.0, wider.barrier.mu))

    def _penalty(self, now: Projection, gamma: float) -> float:
        """t = w²F / (1 + w²‖λ‖²) from the Frank-Wolfe gap F, which solves t = w²(γ − c·x) with λ held still.

        F is the complementarity plus the box's size times the dual residual. It is kept near the first of
        these, which a provisional box can neither inflate nor undercut. It is relative to a large objective,
        so that the residual tλ keeps pace with the relative gap.
        """
        gap = float(gamma - self.problem.c.dot(now.x) + now.curvature - now.multipliers.dot(now.residual))
        gap = min(max(gap, now.complementarity), 10 * now.complementarity)
        gap /= max(1.0, abs(now.dual_objective))
        return WEIGHT * gap / (1 + WEIGHT * float(now.multipliers.dot(now.multipliers)))

    def _step(self, now: _Iterate, gamma: float) -> _Iterate:
        barrier, scale, projection = now.barrier, now.scale, now.projection
        # t never rises: along a ray the residual tλ would grow with x, and spoil the ray.
        t = WEIGHT * projection.complementarity * scale.tau**2 if scale else self._penalty(projection, gamma)
        self.t = min(self.t, t)
        system = NewtonSystem(
            self.problem.A,
            barrier,
            self.matrix,
            self.t,
            projection.multipliers,
            now.residuals,
            self.tol,
            homogeneous=scale is not None,
        )
        move = homogeneous_step(system, scale) if scale else mehrotra_step(system)
        if not move.direction.accurate:
            self.freedom = max(self.freedom / 4, _LEAST_FREEDOM)
        after = self._advance(now, move)
        far = after.barrier.mu > max(0.8 * barrier.mu, 1e-4 * self.first_mu)
        short = scale is None and far and max(move.primal, move.dual) < _SHORT
        self.short_steps = self.short_steps + 1 if short else 0
        return after

    def _advance(self, now: _Iterate, move: Move) -> _Iterate:
        """Backs off where rounding, or an estimated eigenvalue, would leave the cone."""
        p, q, multipliers, step = now.barrier.p, now.barrier.q, now.projection.multipliers, move.direction
        for shrink in (1.0, 0.9, 0.7, 0.4, 0.1, 0.01):
            a, b = shrink * move.primal, shrink * move.dual
            scale = move.scale_after(a) if isinstance(move, ScaledMove) else None
            try:
                return self._iterate(
                    p + a * step.p, q + b * step.q, multipliers + b * step.multipliers, scale
                )
            except NotInteriorError:
                continue
        raise StallError

    def _free_weight(self, x: Floats, multipliers: Floats, mu: float) -> Floats:
        """A variable far inside its bounds has Θ = x²/μ, and a free one is given a multiple of that.

        The dual residual that this leaves, Δx/Θ, vanishes with μ.
        """
        ceiling = _FREE_CEILING / max(highest(np.abs(multipliers)), 1e-30)
        return np.minimum(self.freedom / max(mu, 1e-300) * (1 + x * x), ceiling * (1 + np.abs(x)))

    def _iterate(self, p: Floats, q: Floats, multipliers: Floats, scale: Scale | None = None) -> _Iterate:
        problem, shape, tau = self.problem, self.shape, scale.tau if scale else 1.0
        complementarity = float(p.dot(q))
        mu = tau**2 * complementarity / shape.degree if shape.degree else min(1e-4, self.least_mu / 100)
        least_mu = min(self.least_mu, mu)
        weight = self._free_weight(tau * p[shape.free], tau * multipliers, least_mu) if shape.free.stop else 0
        barrier = product_barrier(shape, p, q, weight)
        x = p[: shape.n]
        reduced, curvature = problem.c - problem.A.adjoint(multipliers), 0.0
        if problem.Q is not None:
            bend = problem.Q @ x
            reduced, curvature = reduced - bend, float(x.dot(bend)) / 2
        excess = reduced + q[: shape.n]
        residual = problem.b - problem.A.apply(x)
        dual_objective, upper = float(problem.b.dot(multipliers)) + curvature, shape.width
        if shape.boxes:
            excess[shape.boxed] -= q[shape.n :]
            dual_objective += float(shape.width.dot(q[shape.n :]))
            upper = shape.width - x[shape.boxed] - p[shape.n :]
        if not math.isfinite(dual_objective + complementarity + residual.dot(residual)):
            raise StallError
        self.least_mu = least_mu
        return _Iterate(
            barrier,
            Residuals(residual, excess, upper),
            Projection(x, multipliers, residual, reduced, excess, dual_objective, complementarity, curvature),
            scale,
        )
