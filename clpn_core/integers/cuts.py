"""Linear inequalities that hold on a product of cones.

Every member u of the dual cone gives one, u·s ≥ 0. A cut is a row of coefficients on the cones' coordinates
s, followed by those on the variables that lifting adds. The cuts follow Coey, Lubin and Vielma (2020).
"""

from abc import ABC, abstractmethod
from itertools import combinations, product

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, spans, sums
from clpn_core.cones.base import Stack
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.psd import Psd
from clpn_core.cones.rotated import Rotated
from clpn_core.linalg.compressed import Csr
from clpn_core.problem.layout import Layout

#: A part of a multiplier this far below the largest is what an interior method leaves in place of zero.
_INACTIVE = 1e-7
#: Tangents are neither flatter nor steeper than this. Their coefficients span the slope's square.
_FLATTEST, _STEEPEST = 1e-5, 1e5
#: Up to this order, a matrix starts with two cuts for each pair of its axes.
_LARGEST_PAIRED = 30
#: A square starts with tangents of these slopes, on both sides, as multiples of the slope at an even point.
_FIRST_SLOPES = (0.5, 2.0)


class Family(ABC):
    """The cuts of some of the blocks. Each method returns rows of the given `width`."""

    width: int

    @abstractmethod
    def first(self) -> sparse.csr_array:
        """The cuts to start with."""

    @abstractmethod
    def from_multipliers(self, u: Floats) -> sparse.csr_array:
        """Cuts that together imply u·s ≥ 0, for a u in the dual cones whose largest entry is 1."""

    @abstractmethod
    def at(self, s: Floats) -> sparse.csr_array:
        """Cuts that touch the cones near s, and cut s off if it lies outside."""


class Squares(Family):
    """The Lorentz and rotated blocks, as 2pq ≥ Σ yᵢ². A Lorentz block with the head t has p = t/2 and q = t.

    Lifting gives each square a variable: Σ wᵢ ≤ p with 2wᵢq ≥ yᵢ². The tangent of slope r to one square is
    wᵢ − r·yᵢ + r²q/2 ≥ 0. With k tangents each, n squares give kⁿ facets (Vielma and others, 2017).
    """

    def __init__(self, layout: Layout, constant: Mask) -> None:
        blocks = np.arange(layout.count)
        blocks = blocks[layout.holds(Lorentz, blocks) | layout.holds(Rotated, blocks)]
        heads, rotated = layout.starts[blocks], layout.holds(Rotated, blocks)
        swap = rotated & constant[heads]
        self.p, self.q = heads + swap, heads + (rotated & ~swap)
        self.share = np.where(rotated, 1.0, 0.5)
        self.lengths = layout.dims[blocks] - 1 - rotated
        self.y = spans(heads + 1 + rotated, self.lengths)
        self.owner = np.repeat(np.arange(len(blocks)), self.lengths)
        #: Where q is a constant and p is not, p is a function of y, and tangents go straight above a point.
        self.graph = constant[self.q] & ~constant[self.p]
        self.w = layout.size + np.arange(len(self.y))
        self.width = layout.size + len(self.y)

    def first(self) -> sparse.csr_array:
        pick = sparse.eye_array(self.width, format="csr")
        members = Csr((np.ones(len(self.w)), (self.owner, self.w)), (len(self.p), self.width))
        totals = sparse.diags_array(self.share) @ pick[self.p] - members
        even = 1 / np.sqrt(self.lengths[self.owner])
        tangents = [self._tangents(sign * slope * even) for slope in _FIRST_SLOPES for sign in (-1, 1)]
        return sparse.vstack([totals, pick[self.q], pick[self.w], *tangents], format="csr")

    def from_multipliers(self, u: Floats) -> sparse.csr_array:
        norms = self._norms(u)
        price = np.where(self.p == self.q, norms, u[self.p])
        active = (np.maximum(price, norms) > _INACTIVE) & (price > 0)
        return self._tangents(-u[self.y] * (active / np.where(active, price, 1.0))[self.owner])

    def at(self, s: Floats) -> sparse.csr_array:
        """The slopes are y/q at a point of the boundary. That is the nearest point, but for a `graph`."""
        norms, p, q = self._norms(s), self.share * s[self.p], s[self.q]
        # The nearest point's slopes have the norm κ with κ²·‖y‖/2 − κ(p − q) − ‖y‖ = 0.
        root = np.sqrt((p - q) ** 2 + 2 * norms**2)
        kappa = np.where(p > q, (root + p - q) / norms, 2 * norms / (root + q - p))
        kappa = np.where(self.p == self.q, 1.0, np.where(self.graph, norms / q, kappa))
        return self._tangents(np.nan_to_num(s[self.y] * (kappa / norms)[self.owner]))

    def _norms(self, v: Floats) -> Floats:
        return np.sqrt(sums(self.owner, v[self.y] ** 2, len(self.p)))

    def _tangents(self, slopes: Floats) -> sparse.csr_array:
        at = np.flatnonzero(np.abs(slopes) >= _FLATTEST)
        r = np.clip(slopes[at], -_STEEPEST, _STEEPEST)
        columns = np.array([self.w[at], self.y[at], self.q[self.owner[at]]]).T
        return _rows(np.array([np.ones(len(r)), -r, r * r / 2]).T, columns, self.width)


