"""The barriers of all parts at one iterate (p, q), as one object."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from clpn_core.arrays import Floats, padded
from clpn_core.cones.orthant import Orthant
from clpn_core.cones.psd import Psd
from clpn_core.linalg.threads import Workers
from clpn_core.projectors.interior.barriers import barrier_of
from clpn_core.projectors.interior.barriers.base import Metric, Side
from clpn_core.projectors.interior.barriers.orthant import Diagonal, Joined, OrthantSide
from clpn_core.reductions.stacked import Part, Stacked


class Shape:
    """Where things lie in p and q: a value for every coordinate of x, then one for every upper side."""

    def __init__(self, problem: Stacked, workers: Workers) -> None:
        self.parts, self.workers, self.n = problem.parts, workers, problem.size
        self.width = np.concatenate([np.zeros(0), *(p.width for p in self.parts if p.width is not None)])
        self.free = slice(0, sum(part.cone.size for part in self.parts if not part.sides))
        self.boxed = slice(self.n - len(self.width), self.n)
        self.size = self.n + len(self.width)
        self.degree = sum(part.sides * part.cone.degree for part in self.parts)
        self.linear = all(isinstance(part.cone, Orthant) for part in self.parts)
        self.symmetric = all(part.cone.symmetric for part in self.parts)
        self.Q = problem.Q
        self.curvature = None if problem.Q is None else problem.Q.diagonal()
        #: Each two-sided part's number, and the spans of its two sides.
        self.boxes = [
            (k, part.span, self.upper(part)) for k, part in enumerate(self.parts) if part.sides == 2
        ]
        self.has_matrices = any(isinstance(part.cone, Psd) for part in self.parts)

    def upper(self, part: Part) -> slice:
        return slice(part.span.start + len(self.width), part.span.stop + len(self.width))

    def spans(self, part: Part) -> list[slice]:
        """Those of the part's barriers."""
        return [part.span, self.upper(part)][: part.sides]


def _join(pieces: list[Floats]) -> Floats:
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces or [np.zeros(0)])


class Box(Protocol):
    """What a step needs of a `Pair`."""

    def join(self, g_lower: Floats, g_upper: Floats) -> Floats: ...

    def upper_step(self, g_sum: Floats, d: Floats) -> Floats: ...


