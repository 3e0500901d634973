"""Rows that repeat another, and free variables that were split in two.

Both are found by hashing, and confirmed entry by entry. Other dependent rows need no reduction: the
projector's t keeps its matrix definite.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, joined, nonzero, spans
from clpn_core.linalg.sparse_ops import first_of_each, marked, row_counts, submatrix
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point
from clpn_core.reductions.restriction import Reduced, Restriction, restrict


def _parallel(a: sparse.csr_array, extra: Floats, among: Ints) -> tuple[Ints, Ints, Floats]:
    """Pairs of rows of [A, extra] with second = ratio · first. No second row is also a first one."""
    counts = row_counts(a)
    among = among[counts[among] > 0]
    waves = np.sin(np.arange(a.shape[1]) * 12.9898)
    hashes = (a @ (2 + waves * waves * waves))[among] / a.data[a.indptr[among]]
    order = hashes.argsort(kind="stable")
    among, hashes = among[order], hashes[order]
    new = joined(True, np.abs(hashes[1:] - hashes[:-1]) > 1e-13 * np.abs(hashes[1:]))[: len(among)]
    if np.count_nonzero(new) == len(new):
        return among[:0], among[:0], hashes[:0]
    first, second = among[nonzero(new)[new.cumsum() - 1]][~new], among[~new]
    ratio = a.data[a.indptr[second]] / a.data[a.indptr[first]]
    fits = (counts[first] == counts[second]) & (
        np.abs(extra[second] - ratio * extra[first]) <= 1e-14 * np.abs(extra[second])
    )
    first, second, ratio = first[fits], second[fits], ratio[fits]
    pair = np.arange(len(first)).repeat(counts[first])
    one, two = spans(a.indptr[first], counts[first]), spans(a.indptr[second], counts[first])
    differs = np.abs(a.data[two] - ratio[pair] * a.data[one]) > 1e-14 * np.abs(a.data[two])
    same = ~marked(len(first), pair[differs | (a.indices[one] != a.indices[two])])
    return first[same], second[same], ratio[same]


def drop_repeated_rows(problem: BoxCLP) -> Reduced:
    m = len(problem.b)
    _, repeats, _ = _parallel(problem.A, problem.b, np.arange(m))
    if not len(repeats):
        return None
    return restrict(problem, ~marked(m, repeats), np.ones(problem.layout.count, dtype=bool), problem.c)


@dataclass(frozen=True, eq=False)
class Merged:
    """The kept variable stands for x[kept] + ratio·x[gone]. `gone` moves only when `kept` is at its bound."""

    restriction: Restriction
    box: Box
    kept: Ints
    gone: Ints
    ratio: Floats

    def restore(self, point: Point) -> Point:
        whole, box = self.restriction.restore(point), self.box.recession() if point.ray else self.box
        total = whole.x[self.kept]
        whole.x[self.kept] = np.clip(total, box.lower[self.kept], box.upper[self.kept])
        whole.x[self.gone] += (total - whole.x[self.kept]) / self.ratio
        return whole

    def carry(self, point: Point) -> Point:
        x = point.x.copy()
        x[self.kept] += self.ratio * (x[self.gone] - self.box.anchor[self.gone])
        return self.restriction.carry(Point(x, point.multipliers))


def merge_split_variables(problem: BoxCLP) -> Reduced:
    """Such a pair can grow without end at no cost, which leaves the dual without an interior."""
    box, n = problem.box, problem.layout.scalars
    one_sided = nonzero((box.has_lower[:n] != box.has_upper[:n]) & ~problem.quadratic[:n])
    if len(one_sided) < 2:
        return None
    a, rows = problem.A, np.ones(len(problem.b), dtype=bool)
    by_column = (a if n == len(problem.c) else submatrix(a, rows, np.arange(len(problem.c)) < n)).T.tocsr()
    kept, gone, ratio = _parallel(by_column, problem.c, one_sided)
    opposed = nonzero((box.has_lower[kept] == box.has_lower[gone]) == (ratio < 0))
    if not len(opposed):
        return None
    opposed = opposed[first_of_each(kept[opposed])]
    kept, gone, ratio = kept[opposed], gone[opposed], ratio[opposed]
    freed = Box(problem.layout, box.lower.copy(), box.upper.copy())
    freed.lower[kept], freed.upper[kept] = -np.inf, np.inf
    blocks = ~marked(problem.layout.count, gone)
    smaller, restriction = restrict(replace(problem, box=freed), rows, blocks, box.anchor)
    return smaller, Merged(restriction, box, kept, gone, ratio)
