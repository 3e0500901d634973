"""Constraints to rows: each becomes `expression in cone`, once for every pass of its loops."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, offsets
from clpn_io.formats.clp import algebra, limits, nodes
from clpn_io.formats.clp.affine import Affine, Ragged, require_finite
from clpn_io.formats.clp.cones import InCone, skew, symmetrised, triangle
from clpn_io.formats.clp.epigraphs import Curve
from clpn_io.formats.clp.evaluation import check_names, evaluate, inside
from clpn_io.formats.clp.functions import is_euclidean, norm_of
from clpn_io.formats.clp.nodes import Constraint, Mistake, Node
from clpn_io.formats.clp.rows import Label, Rows
from clpn_io.formats.clp.scope import Scope, positional
from clpn_io.model import Kind
from clpn_io.model.boxes import describe

_NO_ENTRIES = "this constraint has no entries: a slice in it is empty"


@dataclass(frozen=True)
class _Passes:
    """The rows of all passes of a constraint, pass after pass."""

    rows: Ints
    columns: Ints
    values: Floats
    #: Passes of one shape, and their cones.
    pieces: list[tuple[Ints, InCone]]
    #: By pass.
    sizes: Ints
    kinds: Ints
    dims: Ints


def build_rows(constraint: Constraint, scope: Scope, name: str, first_row: int) -> Rows | None:
    """None where a loop has no passes."""
    scope, _ = inside(scope, constraint.loops)
    if not scope.passes:
        check_names(scope, constraint.left)
        check_names(scope, constraint.right)
        return None
    found = _passes(constraint, scope, first_row)
    size = int(found.sizes.sum())
    if not size:
        raise Mistake(_NO_ENTRIES)
    kinds, dims = found.kinds[found.sizes > 0], found.dims[found.sizes > 0]
    if all(cone.is_linear for _, cone in found.pieces):
        kinds, dims = kinds[:1], np.array([size])
    labels = _labels(name, constraint, found, size)
    return Rows(
        found.rows, found.columns, found.values, labels, kinds, dims, np.full(len(dims), constraint.at)
    )


def build_copies(template: Constraint, scope: Scope, names: Sequence[str], places: Ints) -> Rows:
    """Each pass of `scope` fills in the template's blanks, and is a constraint of its own."""
    found = _passes(template, scope, 0)
    if not found.sizes.all():
        raise Mistake(_NO_ENTRIES)
    cones = {turn: cone for passes, cone in found.pieces for turn in passes.tolist()}
    labels = [
        Label(name, at, size, cones[turn].shape, cones[turn].symmetric)
        for turn, (name, at, size) in enumerate(
            zip(names, places.tolist(), found.sizes.tolist(), strict=True)
        )
    ]
    return Rows(found.rows, found.columns, found.values, labels, found.kinds, found.dims, places)


def _passes(constraint: Constraint, scope: Scope, first_row: int) -> _Passes:
    pieces = []
    sizes, kinds, dims = np.zeros((3, scope.passes), dtype=np.int64)
    rows, terms = first_row, 0
    for passes, cone in scope.in_pieces(lambda part: _relation(constraint, part)):
        rows += len(passes) * cone.value.size
        terms += cone.value.terms_as(len(passes), cone.value.shape)
        limits.require(rows, limits.LENGTH, "rows in the model")
        limits.require(terms, limits.NONZEROS, "nonzeros")
        pieces.append((passes, replace(cone, value=cone.value.broadcast(len(passes), cone.value.shape))))
        sizes[passes], kinds[passes], dims[passes] = cone.value.size, cone.kind, cone.dim
    starts, placed = offsets(sizes), []
    for passes, cone in pieces:
        turn, _, along = cone.value.coordinates()
        placed.append(starts[passes[turn]] + along)
    columns = np.concatenate([cone.value.columns for _, cone in pieces])
    values = np.concatenate([cone.value.values for _, cone in pieces])
    return _Passes(np.concatenate(placed), columns, values, pieces, sizes, kinds, dims)


def _labels(name: str, constraint: Constraint, found: _Passes, size: int) -> list[Label]:
    """A loop is one array with its passes first, where they fit in one; else each pass has its own name."""
    at, first = constraint.at, found.pieces[0][1]
    if not constraint.loops:
        return [Label(name, at, size, first.shape, first.symmetric)]
    if all(cone.shape == first.shape and not cone.symmetric for _, cone in found.pieces):
        return [Label(name, at, size, (len(found.sizes), *first.shape))]
    labels = {
        turn: Label(f"{name}[{turn}]", at, cone.value.size, cone.shape, cone.symmetric)
        for passes, cone in found.pieces
        for turn in passes.tolist()
        if cone.value.size
    }
    return [labels[turn] for turn in sorted(labels)]


