"""Bounds that the constraints imply.

Intervals are propagated through single rows. On a cone, a bound on the diagonal (or the head) bounds the
other coordinates. Then, wherever s = Aᵀy lies in K*, the equation s·x = b·y bounds the trace of every
block on which s is interior. Every bound is rounded outwards.

These bounds give the loop its box, and a result its `box`. They hold for the Box-CLP, whose data lowering has
rounded, so the proven bound does not rest on them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, spans
from clpn_core.cached import cached_property
from clpn_core.cones.curved import RADIUS
from clpn_core.cones.psd import Psd
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import entry_rows, row_counts, with_data
from clpn_core.problem.box import Box
from clpn_core.problem.result import DECLARED, INFERRED, ORIGINS, PROVISIONAL, Origin

_ROUNDING = 1e-12
_MOST_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Holds every feasible x: `box` is the declared one with its scalars tightened, and `reach` bounds
    e·(x − l) for each cone. What is unknown is infinite."""

    declared: Box
    box: Box
    reach: Floats
    #: Each y for which Aᵀy bounded a block, in order. The proof of a bound checks them on its own data.
    combinations: tuple[Floats, ...] = ()

    @cached_property
    def origins(self) -> Ints:
        """By block."""
        known = (self.box.has_lower & self.box.has_upper) | np.isfinite(self.reach)
        stated = self.declared.has_lower & self.declared.has_upper
        return np.where(stated, DECLARED, np.where(known, INFERRED, PROVISIONAL))

    @property
    def origin(self) -> Origin:
        return ORIGINS[self.origins.max(initial=DECLARED)]

    @property
    def proven(self) -> bool:
        return self.origin != "provisional"

    def upper(self) -> Floats:
        """The upper end of a box, in the order of each cone."""
        layout, upper = self.box.layout, self.box.upper.copy()
        for stack in self.box.open_stacks:
            known = np.isfinite(self.reach[stack.blocks])
            at = layout.coordinates(stack.blocks[known])
            upper[at] = self.box.lower[at]
            scale = stack.cone.spread(np.where(known, self.reach[stack.blocks], 0)) * stack.cone.kappa
            stack.fold_into(upper, scale * stack.cone.identity())
        return upper


def infer(a: sparse.csr_array, b: Floats, box: Box) -> Enclosure:
    layout = box.layout
    if (box.has_lower & box.has_upper).all():
        return Enclosure(box, box, np.full(layout.count, np.inf))
    state, used = _Intervals(a, b, box), []
    with np.errstate(all="ignore"):
        state.propagate()
        if state.open_blocks().any():
            for y in _combinations(a, state):
                if state.combine(y):
                    used.append(y)
                    state.propagate()
    lower, upper, n = box.lower, box.upper, layout.scalars
    if n:
        lower, upper = joined(state.low[:n], lower[n:]), joined(state.high[:n], upper[n:])
        state.reach[:n] = np.inf
    return Enclosure(box, Box(layout, lower, upper), state.reach, tuple(used))