class Whole(Family):
    """A stack of any cone, with one cut for each block, from the cone's own projections."""

    def __init__(self, stack: Stack, width: int) -> None:
        self.stack, self.cone, self.width = stack, stack.cone, width
        self.places = self.cone.blocks(stack.index).reshape(self.cone.count, -1)
        self.factors = self.cone.blocks(stack.factor).reshape(self.cone.count, -1)

    def first(self) -> sparse.csr_array:
        """The cuts at points all round the origin. These cones have three coordinates."""
        corners = np.array(list(product((-1.0, 0.0, 1.0), repeat=self.cone.dim)))
        points = (self.cone.flat(np.tile(corner, (self.cone.count, 1))) for corner in corners)
        return sparse.vstack([self._separate(v) for v in points], format="csr")

    def from_multipliers(self, u: Floats) -> sparse.csr_array:
        return self._cuts(self.stack.unfold(u), _INACTIVE)

    def at(self, s: Floats) -> sparse.csr_array:
        return self._separate(self.stack.unfold(s))

    def _separate(self, v: Floats) -> sparse.csr_array:
        return self._cuts(self.cone.positive_part(v) - v, 1e-12)

    def _cuts(self, u: Floats, least: float) -> sparse.csr_array:
        u = self.cone.blocks(self.cone.dual.positive_part(u))
        at = np.abs(u).max(axis=1) > least
        return _rows((u * self.factors)[at], self.places[at], self.width)


class Matrices(Whole):
    """PSD blocks. Each vector v gives the cut vᵀSv ≥ 0, and a multiplier gives its eigenvectors."""

    def first(self) -> sparse.csr_array:
        axes = np.eye(self.cone.dim)
        pairs = combinations(axes, 2) if len(axes) <= _LARGEST_PAIRED else ()
        vectors = np.array([*axes, *(a + sign * b for a, b in pairs for sign in (-1, 1))])
        count = self.cone.count
        return self._along(np.repeat(np.arange(count), len(vectors)), np.tile(vectors, (count, 1)))

    def _separate(self, v: Floats) -> sparse.csr_array:
        return self._cuts(-v, 0.0)

    def _cuts(self, u: Floats, least: float) -> sparse.csr_array:
        values, vectors = np.linalg.eigh(self.cone.blocks(u))
        blocks, which = np.nonzero(values > least)
        return self._along(blocks, vectors[blocks, :, which])

    def _along(self, blocks: Ints, v: Floats) -> sparse.csr_array:
        squares = (v[:, :, None] * v[:, None, :]).reshape(len(v), self.cone.dim**2)
        return _rows(squares * self.factors[blocks], self.places[blocks], self.width)


def families(layout: Layout, constant: Mask) -> list[Family]:
    """The families that cover every cone of the layout. `constant` marks the coordinates that cannot vary."""
    squares, blocks = Squares(layout, constant), np.arange(layout.count)
    others = layout.stacks(~(layout.holds(Lorentz, blocks) | layout.holds(Rotated, blocks)))
    kinds = ((Matrices if isinstance(stack.cone, Psd) else Whole, stack) for stack in others)
    return [squares, *(kind(stack, squares.width) for kind, stack in kinds)]


def _rows(values: Floats, columns: Ints, width: int) -> sparse.csr_array:
    """Entries in the same place add up."""
    count, length = values.shape
    rows = np.repeat(np.arange(count), length)
    return Csr((values.ravel(), (rows, columns.ravel())), shape=(count, width))
