"""What the exponential and power cones share. We call them *curved*: they are not their own duals.

Each block has three coordinates, and a stack keeps them in three rows. A cone supplies its test of
membership, and what a symmetric cone gets from eigenvalues comes here from a search along a line.

The identity e is the one point at which the barrier's gradient is −e. It lies inside both the cone and its
dual, and e·e = 3. The box [0, u] has no oracle in closed form, so a block never has an upper side. Its oracle
is that of the cone cut off at e·x ≤ τ.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, nonzero
from clpn_core.cached import cached_property
from clpn_core.cones.base import TINY, Cone, Interval, Oracle, Stack
from clpn_core.cones.roots import threshold, trials

#: Every x of the cone has ‖x‖ ≤ RADIUS·(e·x), and the cone holds the ball of radius 1/RADIUS around e.
RADIUS = 3.0
#: The range of relative violations that are told apart.
_LEAST_VIOLATION, _MOST_VIOLATION = 1e-17, 1e3
#: A search along the identity starts at this share of the point's size.
_LEAST_DEPTH = 1e-6
#: The oracle's point falls short of the maximum by about this share of ‖s‖.
_ORACLE_MARGIN = 1e-13


@dataclass(frozen=True)
class CurvedCone(Cone):
    """The abstract methods work on `rows`. Those of `holds` and `nudged` may have a further middle index."""

    symmetric = False
    #: Whether the barrier is written for this cone. If not, it is written for the dual.
    leads: ClassVar[bool]

    dim: int = 3

    @classmethod
    def title(cls) -> str:
        return cls.name if cls.leads else f"dual {cls.name}"

    @classmethod
    def axis_counts(cls, dims: Ints) -> Ints:
        return np.full_like(dims, 2)

    @classmethod
    def identity_coordinates(cls, starts: Ints, dims: Ints) -> Ints:
        return (starts[:, None] + np.arange(2)).ravel()

    @classmethod
    def gather(
        cls, blocks: Ints, starts: Ints, dims: Ints, exponents: Floats, pieces: int
    ) -> Iterator[Stack]:
        index = (starts + np.arange(3)[:, None]).ravel()
        yield Stack(cls.of(exponents), blocks, index, np.ones(len(index)))

    @classmethod
    def of(cls, exponents: Floats) -> Self:
        """A stack with a block for each exponent."""
        return cls(len(exponents))

    def select(self, blocks: Ints) -> Self:
        return type(self)(len(blocks))

    @property
    @abstractmethod
    def dual(self) -> "CurvedCone": ...

    @property
    def degree(self) -> int:
        return 3 * self.count

    def rows(self, v: Floats) -> Floats:
        return v.reshape(3, -1)

    def blocks(self, v: Any) -> Any:
        return v.reshape(3, -1).T

    def flat(self, blocks: Any) -> Any:
        return blocks.T.ravel()

    @abstractmethod
    def holds(self, a: Floats) -> Mask:
        """Which blocks lie in the closed cone."""

    @abstractmethod
    def nudged(self, a: Floats, room: Floats) -> Floats:
        """The point furthest inside the cone among those within `room` of a, coordinate by coordinate."""

    @abstractmethod
    def nearest(self, a: Floats) -> Floats:
        """The projection of blocks that lie neither in the cone nor in minus its dual, and have ‖a‖∞ = 1."""

    @cached_property
    def _centre(self) -> Floats:
        return self.rows(self.identity())

    def trace(self, v: Floats) -> Floats:
        return np.einsum("ik,ik->k", self._centre, self.rows(v))

    @np.errstate(all="ignore")
    def least(self, v: Floats) -> Floats:
        a, e = self.rows(v)[:, None], self._centre[:, None]
        far = RADIUS * np.abs(a).sum(axis=0)[0]
        return -threshold(lambda t: self.holds(a + t * e), -far, far, 2e-17)

    @np.errstate(all="ignore")
    def depth_below(self, v: Floats) -> float:
        floor = _LEAST_DEPTH * float(np.abs(v).max())
        return floor and self.rate(self.identity(), v, 0.01, floor)

    def eigenvalues(self, v: Floats) -> Floats:
        return np.array([self.least(v), -self.least(-v)]).T

    @np.errstate(all="ignore")
    def positive_part(self, v: Floats) -> Floats:
        a = self.rows(v)
        inside = self.holds(a)
        part = np.where(inside, a, 0.0)
        if len(at := nonzero(~(inside | self.dual.holds(-a)))):
            size = np.abs(a[:, at]).max(axis=0)
            part[:, at] = self.select(at).nearest(a[:, at] / size) * size
        return part.ravel()

    def distance(self, v: Floats) -> Floats:
        return np.linalg.norm(self.rows(self.positive_part(v) - v), axis=0)

    @np.errstate(all="ignore")
    def violation(self, v: Floats, terms: Floats) -> tuple[Floats, Floats]:
        """No scaling of the coordinates one by one keeps this cone, so each moves by a share of its terms."""
        relative, change = np.zeros(self.count), np.zeros((3, self.count))
        if len(at := nonzero(~self.holds(self.rows(v)))):
            cone, a, sizes = self.select(at), self.rows(v)[:, None, at], self.rows(terms)[:, None, at]
            # A block far below its terms needs a change far below them too.
            smallness = np.fmin(np.abs(a).max(axis=0) / sizes.max(axis=0), 1.0)[0]
            low = np.log(np.maximum(_LEAST_VIOLATION * smallness, TINY))
            high = np.full(len(at), np.log(_MOST_VIOLATION))
            logs = threshold(lambda t: cone.holds(cone.nudged(a, np.exp(t) * sizes)), low, high, 1e-3)
            relative[at] = np.exp(logs)
            change[:, at] = np.nan_to_num(cone.nudged(a, relative[at] * sizes) - a)[:, 0]
        return relative, change.ravel()

    def rate(self, v: Floats, d: Floats, accuracy: float, floor: float) -> float:
        """The least r ≥ floor for which r·v + d lies in the cone, given an interior v. It is rounded up.

        Only the blocks that fail a trial can decide the answer, so the search soon runs on very few.
        """
        cone, a, step, low, high = self, self.rows(v), self.rows(d), floor, np.inf
        rates = np.array([[floor]])
        while True:
            inside = cone.holds(rates * a[:, None] + step[:, None])
            passed = inside.all(axis=1)
            first = int(passed.argmax()) if passed.any() else len(rates)
            if first < len(rates):
                high = float(rates[first, 0])
            if first:
                low, at = float(rates[first - 1, 0]), nonzero(~inside[first - 1])
                cone, a, step = cone.select(at), a[:, at], step[:, at]
            if high <= low * (1 + max(accuracy, 1e-14)) or low > 1e100:
                return high
            shares = trials(cone.count)
            rates = low * (high / low if high < np.inf else 2.0 ** (2 + len(shares) / 4)) ** shares

    def unit_support(self, s: Floats, excess: Floats | None = None) -> Floats:
        """By duality, the least θ ≥ 0 with θe − s in the dual cone."""
        if excess is not None:
            return RADIUS * np.linalg.norm(self.rows(excess), axis=0)
        with np.errstate(all="ignore"):
            at, support = nonzero(~self.dual.holds(self.rows(-s))), np.zeros(self.count)
        if len(at):
            support[at] = np.maximum(-self.dual.select(at).least(-self.rows(s)[:, at].ravel()), 0)
        return support

    def cap(self, reach: Floats) -> Oracle:
        return _Cap(self, reach)

    def interval(self, width: Floats) -> Interval:
        raise ValueError("a block of a curved cone has no upper side; such a bound must be stated as rows")


@dataclass(frozen=True, eq=False)
class _Cap(Oracle):
    """The points of the cone with e·x ≤ reach."""

    cone: CurvedCone
    reach: Floats

    def support(self, s: Floats) -> Floats:
        return self.reach * self.cone.unit_support(s)

    def maximize(self, s: Floats) -> Floats:
        """The best ray is normal to the dual cone at θe − s, as is the barrier's gradient just inside."""
        cone, theta = self.cone, self.cone.unit_support(s)
        margin = _ORACLE_MARGIN * np.where(theta > 0, np.abs(cone.rows(s)).max(axis=0), 1.0)
        ray = cone.dual.inverse(cone.spread(theta + margin) * cone.identity() - s)
        return np.where(cone.spread(theta > 0), ray * cone.spread(self.reach / cone.trace(ray)), 0.0)
