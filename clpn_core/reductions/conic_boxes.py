"""Conic bounds that are stated as rows.

A *tie* is a cone block whose every coordinate appears in just one row, beside one other variable. A tie to
free scalars makes the block stand for them. A tie to a like block, coordinate by coordinate, is a bound on
that block: X + S = U among them.
"""

from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, offsets
from clpn_core.cones.psd import Psd
from clpn_core.linalg.sparse_ops import column_counts, first_of_each, marked, row_counts
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point
from clpn_core.reductions.elimination import eliminate
from clpn_core.reductions.fixing import Pivots
from clpn_core.reductions.restriction import Reduced, Restricting, reduced_costs, restrict


@dataclass(frozen=True, eq=False)
class _Ties:
    """The tied blocks, and for each of their coordinates: its row, its entry and its partner's entry."""

    blocks: Ints
    sizes: Ints
    rows: Ints
    own: Ints
    other: Ints

    def everywhere(self, holds: Mask) -> Mask:
        return np.logical_and.reduceat(holds, offsets(self.sizes)[:-1])

    def head(self, values: np.ndarray) -> np.ndarray:
        return values[offsets(self.sizes)[:-1]]

    def select(self, keep: Mask) -> "_Ties":
        each = keep.repeat(self.sizes)
        return _Ties(self.blocks[keep], self.sizes[keep], self.rows[each], self.own[each], self.other[each])


def _ties(problem: BoxCLP) -> _Ties | None:
    a, layout = problem.A, problem.layout
    rows = nonzero(row_counts(a) == 2)
    if layout.scalars == layout.count or len(rows) < layout.sizes[layout.scalars :].min():
        return None
    entries = joined(a.indptr[rows], a.indptr[rows] + 1)
    slot = np.full(layout.size, -1)
    slot[a.indices[entries]] = np.arange(len(entries))
    tied = layout.reduce(np.logical_and, (slot >= 0) & (column_counts(a) == 1)) & ~problem.box.has_upper
    blocks = layout.scalars + nonzero(tied[layout.scalars :])
    if not len(blocks):
        return None
    slot = slot[layout.coordinates(blocks)]
    partner = entries[(slot + len(rows)) % len(entries)]
    return _Ties(blocks, layout.sizes[blocks], rows[slot % len(rows)], entries[slot], partner)


def adopt_free(problem: BoxCLP) -> Reduced:
    """Replaces free scalars by the cone tied to them: a matrix always, a Lorentz block if it has a rival,
    which may then become its other side. A lone Lorentz block leaves its scalars to their own bounds."""
    ties, layout = _ties(problem), problem.layout
    if ties is None:
        return None
    partner = problem.A.indices[ties.other]
    free = (marked(layout.size, nonzero(problem.box.free)) & ~problem.quadratic)[partner]
    rivals = np.bincount(partner)[partner] > 1
    ties = ties.select(ties.everywhere(free) & (ties.everywhere(rivals) | layout.holds(Psd, ties.blocks)))
    if not len(ties.blocks):
        return None
    partner = problem.A.indices[ties.other]
    ties = ties.select(ties.everywhere(marked(len(partner), first_of_each(partner))))
    return eliminate(problem, ties.other) if len(ties.blocks) else None


@dataclass(frozen=True, eq=False)
class ConicBounds(Restricting):
    """The reduced cost of a bounded block splits into its two sides, and a side that came from a tie
    passes through the tie's rows. `sides` is −1 or 1 for such a lower or upper side, 0 if redundant."""

    box: Box
    slacks: Pivots
    partners: Pivots
    sides: Ints

    def restore(self, point: Point) -> Point:
        slacks, partners, whole = self.slacks, self.partners, self.restriction.restore(point)
        rest = (0 if point.ray else self.problem.b[slacks.rows]) - partners.values * whole.x[partners.columns]
        whole.x[slacks.columns] = rest / slacks.values
        if not point.ray:
            whole.multipliers[slacks.rows] = self.problem.c[slacks.columns] / slacks.values
        s = reduced_costs(self.problem, whole)
        upper = self.box.upper_multiplier(s)[partners.columns]
        passed = np.where(self.sides > 0, upper, s[partners.columns] - upper) * np.abs(self.sides)
        whole.multipliers[slacks.rows] += passed / partners.values
        return whole


