"""The nonnegative orthant, in which every block is one number."""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import Cone, Interval, Metric, NotInteriorError, Pair, Side, pull
from clpn_core.linalg.columns import LowRank, column_share
from clpn_core.linalg.share import Columns, Share


@dataclass(frozen=True)
class OrthantInterval(Interval):
    width: Floats

    def maximize(self, s: Floats) -> Floats:
        return np.where(s < 0, 0.0, self.width)

    def support(self, s: Floats) -> Floats:
        return np.maximum(s, 0) * self.width

    def upper_multiplier(self, s: Floats) -> Floats:
        return np.maximum(s, 0)


class Diagonal(Metric):
    def __init__(self, theta: Floats) -> None:
        self.theta = theta

    def apply(self, d: Floats) -> Floats:
        return self.theta * d

    def low_rank(self) -> LowRank:
        return LowRank(self.theta)


class OrthantSide(Diagonal, Side):
    def __init__(self, x: Floats, z: Floats) -> None:
        if not (x.min() > 0 and z.min() > 0):
            raise NotInteriorError
        super().__init__(x / z)
        self.x, self.z = x, z

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        return (mu - dx * dz) / self.z - self.x

    def primal_rate(self, dx: Floats, accuracy: float) -> float:
        return -float((dx / self.x).min())

    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        return -float((dz / self.z).min())

    def recentre(self, x: Floats, z: Floats, low: float, high: float) -> Floats:
        return pull(x * z, low, high) / self.z


class OrthantPair(Diagonal, Pair):
    def __init__(self, lower: OrthantSide, upper: OrthantSide) -> None:
        self.lower, self.upper = lower, upper
        self.total = lower.theta + upper.theta
        self.lower_part, self.upper_part = lower.theta / self.total, upper.theta / self.total
        super().__init__(lower.theta * self.upper_part)

    def join(self, g_lower: Floats, g_upper: Floats) -> Floats:
        return self.upper_part * g_lower - self.lower_part * g_upper

    def upper_step(self, g_sum: Floats, d: Floats) -> Floats:
        return g_sum / self.total - self.lower_part * d


@dataclass(frozen=True)
class Orthant(Cone):
    dim: int = 1

    def identity(self) -> Floats:
        return np.ones(self.count)

    def trace(self, v: Floats) -> Floats:
        return v

    def eigenvalues(self, v: Floats) -> Floats:
        return v[:, None]

    def positive_part(self, v: Floats) -> Floats:
        return np.maximum(v, 0)

    def inverse(self, v: Floats) -> Floats:
        return 1 / v

    def unit_support(self, s: Floats, excess: Floats | None = None) -> Floats:
        return np.maximum(s, 0)

    def interval(self, width: Floats) -> Interval:
        return OrthantInterval(width)

    def side(self, x: Floats, z: Floats) -> Side:
        return OrthantSide(x, z)

    def pair(self, x: Floats, z: Floats, v: Floats, w: Floats) -> Pair:
        return OrthantPair(OrthantSide(x, z), OrthantSide(v, w))

    def share(self, columns: Columns, two_sided: bool) -> Share:
        return column_share(columns)
