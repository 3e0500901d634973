"""One step on one factorisation: Mehrotra's predictor and corrector, then Gondzio's centrality correctors."""

from dataclasses import dataclass

from clpn_core.arrays import Floats
from clpn_core.projectors.direction import Direction, NewtonSystem


@dataclass(frozen=True, eq=False)
class Move:
    direction: Direction
    primal: float
    dual: float


def mehrotra_step(system: NewtonSystem, careful: bool) -> Move:
    barrier, shape = system.barrier, system.barrier.shape
    system.factor()
    target, sigma, reach = _predict(system, careful)
    # The more curved the cone, the further a step stays from its boundary.
    if careful:
        fraction = 0.9
    elif shape.has_matrices:
        fraction = 0.9 + 0.09 * reach
    else:
        fraction = 0.999 if shape.linear else 0.98

    def move_to(target: Floats) -> Move:
        # Residuals that fall no faster than μ keep the iterate bounded where there is no interior.
        direction = system.solve(target, 1 - sigma if careful else 1.0)
        return Move(direction, *barrier.lengths(direction.p, direction.q, fraction))

    move = move_to(target)
    if not move.direction.accurate and system.sharpen():
        move = move_to(target)
    correctors = 0 if shape.has_matrices else 1 + (system.normal.cost > 25) + (system.normal.cost > 80)
    for _ in range(correctors):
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


def _predict(system: NewtonSystem, careful: bool) -> tuple[Floats, float, float]:
    """The corrector's target, the centring σ, and the length of the predictor's step."""
    barrier, shape = system.barrier, system.barrier.shape
    guess = system.solve(barrier.affine_target(), rough=True)
    primal, dual = barrier.lengths(guess.p, guess.q)
    reach = min(primal, dual)
    p, q = barrier.p, barrier.q
    products = p @ q + primal * (guess.p @ q) + dual * (p @ guess.q) + primal * dual * (guess.p @ guess.q)
    ratio = min(max(float(products) / (barrier.mu * max(shape.degree, 1)), 0.0), 1.0)
    sigma = ratio ** (max(1.0, 3 * reach**2) if shape.has_matrices else 3)
    # After a short predictor, its second-order term overshoots.
    trust = 3 * reach if careful or shape.linear else 1.0
    return (
        barrier.target(sigma * barrier.mu, guess.p if trust >= 1 else trust * guess.p, guess.q),
        sigma,
        reach,
    )
