"""Bounds that are better left out until a solution breaks them. The coordinates do not change.

People write x ≤ 1e20 where they mean no bound. Kept, such a number would set the scale of the whole problem.
No cut-off tells it from a real constraint, so we solve without it and check the answer against it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, Mask, joined, nonzero
from clpn_core.cones.psd import Psd
from clpn_core.linalg.sparse_ops import column_counts, entry_rows, marked, row_maxima
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point
from clpn_core.reductions.restriction import reduced_costs

#: A bound this many times the data that forces x away from 0 is likelier to stand for infinity than to bind.
_FAR = 1e7
#: Where a distant bound did matter, all those within this factor of the nearest one are put back with it.
_TIER = 1e6
#: The upper side of a PSD block needs a dense Schur formula. It is left out where that takes this many
#: operations, and the constraints fill less than this share of the block.
_COSTLY, _SPARSE = 2e8, 0.02


@dataclass(frozen=True, eq=False)
class _Distances:
    """How far from the origin each scalar's lower and upper bound starts to matter, and what is far."""

    lower: Floats
    upper: Floats
    far: float


def _far(forcing: Floats, slack: Floats) -> float:
    forcing, slack = forcing[forcing > 0], np.sort(slack[slack > 0])
    if len(forcing):
        return _FAR * min(float(np.partition(forcing, 3 * len(forcing) // 4)[3 * len(forcing) // 4]), _FAR)
    return _FAR * (min(float(slack[len(slack) // 4]), 1e3) if len(slack) else 1.0)


def _bound_distances(problem: BoxCLP) -> _Distances:
    """The slack of an inequality is measured where the row's other variables are zero."""
    a, box, n = problem.A, problem.box, problem.layout.scalars
    rows, lengths = np.abs(problem.b), row_maxima(a)
    origin, unit = np.zeros(n), np.ones(n)
    slacks = (column_counts(a)[:n] == 1) & (problem.c[:n] == 0) & ~problem.quadratic[:n] & ~box.free[:n]
    if slacks.any():
        at = nonzero(marked(a.shape[1], nonzero(slacks))[a.indices])
        row, column = entry_rows(a)[at], a.indices[at]
        origin[column], unit[column] = problem.b[row] / a.data[at], np.abs(a.data[at]) / lengths[row]
        rows[row] = 0
    lower = np.where(box.has_lower[:n], (origin - box.lower[:n]) * unit, 0)
    upper = np.where(box.has_upper[:n], (box.upper[:n] - origin) * unit, 0)
    forcing = np.concatenate([rows / np.where(lengths > 0, lengths, np.inf), -lower, -upper])
    return _Distances(lower, upper, _far(forcing, joined(lower, upper)))


def _cost_distances(problem: BoxCLP) -> _Distances:
    """In a model that is solved as its dual, a loose row is a cost that holds a scalar at its bound."""
    a, box, n = problem.A, problem.box, problem.layout.scalars
    lengths = np.zeros(a.shape[1])
    np.maximum.at(lengths, a.indices, np.abs(a.data))
    costs = problem.c / np.where(lengths > 0, lengths, np.inf)
    lower, upper = np.maximum(-costs[:n], 0) * box.has_lower[:n], np.maximum(costs[:n], 0) * box.has_upper[:n]
    forcing = np.abs(costs)
    forcing[:n] -= lower + upper
    return _Distances(lower, upper, _far(forcing, lower + upper))


def _costly_sides(problem: BoxCLP) -> Mask:
    layout, costly = problem.layout, np.zeros(problem.layout.count, dtype=bool)
    if problem.box.has_upper[at := layout.span(Psd)].any():
        nonzeros = np.bincount(layout.block_of(problem.A.indices), minlength=layout.count)[at]
        touching = np.minimum(nonzeros, len(problem.b))
        costly[at] = (touching * layout.dims[at] ** 3.0 > _COSTLY) & (
            nonzeros < _SPARSE * touching * layout.sizes[at]
        )
    return costly & problem.box.has_upper


def relaxations(problem: BoxCLP, mirrored: bool) -> Iterator[BoxCLP]:
    """The problem without its loose bounds, then with more and more of them put back."""
    box = problem.box
    distances = _cost_distances(problem) if mirrored else _bound_distances(problem)
    both, far, costly = joined(distances.lower, distances.upper), distances.far, _costly_sides(problem)
    while (both > far).any() or costly.any():
        lower, upper = box.lower.copy(), np.where(box.layout.spread(costly), np.inf, box.upper)
        below, above = nonzero(distances.lower > far), nonzero(distances.upper > far)
        if mirrored:
            upper[below], lower[above] = box.lower[below], box.upper[above]
        else:
            lower[below], upper[above] = -np.inf, np.inf
        yield replace(problem, box=Box(box.layout, lower, upper))
        far, costly = _TIER * both[both > far].min(initial=np.inf), np.zeros_like(costly)


def keeps_bounds(whole: BoxCLP, relaxed: BoxCLP, tol: float, point: Point) -> bool:
    """Whether a solution of the relaxed problem also solves the whole one."""
    n, x = whole.layout.scalars, point.x
    held = nonzero(
        (relaxed.box.lower[:n] == relaxed.box.upper[:n]) & (whole.box.lower[:n] < whole.box.upper[:n])
    )
    if len(held):
        return bool((reduced_costs(whole, point)[held] * whole.c[held] >= 0).all())
    return bool((whole.box.distance(x) <= relaxed.box.distance(x) + tol).all())
