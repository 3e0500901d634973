"""The problem in coordinates in which the projection on its box is cheap.

The box 0 ⪯ X ⪯ I has a projection in closed form, but 0 ⪯ X ⪯ U has none. There are two ways out.

- *Mapping.* With U = VVᵀ and X = VZVᵀ, the box is 0 ⪯ Z ⪯ I. That is the better conditioned way, but it
  fills the block's columns of A.
- *A twin.* A second block X' in the cone, and the rows X + X' = U, keep A sparse.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, joined, padded
from clpn_core.cones.base import Cone, Stack
from clpn_core.cones.orthant import Orthant
from clpn_core.cones.psd import Psd
from clpn_core.linalg import dense
from clpn_core.linalg.compressed import Csc
from clpn_core.linalg.operators import Columns, FullOperator
from clpn_core.linalg.sparse_ops import embedded
from clpn_core.linalg.threads import Workers
from clpn_core.projectors.split.sides import Side, Sides
from clpn_core.reductions.stacked import Part, Stacked

#: Mapping may fill this many entries of A, and a few for each that the block's columns hold already.
_FREE_FILL, _FILL_RATIO = 300_000, 8
#: A width this close to a multiple of e counts as that multiple.
_ROUND = 1e-14


@dataclass(frozen=True, eq=False)
class Mapping:
    """A symmetric linear map that takes the box [0, top·e] to a part's own, and its pseudo-inverse."""

    span: slice
    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]


class Frame:
    """Maximise c·z − ½zᵀQz with A z = b and z in `sides`. The problem's own rows and columns come first.

    A is `sparse` plus the `full` operators, each of which acts on one span and on the problem's own rows.
    """

    def __init__(self, problem: Stacked, workers: Workers) -> None:
        self.problem, self.mappings = problem, list[Mapping]()
        self.full: list[tuple[slice, FullOperator]] = []
        m, sides, twins, blocks = len(problem.b), [], [], []
        for part, stack in zip(problem.parts, problem.stacks, strict=True):
            columns = problem.A.columns(part.span)
            tops = _tops(part)
            if tops is not None and not _is_round(part, tops):
                if _may_fill(part.cone, columns):
                    self.mappings.append(mapping := _mapping(part, tops))
                    columns = _mapped(columns, mapping)
                else:
                    twins.append(part)
                    tops = None
            if part.sides:
                sides.append(Side(part.cone, part.span, tops))
            if isinstance(columns, np.ndarray) and not isinstance(part.cone, Orthant):
                self.full.append((part.span, _packed(columns, stack)))
                columns = Csc(columns.shape)
            blocks.append(Csc(columns))
        self.sparse = sparse.hstack([Csc((m, 0)), *blocks], format="csr")
        self.b, self.twins = problem.b, twins
        for part in twins:
            sides.append(self._add_twin(part))
        self.size, self.transposed = self.sparse.shape[1], self.sparse.T
        self.c = padded(problem.c, 0, self.size - problem.size)
        for mapping in self.mappings:
            self.c[mapping.span] = mapping.forward(self.c[mapping.span])
        free = slice(0, sum(part.cone.size for part in problem.parts if not part.sides))
        self.Q, self.sides = embedded(problem.Q, self.size), Sides(free, sides, workers)

    def _add_twin(self, part: Part) -> Side:
        assert part.width is not None
        size, start, unit = part.cone.size, self.sparse.shape[1], np.sqrt(0.5)
        own, twin = sparse.eye_array(size, start, k=part.span.start), sparse.eye_array(size)
        self.sparse = sparse.block_array([[self.sparse, None], [unit * own, unit * twin]], format="csr")
        self.b = joined(self.b, unit * part.width)
        return Side(part.cone, slice(start, start + size))

    def apply(self, z: Floats) -> Floats:
        image = self.sparse @ z
        for span, operator in self.full:
            image[: len(self.problem.b)] += operator.apply(z[span])
        return image

    def adjoint(self, y: Floats) -> Floats:
        image = self.transposed @ y
        for span, operator in self.full:
            image[span] += operator.adjoint(y[: len(self.problem.b)])
        return image

    def restore(self, z: Floats) -> Floats:
        """The problem's x."""
        x = z[: self.problem.size].copy()
        for mapping in self.mappings:
            x[mapping.span] = mapping.forward(x[mapping.span])
        return x

    def carry(self, x: Floats, s: Floats) -> tuple[Floats, Floats]:
        """The problem's x and its reduced costs, in these coordinates."""
        x, s = x.copy(), s.copy()
        for mapping in self.mappings:
            x[mapping.span], s[mapping.span] = (
                mapping.backward(x[mapping.span]),
                mapping.forward(s[mapping.span]),
            )
        for part in self.twins:
            assert part.width is not None
            upper = part.interval.upper_multiplier(s[part.span])
            s[part.span] -= upper
            x, s = joined(x, part.width - x[part.span]), joined(s, -upper)
        return x, s