class ProductBarrier:
    """A free scalar has no barrier, and takes `free_weight` as its Θ.

    Raises NotInteriorError unless p and q are interior.
    """

    #: Θ for each of the problem's `terms`.
    metrics: list[Metric]
    #: The boxes with the spans of their two sides, and all sides with theirs.
    pairs: list[tuple[Box, slice, slice]]
    sides: list[tuple[Side, slice]]
    #: What Q's diagonal q leaves of Θ, as a share: (Θ⁻¹ + q)⁻¹ = Θ/(1 + qΘ).
    damping: Floats | None

    def __init__(self, shape: Shape, p: Floats, q: Floats, free_weight: Floats | float) -> None:
        self.shape, self.p, self.q, self.map, self.free_weight = shape, p, q, shape.workers.map, free_weight
        self.mu = max(float(p.dot(q)) / shape.degree, 1e-300) if shape.degree else 1e-8
        self._build()

    def _build(self) -> None:
        shape = self.shape
        metrics: list[Any] = self.map(self._metric, shape.parts)
        self.metrics, self.pairs = metrics, [(metrics[k], lower, upper) for k, lower, upper in shape.boxes]
        self.sides = [(m, part.span) for part, m in zip(shape.parts, metrics, strict=True) if part.sides == 1]
        self.sides += [(metrics[k].lower, lower) for k, lower, _ in shape.boxes]
        self.sides += [(metrics[k].upper, upper) for k, _, upper in shape.boxes]
        self.damping = None if shape.curvature is None else self._damp(shape.curvature)

    def _damp(self, curvature: Floats) -> Floats:
        damping = np.ones(self.shape.n)
        for index, (part, metric) in enumerate(zip(self.shape.parts, self.metrics, strict=True)):
            if isinstance(metric, Diagonal):
                damping[part.span] = 1 / (1 + curvature[part.span] * metric.theta)
                self.metrics[index] = Diagonal(metric.theta * damping[part.span])
        return damping

    def _metric(self, part: Part) -> Metric:
        x, z = self.p[part.span], self.q[part.span]
        if part.sides == 0:
            return Diagonal(np.full(len(x), self.free_weight))
        if part.sides == 1:
            return barrier_of(part.cone).side(part.cone, x, z)
        upper = self.shape.upper(part)
        return barrier_of(part.cone).pair(part.cone, x, z, self.p[upper], self.q[upper])

    def apply(self, d: Floats) -> Floats:
        """Θ d."""
        parts = self.shape.parts
        return _join(self.map(lambda part, metric: metric.apply(d[part.span]), parts, self.metrics))

    def _by_side(self, value: Callable[[Side, slice], Floats]) -> Floats:
        pieces = self.map(lambda side: value(*side), self.sides)
        return _join([np.zeros(self.shape.free.stop), *pieces] if self.shape.free.stop else pieces)

    def affine_target(self) -> Floats:
        g = -self.p
        g[self.shape.free] = 0
        return g

    def target(self, mu: float, dp: Floats, dq: Floats) -> Floats:
        return self._by_side(lambda side, at: side.target(mu, dp[at], dq[at]))

    def recentre(self, p: Floats, q: Floats, low: float, high: float) -> Floats:
        return self._by_side(lambda side, at: side.recentre(p[at], q[at], low, high))

    def lengths(self, dp: Floats, dq: Floats, fraction: float = 1.0) -> tuple[float, float]:
        """That fraction of the way to the boundary, and 1 at most. The whole way is only ever a guide."""
        accuracy = 0.05 if fraction == 1 else 0.004

        primal = dual = fraction
        if self.shape.workers.count > 1:
            rates = self.map(lambda side: side[0].rates(dp[side[1]], dq[side[1]], accuracy), self.sides)
            primal, dual = (max(fraction, *each) for each in zip((0, 0), *rates, strict=True))
        else:
            for side, at in self.sides:
                primal, dual = side.rates(dp[at], dq[at], accuracy, (primal, dual))
        if self.shape.Q is not None:
            # Q ties the dual residual to x, so that only a common length reduces it.
            primal = dual = max(primal, dual)
        return fraction / primal, fraction / dual


class ScalarBarrier(ProductBarrier):
    """The same for scalars alone. All their sides are one orthant, so that each operation takes one call."""

    def _build(self) -> None:
        shape, first, n = self.shape, self.shape.free.stop, self.shape.n
        self.bounded = slice(first, None)
        self.side = OrthantSide(self.p[first:], self.q[first:])
        self.sides, self.pairs, self.damping = [(self.side, self.bounded)], [], None
        theta = own = self.side.theta
        if first or shape.boxes:
            theta = np.empty(n)
            theta[:first], theta[first:] = self.free_weight, own[: n - first]
        for _, lower, upper in shape.boxes:
            box = Joined(theta[lower], own[n - first :])
            self.pairs, theta[lower] = [(box, lower, upper)], box.theta
        if shape.curvature is not None:
            self.damping = 1 / (1 + shape.curvature * theta)
            theta = theta * self.damping
        self.theta, self.metrics = theta, [Diagonal(theta)]

    def apply(self, d: Floats) -> Floats:
        return self.theta * d

    def _by_side(self, value: Callable[[Side, slice], Floats]) -> Floats:
        bounded = value(self.side, self.bounded)
        return padded(bounded, self.bounded.start, 0) if self.bounded.start else bounded


def product_barrier(shape: Shape, p: Floats, q: Floats, free_weight: Floats | float) -> ProductBarrier:
    return (ScalarBarrier if shape.linear and shape.degree else ProductBarrier)(shape, p, q, free_weight)