def _relation(constraint: Constraint, scope: Scope) -> InCone:
    symbol, at = constraint.relation.symbol, constraint.relation.at
    scope.doubts.spreads.clear()
    if symbol in ("<=", ">="):
        return _inequality(constraint, scope)
    left, right = _side(constraint.left, scope), _side(constraint.right, scope)
    for side in (left, right):
        scope.uses.require(side, Curve.AFFINE, f"each side of {symbol}")
    if symbol == "==":
        return _entrywise(Kind.ZERO, _difference(left, right, constraint.relation), scope)
    scope.doubts.note_spreads()
    difference = _difference(*_as_square_matrices(left, right, constraint.relation), constraint.relation)
    if scope.blanks and difference.passes > 1 and skew(difference).terms:
        # Each constraint's asymmetry is judged on its own scale.
        raise Ragged(np.where(_is_skew(difference), np.arange(difference.passes), -1))
    return InCone.psd(symmetrised(difference, "the PSD order", scope.when, at))


def _inequality(constraint: Constraint, scope: Scope) -> InCone:
    flipped = constraint.relation.symbol == "<="
    small, large = (constraint.left, constraint.right) if flipped else (constraint.right, constraint.left)
    if isinstance(small, nodes.Call) and small.function == "norm":
        scope.function_of(small)
        inner, larger = _side(positional(small)[0], scope), _side(large, scope)
        if larger.size == 1 and is_euclidean(scope, small, inner):
            # A norm that stands alone needs no helper, and its multiplier is then the whole cone's.
            scope.uses.require_outward(inner, "norm")
            scope.uses.require(larger, Curve.CONCAVE, "the larger side of an inequality")
            return InCone.of(Kind.LORENTZ, larger, inner)
        with nodes.placed(small.at):
            smaller = norm_of(scope, small, inner)
    else:
        left, right = _side(constraint.left, scope), _side(constraint.right, scope)
        smaller, larger = (left, right) if flipped else (right, left)
    scope.uses.require(smaller, Curve.CONVEX, "the smaller side of an inequality")
    scope.uses.require(larger, Curve.CONCAVE, "the larger side of an inequality")
    left, right = (smaller, larger) if flipped else (larger, smaller)
    return _entrywise(Kind.NONNEG, _difference(left, right, constraint.relation), scope)


def _side(node: Node, scope: Scope) -> Affine:
    value = evaluate(scope, node)
    require_finite(value, node.at)
    return value


def _difference(left: Affine, right: Affine, relation: nodes.Operator) -> Affine:
    """The larger side minus the smaller, or the left side of an equation minus the right."""
    symbol, at = relation.symbol, relation.at
    shape = algebra.common_shape(left.shape, right.shape, symbol, at)
    if (
        sorted((len(left.shape), len(right.shape))) == [1, 2]
        and shape[0] > 1
        and 1 in left.shape + right.shape
    ):
        # NumPy would compare every entry of a column with every entry of the vector.
        raise Mistake(f"shapes do not fit: {describe(left.shape)} {symbol} {describe(right.shape)}", at)
    difference = algebra.add((-left, right) if symbol in ("<=", "<<") else (left, -right), shape)
    require_finite(difference, at)
    return difference


def _entrywise(kind: Kind, difference: Affine, scope: Scope) -> InCone:
    shape = difference.shape
    if len(shape) == 2 and shape[0] == shape[1] > 1:
        is_skew = _is_skew(difference)
        if not is_skew.any():
            # One row stands for two equal entries. Doubling it makes its multiplier that of each entry.
            return InCone(kind, triangle(difference, 2.0), shape, symmetric=True)
        if scope.blanks and not is_skew.all():
            raise Ragged(is_skew.astype(np.int64))
    return InCone(kind, difference.reshaped((difference.size,)), shape)


def _is_skew(matrix: Affine) -> Mask:
    """The passes in which the matrix is not symmetric."""
    return np.bincount(skew(matrix).entries // matrix.size, minlength=matrix.passes) > 0


def _as_square_matrices(left: Affine, right: Affine, relation: nodes.Operator) -> tuple[Affine, Affine]:
    """In the PSD order a number s stands for s times the identity."""
    shape = left.shape or right.shape or (1, 1)
    if len(shape) != 2 or shape[0] != shape[1] or right.shape not in ((), shape) or not shape[0]:
        found = f"{describe(left.shape)} {relation.symbol} {describe(right.shape)}"
        raise Mistake(f"shapes do not fit: {found}; the PSD order compares square matrices", relation.at)

    def matrix(side: Affine) -> Affine:
        return side if side.shape else algebra.multiply(side, algebra.eye(shape[0]))

    return matrix(left), matrix(right)