def _bounding_ties(problem: BoxCLP) -> tuple[_Ties, Ints] | None:
    """Ties to like blocks of a symmetric cone, one for each of those, and the blocks."""
    ties, a, layout = _ties(problem), problem.A, problem.layout
    if ties is None:
        return None
    own, other, ratio = a.indices[ties.own], a.indices[ties.other], a.data[ties.own] / a.data[ties.other]
    target, kinds = layout.block_of(ties.head(other)), layout.kinds
    aligned = other - own == np.repeat(layout.starts[target] - layout.starts[ties.blocks], ties.sizes)
    even = np.abs(ratio - ties.head(ratio).repeat(ties.sizes)) <= 1e-14 * np.abs(ratio)
    alike = (kinds[target] == kinds[ties.blocks]) & (layout.dims[target] == layout.dims[ties.blocks])
    alike &= ~layout.curved[target]
    # Of two blocks tied only to each other, the later one is the slack.
    mutual = marked(layout.count, ties.blocks)[target] & (target >= ties.blocks)
    keep = ties.everywhere(aligned & even) & alike & ~mutual
    return (ties.select(keep), target[keep]) if keep.any() else None


def absorb_conic_bounds(problem: BoxCLP) -> Reduced:
    """A bound is absorbed where it is comparable with the box so far, and leaves it non-empty."""
    found = _bounding_ties(problem)
    if found is None:
        return None
    waiting, targets = found
    while len(targets):
        now = marked(len(targets), first_of_each(targets))
        if reduced := _absorb(problem, waiting.select(now), targets[now]):
            return reduced
        waiting, targets = waiting.select(~now), targets[~now]
    return None


def _absorb(problem: BoxCLP, ties: _Ties, targets: Ints) -> Reduced:
    a, layout, box = problem.A, problem.layout, problem.box
    own, other = a.indices[ties.own], a.indices[ties.other]
    end = (problem.b[ties.rows] - a.data[ties.own] * box.lower[own]) / a.data[ties.other]
    from_above = ties.head(a.data[ties.own] * a.data[ties.other] > 0)

    def precedes(low: Floats, high: Floats) -> Mask:
        """By tie, up to rounding."""
        endless, difference, size = np.isinf(high - low), np.zeros(layout.size), np.zeros(layout.size)
        difference[other] = np.where(endless, 0, high - low)
        size[other] = np.where(endless, 0, np.abs(high) + np.abs(low))
        off = np.zeros(layout.count)
        for stack in layout.stacks(marked(layout.count, targets[~ties.head(endless)])):
            off[stack.blocks] = stack.cone.distance(stack.unfold(difference))
        holds = off[targets] <= 1e-14 * np.sqrt(layout.reduce(np.add, size * size)[targets])
        return np.where(ties.head(endless), ties.head(high > low), holds)

    lower, upper = box.lower[other], box.upper[other]
    tighter = precedes(lower, end) & precedes(end, upper)
    redundant = np.zeros(len(targets), dtype=bool)
    if not tighter.all():
        redundant = ~tighter & np.where(from_above, precedes(upper, end), precedes(end, lower))
    keep = tighter | redundant
    if not keep.any():
        return None
    each = keep.repeat(ties.sizes)
    sides = np.repeat(np.where(from_above, 1, -1) * tighter, ties.sizes)[each]
    ties, own, other, end = ties.select(keep), own[each], other[each], end[each]
    new = Box(layout, box.lower.copy(), box.upper.copy())
    new.lower[other[sides < 0]], new.upper[other[sides > 0]] = end[sides < 0], end[sides > 0]
    slacks, partners = Pivots(ties.rows, own, a.data[ties.own]), Pivots(ties.rows, other, a.data[ties.other])
    factors, c = problem.c[own] / slacks.values, problem.c.copy()
    c[other] -= factors * partners.values
    moved = replace(problem, c=c, box=new, offset=problem.offset + float(factors @ problem.b[ties.rows]))
    rows, blocks = ~marked(len(problem.b), ties.rows), ~marked(layout.count, ties.blocks)
    smaller, restriction = restrict(moved, rows, blocks, np.zeros(layout.size))
    return smaller, ConicBounds(problem, restriction, new, slacks, partners, sides)
