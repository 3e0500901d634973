"""One step of the homogeneous self-dual method (Xu, Hung and Ye, 1996).

That method solves for τ·(x, λ, z) with a scale τ > 0 of its own, whose partner κ > 0 is minus the gap.
If the solution is very far away or does not exist, τ falls towards 0 and the iterate grows by a large factor
in every step. Mehrotra's method, which has no τ, only creeps there.

We divide by τ after each step, so the iterate is an ordinary one. A step is then Mehrotra's direction plus
Δτ times one more direction, `growth`, which is the same for the predictor and the corrector.
"""

from dataclasses import dataclass

from clpn_core.arrays import Floats
from clpn_core.projectors.interior.direction import Direction, NewtonSystem
from clpn_core.projectors.interior.mehrotra import Move, step_fraction


@dataclass(frozen=True)
class Scale:
    """τ, and κ for the iterate as it is stored, which has been divided by τ."""

    tau: float
    kappa: float


@dataclass(eq=False, slots=True)
class ScaledMove(Move):
    """A move from `scale`, with the changes of log τ and of κ for each unit of the move's length."""

    scale: Scale
    tau: float
    kappa: float

    def scale_after(self, length: float) -> Scale:
        return Scale(self.scale.tau / (1 - length * self.tau), self.scale.kappa + length * self.kappa)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A step before the division by τ: its changes of p, q, τ and κ, and how far it may go."""

    direction: Direction
    p: Floats
    q: Floats
    tau: float
    kappa: float
    length: float


class _Embedding:
    def __init__(self, system: NewtonSystem, kappa: float) -> None:
        barrier = system.barrier
        self.system, self.kappa = system, kappa
        self.products = float(barrier.p @ barrier.q) + kappa
        self.growth = system.solve(2 * barrier.affine_target())
        self.pivot = self.products - system.pairing(self.growth)

    def trial(self, target: Floats, kappa_target: float, share: float, fraction: float) -> _Trial:
        """Δτ is what makes the gap plus κ fall by the same `share` as the residuals."""
        system, barrier, growth = self.system, self.system.barrier, self.growth
        plain = system.solve(target, share)
        change = share * self.products + kappa_target + float(barrier.q @ target) + system.pairing(plain)
        tau = change / self.pivot
        direction = Direction(
            plain.p + tau * growth.p,
            plain.q + tau * growth.q,
            plain.multipliers + tau * growth.multipliers,
            plain.accurate and growth.accurate,
        )
        p, q, kappa = (
            direction.p + tau * barrier.p,
            direction.q + tau * barrier.q,
            kappa_target - self.kappa * tau,
        )
        own = fraction / max(fraction, -tau, -kappa / self.kappa)
        return _Trial(direction, p, q, tau, kappa, min(own, *barrier.lengths(p, q, fraction)))


def homogeneous_step(system: NewtonSystem, scale: Scale) -> ScaledMove:
    barrier, kappa = system.barrier, scale.kappa
    system.factor()
    embedding = _Embedding(system, kappa)
    if not embedding.growth.accurate and system.sharpen():
        embedding = _Embedding(system, kappa)
    guess = embedding.trial(barrier.affine_target(), -kappa, 1.0, 1.0)
    sigma = (1 - guess.length) ** 3
    mu = sigma * embedding.products / (barrier.shape.degree + 1)
    # After a short predictor, its second-order term overshoots.
    trust = min(3 * guess.length, 1.0)
    target = barrier.target(mu, trust * guess.p, guess.q)
    fraction = min(step_fraction(barrier.shape, guess.length), 0.99)
    step = embedding.trial(target, mu - kappa - trust * guess.kappa * guess.tau, 1 - sigma, fraction)
    # (iterate + α·step)/(1 + αΔτ) is the iterate plus this much of the direction.
    length = step.length / (1 + step.length * step.tau)
    return ScaledMove(step.direction, length, length, scale, step.tau, step.kappa - kappa * step.tau)
