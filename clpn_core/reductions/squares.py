"""A sum of squares, moved between the objective's Q and a rotated cone.

Minimising ½‖x‖² is the same as minimising p with (p, 1, x) in the rotated cone. As a cone, the whole size of
the objective sits in p, and x comes out only as accurately as the square root of the gap. So the interior
projector wants Q, which formats such as CBF cannot state. A projector that needs a linear objective wants
the cone.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, joined, nonzero, padded, spans, sums
from clpn_core.cones import CONES
from clpn_core.cones.rotated import Rotated
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import column_counts, embedded, marked, row_counts
from clpn_core.linalg.square_root import square_root
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import arrange
from clpn_core.problem.statement import Point
from clpn_core.reductions.fixing import Pivots
from clpn_core.reductions.restriction import Appended, Reduced


def _sorted(
    problem: BoxCLP,
    c: Floats,
    a: sparse.csr_array,
    b: Floats,
    ends: tuple[Floats, Floats],
    kinds: Ints,
    dims: Ints,
) -> tuple[BoxCLP, Ints]:
    """A linear Box-CLP from blocks in any order, and where each of their coordinates went.

    The problem's own blocks come first.
    """
    exponents = padded(problem.layout.exponents, 0, len(kinds) - problem.layout.count)
    layout, order = arrange(kinds, dims, exponents)
    a = a[:, order]
    a.sort_indices()
    box = Box(layout, ends[0][order], ends[1][order])
    return BoxCLP(c[order], a, b, box, problem.offset), order.argsort()


@dataclass(frozen=True, eq=False)
class FromCones:
    """p = ‖x‖²/2q, and the multiplier of the row that fixed q puts the reduced cost on the boundary."""

    problem: BoxCLP
    places: Ints
    #: The coordinates p, the rows that fix each q, and the tails x with the number of their cone.
    heads: Ints
    fixing: Pivots
    tails: Ints
    owners: Ints

    def restore(self, point: Point) -> Point:
        problem, at = self.problem, self.fixing
        x, multipliers = point.x[self.places], point.multipliers.copy()
        price, q = -problem.c[self.heads], problem.b[at.rows] / at.values
        if point.ray:
            x[self.tails] = 0
        x[self.heads] = sums(self.owners, x[self.tails] ** 2, len(q)) / (2 * q)
        multipliers[at.rows] = 0
        if not point.ray:
            s = problem.c - problem.A.T @ multipliers
            multipliers[at.rows] = (
                s[at.columns] + sums(self.owners, s[self.tails] ** 2, len(q)) / (2 * price)
            ) / at.values
        elif multipliers.any():
            multipliers[at.rows] = -(problem.A.T @ multipliers)[at.columns] / at.values
        return Point(x, multipliers, point.ray)

    def carry(self, point: Point) -> Point:
        return Point(point.x[self.places.argsort()], point.multipliers)


def squares_from_cones(problem: BoxCLP) -> Reduced:
    """Finds the rotated cones in which one of p and q has a cost and no row, and a row fixes the other."""
    a, layout, box = problem.A, problem.layout, problem.box
    blocks = np.arange(layout.count)[layout.span(Rotated)]
    if not len(blocks):
        return None
    blocks = blocks[~(box.has_upper | layout.reduce(np.logical_or, box.lower != 0))[blocks]]
    rows = nonzero(row_counts(a) == 1)
    rows = rows[problem.b[rows] * a.data[a.indptr[rows]] > 0]
    fixed_by = np.full(layout.size, -1)
    fixed_by[a.indices[a.indptr[rows]]] = rows
    priced, first = (column_counts(a) == 0) & (problem.c < 0), layout.starts[blocks]
    heads, others = first + priced[first + 1], first + ~priced[first + 1]
    found = priced[heads] & (fixed_by[others] >= 0)
    if not found.any():
        return None
    blocks, heads, others = blocks[found], heads[found], others[found]
    fixing = Pivots(fixed_by[others], others, a.data[a.indptr[fixed_by[others]]])
    lengths = layout.dims[blocks] - 2
    tails, owners = spans(layout.starts[blocks] + 2, lengths), np.arange(len(blocks)).repeat(lengths)
    # The block becomes scalars. Later reductions remove p, which is held at 0, and q with its row.
    lower, upper, weights = box.lower.copy(), box.upper.copy(), np.zeros(layout.size)
    lower[tails], upper[heads] = -np.inf, 0
    weights[tails] = (-problem.c[heads] * fixing.values / problem.b[fixing.rows])[owners]
    kinds = np.where(marked(layout.count, blocks), 0, layout.kinds)
    linear, places = _sorted(problem, problem.c, a, problem.b, (lower, upper), kinds, layout.dims)
    q = Csr((weights[tails], (tails, tails)), shape=(layout.size,) * 2)
    q = embedded(q if problem.Q is None else q + problem.Q, layout.size, places)
    return replace(linear, Q=q if len(tails) else problem.Q), FromCones(
        problem, places, heads, fixing, tails, owners
    )


def squares_to_cone(problem: BoxCLP) -> Reduced:
    """With Q = FᵀF, adds a rotated cone (p, q, u) with q = 1 and u = Fx, and the cost −p."""
    if problem.Q is None:
        return None
    root, layout, box, (m, n) = square_root(problem.Q), problem.layout, problem.box, problem.A.shape
    rank = root.shape[0]
    tie = sparse.vstack([Csr((1, n)), -root])
    a = sparse.block_array(
        [[problem.A, None], [tie, sparse.eye_array(rank + 1, rank + 2, k=1)]], format="csr"
    )
    c, b = np.r_[problem.c, -1, np.zeros(rank + 1)], np.r_[problem.b, 1, np.zeros(rank)]
    ends = joined(box.lower, np.zeros(rank + 2)), joined(box.upper, np.full(rank + 2, np.inf))
    kinds, dims = joined(layout.kinds, CONES.index(Rotated)), joined(layout.dims, rank + 2)
    linear, places = _sorted(problem, c, a, b, ends, kinds, dims)
    return linear, Appended(places[:n], m, linear)


def squares_on_scalars(problem: BoxCLP) -> tuple[BoxCLP, Appended] | None:
    """Where Q touches a coordinate of a cone, it is given a free copy of that coordinate instead."""
    layout, box, (m, n) = problem.layout, problem.box, problem.A.shape
    inside = layout.scalars + nonzero(problem.quadratic[layout.scalars :])
    if not (count := len(inside)):
        return None
    chosen = Csr((np.ones(count), inside, np.arange(count + 1)), shape=(count, n))
    a = sparse.block_array([[problem.A, None], [chosen, -sparse.eye_array(count)]], format="csr")
    ends = joined(box.lower, np.full(count, -np.inf)), joined(box.upper, np.full(count, np.inf))
    c, b = padded(problem.c, 0, count), padded(problem.b, 0, count)
    linear, places = _sorted(problem, c, a, b, ends, joined(layout.kinds, 0), joined(layout.dims, count))
    moved = places[:n].copy()
    moved[inside] = places[n:]
    return replace(linear, Q=embedded(problem.Q, n + count, moved)), Appended(places[:n], m, linear)
