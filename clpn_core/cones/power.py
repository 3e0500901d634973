"""The power cone x^α·y^β ≥ |z| with β = 1 − α, whose blocks are (x, y, z), and its dual.

The barrier is −log(x^2α·y^2β − z²) − β·log x − α·log y. The dual holds the (u, v, w) with
(u/α)^α·(v/β)^β ≥ |w|. A block has the two axes x and y, and z's unit is their mean with the weights α and β.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, nonzero
from clpn_core.cached import cached_property
from clpn_core.cones.base import Cone
from clpn_core.cones.curved import CurvedCone
from clpn_core.cones.roots import rising_root

#: Where the logarithm of a ratio exceeds this, its smaller term is lost in rounding, even under a root.
_LOST = 80.0
_MOST_STEPS = 30


def _raised(v: Floats, push: Floats) -> tuple[Floats, Floats]:
    """The positive root p of p(p − v) = push, without cancellation, and d log p / d log push."""
    root = np.sqrt(v * v + 4 * push)
    p = np.where(v > 0, (root + v) / 2, 2 * push / (root - v))
    return p, push / (p * root)


def _misfit(t: Floats, data: Floats) -> tuple[Floats, Floats]:
    """Say that the projection keeps the share 1/(1 + e^−t) of |z|. Its x and y follow (Hien, 2015), and this
    is the logarithm of how far it then lies outside the cone."""
    x, y, z, alpha = data
    kept, lost = 1 / (1 + np.exp(-t)), 1 / (1 + np.exp(t))
    push, beta = z * z * kept * lost, 1 - alpha
    (x, x_slope), (y, y_slope) = _raised(x, alpha * push), _raised(y, beta * push)
    value = np.log(z * kept) - alpha * np.log(x) - beta * np.log(y)
    return value, lost - (lost - kept) * (alpha * x_slope + beta * y_slope)


@dataclass(frozen=True)
class _PowerFamily(CurvedCone):
    name = "power"

    #: The exponent of each block, strictly between 0 and 1.
    alpha: Floats = field(kw_only=True, compare=False, repr=False)

    @classmethod
    def of(cls, exponents: Floats) -> Self:
        if not ((exponents > 0) & (exponents < 1)).all():
            raise ValueError("each power cone needs an exponent strictly between 0 and 1")
        return cls(len(exponents), alpha=exponents)

    def select(self, blocks: Ints) -> Self:
        return type(self)(len(blocks), alpha=self.alpha[blocks])

    @cached_property
    def beta(self) -> Floats:
        return 1 - self.alpha

    @classmethod
    def axes(cls, dims: Ints, places: Ints) -> tuple[Ints, Ints]:
        return 1 * (places == 1), 1 * (places >= 1)

    @classmethod
    def axis_weights(cls, exponents: Floats) -> Floats:
        return exponents

    def mean(self, x: Floats, y: Floats) -> Floats:
        """x^α·y^β, and NaN for a negative x or y."""
        return x**self.alpha * y**self.beta

    def identity(self) -> Floats:
        return np.concatenate([np.sqrt(1 + self.alpha), np.sqrt(1 + self.beta), np.zeros(self.count)])

    def magnitudes(self, sizes: Floats) -> Floats:
        x, y, _ = self.rows(sizes)
        return np.concatenate([x, y, self.mean(x, y)])

    def nudged(self, a: Floats, room: Floats) -> Floats:
        return np.array([a[0] + room[0], a[1] + room[1], np.clip(0, a[2] - room[2], a[2] + room[2])])


@dataclass(frozen=True)
class Power(_PowerFamily):
    leads = True

    @classmethod
    def dual_kind(cls) -> type[Cone]:
        return DualPower

    @cached_property
    def dual(self) -> CurvedCone:
        return DualPower(self.count, alpha=self.alpha)

    def holds(self, a: Floats) -> Mask:
        return np.abs(a[2]) <= self.mean(a[0], a[1])

    def nearest(self, a: Floats) -> Floats:
        found = np.array([np.maximum(a[0], 0), np.maximum(a[1], 0), np.zeros(self.count)])
        at = nonzero(np.abs(a[2]) > np.exp(-_LOST))
        (x, y, z), cone, end = a[:, at], self.select(at), np.full(len(at), _LOST)
        t = rising_root(_misfit, np.array([x, y, np.abs(z), cone.alpha]), -end, end)
        kept = np.abs(z) / (1 + np.exp(-t))
        push = kept * np.abs(z) / (1 + np.exp(t))
        x, y = _raised(x, cone.alpha * push)[0], _raised(y, cone.beta * push)[0]
        found[:, at] = x, y, np.copysign(np.minimum(kept, cone.mean(x, y)), z)
        return found

    def inverse(self, v: Floats) -> Floats:
        x, y, z = self.rows(v)
        mean = self.mean(x, y)
        w = 2 / ((mean - z) * (mean + z))
        k = w * mean * mean
        return np.concatenate([(self.alpha * k + self.beta) / x, (self.beta * k + self.alpha) / y, -w * z])


@dataclass(frozen=True)
class DualPower(_PowerFamily):
    leads = False

    @classmethod
    def dual_kind(cls) -> type[Cone]:
        return Power

    @cached_property
    def dual(self) -> CurvedCone:
        return Power(self.count, alpha=self.alpha)

    def holds(self, a: Floats) -> Mask:
        return np.abs(a[2]) <= self.mean(a[0] / self.alpha, a[1] / self.beta)

    def nearest(self, a: Floats) -> Floats:
        return a + self.dual.nearest(-a)

    @np.errstate(divide="ignore")
    def inverse(self, v: Floats) -> Floats:
        """Undoes the gradient of the cone's barrier. With t = −1/(wz), twice the point's depth equals

            2α·log(1 + t(1 + α)/α) + 2β·log(1 + t(1 + β)/β) − log(1 + 2t).

        That is nearly log(1 + 4t), which is therefore the unknown of Newton's method.
        """
        (first, second, third), alpha, beta = self.rows(v), self.alpha, self.beta
        depth = np.minimum(2 * np.log(self.mean(first / alpha, second / beta) / np.abs(third)), _LOST)
        one, two, unknown = 1 + 1 / alpha, 1 + 1 / beta, depth
        for _ in range(_MOST_STEPS):
            t = np.expm1(unknown) / 4
            value = 2 * (alpha * np.log1p(one * t) + beta * np.log1p(two * t)) - np.log1p(2 * t)
            slope = 2 * ((1 + alpha) / (1 + one * t) + (1 + beta) / (1 + two * t) - 1 / (1 + 2 * t))
            step = (value - depth) / (slope * (t + 0.25))
            unknown = unknown - step
            if not (np.abs(step) > 1e-7 * unknown).any():
                break
        k = 4 / np.expm1(unknown)
        x, y = (alpha * k + 1 + alpha) / first, (beta * k + 1 + beta) / second
        return np.concatenate([x, y, -third * self.mean(x, y) ** 2 / (k + 2)])
