"""One step on one factorisation: Mehrotra's predictor and corrector, then Gondzio's centrality correctors."""

from dataclasses import dataclass

from clpn_core.arrays import Floats
from clpn_core.projectors.interior.direction import Direction, NewtonSystem
from clpn_core.projectors.interior.product import Shape


@dataclass(eq=False, slots=True)
class Move:
    direction: Direction
    primal: float
    dual: float


def mehrotra_step(system: NewtonSystem) -> Move:
    barrier, shape = system.barrier, system.barrier.shape
    system.factor()
    target, sigma, reach = _predict(system)
    fraction = step_fraction(shape, reach)

    def move_to(target: Floats) -> Move:
        direction = system.solve(target)
        return Move(direction, *barrier.lengths(direction.p, direction.q, fraction))

    move = move_to(target)
    if not move.direction.accurate and system.sharpen():
        move = move_to(target)
    correctors = 0 if shape.has_matrices else 1 + (system.matrix.cost > 25) + (system.matrix.cost > 80)
    for _ in range(correctors if shape.symmetric else min(correctors, 1)):
        if min(move.primal, move.dual) > 0.9:
            break
        # Aim at a longer step, and mend the products that would stray from σμ there.
        p = barrier.p + min(move.primal + 0.3, 1.0) * move.direction.p
        q = barrier.q + min(move.dual + 0.3, 1.0) * move.direction.q
        target = target + barrier.recentre(p, q, 0.1 * sigma * barrier.mu, 10 * sigma * barrier.mu)
        better = move_to(target)
        if better.primal + better.dual <= 1.01 * (move.primal + move.dual):
            break
        move = better
    return move


def step_fraction(shape: Shape, reach: float) -> float:
    """The share of the way to the boundary that a step takes: the less, the more curved the cone."""
    if shape.has_matrices or not shape.symmetric:
        return 0.9 + 0.09 * reach
    return 0.999 if shape.linear else 0.98


def _predict(system: NewtonSystem) -> tuple[Floats, float, float]:
    """The corrector's target, the centring σ, and the length of the predictor's step."""
    barrier, shape = system.barrier, system.barrier.shape
    guess = system.solve(barrier.affine_target(), rough=True)
    primal, dual = barrier.lengths(guess.p, guess.q)
    reach = min(primal, dual)
    change = primal * guess.p.dot(barrier.q) + dual * (barrier.p.dot(guess.q) + primal * guess.p.dot(guess.q))
    ratio = min(max(1 + float(change) / (barrier.mu * shape.degree), 0.0), 1.0) if shape.degree else 0.0
    sigma = ratio ** (max(1.0, 3 * reach**2) if shape.has_matrices else 3)
    # After a short predictor, its second-order term overshoots.
    trust = 3 * reach if shape.linear else 1.0
    return (
        barrier.target(sigma * barrier.mu, guess.p if trust >= 1 else trust * guess.p, guess.q),
        sigma,
        reach,
    )
