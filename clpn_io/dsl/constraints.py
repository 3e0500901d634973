"""Constraints to rows: each becomes `expression in cone`, once for every pass of its loops."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, Ints, offsets, packed_index, packed_size
from clpn_io.bounds.boxes import SYMMETRY_TOLERANCE, describe
from clpn_io.dsl import algebra, limits, nodes
from clpn_io.dsl.affine import Affine, Shape, require_finite
from clpn_io.dsl.evaluation import Ragged, Scope, check_call
from clpn_io.dsl.nodes import Constraint, Mistake, Node
from clpn_io.model import Group, Kind


@dataclass(frozen=True)
class Rows:
    """The terms of a constraint's rows, counted from its first, and the blocks that the rows form."""

    rows: Ints
    columns: Ints
    values: Floats
    size: int
    kinds: Ints
    dims: Ints
    groups: list[Group]


@dataclass(frozen=True)
class _Piece:
    """The rows of some passes, all of one shape. `value` is a vector; `shape` is how the user sees it."""

    kind: Kind
    value: Affine
    shape: Shape
    symmetric: bool = False


def build_rows(constraint: Constraint, scope: Scope, name: str, first_row: int) -> Rows | None:
    """None where a loop has no passes."""
    for loop in constraint.loops:
        scope = scope.inside(loop)
    if not scope.passes:
        scope.check_names(constraint.left)
        scope.check_names(constraint.right)
        return None

    pieces = []
    sizes, dims = np.zeros((2, scope.passes), dtype=np.int64)
    rows, terms = first_row, 0
    for passes, piece in _pieces(constraint, scope, np.arange(scope.passes)):
        rows += len(passes) * piece.value.size
        terms += piece.value.terms_as(len(passes), piece.value.shape)
        limits.require(rows, limits.LENGTH, "rows in the model")
        limits.require(terms, limits.NONZEROS, "nonzeros")
        pieces.append((passes, replace(piece, value=piece.value.broadcast(len(passes), piece.value.shape))))
        sizes[passes] = piece.value.size
        dims[passes] = piece.shape[0] if piece.kind == Kind.PSD else piece.value.size
    starts = offsets(sizes)
    size = int(starts[-1])
    if not size:
        raise Mistake("this constraint has no entries: a slice in it is empty")

    placed = []
    for passes, piece in pieces:
        turn, _, along = piece.value.coordinates()
        placed.append(starts[passes[turn]] + along)
    kind = pieces[0][1].kind
    dims = dims[dims > 0] if kind in (Kind.LORENTZ, Kind.PSD) else np.array([size])
    return Rows(
        np.concatenate(placed),
        np.concatenate([piece.value.columns for _, piece in pieces]),
        np.concatenate([piece.value.values for _, piece in pieces]),
        size,
        np.full(len(dims), kind, dtype=np.int64),
        dims,
        _groups(name, bool(constraint.loops), pieces, first_row + starts),
    )


def _pieces(constraint: Constraint, scope: Scope, passes: Ints) -> Iterator[tuple[Ints, _Piece]]:
    """Evaluate all passes together, splitting them only where their shapes differ."""
    waiting = [passes]
    while waiting:
        passes = waiting.pop()
        try:
            yield passes, _relation(constraint, scope.only(passes))
        except Ragged as ragged:
            order = ragged.keys.argsort(kind="stable")
            waiting += np.split(passes[order], np.flatnonzero(np.diff(ragged.keys[order])) + 1)[::-1]


def _groups(name: str, looped: bool, pieces: list[tuple[Ints, _Piece]], starts: Ints) -> list[Group]:
    """A loop is one array with its passes first, where they fit in one; else each pass has its own name."""
    first = pieces[0][1]
    if not looped:
        return [Group(name, int(starts[0]), int(starts[1]), first.shape, first.symmetric)]
    if all(piece.shape == first.shape and not piece.symmetric for _, piece in pieces):
        return [Group(name, int(starts[0]), int(starts[-1]), (len(starts) - 1, *first.shape))]
    groups = [
        Group(f"{name}[{turn}]", int(starts[turn]), int(starts[turn + 1]), piece.shape, piece.symmetric)
        for passes, piece in pieces
        for turn in passes.tolist()
        if piece.value.size
    ]
    return sorted(groups, key=lambda group: group.start)


