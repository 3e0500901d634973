"""The Lorentz cone x₀ ≥ ‖x̃‖ with Nesterov-Todd scaling. No n by n matrix is ever formed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import Cone, Interval, NotInteriorError, Pair, Side, pull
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
from clpn_core.linalg.columns import LowRank, column_share
from clpn_core.linalg.share import Columns, Share


@dataclass(frozen=True)
class Lorentz(Cone):
    """The longer of the stack's two axes is the contiguous one, which keeps NumPy's inner loops long."""

    def blocks(self, v: Any) -> Any:
        return v.reshape(self.shape, order="F" if self.count > self.dim else "C")

    def flat(self, blocks: Any) -> Any:
        return blocks.ravel(order="F" if self.count > self.dim else "C")

    def rows(self, v: Floats) -> Floats:
        """The view that `lorentz_algebra` works on."""
        return self.blocks(v).T

    def from_rows(self, rows: Floats) -> Floats:
        return self.flat(rows.T)

    def identity(self) -> Floats:
        e = np.zeros(self.size)
        self.rows(e)[0] = 1
        return e

    def trace(self, v: Floats) -> Floats:
        return self.rows(v)[0]

    def eigenvalues(self, v: Floats) -> Floats:
        a = self.rows(v)
        norm = tail_norm(a)
        return np.array([a[0] - norm, a[0] + norm]).T

    def positive_part(self, v: Floats) -> Floats:
        a = self.rows(v)
        norm, unit = axis(a)
        return self.from_rows(compose(unit, np.maximum(a[0] + norm, 0), np.maximum(a[0] - norm, 0)))

    def inverse(self, v: Floats) -> Floats:
        a = self.rows(v)
        return self.from_rows(reflect(a) / determinant(a))

    @property
    def kappa(self) -> float:
        return 2.0

    def interval(self, width: Floats) -> Interval:
        return LorentzInterval(self, width)

    def side(self, x: Floats, z: Floats) -> Side:
        return LorentzSide(self, x, z)

    def pair(self, x: Floats, z: Floats, v: Floats, w: Floats) -> Pair:
        return LorentzPair(LorentzSide(self, x, z), LorentzSide(self, v, w))

    def share(self, columns: Columns, two_sided: bool) -> Share:
        signs = (-1, -1, 1) if two_sided else (-1, 1)
        return column_share(columns, self.spread(np.arange(self.count)), signs)


class LorentzInterval(Interval):
    def __init__(self, cone: Lorentz, width: Floats) -> None:
        self.cone, self.w = cone, cone.rows(width)
        self.det = np.maximum(determinant(self.w), 0)
        self.head = np.where(self.w[0] > 0, self.w[0], 1.0)

    def maximize(self, s: Floats) -> Floats:
        """The paper's Algorithm 3: the best of 0, w and the ellipsoid on which the two cones meet."""
        c, w, tail = self.cone.rows(s), self.w, self.w[1:]
        radius = np.sqrt(self.det) / 2
        # Q^(-1/2) = I + β w̃w̃ᵀ. On a singular width the radius is 0, which leaves the midpoint of a segment.
        beta = 1 / np.where(radius > 0, 2 * radius * (self.head + 2 * radius), np.inf)
        y = c[1:] + c[0] / self.head * tail
        y += beta * dot(y, tail) * tail
        y[0] += ~y.any(axis=0)
        y *= radius / np.sqrt(dot(y, y))
        x = np.empty_like(c)
        x[1:] = y + (beta * dot(y, tail) + 0.5) * tail
        x[0] = (dot(x[1:], tail) + self.det / 2) / self.head
        on_ellipsoid, at_top = dot(c, x), dot(c, w)
        x = np.where(at_top > on_ellipsoid, w, x) * (np.maximum(at_top, on_ellipsoid) > 0)
        return self.cone.from_rows(x)

    def support(self, s: Floats) -> Floats:
        """½ Σ max(h ± r, 0), where h = s·w and r² = h² − det s · det w, here as a sum of squares."""
        c, w = self.cone.rows(s), self.w
        norm, unit = axis(w)
        along = dot(c, unit)
        across = tail_norm(c - along * unit)
        h, r = dot(c, w), np.sqrt((c[0] * norm + along * w[0]) ** 2 + self.det * across**2)
        return (np.maximum(h + r, 0) + np.maximum(h - r, 0)) / 2

    def upper_multiplier(self, s: Floats) -> Floats:
        """The gradient of the support with respect to the width."""
        c, det = self.cone.rows(s), determinant(self.cone.rows(s))
        # On a singular width the dual need not be attained, so the width is thickened by a hair.
        w = self.w.copy()
        w[0] = np.maximum(self.head, tail_norm(w) * (1 + 1e-14))
        h = dot(c, w)
        r = np.where(det < 0, np.sqrt(h * h + np.abs(det) * determinant(w)), 1.0)
        return self.cone.from_rows(
            np.where(det < 0, (c + (h * c - det * reflect(w)) / r) / 2, c * (c[0] > 0))
        )


def _unit(a: Floats) -> tuple[Floats, Floats]:
    """√det a, and a scaled to determinant 1."""
    det = determinant(a)
    if not (det.min() > 0 and a[0].min() > 0):
        raise NotInteriorError
    root = np.sqrt(det)
    return root, a / root


def _rate(unit: Floats, root: Floats, d: Floats) -> float:
    """Minus the least eigenvalue of d, once the point root·unit has been moved to e."""
    moved = boost(unit, d, -1)
    return float(((tail_norm(moved) - moved[0]) / root).max())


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
