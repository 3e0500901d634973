"""How far each side of v can reach, as the rows and the cones imply.

Every rule here stays true when v is shrunk towards the anchor, because each row's right-hand side is
taken as anything between 0 and its value. `proof` depends on that. It also makes all terms positive, so no
sum cancels.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, offsets, spans
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import lines, row_counts
from clpn_core.verdict.bound.frame import Frame
from clpn_core.verdict.bound.rounding import TINY, UP, error, size


@dataclass(frozen=True, eq=False)
class Reach:
    """Side k is at most `limits[k]`.

    Sides that got their limits from one inequality, such as x₁ + x₂ ≤ 1, cannot all reach them: their shares
    of their limits add up to at most 1. `sources` names that inequality, while a limit is as `shared` has it.
    """

    limits: Floats
    sources: Ints
    shared: Floats

    @classmethod
    def of(cls, limits: Floats) -> "Reach":
        return cls(limits.copy(), np.zeros(len(limits), dtype=np.int64), np.full(len(limits), np.nan))

    def copy(self) -> "Reach":
        return Reach(self.limits.copy(), self.sources.copy(), self.shared.copy())

    def lower(self, sides: Ints, limits: Floats, sources: Ints) -> None:
        """A side may be named more than once."""
        better = nonzero(limits < self.limits[sides])
        sides, limits, sources = sides[better], limits[better], sources[better]
        np.minimum.at(self.limits, sides, limits)
        best = limits == self.limits[sides]
        self.sources[sides[best]], self.shared[sides[best]] = sources[best], limits[best]

    def charge(self, sides: Ints, slopes: Floats) -> float:
        """The most that these sides can add to the objective, at these positive slopes."""
        limits = self.limits[sides]
        costs = size(slopes) * size(limits)
        if not costs.max(initial=0) < np.inf:
            return np.inf
        grouped = limits == self.shared[sides]
        if grouped.any():
            largest = np.zeros(self.sources.max() + 1)
            np.maximum.at(largest, self.sources[sides[grouped]], costs[grouped])
            costs = joined(costs[~grouped], largest)
        return float(costs.sum() * (1 + error(len(costs))))


class Rows:
    """Each row as two inequalities. In each, a term can grow by the room plus what the others can fall.

    Only the `used` rows take part.
    """

    def __init__(self, frame: Frame, used: Mask) -> None:
        a, m, n = frame.statement.A, frame.m, frame.n
        slack = nonzero(used & ((frame.box[n : frame.size] > 0) | (frame.box[frame.size + n :] > 0)))
        row = np.arange(m).repeat(row_counts(a) * used)
        value, column = (a.data, a.indices) if used.all() else lines(a, nonzero(used))[:2]
        if len(slack):
            order = (row := joined(row, slack)).argsort(kind="stable")
            column, value = joined(column, n + slack)[order], joined(value, np.full(len(slack), -1.0))[order]
            row = row[order]
        #: The entries of A u − r, by rows.
        self.row, self.column, self.value = row, column, value
        counts, negative = np.bincount(row, minlength=m), frame.size * (value < 0)
        self.frame, self.counts = frame, joined(counts, counts)
        # A row's second inequality has the sides of the first one swapped, so the two lists can overlap.
        sides = np.concatenate([rises := column + negative, column + (frame.size - negative), rises])
        self.rises, self.falls = sides[: 2 * len(row)], sides[len(row) :]
        self.weights, self.starts = joined(weights := size(value), weights), offsets(self.counts)
        #: These take the sides' limits to what each inequality's terms can fall, and marks to their number.
        self.fall, self.tally = (
            Csr((data, self.falls, self.starts), shape=(2 * m, 2 * frame.size))
            for data in (self.weights, np.ones(len(self.falls)))
        )
        #: An entry too small to be exact bounds nothing.
        self.inverse = joined(inverse := np.where(weights > TINY, UP / weights, np.inf), inverse)
        self.up = joined(up := 1 + error(row_counts(a)), up)

    def tighten(self, reach: Reach, earlier: Floats | None = None) -> Floats:
        """One round over the rows, and then the cones. Returns what the next round takes as `earlier`.

        That is each inequality's room, signed by whether a term is endless. Where it is as it was, the
        inequality has nothing new to tell.
        """
        endless = reach.limits == np.inf
        limits, missing = np.where(endless, 0.0, reach.limits), self.tally @ endless
        room = (self.fall @ limits + self.frame.room + TINY) * self.up
        # A row bounds a term where no other term is endless.
        state = np.where(missing > 1, np.inf, np.where(missing, -room, room))
        telling = np.isfinite(state)
        near = nonzero(telling if earlier is None else telling & (state != earlier))
        counts = self.counts[near]
        usable, at = spans(self.starts[near], counts), near.repeat(counts)
        falls = self.falls[usable]
        if missing[near].any():
            keep = nonzero(missing[at] == endless[falls])
            usable, at, falls = usable[keep], at[keep], falls[keep]
        left = room[at] - self.weights[usable] * limits[falls]
        reach.lower(self.rises[usable], left * self.inverse[usable] + TINY, at)
        self.frame.confine(reach.limits)
        return state
