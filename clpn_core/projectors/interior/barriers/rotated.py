"""The barrier of the rotated cone: that of the Lorentz cone, in coordinates balanced anew at each iterate.

So the step is as accurate as on a well-scaled cone, however far p and q drift apart.
"""

import numpy as np

from clpn_core.arrays import Floats, lowest
from clpn_core.cones.rotated import Rotated
from clpn_core.projectors.interior.barriers import lorentz
from clpn_core.projectors.interior.barriers.base import Barrier, Metric, NotInteriorError, Pair, Side
from clpn_core.projectors.interior.barriers.lorentz import LorentzPair, LorentzSide
from clpn_core.projectors.interior.system.columns import LowRank


class _Balance:
    """The maps into and out of the Lorentz cone's coordinates, for points and for multipliers."""

    def __init__(self, cone: Rotated, x: Floats, z: Floats) -> None:
        (p, q), (p_dual, q_dual) = cone.rows(x)[:2], cone.rows(z)[:2]
        if not min(lowest(p), lowest(q), lowest(p_dual), lowest(q_dual)) > 0:
            raise NotInteriorError
        # The point alone would take θ² = p/q, and the multiplier q_dual/p_dual. This is their geometric mean.
        self.cone, self.theta = cone, np.sqrt(np.sqrt(p / q * (q_dual / p_dual)))
        self.inverse = 1 / self.theta

    def point(self, x: Floats) -> Floats:
        return self.cone.to_lorentz(x, self.theta)

    def multiplier(self, z: Floats) -> Floats:
        return self.cone.to_lorentz(z, self.inverse)

    def point_back(self, x: Floats) -> Floats:
        return self.cone.from_lorentz(x, self.theta)

    def side(self, x: Floats, z: Floats) -> "RotatedSide":
        return RotatedSide(self, LorentzSide(self.cone.lorentz, self.point(x), self.multiplier(z)))


class _Balanced(Metric):
    balance: _Balance
    inner: LorentzSide | LorentzPair

    def apply(self, d: Floats) -> Floats:
        return self.balance.point_back(self.inner.apply(self.balance.multiplier(d)))

    def low_rank(self) -> LowRank:
        """The diagonal is a multiple of I on each block, so turning leaves it diagonal."""
        balance, theta = self.balance, self.inner.low_rank()
        diagonal = theta.diagonal.copy()
        rows = balance.cone.rows(diagonal)
        rows[0] *= balance.theta**2
        rows[1] *= balance.inverse**2
        return LowRank(diagonal, tuple(map(balance.point_back, theta.vectors)))


class RotatedSide(_Balanced, Side):
    """The identity here is √2 times the Lorentz cone's, so the products x∘z there are twice as large."""

    inner: LorentzSide

    def __init__(self, balance: _Balance, inner: LorentzSide) -> None:
        self.balance, self.inner = balance, inner

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        balance = self.balance
        return balance.point_back(self.inner.target(2 * mu, balance.point(dx), balance.multiplier(dz)))

    def primal_rate(self, dx: Floats, accuracy: float) -> float:
        return self.inner.primal_rate(self.balance.point(dx), accuracy)

    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        return self.inner.dual_rate(self.balance.multiplier(dz), accuracy)

    def recentre(self, x: Floats, z: Floats, low: float, high: float) -> Floats:
        balance = self.balance
        change = self.inner.recentre(balance.point(x), balance.multiplier(z), 2 * low, 2 * high)
        return balance.point_back(change)


class RotatedPair(_Balanced, Pair):
    inner: LorentzPair

    def __init__(self, cone: Rotated, x: Floats, z: Floats, v: Floats, w: Floats) -> None:
        self.balance = _Balance(cone, x + v, z + w)
        lower, upper = self.balance.side(x, z), self.balance.side(v, w)
        self.lower, self.upper, self.inner = lower, upper, LorentzPair(lower.inner, upper.inner)

    def join(self, g_lower: Floats, g_upper: Floats) -> Floats:
        balance = self.balance
        return balance.point_back(self.inner.join(balance.point(g_lower), balance.point(g_upper)))

    def upper_step(self, g_sum: Floats, d: Floats) -> Floats:
        balance = self.balance
        step = self.inner.upper_step(balance.point(g_sum), balance.multiplier(d))
        return balance.cone.from_lorentz(step, balance.inverse)


BARRIER = Barrier(
    side=lambda cone, x, z: _Balance(cone, x, z).side(x, z),
    pair=RotatedPair,
    share=lorentz.BARRIER.share,
)
