"""The barriers of all parts at one iterate (p, q), as one object."""

from collections.abc import Callable

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import Metric, Pair, Side
from clpn_core.cones.orthant import Diagonal, Orthant
from clpn_core.cones.psd import Psd
from clpn_core.stacked import Part, Stacked
from clpn_core.threads import Workers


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
        self.has_matrices = any(isinstance(part.cone, Psd) for part in self.parts)

    def upper(self, part: Part) -> slice:
        return slice(part.span.start + len(self.width), part.span.stop + len(self.width))

    def spans(self, part: Part) -> list[slice]:
        """Those of the part's barriers."""
        return [part.span, self.upper(part)][: part.sides]


def _join(pieces: list[Floats]) -> Floats:
    return pieces[0] if len(pieces) == 1 else np.concatenate([np.zeros(0), *pieces])


class Barrier:
    """Raises NotInteriorError unless p and q are interior."""

    def __init__(self, shape: Shape, p: Floats, q: Floats, free_weight: float) -> None:
        self.shape, self.p, self.q, self.map, self.free_weight = shape, p, q, shape.workers.map, free_weight
        self.mu = max(float(p @ q) / shape.degree, 1e-300) if shape.degree else 1e-8
        self.metrics = self.map(self._metric, shape.parts)
        self.pairs = [
            (part, m) for part, m in zip(shape.parts, self.metrics, strict=True) if isinstance(m, Pair)
        ]
        self.sides = [
            (m, part.span) for part, m in zip(shape.parts, self.metrics, strict=True) if isinstance(m, Side)
        ]
        self.sides += [(pair.lower, part.span) for part, pair in self.pairs]
        self.sides += [(pair.upper, shape.upper(part)) for part, pair in self.pairs]

    def _metric(self, part: Part) -> Metric:
        x, z = self.p[part.span], self.q[part.span]
        if part.sides == 0:
            # A variable far inside its bounds has Θ = x²/μ, and a free one is given a multiple of that.
            # The dual residual that this leaves, Δx/Θ, vanishes with μ.
            return Diagonal(self.free_weight * (1 + x * x))
        if part.sides == 1:
            return part.cone.side(x, z)
        upper = self.shape.upper(part)
        return part.cone.pair(x, z, self.p[upper], self.q[upper])

    def apply(self, d: Floats) -> Floats:
        """Θ d."""
        return _join(
            self.map(lambda part, metric: metric.apply(d[part.span]), self.shape.parts, self.metrics)
        )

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

        def rates(side: Side, at: slice) -> tuple[float, float]:
            return side.primal_rate(dp[at], accuracy), side.dual_rate(dq[at], accuracy)

        primal, dual = zip(
            (fraction, fraction), *self.map(lambda side: rates(*side), self.sides), strict=True
        )
        return fraction / max(primal), fraction / max(dual)