def _tops(part: Part) -> Floats | None:
    """The mean eigenvalue of each block's width."""
    if part.width is None:
        return None
    return part.cone.trace(part.width) * (part.cone.count / part.cone.degree)


def _is_round(part: Part, tops: Floats) -> bool:
    level = part.cone.spread(tops)
    return bool((np.abs(part.width - level * part.cone.identity()) <= _ROUND * level).all())


def _may_fill(cone: Cone, columns: Columns) -> bool:
    if isinstance(columns, np.ndarray):
        return True
    return columns.shape[0] * cone.size <= _FREE_FILL + _FILL_RATIO * columns.nnz


def _mapping(part: Part, tops: Floats) -> Mapping:
    """X ↦ VXV with V = √(width/top), or the same in the algebra of a Lorentz cone."""
    assert part.width is not None
    width = part.width / part.cone.spread(np.where(tops > 0, tops, 1.0))
    make = _matrix_map if isinstance(part.cone, Psd) else _vector_map
    return Mapping(part.span, make(part.cone, width, 0.5), make(part.cone, width, -0.5))


def _power(values: Floats, exponent: float) -> Floats:
    """Of eigenvalues whose mean is 1. One that is lost in rounding stays zero."""
    real = values > _ROUND
    return real * np.where(real, values, 1.0) ** exponent


def _matrix_map(cone: Cone, width: Floats, exponent: float) -> Callable[[Floats], Floats]:
    values, vectors = dense.eigen(cone.blocks(width))
    root = dense.multiply(vectors * _power(values, exponent)[:, None, :], dense.transpose(vectors))
    return lambda v: cone.flat(dense.symmetrise(dense.congruence(root, cone.blocks(v))))


def _vector_map(cone: Cone, width: Floats, exponent: float) -> Callable[[Floats], Floats]:
    """The width is low·p + high·q for orthogonal p and q with p + q = e. The map multiplies p by low, q by
    high, and all that is orthogonal to both by √(low·high)."""
    values, e = cone.eigenvalues(width), cone.identity()
    apart = values[:, 1] - values[:, 0]
    q = (width - cone.spread(values[:, 0]) * e) / cone.spread(np.where(apart > _ROUND, apart, np.inf))
    low, high = _power(values, exponent).T
    # Both p and q have the squared length e·e/2.
    half = cone.degree / cone.count / 2
    terms = [(cone.blocks(axis), (own * own - low * high) / half) for axis, own in ((e - q, low), (q, high))]

    def apply(v: Floats) -> Floats:
        blocks = cone.blocks(v)
        out = blocks * (low * high)[:, None]
        for axis, weight in terms:
            out += axis * (weight * np.einsum("ki,ki->k", axis, blocks))[:, None]
        return cone.flat(out)

    return apply


def _mapped(columns: Columns, mapping: Mapping) -> Floats:
    rows = columns.copy() if isinstance(columns, np.ndarray) else columns.toarray(order="C")
    for row in rows:
        if row.any():
            row[:] = mapping.forward(row)
    return rows


def _packed(columns: Floats, stack: Stack) -> FullOperator:
    """Keeps one column for both halves of a symmetric entry."""
    _, first, index = np.unique(stack.index, return_index=True, return_inverse=True)
    packed = columns.take(first, axis=1)
    packed /= stack.factor[first]
    return FullOperator(packed, index, stack.factor)