def _relation(constraint: Constraint, scope: Scope) -> _Piece:
    symbol, at = constraint.relation.symbol, constraint.relation.at
    flipped = symbol in ("<=", "<<")
    larger, smaller = (constraint.right, constraint.left) if flipped else (constraint.left, constraint.right)
    if symbol in ("<=", ">=") and isinstance(smaller, nodes.Call) and smaller.function == "norm":
        return _norm_bound(smaller, larger, scope)

    left, right = _side(constraint.left, scope), _side(constraint.right, scope)
    if symbol in (">>", "<<"):
        left, right = _as_square_matrices(left, right, constraint.relation)
    shape = algebra.common_shape(left.shape, right.shape, symbol, at)
    if (
        sorted((len(left.shape), len(right.shape))) == [1, 2]
        and shape[0] > 1
        and 1 in left.shape + right.shape
    ):
        # NumPy would compare every entry of a column with every entry of the vector.
        raise Mistake(f"shapes do not fit: {describe(left.shape)} {symbol} {describe(right.shape)}", at)
    difference = algebra.add((-left, right) if flipped else (left, -right), shape)
    require_finite(difference, at)
    if symbol in (">>", "<<"):
        return _Piece(Kind.PSD, _triangle(_symmetrised(difference, scope, at), 1.0), shape, symmetric=True)
    kind = Kind.ZERO if symbol == "==" else Kind.NONNEG
    if len(shape) == 2 and shape[0] == shape[1] > 1 and not _skew(difference).terms:
        # One row stands for two equal entries. Doubling it makes its multiplier that of each entry.
        return _Piece(kind, _triangle(difference, 2.0), shape, symmetric=True)
    return _Piece(kind, difference.reshaped((difference.size,)), shape)


def _side(node: Node, scope: Scope) -> Affine:
    value = scope.evaluate(node)
    require_finite(value, node.at)
    return value


def _norm_bound(norm: nodes.Call, larger: Node, scope: Scope) -> _Piece:
    check_call(norm)
    inside, bound = _side(norm.operands[0], scope), _side(larger, scope)
    if bound.size != 1:
        raise Mistake(
            f"shapes do not fit: a norm is a number, but this is {describe(bound.shape)}", larger.at
        )
    cone = algebra.concatenate((bound, inside))
    return _Piece(Kind.LORENTZ, cone, cone.shape)


def _as_square_matrices(left: Affine, right: Affine, relation: nodes.Operator) -> tuple[Affine, Affine]:
    """In the PSD order a number s stands for s times the identity."""
    shape = left.shape or right.shape or (1, 1)
    if len(shape) != 2 or shape[0] != shape[1] or right.shape not in ((), shape) or not shape[0]:
        found = f"{describe(left.shape)} {relation.symbol} {describe(right.shape)}"
        raise Mistake(f"shapes do not fit: {found}; the PSD order compares square matrices", relation.at)

    def matrix(side: Affine) -> Affine:
        return side if side.shape else algebra.multiply(side, algebra.eye(shape[0]))

    return matrix(left), matrix(right)


def _skew(matrix: Affine) -> Affine:
    return algebra.add((matrix, -matrix.transposed), matrix.shape)


def _symmetrised(matrix: Affine, scope: Scope, at: int) -> Affine:
    """Remove the asymmetry that rounding leaves, as in `A.T @ X @ A`, and refuse any other."""
    skew = _skew(matrix)
    if not skew.terms:
        return matrix
    # Each variable's coefficients are judged on their own scale, so that a large constant hides nothing.
    variables, position = np.unique(matrix.columns, return_inverse=True)
    scales = np.zeros(len(variables))
    np.maximum.at(scales, position, abs(matrix.values))
    real = skew.keeping(abs(skew.values) > SYMMETRY_TOLERANCE * scales[variables.searchsorted(skew.columns)])
    if real.terms:
        turn, row, column = (int(along[0]) for along in real.coordinates())
        fault = f"entries [{row}, {column}] and [{column}, {row}] differ{scope.when(turn)}"
        raise Mistake(f"the PSD order needs symmetric matrices, but {fault}", at)
    return algebra.add((matrix, skew.with_values(skew.values / -2)), matrix.shape)


def _triangle(matrix: Affine, weight: float) -> Affine:
    """The lower triangle by columns, times `weight` off the diagonal."""
    order = matrix.shape[0]
    turn, row, column = matrix.coordinates()
    # Entry (row, column) above the diagonal mirrors (column, row), and these are already in order.
    entries = turn * packed_size(order) + packed_index(order, column, row)
    values = np.where(row == column, matrix.values, weight * matrix.values)
    return Affine(matrix.passes, (packed_size(order),), entries, matrix.columns, values).keeping(
        row <= column
    )
