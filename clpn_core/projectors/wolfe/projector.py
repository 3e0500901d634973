"""The paper's Algorithm 2: the projection of (b, γ) by Wolfe's minimum-norm-point method, warm-started.

With y = (b, γ) − z for the iterate z, the multipliers are λ = −y[:m]/y[m]. A projection ends when the
Frank-Wolfe gap (s − z)·y is below a tenth of ‖y‖², which gives nine tenths of the step that y allows.

The paper ends it at a fixed tolerance instead, 2·gap < ε. For its experiment, and not as public API:

    with fixed_tolerance(1e-7):
        result = solve(problem, projector="wolfe", tol=1e-6)

ε is measured on the scaled problem. Once ‖y‖² is below ε that rule alone would yield no cut, so the gap
must then also be below half of ‖y‖². `Result.iterations` counts the calls of the oracle.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.orthant import Orthant
from clpn_core.linalg.memory import require_memory
from clpn_core.projectors.base import Budget, Projection, StallError
from clpn_core.projectors.wolfe.corral import Corral
from clpn_core.projectors.wolfe.zonotope import Zonotope
from clpn_core.reductions.stacked import Stacked

_EPSILON: ContextVar[float | None] = ContextVar("epsilon", default=None)

#: The gap at which a projection ends, as a share of ‖y‖².
_GAP_SHARE = 0.1
#: Where y[m] is below this share of ‖y‖, no lower γ brings the target nearer.
_FLAT = 1e-10
#: Beyond this growth of the box, rounding at its corners exceeds the data.
_MOST_GROWTH = 1e13


@contextmanager
def fixed_tolerance(epsilon: float | None) -> Iterator[None]:
    """Within this block, projections end by the paper's rule. None keeps the relative rule."""
    token = _EPSILON.set(epsilon)
    try:
        yield
    finally:
        _EPSILON.reset(token)


