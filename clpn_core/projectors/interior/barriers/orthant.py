"""The barrier −Σ log x of the nonnegative orthant, for which Θ is the diagonal matrix x/z."""

from clpn_core.arrays import Floats, lowest
from clpn_core.projectors.interior.barriers.base import Barrier, Metric, NotInteriorError, Pair, Side, pull
from clpn_core.projectors.interior.system.columns import LowRank, column_share


class Diagonal(Metric):
    def __init__(self, theta: Floats) -> None:
        self.theta = theta

    def apply(self, d: Floats) -> Floats:
        return self.theta * d

    def low_rank(self) -> LowRank:
        return LowRank(self.theta)


class OrthantSide(Diagonal, Side):
    def __init__(self, x: Floats, z: Floats) -> None:
        if not (lowest(x) > 0 and lowest(z) > 0):
            raise NotInteriorError
        self.x, self.z, self.theta = x, z, x / z

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        return (mu - dx * dz) / self.z - self.x

    def primal_rate(self, dx: Floats, accuracy: float) -> float:
        return -lowest(dx / self.x)

    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        return -lowest(dz / self.z)

    def recentre(self, x: Floats, z: Floats, low: float, high: float) -> Floats:
        return pull(x * z, low, high) / self.z


class Joined(Diagonal):
    """What the two sides of some boxes come to, from the Θ of each."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.total = lower + upper
        self.lower_part, self.upper_part = lower / self.total, upper / self.total
        self.theta = lower * self.upper_part

    def join(self, g_lower: Floats, g_upper: Floats) -> Floats:
        return self.upper_part * g_lower - self.lower_part * g_upper

    def upper_step(self, g_sum: Floats, d: Floats) -> Floats:
        return g_sum / self.total - self.lower_part * d


class OrthantPair(Joined, Pair):
    def __init__(self, lower: OrthantSide, upper: OrthantSide) -> None:
        super().__init__(lower.theta, upper.theta)
        self.lower, self.upper = lower, upper


BARRIER = Barrier(
    side=lambda cone, x, z: OrthantSide(x, z),
    pair=lambda cone, x, z, v, w: OrthantPair(OrthantSide(x, z), OrthantSide(v, w)),
    share=lambda cone, columns, two_sided: column_share(columns),
)
