"""The barrier of the Lorentz cone, with Nesterov-Todd scaling. No n by n matrix is ever formed."""

import numpy as np

from clpn_core.arrays import Floats, lowest
from clpn_core.cached import cached_property
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.lorentz_algebra import (
    axis,
    boost,
    compose,
    determinant,
    dot,
    product,
    reflect,
    tail_norm,
)
from clpn_core.linalg.operators import Columns
from clpn_core.projectors.interior.barriers.base import Barrier, NotInteriorError, Pair, Side, pull
from clpn_core.projectors.interior.system.columns import LowRank, column_share
from clpn_core.projectors.interior.system.share import Share


def _unit(a: Floats) -> tuple[Floats, Floats]:
    """√det a, and a scaled to determinant 1."""
    det = determinant(a)
    if not (lowest(det) > 0 and lowest(a[0]) > 0):
        raise NotInteriorError
    root = np.sqrt(det)
    return root, a / root


def _rate(unit: Floats, root: Floats, d: Floats) -> float:
    """Minus the least eigenvalue of d, once the point root·unit has been moved to e."""
    moved = boost(unit, d, -1)
    return -lowest((moved[0] - tail_norm(moved)) / root)


class LorentzSide(Side):
    """W = η·boost(w) takes z to the same point as W⁻¹ takes x, and Θ = W² = η²(2wwᵀ − J)."""

    def __init__(self, cone: Lorentz, x: Floats, z: Floats) -> None:
        self.cone, self.x = cone, cone.rows(x)
        self.x_root, self.x_unit = _unit(self.x)
        self.z_root, self.z_unit = _unit(cone.rows(z))
        self.eta2 = self.x_root / self.z_root
        self.gamma = np.sqrt(np.maximum(1 + dot(self.x_unit, self.z_unit), 2) / 2)
        self.w = self.x_unit - self.z_unit
        self.w /= 2 * self.gamma
        self.w[0] = np.sqrt(1 + dot(self.w[1:], self.w[1:]))

    @cached_property
    def _point(self) -> Floats:
        """W z, scaled to determinant 1, in a form without cancellation."""
        x, z, gamma = self.x_unit, self.z_unit, self.gamma
        total = x[0] + z[0] + 2 * gamma
        point = x * ((gamma + z[0]) / total)
        point += z * ((gamma + x[0]) / total)
        point[0] = gamma
        return point

    def _unscale(self, r: Floats) -> Floats:
        """W y, for the y with (W z)∘y = r."""
        point = self._point
        head = point[0] * r[0] - dot(point[1:], r[1:])
        y = r - head * point
        y /= point[0]
        y[0] = head
        y /= self.z_root
        return boost(self.w, y)

    def _scaled_product(self, x: Floats, z: Floats) -> Floats:
        """(W⁻¹x)∘(W z)."""
        return product(boost(self.w, self.cone.rows(x), -1), boost(self.w, self.cone.rows(z)))

    def apply(self, d: Floats) -> Floats:
        a = self.cone.rows(d)
        out = self.w * (2 * dot(self.w, a))
        out[1:] += a[1:]
        out[0] -= a[0]
        out *= self.eta2
        return self.cone.from_rows(out)

    def solve(self, g: Floats) -> Floats:
        """Θ⁻¹ g = J Θ J g / η⁴."""
        cone = self.cone
        turned = cone.rows(self.apply(cone.from_rows(reflect(cone.rows(g)))))
        return cone.from_rows(reflect(turned) / self.eta2**2)

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        r = self._scaled_product(dx, dz)
        r[0] -= mu
        return self.cone.from_rows(-self._unscale(r) - self.x)

    def primal_rate(self, dx: Floats, accuracy: float) -> float:
        return _rate(self.x_unit, self.x_root, self.cone.rows(dx))

    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        return _rate(self.z_unit, self.z_root, self.cone.rows(dz))

    def recentre(self, x: Floats, z: Floats, low: float, high: float) -> Floats:
        r = self._scaled_product(x, z)
        norm, unit = axis(r)
        change = compose(unit, pull(r[0] + norm, low, high), pull(r[0] - norm, low, high))
        return self.cone.from_rows(self._unscale(change))

    def low_rank(self) -> LowRank:
        """Θ/η² has the eigenvalues (w₀ + ‖w̃‖)^±2 along (1, ±w̃/‖w̃‖), and 1 elsewhere."""
        norm, unit = axis(self.w)
        stretch = self.w[0] + norm
        vectors = []
        for sign, square in ((-1, norm / stretch), (1, norm * stretch)):
            length = np.sqrt(self.eta2 * square)
            vector = unit * (sign * length)
            vector[0] = length
            vectors.append(self.cone.from_rows(vector))
        return LowRank(self.cone.spread(self.eta2), tuple(vectors))


