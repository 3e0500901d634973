"""Bounds that the constraints imply.

Intervals are propagated through single rows. On a cone, a bound on the diagonal (or the head) bounds the
other coordinates. Then, wherever s = Aᵀy lies in K, the equation s·x = b·y bounds the trace of every
block on which s is interior. Every bound is rounded outwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, spans, sums
from clpn_core.box import Box
from clpn_core.linalg.sparse_ops import entry_rows, row_counts, with_data
from clpn_core.result import DECLARED, INFERRED, ORIGINS, PROVISIONAL, Origin

_ROUNDING = 1e-12
_MOST_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Holds every feasible x: `box` is the declared one with its scalars tightened, and `reach` bounds
    e·(x − l) for each cone. What is unknown is infinite."""

    declared: Box
    box: Box
    reach: Floats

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

    def support(self, s: Floats) -> float:
        """σ(s), where `proven`."""
        total = float(self.box.support(s).sum())
        for stack in self.box.open_stacks:
            total += float(self.reach[stack.blocks] @ stack.cone.unit_support(stack.unfold(s)))
        return total

    def largest_product(self, terms: Floats) -> float:
        """A bound on terms·|x|, where `proven`."""
        layout, ends = self.box.layout, np.maximum(np.abs(self.box.lower), np.abs(self.box.upper))
        closed = layout.spread(self.box.has_upper)
        norms = np.sqrt(layout.reduce(np.add, terms * terms))
        radius = np.where(self.box.has_upper, _traces(self.box), self.reach)
        cones = 2 * radius[layout.scalars :] @ norms[layout.scalars :]
        return float(terms @ np.where(closed, ends, np.abs(self.box.anchor)) + cones)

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


def _traces(box: Box) -> Floats:
    """e·(u − l) by block."""
    at = box.layout.diagonal
    return sums(box.layout.block_of(at), box.upper[at] - box.lower[at], box.layout.count)


def infer(a: sparse.csr_array, b: Floats, box: Box) -> Enclosure:
    layout = box.layout
    if (box.has_lower & box.has_upper).all():
        return Enclosure(box, box, np.full(layout.count, np.inf))
    state = _Intervals(a, b, box)
    with np.errstate(all="ignore"):
        state.propagate()
        if state.open_blocks().any():
            for y in _combinations(a, state):
                if state.combine(y):
                    state.propagate()
    lower, upper, n = box.lower, box.upper, layout.scalars
    if n:
        lower, upper = np.append(state.low[:n], lower[n:]), np.append(state.high[:n], upper[n:])
        state.reach[:n] = np.inf
    return Enclosure(box, Box(layout, lower, upper), state.reach)


class _Intervals:
    """low ≤ x ≤ high by coordinate, and the reach of each cone."""

    def __init__(self, a: sparse.csr_array, b: Floats, box: Box) -> None:
        self.a, self.b, self.box, self.layout = a, b, box, box.layout
        at = self.layout.diagonal
        self.low, self.high = np.full(len(box.lower), -np.inf), np.full(len(box.lower), np.inf)
        self.low[at], self.high[at] = box.lower[at], box.upper[at]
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
        positive, negative = with_data(a, 1.0 * (a.data > 0)), with_data(a, 1.0 * (a.data < 0))
        seen = np.full((2, a.shape[0]), 2.0)
        for _ in range(_MOST_ROUNDS):
            self._close_cones()
            if not self.open_blocks().any():
                return
            endless = np.isinf(self.low) * 1.0, np.isinf(self.high) * 1.0
            counts = np.array([positive @ endless[side] + negative @ endless[1 - side] for side in (0, 1)])
            # A row bounds a variable when at most that variable's own term is endless.
            fresh = counts < seen
            if not fresh.any():
                return
            seen = np.minimum(seen, counts)
            for side, sign in enumerate((1.0, -1.0)):
                self._use_rows(np.flatnonzero(fresh[side]), sign)
        self._close_cones()

    def _use_rows(self, rows: Ints, sign: float) -> None:
        """Reads each row as sign·a·x ≤ sign·b."""
        counts = row_counts(self.a)[rows]
        entries, row = spans(self.a.indptr[rows], counts), np.repeat(np.arange(len(rows)), counts)
        value, column, b = sign * self.a.data[entries], self.a.indices[entries], sign * self.b[rows]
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
        if len(self.layout.psd):
            self._use_traces(row, column, np.where(usable & (value > 0), limit, np.inf))

    def _use_traces(self, row: Ints, column: Ints, limit: Floats) -> None:
        """A row that holds a block's whole diagonal bounds its trace as tightly as its weakest entry."""
        layout, at = self.layout, self.layout.diagonal
        on_diagonal = at[np.minimum(np.searchsorted(at, column), len(at) - 1)] == column
        chosen = on_diagonal & np.isfinite(limit) & (column >= layout.starts[layout.first_psd])
        row, column, limit = row[chosen], column[chosen], limit[chosen]
        block = layout.block_of(column)
        starts = np.flatnonzero(np.diff(row * layout.count + block, prepend=-1))
        if len(starts):
            # The row's room was measured from `low`, which may have risen above the cone's own end.
            risen = np.add.reduceat(self.low[column] - self.box.lower[column], starts)
            widest = np.maximum.reduceat(limit - self.box.lower[column], starts) + risen
            whole = np.diff(starts, append=len(row)) == layout.dims[block[starts]]
            np.minimum.at(self.reach, block[starts][whole], np.maximum(widest[whole], 0) * (1 + _ROUNDING))

    def _close_cones(self) -> None:
        """No coordinate of a cone's point exceeds its trace in size."""
        layout, at, lower = self.layout, self.layout.diagonal, self.box.lower
        if self.settled.all():
            return
        traces = np.bincount(self.diagonal_block, np.maximum(self.high[at] - lower[at], 0), layout.count)
        self.reach = np.fmin(self.reach, traces * (1 + _ROUNDING))
        blocks = np.flatnonzero(np.isfinite(self.reach) & ~self.settled)
        self.settled[blocks] = True
        if self.open_blocks().any():
            at, reach = layout.coordinates(blocks), np.repeat(self.reach[blocks], layout.sizes[blocks])
            self.low[at] = np.maximum(self.low[at], lower[at] - reach)
            self.high[at] = np.minimum(self.high[at], lower[at] + reach)

    def combine(self, y: Floats) -> bool:
        """Tries s = Aᵀy, and says whether it bounded anything."""
        layout, n, unknown = self.layout, self.layout.scalars, self.open_blocks()
        s, noise = self.a.T @ y, _ROUNDING * (abs(self.a).T @ np.abs(y))
        inward = np.where(np.isinf(self.low[:n]), -1.0, 1.0)
        doubt = np.sqrt(layout.reduce(np.add, noise * noise))
        used = unknown & (doubt > 0)
        turned = np.append(s[:n] * inward, s[n:])
        if not used.any() or (turned[layout.diagonal][used[self.diagonal_block]] <= 0).any():
            return False
        margin = layout.least_eigenvalues(turned, used) - 2 * doubt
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
    target = np.zeros(layout.size)
    target[layout.diagonal] = 1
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
        cover = (with_data(a, np.sign(part.data)) @ np.append(np.zeros(n), target[n:])) * (norms > 0)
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
