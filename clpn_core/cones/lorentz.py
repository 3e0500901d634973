"""The Lorentz cone x₀ ≥ ‖x̃‖. We call x₀ the head of a block, and x̃ its tail."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from clpn_core.arrays import Floats, Ints, nonzero
from clpn_core.cones.base import Cone, Interval, Stack
from clpn_core.cones.lorentz_algebra import (
    axis,
    compose,
    determinant,
    dot,
    reflect,
    tail_norm,
)

#: The calls for one more stack take about as long as the arithmetic on this many coordinates.
_STACK_COST = 3000


@dataclass(frozen=True)
class VectorCone(Cone):
    """The storage of a stack of vectors. Its longer side is contiguous, to keep NumPy's inner loops long."""

    @classmethod
    def gather(
        cls, blocks: Ints, starts: Ints, dims: Ints, exponents: Floats, pieces: int
    ) -> Iterator[Stack]:
        """Short blocks join longer ones, since coordinates that stay zero change nothing in this cone."""
        for group in _groups(dims):
            cone = cls(len(group), max(int(dims[group].max()), 2))
            along = np.arange(cone.dim)
            real = along < dims[group, None]
            index = cone.flat(starts[group, None] + along * real)
            yield Stack(cone, blocks[group], index, cone.flat(1.0 * real))

    def blocks(self, v: Any) -> Any:
        return v.reshape(self.shape, order="F" if self.count > self.dim else "C")

    def flat(self, blocks: Any) -> Any:
        return blocks.ravel(order="F" if self.count > self.dim else "C")

    def spread(self, values: Any) -> Any:
        return values[None].repeat(self.dim, 0).ravel() if self.count > self.dim else values.repeat(self.dim)

    def rows(self, v: Floats) -> Floats:
        """The view that `lorentz_algebra` works on."""
        count, dim = self.count, self.dim
        return v.reshape(dim, count) if count > dim else v.reshape(count, dim).T

    def from_rows(self, rows: Floats) -> Floats:
        return rows.ravel("C" if self.count > self.dim else "F")


@dataclass(frozen=True)
class Lorentz(VectorCone):
    name = "lorentz"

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


def _groups(dims: Ints) -> Iterator[Ints]:
    """Starting from the longest, a group takes in shorter blocks while padding them is cheaper than a
    stack of their own."""
    lengths, counts = np.unique(dims, return_counts=True)
    top = len(lengths) - 1
    while top >= 0:
        low, padding = top, 0
        while low > 0:
            padding += counts[low - 1] * (lengths[top] - lengths[low - 1])
            if padding > _STACK_COST + lengths[low : top + 1] @ counts[low : top + 1] // 4:
                break
            low -= 1
        yield nonzero((dims >= lengths[low]) & (dims <= lengths[top]))
        top = low - 1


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