class _Intervals:
    """low ≤ x ≤ high by coordinate, and the reach of each cone."""

    def __init__(self, a: sparse.csr_array, b: Floats, box: Box) -> None:
        self.a, self.b, self.box, self.layout = a, b, box, box.layout
        at = self.layout.diagonal
        self.low, self.high = np.full(len(box.lower), -np.inf), np.full(len(box.lower), np.inf)
        self.low[at], self.high[at] = box.lower[at], box.upper[at]
        negative = at[self.layout.identity[at] < 0]
        self.low[negative], self.high[negative] = -np.inf, box.lower[negative]
        self.diagonal_block = self.layout.block_of(at)
        self.reach = np.full(self.layout.count, np.inf)
        self.settled = np.zeros(self.layout.count, dtype=bool)
        self.settled[: self.layout.scalars] = True

    def open_blocks(self) -> Mask:
        n, unknown = self.layout.scalars, np.isinf(self.reach)
        unknown[:n] = np.isinf(self.high[:n] - self.low[:n])
        return unknown

    def propagate(self) -> None:
        a = self.a
        m, n = a.shape
        # For each row, this picks the ends that its terms are least at, out of all lower and upper ends.
        ends = Csr((np.ones(a.nnz), a.indices + n * (a.data < 0), a.indptr), shape=(m, 2 * n))
        seen = np.full(2 * m, 2.0)
        for _ in range(_MOST_ROUNDS):
            self._close_cones()
            if not self.open_blocks().any():
                return
            below, above = np.isinf(self.low), np.isinf(self.high)
            counts = np.concatenate(
                [ends @ np.concatenate(pair) for pair in ((below, above), (above, below))]
            )
            # A row bounds a variable when at most that variable's own term is endless.
            fresh = counts < seen
            if not fresh.any():
                return
            seen = np.minimum(seen, counts)
            sides, rows = np.divmod(nonzero(fresh), m)
            self._use_rows(rows, 1.0 - 2 * sides)
        self._close_cones()

    def _use_rows(self, rows: Ints, signs: Floats) -> None:
        """Reads each row as sign·a·x ≤ sign·b, with its own sign."""
        counts = row_counts(self.a)[rows]
        entries, row = spans(self.a.indptr[rows], counts), np.arange(len(rows)).repeat(counts)
        value, column, b = signs[row] * self.a.data[entries], self.a.indices[entries], signs * self.b[rows]
        least = value * np.where(value > 0, self.low[column], self.high[column])
        endless = np.isinf(least)
        least[endless] = 0
        room = b - np.bincount(row, least, len(rows))
        room += _ROUNDING * (np.abs(b) + np.bincount(row, np.abs(least), len(rows)))
        usable = np.bincount(row, endless, len(rows))[row] == endless
        limit = (room[row] + least) / value
        for ends, chosen, extreme in ((self.high, value > 0, np.minimum), (self.low, value < 0, np.maximum)):
            chosen &= usable & np.isfinite(limit)
            extreme.at(ends, column[chosen], limit[chosen])
        if len(self.layout.dims_of(Psd)):
            self._use_traces(row, column, np.where(usable & (value > 0), limit, np.inf))

    def _use_traces(self, row: Ints, column: Ints, limit: Floats) -> None:
        """A row that holds a block's whole diagonal bounds its trace as tightly as its weakest entry."""
        layout, at = self.layout, self.layout.diagonal
        on_diagonal = at[np.minimum(at.searchsorted(column), len(at) - 1)] == column
        chosen = on_diagonal & np.isfinite(limit) & layout.holds(Psd, layout.block_of(column))
        row, column, limit = row[chosen], column[chosen], limit[chosen]
        block = layout.block_of(column)
        starts = nonzero(np.diff(row * layout.count + block, prepend=-1))
        if len(starts):
            # The row's room was measured from `low`, which may have risen above the cone's own end.
            risen = np.add.reduceat(self.low[column] - self.box.lower[column], starts)
            widest = np.maximum.reduceat(limit - self.box.lower[column], starts) + risen
            whole = np.diff(starts, append=len(row)) == layout.dims[block[starts]]
            np.minimum.at(self.reach, block[starts][whole], np.maximum(widest[whole], 0) * (1 + _ROUNDING))

    def _close_cones(self) -> None:
        """No coordinate of a cone's point exceeds its trace in size, or `RADIUS` times that if curved."""
        layout, lower = self.layout, self.box.lower
        if self.settled.all():
            return
        at = nonzero(layout.identity) if layout.has_curved else layout.diagonal
        e = layout.identity[at]
        terms = e * (np.where(e > 0, self.high[at], self.low[at]) - lower[at])
        traces = np.bincount(layout.block_of(at), np.maximum(terms, 0), layout.count)
        self.reach = np.fmin(self.reach, traces * (1 + _ROUNDING))
        blocks = nonzero(np.isfinite(self.reach) & ~self.settled)
        self.settled[blocks] = True
        if self.open_blocks().any():
            radii = self.reach[blocks] * np.where(layout.curved[blocks], RADIUS, 1)
            at, reach = layout.coordinates(blocks), radii.repeat(layout.sizes[blocks])
            self.low[at] = np.maximum(self.low[at], lower[at] - reach)
            self.high[at] = np.minimum(self.high[at], lower[at] + reach)

    def combine(self, y: Floats) -> bool:
        """Tries s = Aᵀy, and says whether it bounded anything."""
        layout, n, unknown = self.layout, self.layout.scalars, self.open_blocks()
        s, noise = self.a.T @ y, _ROUNDING * (abs(self.a).T @ np.abs(y))
        inward = np.where(np.isinf(self.low[:n]), -1.0, 1.0)
        doubt = np.sqrt(layout.reduce(np.add, noise * noise))
        used = unknown & (doubt > 0)
        turned = joined(s[:n] * inward, s[n:])
        signed = turned[layout.diagonal] * layout.identity[layout.diagonal]
        if not used.any() or (signed[used[self.diagonal_block]] <= 0).any():
            return False
        margin = layout.least_eigenvalues(turned, used) - np.where(layout.curved, RADIUS, 2) * doubt
        if (margin[used] <= 0).any():
            return False
        corner = np.where(s > 0, self.low, self.high)
        cones = layout.spread(unknown)
        cones[:n] = False
        corner = np.where(noise > 0, np.where(cones, self.box.lower, corner), 0)
        far = np.where(layout.spread(unknown), 0, np.maximum(np.abs(self.low), np.abs(self.high)))
        room = (
            self.b @ y
            - s @ corner
            + _ROUNDING * (np.abs(self.b) @ np.abs(y))
            + 2 * noise @ (np.abs(corner) + far)
        )
        if not np.isfinite(room):
            return False
        reach = max(room, 0) / margin
        self.reach[n:] = np.where(used[n:], reach[n:], self.reach[n:])
        self.high[:n] = np.where(used[:n] & (inward > 0), self.low[:n] + reach[:n], self.high[:n])
        self.low[:n] = np.where(used[:n] & (inward < 0), self.high[:n] - reach[:n], self.low[:n])
        return True


