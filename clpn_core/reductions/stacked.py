"""The Box-CLP as the loop sees it: shifted to l = 0, equilibrated, and with like blocks in stacks.

Free scalars come first, then the parts with one side, then those with two.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_core.cached import cached_property
from clpn_core.cones.base import Cone, Interval, Stack
from clpn_core.cones.orthant import Orthant
from clpn_core.linalg.compressed import Csc
from clpn_core.linalg.operators import FullOperator, Operator, SparseOperator
from clpn_core.linalg.sparse_ops import embedded, lines, rescaled, with_data
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.implied_bounds import Enclosure
from clpn_core.problem.statement import Point
from clpn_core.reductions.equilibrate import equilibrate
from clpn_core.reductions.islands import uneven_islands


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
    """Maximise c·x − ½xᵀQx with A x = b. The rows of A have unit norm, and so has the objective's data.

    The problem's own objective is `unit` times this one, plus `offset`. If it has islands of very different
    sizes, they are made even, and each coordinate's part of the objective is multiplied by its weight.
    """

    def __init__(self, problem: BoxCLP, enclosure: Enclosure | None, pieces: int = 1) -> None:
        box, layout, n = problem.box, problem.layout, problem.layout.scalars
        self.anchor, self.shifted = box.anchor, bool(box.anchor.any())
        b = problem.b - problem.A @ self.anchor if self.shifted else problem.b
        widths = box.upper - box.lower
        self.row_scale, scale = equilibrate(problem.A, layout)
        gradient = problem.gradient(self.anchor)
        spans = widths[layout.starts[:-1]]
        islands = uneven_islands(problem, np.abs(b * self.row_scale), spans / scale, gradient, scale)
        if islands is not None:
            self.row_scale = self.row_scale / islands.sizes[islands.rows]
            scale = scale * islands.sizes[islands.blocks]
        self.size_unit = _size_unit(b * self.row_scale, spans / scale)
        scale = scale * self.size_unit
        scale[:n] *= np.where(box.has_upper[:n] & ~box.has_lower[:n], -1, 1)
        self.row_scale /= self.size_unit
        self.scale = layout.spread(scale)
        self.b = b * self.row_scale
        c, q = (
            gradient * self.scale,
            None if problem.Q is None else rescaled(problem.Q, self.scale, self.scale),
        )
        self.multiplier_scale, weights = self.row_scale, None
        if islands is not None:
            self.multiplier_scale = self.row_scale * islands.objectives[islands.rows]
            weights = 1 / layout.spread(islands.objectives[islands.blocks])
            c, q = c * weights, None if q is None else rescaled(q, weights, np.ones(len(c)))
        self.unit = float(np.hypot(np.linalg.norm(c), 0 if q is None else q.data.max())) or 1.0
        self.has_objective = bool(problem.c.any()) or q is not None
        self.offset = problem.offset + float((problem.c + gradient) @ self.anchor) / 2

        reach = _reach(problem, enclosure) / np.abs(scale)
        sides = box.has_lower.astype(int) + box.has_upper
        self.stacks: list[Stack] = []
        self.parts: list[Part] = []
        start = 0
        for count in range(3):
            for stack in layout.stacks(sides == count, pieces, with_scalars=True):
                width = stack.unfold(widths / self.scale) if count == 2 else None
                span = slice(start, start := start + stack.cone.size)
                self.stacks.append(stack)
                self.parts.append(Part(stack.cone, span, count, width, reach[stack.blocks]))
        self.size = start
        self.c = np.concatenate([np.zeros(0), *(stack.unfold(c) for stack in self.stacks)]) / self.unit
        self.Q = None if q is None else embedded(with_data(q, q.data / self.unit), self.size, self._places(n))
        self.weights = None if weights is None else np.concatenate([weights[s.index] for s in self.stacks])
        self.A = self._matrix(problem.A)

    @cached_property
    def terms(self) -> list[Part]:
        """The parts as a step's linear system sees them. Where all are scalars, they make a single one."""
        if len(self.parts) > 1 and all(isinstance(part.cone, Orthant) for part in self.parts):
            return [Part(Orthant(self.size), slice(0, self.size), 1, None, np.zeros(0))]
        return self.parts

    def gradient(self, x: Floats) -> Floats:
        return self.c if self.Q is None else self.c - self.Q @ x

    def unweighted_objective(self, x: Floats) -> float:
        """The problem's own objective, where the islands have weights."""
        assert self.weights is not None
        return self.unit * float((self.c + self.gradient(x)) @ (x / self.weights)) / 2 + self.offset

    def _places(self, scalars: int) -> Ints:
        """Where each scalar lies in the stacked coordinates."""
        places = np.zeros(scalars, dtype=np.int64)
        for stack, part in zip(self.stacks, self.parts, strict=True):
            if isinstance(part.cone, Orthant):
                places[stack.index] = np.arange(part.span.start, part.span.stop)
        return places

    def _matrix(self, a: sparse.csr_array) -> Operator:
        m, n = a.shape
        index = np.concatenate([np.zeros(0, dtype=np.int64), *(stack.index for stack in self.stacks)])
        factor = np.concatenate([np.zeros(0), *(stack.factor for stack in self.stacks)])
        if 2 * a.nnz > max(m * n, 2000) and m <= 2 * n:
            packed = a.toarray()
            packed *= self.row_scale[:, None]
            packed *= self.scale
            return FullOperator(packed, index, factor)
        data, rows, starts = lines(rescaled(a, self.row_scale, self.scale).tocsc(), index)
        data *= factor.repeat(starts[1:] - starts[:-1])
        whole = Csc((data, rows, starts), shape=(m, len(index)))
        if not factor.all():
            whole.eliminate_zeros()
        return SparseOperator(whole)

    def restore(self, point: Point) -> Point:
        x = np.zeros(len(self.anchor))
        for stack, part in zip(self.stacks, self.parts, strict=True):
            stack.fold_into(x, point.x[part.span])
        x *= self.scale
        if self.shifted and not point.ray:
            x += self.anchor
        return Point(x, point.multipliers * self.multiplier_scale * self.unit, point.ray)

    def carry(self, point: Point) -> Point:
        x = (point.x - self.anchor) / self.scale
        stacked = np.concatenate([np.zeros(0), *(stack.unfold(x) for stack in self.stacks)])
        return Point(stacked, point.multipliers / (self.multiplier_scale * self.unit))


def _size_unit(b: Floats, widths: Floats) -> float:
    """The size that x is measured in: that of b, or where b = 0 that of the boxes."""
    return float(np.abs(b).max(initial=0) or widths[np.isfinite(widths)].max(initial=0) or 1.0)


def _reach(problem: BoxCLP, enclosure: Enclosure | None) -> Floats:
    if enclosure is None:
        return np.full(problem.layout.count, np.inf)
    n, anchor, reach = problem.layout.scalars, problem.box.anchor, enclosure.reach.copy()
    reach[:n] = np.maximum(
        np.abs(enclosure.box.upper[:n] - anchor[:n]), np.abs(anchor[:n] - enclosure.box.lower[:n])
    )
    return reach
