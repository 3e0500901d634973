"""Replacing a large PSD block by a small one for each clique of its pattern. There are two forms.

- *Overlapping.* The data uses only the entries of X on the pattern. Then it is enough that each clique's part
  of X is PSD, with new rows that make the parts agree. The inverse completes X.
- *Summed.* Rows hold X at zero off the pattern, as for the slack of a sparse matrix inequality. Then X
  is a sum of PSD matrices, one on each clique, and those rows go. The inverse completes the reduced cost.

Each form is the other's dual. A model with just one sparse inequality is lowered to its dual, and so takes
the first form.

A pattern that a model shows as it stands is decomposed before it is lowered, by `clpn_io.model.cliques`. This
module serves those that only lowering and presolve reveal, such as that of free variables held PSD by rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, padded, sums
from clpn_core.cones import CONES
from clpn_core.cones.psd import Psd
from clpn_core.linalg.sparse_ops import embedded, entry_rows, marked, row_counts
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import arrange
from clpn_core.problem.statement import Point, Step
from clpn_core.reductions.chordal.cover import Cover, find_cover, tie_copies
from clpn_core.reductions.fixing import Pivots
from clpn_core.reductions.restriction import reduced_costs

#: A block of a smaller order is as fast whole.
_LEAST_ORDER = 60


@dataclass(frozen=True, eq=False)
class _Copies:
    """Coordinate j of the decomposed problem is a copy of coordinate `sources[j]` of `problem`."""

    problem: BoxCLP
    covers: list[Cover]
    sources: Ints


@dataclass(frozen=True, eq=False)
class Overlapping(_Copies):
    #: The copies that carry the data. Each other copy has a row that ties it to an earlier one.
    originals: Ints

    def restore(self, point: Point) -> Point:
        x, lower = np.zeros(len(self.problem.c)), self.problem.box.lower
        x[self.sources[self.originals]] = point.x[self.originals]
        for cover in self.covers:
            corner = 0 if point.ray else lower[cover.span]
            x[cover.span] -= corner
            x[cover.span] = _completed(cover, x) + corner
        return Point(x, point.multipliers[: len(self.problem.b)], point.ray)

    def carry(self, point: Point) -> Point:
        ties = len(self.sources) - len(self.originals)
        return Point(point.x[self.sources], padded(point.multipliers, 0, ties))


@dataclass(frozen=True, eq=False)
class Summed(_Copies):
    #: The rows that held the entries off the cliques at zero, and a mask of all other rows.
    pins: Pivots
    kept: Mask

    def restore(self, point: Point) -> Point:
        whole = Point(sums(self.sources, point.x, len(self.problem.c)), np.zeros(len(self.kept)), point.ray)
        whole.multipliers[self.kept] = point.multipliers
        slack = -reduced_costs(self.problem, whole)
        change = np.zeros(len(slack))
        for cover in self.covers:
            change[cover.span] = _completed(cover, slack) - slack[cover.span]
        whole.multipliers[self.pins.rows] = change[self.pins.columns] / self.pins.values
        return whole

    def carry(self, point: Point) -> Point:
        return Point(
            point.x[self.sources] / np.bincount(self.sources)[self.sources], point.multipliers[self.kept]
        )


def _completed(cover: Cover, v: Floats) -> Floats:
    """The packed block of a PSD matrix that agrees on the cliques with the problem's vector v."""
    copies = v[cover.sources] * np.where(cover.diagonal, 1.0, np.sqrt(0.5))
    return cover.completed(cover.factor(copies), np.sqrt(2))


def decompose(problem: BoxCLP) -> tuple[BoxCLP, tuple[Step, ...]]:
    """Every block that has small cliques. Whether that pays is for the caller to judge."""
    steps: tuple[Step, ...] = ()
    for reduction in (_overlap, _sum):
        if reduced := reduction(problem):
            problem, steps = reduced[0], (*steps, reduced[1])
    return problem, steps


def _covers(problem: BoxCLP, pattern: Mask, rows: Mask) -> Iterator[Cover]:
    """`pattern` marks the coordinates that cliques must hold, and `rows` those that will stay."""
    layout, a = problem.layout, problem.A
    for block in nonzero(_candidates(problem)).tolist():
        span = slice(*layout.starts[block : block + 2].tolist())
        inside = (a.indices >= span.start) & (a.indices < span.stop)
        touching = int(np.count_nonzero(marked(len(rows), entry_rows(a)[inside]) & rows))
        if cover := find_cover(block, int(layout.dims[block]), span, nonzero(pattern[span]), touching):
            yield cover


def _candidates(problem: BoxCLP) -> Mask:
    layout = problem.layout
    return layout.holds(Psd, np.arange(layout.count)) & (layout.dims >= _LEAST_ORDER) & ~problem.box.has_upper


def _with_cliques(problem: BoxCLP, covers: list[Cover]) -> tuple[BoxCLP, Ints]:
    """The problem in which every copy has its source's data, and the sources."""
    layout = problem.layout
    others = ~marked(layout.count, np.array([cover.block for cover in covers]))
    dims = np.concatenate([cover.dims for cover in covers])
    new_layout, order = arrange(
        joined(layout.kinds[others], np.full(len(dims), CONES.index(Psd))),
        joined(layout.dims[others], dims),
        padded(layout.exponents[others], 0, len(dims)),
    )
    sources = np.concatenate([layout.coordinates(nonzero(others)), *(c.sources for c in covers)])[order]
    a, box = problem.A[:, sources], problem.box.take(new_layout, sources)
    a.sort_indices()
    return BoxCLP(
        problem.c[sources], a, problem.b, box, problem.offset, embedded(problem.Q, len(order))
    ), sources


def _overlap(problem: BoxCLP) -> tuple[BoxCLP, Overlapping] | None:
    used = marked(len(problem.c), problem.A.indices) | (problem.c != 0)
    if not (covers := list(_covers(problem, used, np.ones(len(problem.b), dtype=bool)))):
        return None
    copied, sources = _with_cliques(problem, covers)
    first, ties = tie_copies(sources)
    original = first == np.arange(len(first))
    copied.A.data *= original[copied.A.indices]
    copied.A.eliminate_zeros()
    a = sparse.vstack([copied.A, ties], format="csr")
    smaller = replace(copied, c=copied.c * original, A=a, b=padded(problem.b, 0, ties.shape[0]))
    return smaller, Overlapping(problem, covers, sources, nonzero(original))


def _sum(problem: BoxCLP) -> tuple[BoxCLP, Summed] | None:
    a, layout = problem.A, problem.layout
    if not _candidates(problem).any():
        return None
    rows = nonzero((row_counts(a) == 1) & (problem.b == 0))
    columns, first = np.unique(a.indices[a.indptr[rows]], return_index=True)
    shifted = layout.spread(layout.reduce(np.logical_or, problem.box.lower != 0))
    pattern, rows = ~marked(layout.size, columns) | shifted, rows[first]
    if not (covers := list(_covers(problem, pattern, ~marked(len(problem.b), rows)))):
        return None
    copied, sources = _with_cliques(problem, covers)
    gone = ~marked(layout.size, sources)[columns]
    pins = Pivots(rows[gone], columns[gone], a.data[a.indptr[rows[gone]]])
    kept = ~marked(len(problem.b), pins.rows)
    return replace(copied, A=copied.A[kept], b=problem.b[kept]), Summed(problem, covers, sources, pins, kept)