class _InverseSum:
    """(a₁ P(J w₁) + a₂ P(J w₂))⁻¹ with P(w) = 2wwᵀ − J, by Woodbury: (−J + [w₁ w₂] N [w₁ w₂]ᵀ)/(a₁ + a₂).

    Where both sides of a box are active, each P is huge and the inverse is not. This form never meets them.
    """

    def __init__(self, a1: Floats, w1: Floats, a2: Floats, w2: Floats) -> None:
        self.w1, self.w2, self.scale = w1, w2, 1 / (a1 + a2)
        one, two = a1 * self.scale, a2 * self.scale
        angle, skew = np.maximum(dot(w1, reflect(w2)), 1), one - two
        cross = 2 * one * two * angle
        self.n = np.array([[one * skew, cross], [cross, -two * skew]]) / (cross * angle + skew**2 / 2)

    def apply(self, a: Floats) -> Floats:
        first, second = (self.n * np.array([dot(self.w1, a), dot(self.w2, a)])).sum(axis=1)
        return (self.w1 * first + self.w2 * second - reflect(a)) * self.scale


class LorentzPair(Pair):
    lower: LorentzSide
    upper: LorentzSide

    def __init__(self, lower: LorentzSide, upper: LorentzSide) -> None:
        self.lower, self.upper, self.cone = lower, upper, lower.cone
        self.theta = _InverseSum(1 / lower.eta2, lower.w, 1 / upper.eta2, upper.w)
        self.sum_inverse = _InverseSum(lower.eta2, reflect(lower.w), upper.eta2, reflect(upper.w))

    def apply(self, d: Floats) -> Floats:
        return self.cone.from_rows(self.theta.apply(self.cone.rows(d)))

    def join(self, g_lower: Floats, g_upper: Floats) -> Floats:
        return self.apply(self.lower.solve(g_lower) - self.upper.solve(g_upper))

    def upper_step(self, g_sum: Floats, d: Floats) -> Floats:
        return self.cone.from_rows(self.sum_inverse.apply(self.cone.rows(g_sum - self.lower.apply(d))))

    def low_rank(self) -> LowRank:
        """Θ is a multiple of I off the span of e, w₁ and w₂, where it is diagonalised: −J = I − 2eeᵀ."""
        cone, theta = self.cone, self.theta
        basis, r = np.linalg.qr(np.array([cone.rows(cone.identity()), theta.w1, theta.w2]).T)
        core = np.zeros((cone.count, 3, 3))
        core[:, 0, 0], core[:, 1:, 1:] = -2, theta.n.T
        values, turn = np.linalg.eigh(r @ core @ r.swapaxes(1, 2))
        vectors = basis @ turn * np.sqrt(theta.scale[:, None] * np.abs(values))[:, None, :]
        # N is indefinite, so at most two eigenvalues are negative and one positive. Unused slots stay empty.
        slots = [(0, -1), (1, -1), (-1, 1)]
        filled = (cone.flat(vectors[:, :, at] * (sign * values[:, at, None] > 0)) for at, sign in slots)
        return LowRank(cone.spread(theta.scale), tuple(filled))


def _share(cone: Lorentz, columns: Columns, two_sided: bool) -> Share:
    signs = (-1, -1, 1) if two_sided else (-1, 1)
    return column_share(columns, cone.spread(np.arange(cone.count)), signs)


BARRIER = Barrier(
    side=LorentzSide,
    pair=lambda cone, x, z, v, w: LorentzPair(LorentzSide(cone, x, z), LorentzSide(cone, v, w)),
    share=_share,
)
