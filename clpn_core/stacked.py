"""The Box-CLP as the loop sees it: shifted to l = 0, equilibrated, and with like blocks in stacks.

Free scalars come first, then the parts with one side, then those with two.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Mask
from clpn_core.cones.base import Cone, Interval
from clpn_core.cones.orthant import Orthant
from clpn_core.equilibrate import equilibrate
from clpn_core.inference import Enclosure
from clpn_core.layout import Stack
from clpn_core.linalg.operators import FullOperator, Operator, SparseOperator
from clpn_core.linalg.share import Columns
from clpn_core.linalg.sparse_ops import entry_rows, with_data
from clpn_core.problem import BoxCLP, Point


@dataclass(frozen=True, eq=False)
class Part:
    """A stack and its place. `sides` is 0 for free scalars, 1 for the cone itself, 2 for [0, width]."""

    cone: Cone
    span: slice
    sides: int
    width: Floats | None
    #: With fewer than two sides: a proven bound on each block's trace (on |x| if free), or else inf.
    reach: Floats

    @cached_property
    def interval(self) -> Interval:
        assert self.width is not None
        return self.cone.interval(self.width)


class Stacked:
    """Maximise c·x with A x = b. The rows of A and c have unit norm; the problem's own objective is
    `unit`·c·x + `offset`."""

    def __init__(self, problem: BoxCLP, enclosure: Enclosure | None, pieces: int = 1) -> None:
        box, layout, n = problem.box, problem.layout, problem.layout.scalars
        self.anchor, self.shifted = box.anchor, bool(box.anchor.any())
        b = problem.b - problem.A @ self.anchor if self.shifted else problem.b
        widths = box.upper - box.lower
        self.row_scale, scale = equilibrate(problem.A, layout)
        self.size_unit = _size_unit(b * self.row_scale, widths[layout.starts[:-1]] / scale)
        scale = scale * self.size_unit
        scale[:n] *= np.where(box.has_upper[:n] & ~box.has_lower[:n], -1, 1)
        self.row_scale /= self.size_unit
        self.scale = layout.spread(scale)
        self.b = b * self.row_scale
        c = problem.c * self.scale
        self.unit = float(np.linalg.norm(c)) or 1.0
        self.has_objective = bool(problem.c.any())
        self.offset = problem.offset + float(problem.c @ self.anchor)

        reach = _reach(problem, enclosure) / np.abs(scale)
        sides = box.has_lower.astype(int) + box.has_upper
        self.stacks: list[Stack] = []
        self.parts: list[Part] = []
        start = 0
        for count in range(3):
            for stack in _stacks(problem, sides == count, pieces):
                width = stack.unfold(widths / self.scale) if count == 2 else None
                span = slice(start, start := start + stack.cone.size)
                self.stacks.append(stack)
                self.parts.append(Part(stack.cone, span, count, width, reach[stack.blocks]))
        self.size = start
        self.c = np.concatenate([np.zeros(0), *(stack.unfold(c) for stack in self.stacks)]) / self.unit
        #: A, and each part's columns of it.
        self.A, self.columns = self._matrix(problem.A)

    def _matrix(self, a: sparse.csr_array) -> tuple[Operator, list[Columns]]:
        m, n = a.shape
        if 2 * a.nnz > max(m * n, 2000) and m <= 2 * n:
            packed = a.toarray()
            packed *= self.row_scale[:, None]
            packed *= self.scale
            index = np.concatenate([stack.index for stack in self.stacks])
            factor = np.concatenate([stack.factor for stack in self.stacks])
            return FullOperator(packed, index, factor), [
                _full_columns(packed, stack) for stack in self.stacks
            ]
        by_column = with_data(a, a.data * self.row_scale[entry_rows(a)] * self.scale[a.indices]).tocsc()
        columns = [_columns(by_column, stack) for stack in self.stacks]
        whole = sparse.hstack(columns, format="csc") if len(columns) > 1 else [*columns, by_column][0]
        return SparseOperator(whole), columns

    def restore(self, point: Point) -> Point:
        x = np.zeros(len(self.anchor))
        for stack, part in zip(self.stacks, self.parts, strict=True):
            stack.fold_into(x, point.x[part.span])
        x *= self.scale
        if self.shifted and not point.ray:
            x += self.anchor
        return Point(x, point.multipliers * self.row_scale * self.unit, point.ray)


def _size_unit(b: Floats, widths: Floats) -> float:
    """The size that x is measured in: that of b, or where b = 0 that of the boxes."""
    return float(np.abs(b).max(initial=0) or widths[np.isfinite(widths)].max(initial=0) or 1.0)


def _stacks(problem: BoxCLP, chosen: Mask, pieces: int) -> list[Stack]:
    scalars = np.flatnonzero(chosen[: problem.layout.scalars])
    first = [Stack(Orthant(len(scalars)), scalars, scalars, np.ones(len(scalars)))] if len(scalars) else []
    return [*first, *problem.layout.stacks(chosen, pieces)]


def _reach(problem: BoxCLP, enclosure: Enclosure | None) -> Floats:
    if enclosure is None:
        return np.full(problem.layout.count, np.inf)
    n, anchor, reach = problem.layout.scalars, problem.box.anchor, enclosure.reach.copy()
    reach[:n] = np.maximum(
        np.abs(enclosure.box.upper[:n] - anchor[:n]), np.abs(anchor[:n] - enclosure.box.lower[:n])
    )
    return reach


def _full_columns(a: Floats, stack: Stack) -> Floats:
    columns = a.take(stack.index, axis=1)
    columns *= stack.factor
    return columns


def _columns(a: sparse.csc_array, stack: Stack) -> sparse.csc_array:
    columns = a[:, stack.index]
    columns.data *= np.repeat(stack.factor, np.diff(columns.indptr))
    if not stack.factor.all():
        columns.eliminate_zeros()
    return columns
