"""Branch and bound, in which our loop solves the relaxation of every node.

A node is a range for the integers. It is closed only by a bound or a certificate. A node that the loop fails
to solve keeps its parent's bound and is split like any other; if it cannot be split, that bound stays for
good.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.integers.ledger import Ledger
from clpn_core.integers.propagation import Range

#: A relaxation whose integers are all this near to whole numbers is worth rounding.
_NEARLY_WHOLE = 1e-4
#: Integers without bounds can make the tree endless. The search then ends after this many nodes in a row that
#: neither find a better point nor close `_HEADWAY` of the gap.
_PATIENCE, _HEADWAY = 500, 0.01
#: Beyond this size, a relaxation's value says nothing about which whole numbers are near.
_LARGEST_SPLIT = 1e12


@dataclass(frozen=True)
class _Branch:
    """The integer that was split, whether its range moved up, and how far that pushed the parent's value."""

    column: int
    up: int
    distance: float


@dataclass(frozen=True, order=True)
class _Node:
    """Nodes sort by the best bound, and then by the greatest depth."""

    loss: float
    height: int
    within: Range = field(compare=False)
    proven: float = field(compare=False)
    branch: _Branch | None = field(default=None, compare=False)

    @property
    def bound(self) -> float:
        return -self.loss


class _Pseudocosts:
    """What moving each integer by 1, down or up, has cost the bound so far (Bénichou and others, 1971)."""

    def __init__(self, size: int) -> None:
        self.totals, self.counts = np.zeros((2, size)), np.zeros((2, size))

    def learn(self, branch: _Branch, loss: float) -> None:
        if math.isfinite(loss) and branch.distance > _NEARLY_WHOLE:
            self.totals[branch.up, branch.column] += max(loss, 0.0) / branch.distance
            self.counts[branch.up, branch.column] += 1

    def scores(self, x: Floats) -> Floats:
        """The product of the losses expected on both sides. An untried integer counts as an average one."""
        mean = self.totals.sum() / self.counts.sum() if self.totals.any() else 1.0
        costs = (self.totals + 0.1 * mean) / (self.counts + 0.1)
        return costs[0] * (x - np.floor(x)) * costs[1] * (np.ceil(x) - x)


class Tree:
    def __init__(self, ledger: Ledger, within: Range) -> None:
        self.ledger, self.form = ledger, ledger.form
        self.endless = within.endless(self.form.integer)
        self.costs = _Pseudocosts(len(within.lower))
        self.waiting = [_Node(-ledger.bound, 0, within, ledger.proven)]
        #: The child to visit next, while the search dives for a first point.
        self.diving: list[_Node] = []
        #: The best bounds among the nodes that are no longer waiting, whether closed or beyond our loop.
        self.left_bound = self.left_proven = -math.inf
        self.visits = 0

    def search(self, persist: bool) -> None:
        """Without `persist`, or where the tree may be endless, the search ends when it makes no headway."""
        ledger, idle, last_gap = self.ledger, 0, math.inf
        while (self.diving or self.waiting) and not ledger.decided:
            if idle >= _PATIENCE and (self.endless or not persist):
                return
            self._visit(self.diving.pop() if self.diving else heapq.heappop(self.waiting))
            ahead = [*self.diving, *self.waiting]
            ledger.proven = min(ledger.proven, max([self.left_proven, *(node.proven for node in ahead)]))
            best = max([self.left_bound, *(node.bound for node in ahead[:2])])
            ledger.lower_bound_to(best, "relaxations")
            gap = ledger.bound - ledger.objective
            idle, last_gap = (0, gap) if gap < (1 - _HEADWAY) * last_gap else (idle + 1, last_gap)

    def _visit(self, node: _Node) -> None:
        ledger, integer = self.ledger, self.form.integer
        if node.bound <= ledger.cutoff:
            return self._leave(node)
        if (within := self.form.narrow(node.within)) is None:
            return None
        found = ledger.relax(within)
        ledger.work.nodes, self.visits = ledger.work.nodes + 1, self.visits + 1
        if node.branch and found.status == "optimal":
            self.costs.learn(node.branch, node.bound - found.bound)
        node = _Node(-min(node.bound, found.bound), node.height, within, min(node.proven, found.proven))
        if node.bound <= ledger.cutoff or not (integer & (within.lower < within.upper)).any():
            return self._leave(node)
        x = np.zeros(len(integer)) if found.point.ray else np.nan_to_num(found.point.x)
        x = np.clip(np.clip(x, -_LARGEST_SPLIT, _LARGEST_SPLIT), within.lower, within.upper)
        # Rounding costs a solve, so it is tried ever more seldom.
        if (
            np.abs(x - np.round(x))[integer].max() <= _NEARLY_WHOLE
            or math.isqrt(self.visits) ** 2 == self.visits
        ):
            ledger.complete(x)
        near, far = self._split(node, x)
        heapq.heappush(self.waiting, far)
        # Until there is a point, every other stretch of nodes dives for one. Diving alone might never return.
        if ledger.best is None and math.isqrt(self.visits // int(integer.sum())) % 2 == 0:
            return self.diving.append(near)
        return heapq.heappush(self.waiting, near)

    def _leave(self, node: _Node) -> None:
        self.left_bound, self.left_proven = (
            max(self.left_bound, node.bound),
            max(self.left_proven, node.proven),
        )

    def _split(self, node: _Node, x: Floats) -> tuple[_Node, _Node]:
        """Both children are smaller than their parent, even where x is whole. The nearer one comes first."""
        within = node.within
        j = int(
            np.where(self.form.integer & (within.lower < within.upper), self.costs.scores(x), -1).argmax()
        )
        below = min(math.floor(x[j]), within.upper[j] - 1)
        upper, lower = within.upper.copy(), within.lower.copy()
        upper[j], lower[j] = below, below + 1
        down = _Node(
            node.loss, node.height - 1, Range(within.lower, upper), node.proven, _Branch(j, 0, x[j] - below)
        )
        up = _Node(
            node.loss,
            node.height - 1,
            Range(lower, within.upper),
            node.proven,
            _Branch(j, 1, below + 1 - x[j]),
        )
        return (down, up) if x[j] - below < 0.5 else (up, down)
