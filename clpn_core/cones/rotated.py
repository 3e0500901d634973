"""The rotated Lorentz cone 2pq ≥ ‖x‖² with p, q ≥ 0, whose blocks are (p, q, x).

It is the Lorentz cone in the coordinates ((p + q)/√2, (p − q)/√2, x). But models often make p far larger
than q: t ≥ x² has p = t and q = ½. The sum and the difference would then lose q's digits. So a block stays
in its own coordinates, and is first *balanced* to (p/θ, θq, x) whenever the Lorentz cone's formulas are used.

A block behaves like the matrix [[p, x/√2], [x/√2, q]]: it has two axes, and its identity is (1, 1, 0).
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.cached import cached_property
from clpn_core.cones.base import Interval
from clpn_core.cones.lorentz import Lorentz, VectorCone
from clpn_core.cones.lorentz_algebra import dot

_ROOT_HALF = 0.5**0.5


@dataclass(frozen=True)
class Rotated(VectorCone):
    name = "rotated"

    @classmethod
    def identity_coordinates(cls, starts: Ints, dims: Ints) -> Ints:
        return (starts[:, None] + np.arange(2)).ravel()

    @classmethod
    def axis_counts(cls, dims: Ints) -> Ints:
        return np.full_like(dims, 2)

    @classmethod
    def axes(cls, dims: Ints, places: Ints) -> tuple[Ints, Ints]:
        return 1 * (places == 1), 1 * (places >= 1)

    @property
    def degree(self) -> int:
        return 2 * self.count

    @cached_property
    def lorentz(self) -> Lorentz:
        return Lorentz(self.count, self.dim)

    def to_lorentz(self, v: Floats, theta: Floats | float = 1.0) -> Floats:
        """Balances v by θ, and turns it. A multiplier takes 1/θ, which preserves dot products."""
        out = v.copy()
        a = self.rows(out)
        p, q = a[0] * (_ROOT_HALF / theta), a[1] * (_ROOT_HALF * theta)
        a[0], a[1] = p + q, p - q
        return out

    def from_lorentz(self, v: Floats, theta: Floats | float = 1.0) -> Floats:
        """The inverse of `to_lorentz`."""
        out = v.copy()
        a = self.rows(out)
        a[0], a[1] = (a[0] + a[1]) * (_ROOT_HALF * theta), (a[0] - a[1]) * (_ROOT_HALF / theta)
        return out

    def identity(self) -> Floats:
        e = np.zeros(self.size)
        self.rows(e)[:2] = 1
        return e

    def trace(self, v: Floats) -> Floats:
        return self.rows(v)[0] + self.rows(v)[1]

    def magnitudes(self, sizes: Floats) -> Floats:
        p, q = self.rows(sizes)[:2]
        out = np.empty(self.size)
        a = self.rows(out)
        a[0], a[1], a[2:] = p, q, np.sqrt(p) * np.sqrt(q)
        return out

    def eigenvalues(self, v: Floats) -> Floats:
        """The smaller one in size is the determinant over the larger, which keeps its digits."""
        a = self.rows(v)
        mean, tail = (a[0] + a[1]) / 2, dot(a[2:], a[2:]) / 2
        large = mean + np.copysign(np.sqrt((a[0] - mean) ** 2 + tail), mean)
        small = (a[0] * a[1] - tail) / np.where(large == 0, 1.0, large)
        return np.array([np.minimum(small, large), np.maximum(small, large)]).T

    def positive_part(self, v: Floats) -> Floats:
        return self.from_lorentz(self.lorentz.positive_part(self.to_lorentz(v)))

    def inverse(self, v: Floats) -> Floats:
        a = self.rows(v)
        return self.from_rows(np.concatenate([a[1::-1], -a[2:]]) / (a[0] * a[1] - dot(a[2:], a[2:]) / 2))

    def interval(self, width: Floats) -> Interval:
        return RotatedInterval(self, width)


class RotatedInterval(Interval):
    """The Lorentz cone's oracle, after balancing the width."""

    def __init__(self, cone: Rotated, width: Floats) -> None:
        p, q = cone.rows(width)[:2]
        both = (p > 0) & (q > 0)
        self.cone, self.theta = cone, np.sqrt(np.where(both, p, 1.0) / np.where(both, q, 1.0))
        self.inner = cone.lorentz.interval(cone.to_lorentz(width, self.theta))

    def maximize(self, s: Floats) -> Floats:
        return self.cone.from_lorentz(self.inner.maximize(self._dual(s)), self.theta)

    def support(self, s: Floats) -> Floats:
        return self.inner.support(self._dual(s))

    def upper_multiplier(self, s: Floats) -> Floats:
        return self.cone.from_lorentz(self.inner.upper_multiplier(self._dual(s)), 1 / self.theta)

    def _dual(self, s: Floats) -> Floats:
        return self.cone.to_lorentz(s, 1 / self.theta)
