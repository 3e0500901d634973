"""The last term of a cut, −½(x − x̂)ᵀQ(x − x̂).

Q is not taken to be PSD on trust, since a singular one that was rounded often is not.
"""

import numpy as np

from clpn_core.arrays import Floats, nonzero
from clpn_core.linalg.sparse_ops import magnitudes, rescaled, row_counts, submatrix
from clpn_core.verdict.bound.cut import Cut
from clpn_core.verdict.bound.definite import exceeds
from clpn_core.verdict.bound.frame import Frame
from clpn_core.verdict.bound.rounding import TINY, UP, dot_up, error, size, sum_up

#: The least eigenvalues to try for Q with a unit diagonal. The last is what a file's eight digits can lose.
_SHIFTS = (1e-4, 1e-10, -1e-11, -1e-6)


def least_curvature(frame: Frame) -> Floats:
    """A vector κ with Q ⪰ diag(κ)."""
    q = frame.statement.Q
    assert q is not None
    diagonal = q.diagonal()
    coupled = row_counts(q) > (diagonal != 0)
    kappa = diagonal.copy()
    if coupled.any():
        inverse = 1 / np.sqrt(diagonal[coupled])
        unit = rescaled(submatrix(q, coupled, coupled), inverse, inverse)
        noise = 2 * error(0) * magnitudes(unit).sum(axis=1).max()
        sound = noise < np.inf and diagonal[coupled].min() > TINY
        kappa[coupled] = (exceeds(unit, _SHIFTS) - noise) * diagonal[coupled] if sound else -np.inf
    return kappa - error(0) * size(kappa)


def bent(frame: Frame, cut: Cut, x: Floats, kappa: Floats, limits: Floats, allowance: float) -> Cut:
    """The cut with Q's term. Positive curvature buys lower slopes, and spends about `allowance` on prices.

    With d = x̂ − anchor, the term is −½κ(v − d)², which for any η is at most −ηv + ηd + η²/2κ.
    """
    value, slopes, limits = cut.value, cut.slopes.reshape(2, -1).copy(), limits.reshape(2, -1)
    d = x - frame.anchor[: frame.n]
    if len(at := nonzero(kappa < 0)):
        far = (limits[:, at].max(axis=0) + size(d[at])) * UP
        value = sum_up(value, dot_up(-kappa[at] / 2, size(far) ** 2 * UP))
    if len(at := nonzero(kappa > 0)):
        kappa, d, share = kappa[at], np.array([d[at], -d[at]]), allowance / len(at)
        eta = np.maximum(slopes[:, at] + share / (np.abs(d) + np.sqrt(share / kappa)), 0)
        first, second = eta * d, size(eta) * size(eta / kappa) / 2
        costs = first + second + error(0) * (size(eta) * size(d) + second)
        # A short side is cheaper to charge for.
        worth = costs < eta * limits[:, at]
        value = sum_up(value, dot_up(np.ones(len(at)), np.where(worth, costs, 0).max(axis=0, initial=0)))
        lowered = slopes[:, at] - eta
        slopes[:, at] = np.where(worth, lowered + error(0) * size(lowered), slopes[:, at])
    return Cut(value, slopes.ravel())