class Wolfe:
    default_steps = 300_000
    #: Each enlargement of the box sets every measure back; a true stall is noticed here, not by the loop.
    patience = 400

    def __init__(self, problem: Stacked, tol: float) -> None:
        m = len(problem.b)
        require_memory(8.0 * (m + 2) * (2 * problem.size + 6 * m), f"Wolfe's corral of {m + 2:,} points")
        self.problem, self.zonotope, self.epsilon = problem, Zonotope(problem), _EPSILON.get()
        self.tol = tol
        #: The multipliers of the lowest cut so far, and its level D(λ).
        self.multipliers: Floats = np.zeros(m)
        self.level = self._level(self.multipliers)
        self.corral = Corral(
            self.zonotope.atom(np.append(np.zeros(m), 1.0)), np.append(problem.b, self.level)
        )
        # On a polytope the method is finite, and a few more steps reach the exact vertex.
        polytope = all(isinstance(part.cone, Orthant) for part in problem.parts)
        #: A distance at which the iterate is worth the referee's look, whatever the gap.
        self.near = self._first_near = 1e-4 * tol if polytope else tol
        #: While b seems out of the box's reach: the projection of b alone, and the gap asked of it.
        self.separator: Corral | None = None
        self.separator_share = _GAP_SHARE

    def project(self, gamma: float, budget: Budget) -> Projection:
        try:
            if self.separator is None:
                return self._approach(gamma, budget)
            return self._separate(self.separator, budget)
        except np.linalg.LinAlgError:
            raise StallError from None

    def _approach(self, gamma: float, budget: Budget) -> Projection:
        """Projects (b, γ), and keeps the lowest cut met on the way: every call of the oracle gives one."""
        corral, problem = self.corral, self.problem
        # The loop's first cut is over a tighter box, and may touch the optimum before any λ is known.
        gamma = max(gamma, self.level)
        corral.aim(np.append(problem.b, gamma))
        lowest, best, ended = gamma, None, False
        for y, squared, gap in self._steps(corral, budget):
            if y[-1] > _FLAT * math.sqrt(squared) and (level := gamma - (squared - gap) / y[-1]) < lowest:
                lowest, best = level, y
            if ended := self._is_precise(squared, gap) or squared < self.near**2:
                break
        if best is not None and (level := self._level(multipliers := -best[:-1] / best[-1])) < self.level:
            self.multipliers, self.level = multipliers, level

        y, x = corral.residual, corral.source()
        distance = float(np.linalg.norm(y))
        stuck = not (self.level < gamma or budget.spent or (ended and distance < self.near))
        if distance < self.near:
            self.near = distance / 4
        if stuck and distance > 0 and y[-1] <= _FLAT * distance and len(problem.b):
            self.separator = Corral(self.zonotope.atom(y[:-1]), problem.b)
            self.separator_share = _GAP_SHARE
            return self._separate(self.separator, budget)
        if self._is_held_back(x, stuck):
            return self._enlarge(x)
        if stuck:
            raise StallError
        return self._report(x, self.multipliers)

    def _is_precise(self, squared: float, gap: float) -> bool:
        if self.epsilon is None:
            return gap < _GAP_SHARE * squared
        return 2 * gap < min(self.epsilon, squared)

    def _is_held_back(self, x: Floats, stuck: bool) -> bool:
        """Whether the artificial sides add far more to the cut than the coming steps will take from it."""
        problem = self.problem
        reduced, residual = problem.c - problem.A.adjoint(self.multipliers), problem.b - problem.A.apply(x)
        excess = np.linalg.norm(self.zonotope.excess(reduced))
        # Enlarging sets the iterate back, so it waits for a nearly feasible x and a clear excess.
        ripe = np.linalg.norm(residual) < 1e-3 and excess > 1e-3 * self.tol
        left = abs(self.level - problem.c @ x) + abs(self.multipliers @ residual)
        return bool((ripe or (stuck and excess > 1e-15)) and self.zonotope.support(reduced)[1] > 100 * left)

    def _separate(self, corral: Corral, budget: Budget) -> Projection:
        """Projects b alone, more precisely at each call. Its y tends to a proof of infeasibility."""
        share, self.separator_share = self.separator_share, self.separator_share / 100
        for _, squared, gap in self._steps(corral, budget):
            if gap < share * squared:
                break
        y, x = corral.residual, corral.source()
        s = self.problem.A.adjoint(y)
        own, artificial = self.zonotope.support(s)
        margin = float(self.problem.b @ y) - own - artificial
        if budget.spent and not margin > 0:
            return self._report(x, self.multipliers)
        if artificial > max(10 * (float(y @ y) - margin), 1e-9 * margin, 0.0):
            return self._enlarge(x)
        if not margin > 0 or share < 1e-16:
            raise StallError
        # So long a λ drowns c, and the referee tries it as a certificate.
        return self._report(x, y * (-1e8 * (1 + abs(self.level)) / margin))

    def _steps(self, corral: Corral, budget: Budget) -> Iterator[tuple[Floats, float, float]]:
        """y, ‖y‖² and the gap at each step, until the budget ends or rounding has halted all progress."""
        record, idle = math.inf, 0
        for gap in corral.descend(self.zonotope.atom):
            budget.used += 1
            y = corral.residual
            squared = float(y @ y)
            yield y, squared, gap
            record, idle = (squared, 0) if squared < record else (record, idle + 1)
            if budget.spent or idle > 100 + 10 * len(y):
                return

    def _enlarge(self, x: Floats) -> Projection:
        """The corral lies in the larger box too, and stays."""
        if self.zonotope.growth >= _MOST_GROWTH:
            raise StallError
        self.zonotope.enlarge()
        self.separator, self.near = None, self._first_near
        self.multipliers = min(self.multipliers, np.zeros_like(self.multipliers), key=self._level)
        self.level = self._level(self.multipliers)
        return self._report(x, self.multipliers, enlarged=True)

    def _level(self, multipliers: Floats) -> float:
        """D(λ)."""
        problem = self.problem
        support = sum(self.zonotope.support(problem.c - problem.A.adjoint(multipliers)))
        return float(problem.b @ multipliers) + support

    def _report(self, x: Floats, multipliers: Floats, enlarged: bool = False) -> Projection:
        problem = self.problem
        reduced = problem.c - problem.A.adjoint(multipliers)
        own, artificial = self.zonotope.support(reduced)
        excess = self.zonotope.excess(reduced)
        return Projection(
            x=x,
            multipliers=multipliers,
            residual=problem.b - problem.A.apply(x),
            reduced=reduced,
            excess=excess,
            dual_objective=float(problem.b @ multipliers) + own,
            complementarity=abs(own - float((reduced - excess) @ x)),
            support=own + artificial,
            enlarged=enlarged,
        )