def _combinations(a: sparse.csr_array, state: _Intervals) -> Iterator[Floats]:
    """Candidates for y: the least-squares fit of Aᵀy to the identity, then rows that cover a cone."""
    layout, n = state.layout, state.layout.scalars
    unknown = layout.spread(state.open_blocks())
    target = layout.identity.copy()
    target[:n] = np.isinf(state.high[:n]) * 1.0 - np.isinf(state.low[:n])
    target *= unknown
    row = entry_rows(a)
    part = with_data(a, a.data * unknown[a.indices])
    norms = np.sqrt(np.bincount(row, part.data**2, a.shape[0]))
    # Aᵀy must vanish exactly on a variable with no bound at all, so rows that hold one stay out.
    norms[row[(a.indices < n) & (unknown & (target == 0))[a.indices]]] = 0
    weights = np.where(norms > 0, 1 / norms, 0)
    if not weights.any():
        return
    yield _fit(part, weights, target)
    if n < layout.count:
        cover = (with_data(a, np.sign(part.data)) @ joined(np.zeros(n), target[n:])) * (norms > 0)
        for best in np.argsort(-np.abs(cover), kind="stable")[:4]:
            if cover[best] and state.open_blocks().any():
                yield np.where(np.arange(len(cover)) == best, np.sign(cover[best]), 0.0)


def _fit(a: sparse.csr_array, weights: Floats, target: Floats, steps: int = 12) -> Floats:
    """A few conjugate-gradient steps on min ‖Aᵀy − target‖, with the rows weighted."""
    transposed, y, residual = a.T, np.zeros(a.shape[0]), weights * (a @ target)
    direction, first = residual, residual @ residual
    for _ in range(steps):
        size = residual @ residual
        if size <= 1e-20 * first:
            break
        image = transposed @ (weights * direction)
        step = size / (image @ image)
        y, residual = y + step * direction, residual - step * weights * (a @ image)
        direction = residual + (residual @ residual) / size * direction
    return weights * y
