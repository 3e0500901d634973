"""The projection of (b, γ), by splitting: steps that alternate between the box and the plane Ax = b, c·x = γ.

While γ is too high the two do not meet, and the iterates tend to the nearest pair of points. The distance
between those sets the step length α, and their direction gives λ. That is fast while each cut closes much of
the gap, as it does in a tight box. Once γ only creeps, the plane becomes Ax = b, and `Balance` sets α.
"""

import math

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.linalg.threads import Workers
from clpn_core.problem.statement import Point
from clpn_core.projectors.base import Budget, Projection, StallError
from clpn_core.projectors.split.balance import Balance, natural_step
from clpn_core.projectors.split.drift import certificate
from clpn_core.projectors.split.frame import Frame
from clpn_core.projectors.split.plane import Plane
from clpn_core.projectors.split.splitting import Iterate, Splitting, length
from clpn_core.reductions.stacked import Stacked

#: The steps for each γ. More would only lengthen α, which grows for as long as γ is out of reach.
_STEERED_STEPS = 5
#: γ creeps if a projection leaves more than this share of the gap between it and c·x.
_CREEP = 0.7
#: After that, a projection ends when its residual has fallen to this share...
_FALL = 0.25
#: ...but takes at least this many steps, since the referee's look costs as much as several.
_FEWEST_STEPS = 10
#: It takes at most the first number of steps, or that share of all so far.
_MOST_STEPS, _MOST_SHARE = 20, 0.125
#: A projection that leaves this share of the residual may be drifting along a certificate.
_STUCK = 0.7
#: Multipliers of this size drown c, so that the referee tries them as a certificate.
_DROWNING = 1e8
#: An objective whose part along the equations is shorter than this is constant on them, or nearly so.
_FLAT = 1e-6


class Split:
    default_steps = 100_000
    patience = 30

    def __init__(self, problem: Stacked, workers: Workers, start: Point | None = None) -> None:
        self.problem, self.frame, self.start = problem, Frame(problem, workers), start
        self.plane = Plane(self.frame)
        self.balance = Balance(self.plane)
        self.splitting: Splitting | None = None
        #: A quadratic objective has no plane c·x = γ, and γ would throw a good start away.
        self.steering = problem.Q is None and start is None
        self.steps, self.gap, self.residual = 0, math.inf, math.inf

    def project(self, gamma: float, budget: Budget) -> Projection:
        try:
            splitting = self.splitting = self.splitting or self._begin()
            if self.steering and self._can_steer(splitting, gamma):
                return self._steered(splitting, gamma, budget)
            return self._balanced(splitting, budget)
        except np.linalg.LinAlgError:
            raise StallError from None

    def _begin(self) -> Splitting:
        frame, problem, y = self.frame, self.problem, np.zeros(len(self.frame.b))
        if self.start is None:
            z = self.plane.correction(np.zeros(frame.size))[0]
            return Splitting(self.plane, z, y, length(z) or 1.0)
        y[: len(problem.b)] = self.start.multipliers
        x, s = frame.carry(
            self.start.x, problem.gradient(self.start.x) - problem.A.adjoint(y[: len(problem.b)])
        )
        s[frame.sides.free] = 0
        alpha = natural_step(self.plane, x, s)
        return Splitting(self.plane, x + alpha * s, alpha * y, alpha)

    def _can_steer(self, splitting: Splitting, gamma: float) -> bool:
        """Whether the last cut closed enough of the gap. Either way, takes back the growth of α."""
        now, last = splitting.now, self.gap
        self.gap = abs(gamma - float(self.frame.c @ (splitting.z if now is None else now.x)))
        self.steering = self.gap < _CREEP * last and length(splitting.slope[0]) > _FLAT
        if now is not None:
            natural = natural_step(self.plane, now.x, now.normal)
            splitting.restart(now, min(now.alpha, natural) if self.steering else natural)
        return self.steering

    def _steered(self, splitting: Splitting, gamma: float, budget: Budget) -> Projection:
        for _ in range(_STEERED_STEPS):
            now = splitting.step(gamma)
            budget.used += 1
            if budget.spent:
                break
        return self._report(now)

    def _balanced(self, splitting: Splitting, budget: Budget) -> Projection:
        goal = 0.0
        for count in range(1, max(_MOST_STEPS, int(_MOST_SHARE * self.steps)) + 1):
            now = splitting.step()
            budget.used, self.steps, goal = budget.used + 1, self.steps + 1, goal or _FALL * now.norm
            if self.problem.has_objective and (alpha := self.balance.advise(now)):
                splitting.restart(now, alpha)
                goal = 0.0
            if budget.spent or (count >= _FEWEST_STEPS and now.norm <= goal):
                break
        projection, last = self._report(now), self.residual
        self.residual = length(projection.residual) + length(projection.excess)
        if self.residual > _STUCK * last and (ray := certificate(self.plane, now, budget)):
            return self._report_ray(ray, projection)
        return projection

    def _report(self, now: Iterate) -> Projection:
        problem = self.problem
        # Without an objective, λ = 0 is optimal.
        scale = problem.has_objective / now.alpha
        normal = scale * (now.z - now.x)[: problem.size]
        return self._projection(self.frame.restore(now.x), scale * now.y[: len(problem.b)], normal)

    def _report_ray(self, ray: Point, plain: Projection) -> Projection:
        if ray.x.any():
            return self._projection(
                self.frame.restore(ray.x), plain.multipliers, plain.reduced - plain.excess
            )
        multipliers = _DROWNING * ray.multipliers[: len(self.problem.b)]
        normal = -self.problem.A.adjoint(multipliers)
        normal[self.frame.sides.free] = 0
        return self._projection(plain.x, multipliers, normal)

    def _projection(self, x: Floats, multipliers: Floats, normal: Floats) -> Projection:
        """`normal` is the multiplier of the cones, with the sign of the reduced cost."""
        problem = self.problem
        gradient = problem.gradient(x)
        reduced = gradient - problem.A.adjoint(multipliers)
        curvature = 0.0 if problem.Q is None else float((problem.c - gradient) @ x) / 2
        excess, support = reduced - normal, 0.0
        for part in problem.parts:
            if part.sides == 2:
                # A box has a multiplier for every reduced cost, so all of its error shows in the gap.
                excess[part.span] = 0
                support += float(part.interval.support(reduced[part.span]).sum())
        return Projection(
            x=x,
            multipliers=multipliers,
            residual=problem.b - problem.A.apply(x),
            reduced=reduced,
            excess=excess,
            dual_objective=float(problem.b @ multipliers) + support + curvature,
            complementarity=abs(support - float(reduced @ x)),
            curvature=curvature,
        )
