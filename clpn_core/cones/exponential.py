"""The exponential cone x ≥ y·exp(z/y), whose blocks are (x, y, z) as in CBF, and its dual.

The barrier is −log(y·log(x/y) − z) − log x − log y. The dual holds the (u, v, w) with u ≥ −w·exp(v/w − 1).

A block has two axes: one for x, and one for y and z. Giving x a unit k times that of y keeps the cone if z
is shifted too, to z + y·log k.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, nonzero
from clpn_core.cached import cached_property
from clpn_core.cones.base import Cone
from clpn_core.cones.curved import CurvedCone
from clpn_core.cones.roots import rising_root

_IDENTITY = np.array([1.290927709856958, 0.8051020015847954, -0.8278383990656786])
#: Beyond this size of z/y, exp(−|z/y|) is lost in rounding.
_STEEP = 50.0
_LARGEST = np.finfo(float).max


def ceiling(x: Floats, y: Floats) -> Floats:
    """y·log(x/y), the largest z in the cone. It is 0 at y = 0, and NaN for a negative x or y."""
    found = y * np.log(np.minimum(x / y, _LARGEST))
    if (positive := y > 0).all():
        return found
    return np.where(positive, found, np.where((y == 0) & (x >= 0), 0.0, np.nan))


def _misfit(rho: Floats, a: Floats) -> tuple[Floats, Floats]:
    """Moreau's two parts of a point are multiples of (e^ρ, 1, ρ) and (−e^−ρ, 1 − ρ, 1), which y and z fix.
    This is what they then miss x by, times a positive factor (Friberg, 2023)."""
    x, y, z = a
    primal, polar, square = (rho - 1) * z + y, z - rho * y, rho * (rho - 1) + 1
    middle = np.exp(-np.abs(rho))
    up, down = np.where(rho > 0, 1.0, middle * middle), np.where(rho > 0, middle * middle, 1.0)
    value = primal * up - polar * down - square * x * middle
    slope = (primal + z) * up + (polar + y) * down - (2 * rho - 1) * x * middle
    return value, slope - np.sign(rho) * value


@dataclass(frozen=True)
class Exponential(CurvedCone):
    name = "exponential"
    leads = True

    @classmethod
    def dual_kind(cls) -> type[Cone]:
        return DualExponential

    @cached_property
    def dual(self) -> CurvedCone:
        return DualExponential(self.count)

    @classmethod
    def axes(cls, dims: Ints, places: Ints) -> tuple[Ints, Ints]:
        return 1 * (places > 0), 1 * (places > 0)

    @classmethod
    def shear(cls) -> tuple[int, int]:
        return 2, 1

    def identity(self) -> Floats:
        return _IDENTITY.repeat(self.count)

    def magnitudes(self, sizes: Floats) -> Floats:
        x, y, z = self.rows(sizes)
        return np.concatenate([x, y, np.maximum(y, z)])

    def holds(self, a: Floats) -> Mask:
        return a[2] <= ceiling(a[0], a[1])

    def nudged(self, a: Floats, room: Floats) -> Floats:
        x = a[0] + room[0]
        return np.array([x, np.clip(x / np.e, a[1] - room[1], a[1] + room[1]), a[2] - room[2]])

    def nearest(self, a: Floats) -> Floats:
        """The nearest point lies on the flat face y = 0, or else on a ray (e^ρ, 1, ρ)."""
        x, y, z = a
        found = np.array([np.maximum(x, 0), np.zeros_like(y), z])
        at = nonzero((y > 0) | (z > 0))
        x, y, z = a = a[:, at]
        high = np.clip(np.where(y > 0, z / y, _STEEP), -1e100, _STEEP)
        low = np.clip(np.where(z > 0, 1 - y / z, -np.inf), np.minimum(high, 0) - _STEEP, high)
        rho = rising_root(_misfit, a, low, high)
        ray = np.array([np.exp(rho), np.ones_like(rho), rho])
        found[:, at] = ray * (np.maximum((ray * a).sum(axis=0), 0) / (ray * ray).sum(axis=0))
        return found

    def inverse(self, v: Floats) -> Floats:
        x, y, z = self.rows(v)
        log = np.log(x / y)
        w = 1 / (y * log - z)
        return np.concatenate([(y * w + 1) / x, (log - 1) * w + 1 / y, -w])


@dataclass(frozen=True)
class DualExponential(CurvedCone):
    """Its axes are u and w, of which w is never positive."""

    name = "exponential"
    leads = False

    @classmethod
    def dual_kind(cls) -> type[Cone]:
        return Exponential

    @cached_property
    def dual(self) -> CurvedCone:
        return Exponential(self.count)

    @classmethod
    def identity_coordinates(cls, starts: Ints, dims: Ints) -> Ints:
        return (starts[:, None] + np.array([0, 2])).ravel()

    @classmethod
    def axes(cls, dims: Ints, places: Ints) -> tuple[Ints, Ints]:
        return Exponential.axes(dims, places)

    @classmethod
    def shear(cls) -> tuple[int, int]:
        return 1, 2

    def identity(self) -> Floats:
        return _IDENTITY.repeat(self.count)

    def magnitudes(self, sizes: Floats) -> Floats:
        u, v, w = self.rows(sizes)
        return np.concatenate([u, np.maximum(v, w), w])

    def holds(self, a: Floats) -> Mask:
        return a[2] - a[1] <= ceiling(a[0], -a[2])

    def nudged(self, a: Floats, room: Floats) -> Floats:
        u = a[0] + room[0]
        return np.array([u, a[1] + room[1], np.clip(-u, a[2] - room[2], a[2] + room[2])])

    def nearest(self, a: Floats) -> Floats:
        return a + self.dual.nearest(-a)

    def inverse(self, v: Floats) -> Floats:
        """Undoes the barrier's gradient. With t = −1/(wy), t + log(1 + t) is the point's depth."""
        first, second, third = self.rows(v)
        depth = 1 - second / third + np.log(first / -third)
        t = np.maximum(depth / 2, depth - np.log1p(depth))
        # From this start, three of Newton's steps reach rounding.
        for _ in range(3):
            t -= (t + np.log1p(t) - depth) * (1 + t) / (2 + t)
        x, y = (1 + 1 / t) / first, -1 / (t * third)
        return np.concatenate([x, y, y * np.log(x / y) + 1 / third])
