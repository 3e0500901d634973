"""Margins in the exponential and power cones and their duals, by bisection on a safe test of membership.

The tests take NumPy's logarithm to be right to a few roundings.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_core.verdict.bound.cones.base import BOUNDARY, ConeProof, lower_both
from clpn_core.verdict.bound.rounding import TINY, UP, error, size

#: The relative margins that are tried, in rising order. Each is about twice its neighbour.
_STEPS = np.concatenate([-np.geomspace(8, 1e-18, 64), [0], np.geomspace(1e-18, 0.5, 63)])
#: An exponent is a ratio of sums of the model's weights, and is taken to be within this of the exact one.
_EXPONENT_ERROR = error(100)
#: Bounds the slope of α·log α + β·log β, averaged over any interval as long as that error.
_ENTROPY_SLOPE = 40


class CurvedProof(ConeProof):
    """Blocks are held as the three rows of an array."""

    #: The signs that a point of the cone can have, as two columns. The second is also inside the dual cone.
    #: A coordinate that the others bound needs no margin, and has 0.
    signs: ClassVar[Floats]

    @abstractmethod
    def in_dual(self, z: Floats) -> Mask:
        """True only where the block surely lies in the dual cone. z may have further axes in the middle."""

    def units(self, z: Floats) -> Floats:
        """The size of each coordinate's margin, which no choice of units affects."""
        return np.abs(z)

    def margins(self, z: Floats, doubt: Floats, known: Mask) -> Floats:
        z, doubt = z.reshape(-1, 3).T, doubt.reshape(-1, 3).T
        units = self.units(z)
        margins = self._largest(z, units)
        if (outside := ~(margins >= -BOUNDARY * units).all(axis=0)).any():
            even = self._largest(z, np.broadcast_to(size(z).max(axis=0), z.shape))
            margins = np.where(outside & ~(margins.sum(axis=0) > even.sum(axis=0)), even, margins)
        # The last term pays for the rounding of the points that were tested.
        rounding = error(0) * (size(margins) + size(z) * (margins != 0))
        return (margins - UP * doubt - rounding).T.ravel()

    def _largest(self, z: Floats, units: Floats) -> Floats:
        """The largest m = t·units with z − signs·m in K*. For t ≤ 0, one column of signs does."""
        signs, units = self.signs[:, :, None], units * np.abs(self.signs[:, 1:])
        found, stride = np.full(z.shape[1], -1), len(_STEPS)
        while stride:
            trial = np.minimum(found + stride, len(_STEPS) - 1)
            t = _STEPS[trial]
            inside = self.in_dual(z[:, None] - signs * (t * units)[:, None])
            found = np.where(inside[1] & (inside[0] | (t <= 0)), trial, found)
            stride //= 2
        return np.where(found < 0, -np.inf, _STEPS[found] * units)


def _under_logarithm(x: Floats, y: Floats, z: Floats, extra: float) -> Mask:
    """Whether surely z ≤ y·(log(x/y) + extra) with x and y at least 0. At y = 0 that means z ≤ 0."""
    first, second = np.log(x), np.log(y)
    ceiling = y * (first - second + extra - error(0) * (np.abs(first) + np.abs(second) + 1))
    return ((z <= ceiling - TINY**2) & (ceiling < np.inf)) | ((y == 0) & (x >= 0) & (z <= 0))


class ExponentialProof(CurvedProof):
    """x ≥ y·exp(z/y), so z ≤ x."""

    signs = np.array([[1.0, 1], [1, 1], [1, -1]])

    def in_dual(self, z: Floats) -> Mask:
        return _under_logarithm(z[0], -z[2], -z[1], 1)

    def units(self, z: Floats) -> Floats:
        return np.abs(z) + np.abs(z[2]) * np.array([[0], [1], [0]])

    def confine(self, up: Floats, down: Floats) -> None:
        down[::3] = down[1::3] = 0
        np.fmin(up[2::3], up[::3], out=up[2::3])
        # y·log(y/x) ≤ −z, and log(y/x) is at least 1 unless y < 3x.
        np.fmin(up[1::3], np.maximum(3 * up[::3], down[2::3]), out=up[1::3])


class DualExponentialProof(CurvedProof):
    """(e·u, −w, −v) lies in the exponential cone."""

    signs = np.array([[1.0, 1], [-1, 1], [-1, -1]])

    def in_dual(self, z: Floats) -> Mask:
        return _under_logarithm(z[0], z[1], z[2], 0)

    def units(self, z: Floats) -> Floats:
        return np.abs(z) + np.abs(z[1]) * np.array([[0], [0], [1]])

    def confine(self, up: Floats, down: Floats) -> None:
        down[::3] = up[2::3] = 0
        np.fmin(down[1::3], 3 * up[::3], out=down[1::3])
        np.fmin(down[2::3], np.maximum(9 * up[::3], up[1::3]), out=down[2::3])


class PowerProof(CurvedProof):
    """x^α·y^β ≥ |z|. In the dual, x and y are divided by α and β. In both, |z| ≤ x + y."""

    signs = np.array([[1.0, 1], [1, 1], [0, 0]])
    #: Whether the dual cone is the one that divides.
    divides = True

    def in_dual(self, z: Floats) -> Mask:
        alpha = self.layout.exponents[self.blocks]
        beta, logs = 1 - alpha, np.log(np.abs(z))
        mean = alpha * logs[0] + beta * logs[1] - self.divides * (alpha * np.log(alpha) + beta * np.log(beta))
        doubt = 2 * _EXPONENT_ERROR * (np.abs(logs).sum(axis=0) + _ENTROPY_SLOPE)
        return (z[0] >= 0) & (z[1] >= 0) & ((z[2] == 0) | (logs[2] <= mean - doubt))

    def confine(self, up: Floats, down: Floats) -> None:
        down[::3] = down[1::3] = 0
        lower_both(up[2::3], down[2::3], (up[::3] + up[1::3]) * UP)


class DualPowerProof(PowerProof):
    divides = False
