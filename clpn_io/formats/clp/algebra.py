"""The operators and the linear functions of the language, with NumPy's rules for shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints
from clpn_io.formats.clp import limits
from clpn_io.formats.clp.affine import Affine, Shape, as_matrix, joined, label_pairs, passes_of
from clpn_io.formats.clp.nodes import Mistake
from clpn_io.model.boxes import describe

# BLAS makes about this many dense multiplications in the time of one sparse one.
_DENSE_ADVANTAGE = 30


def common_shape(left: Shape, right: Shape, symbol: str, at: int | None = None) -> Shape:
    if left == right or not right:
        return left
    try:
        return np.broadcast_shapes(left, right)
    except ValueError:
        raise Mistake(f"shapes do not fit: {describe(left)} {symbol} {describe(right)}", at) from None


def add(values: Sequence[Affine], shape: Shape) -> Affine:
    passes = passes_of(values, shape)
    limits.require(sum(value.terms_as(passes, shape) for value in values), limits.NONZEROS, "nonzeros")
    parts = [value.broadcast(passes, shape) for value in values]
    return joined(passes, shape, parts, [part.entries for part in parts])


def multiply(left: Affine, right: Affine) -> Affine:
    _require_a_constant(left, right)
    for factor, other in ((left, right), (right, left)):
        if factor.passes == 1 and not factor.shape and factor.is_constant:
            return other.with_values(other.values * factor.values.sum())
    shape = common_shape(left.shape, right.shape, "*")
    passes = passes_of((left, right), shape)
    # Spread out only the sparser factor, so that `A[i] * x` costs the nonzeros of A.
    sparser, other = sorted((left, right), key=lambda factor: factor.terms_as(passes, shape))
    spread = sparser.broadcast(passes, shape)
    own, met = other.facing(spread)
    columns = spread.columns[own] + other.columns[met]
    values = spread.values[own] * other.values[met]
    return Affine(passes, shape, spread.entries[own], columns, values).with_values(values)


def divide(left: Affine, right: Affine) -> Affine:
    if not right.is_constant:
        raise Mistake("division by a variable is not affine")
    if right.terms < right.passes * right.size:
        raise Mistake("division by zero")
    shape = common_shape(left.shape, right.shape, "/")
    spread = left.broadcast(passes_of((left, right), shape), shape)
    _, met = right.facing(spread)
    return spread.with_values(spread.values / right.values[met])


def power(base: Affine, exponent: Affine) -> Affine:
    if not exponent.is_constant:
        raise Mistake("** takes constants only; for a variable in the exponent, write exp(log(base) * e)")
    if not base.is_constant:
        raise Mistake("** takes constants only; for squares of variables, write sum_squares(e)")
    shape = common_shape(base.shape, exponent.shape, "**")
    passes = passes_of((base, exponent), shape)
    spread = base.broadcast(passes, shape)
    if (exponent.values > 0).sum() == exponent.passes * exponent.size:
        # Zeros stay zeros, so a sparse base stays sparse.
        result = spread.with_values(spread.values ** exponent.values[exponent.facing(spread)[1]])
    else:
        bases, exponents = spread.dense(), exponent.broadcast(passes, shape).dense()
        if ((bases == 0) & (exponents < 0)).any():
            raise Mistake("division by zero: 0 has no negative power")
        result = Affine.constant(bases**exponents).regrouped(passes, shape)
    if np.isnan(result.values).any():
        raise Mistake("a negative number has no real root")
    return result


def matmul(left: Affine, right: Affine) -> Affine:
    _require_a_constant(left, right)
    if not left.shape or not right.shape or left.shape[-1] != right.shape[0]:
        hint = "" if left.shape and right.shape else "; multiply by a number with *"
        raise Mistake(f"shapes do not fit: {describe(left.shape)} @ {describe(right.shape)}{hint}")
    shape = left.shape[:-1] + right.shape[1:]
    as_columns = right if len(right.shape) == 2 else right.reshaped((right.size, 1))
    return _matrix_product(left, as_columns).reshaped(shape)


def _matrix_product(left: Affine, right: Affine) -> Affine:
    """All passes in one sparse product.

    Its rows are the left side's (pass, row, variable), and its columns the right side's (pass, column,
    variable). Only those that occur are numbered, so the cost follows the nonzeros and not the shapes.
    """
    height, (depth, width) = as_matrix(left.shape)[0], right.shape
    passes = passes_of((left, right), (height, width))
    left_pass, row, inner = left.coordinates()
    paired = left.passes > 1 and right.passes > 1
    needed, inner = np.unique(left_pass * depth + inner if paired else inner, return_inverse=True)
    if paired or right.passes == 1:
        right_inner, picked = right.within(needed * width, (needed + 1) * width)
    else:
        line = right.entries // width % depth
        picked = np.flatnonzero(np.isin(line, needed))
        right_inner = needed.searchsorted(line[picked])
    if not len(picked):
        return Affine(passes, (height, width), picked, picked, np.zeros(0))

    # The side that varies carries the pass.
    entries = right.entries[picked]
    right_pass = 0 if paired else entries // right.size
    rows, row_entry, row_variable = label_pairs((left_pass * height + row) * width, left.columns)
    columns, column_entry, column_variable = label_pairs(
        right_pass * height * width + entries % width, right.columns[picked]
    )
    product = _sparse_product(
        sparse.csr_array((left.values, (rows, inner)), shape=(len(row_entry), len(needed))),
        sparse.csr_array(
            (right.values[picked], (right_inner, columns)), shape=(len(needed), len(column_entry))
        ),
    )
    entries = row_entry[product.row] + column_entry[product.col]
    variables = row_variable[product.row] + column_variable[product.col]
    return Affine.of_terms(passes, (height, width), entries, variables, product.data)


def _sparse_product(left: sparse.csr_array, right: sparse.csr_array) -> sparse.coo_array:
    (height, depth), width = left.shape, right.shape[1]
    work = int(np.diff(right.indptr)[left.indices].sum(dtype=np.int64))
    limits.require(min(work, height * width), limits.NONZEROS, "nonzeros")
    fits = max(height * depth, depth * width, height * width) <= limits.NONZEROS
    if fits and min(height, width) > 1 and height * depth * width <= _DENSE_ADVANTAGE * work:
        return sparse.coo_array(left.toarray() @ right.toarray())
    return (left @ right).tocoo()


def _require_a_constant(left: Affine, right: Affine) -> None:
    if not (left.is_constant or right.is_constant):
        raise Mistake(
            "a product of two variables is not affine: one side must be constant; "
            "for squares, write sum_squares(e) or quad_form(x, P)"
        )


def dot(left: Affine, right: Affine) -> Affine:
    if left.shape != right.shape and not left.size == right.size == 1:
        hint = "; a matrix times a vector is written with @" if len(left.shape + right.shape) == 3 else ""
        raise Mistake(f"shapes do not fit: dot of {describe(left.shape)} and {describe(right.shape)}{hint}")
    return total(multiply(left, right))


def total(value: Affine) -> Affine:
    return value.moved((), value.entries // max(value.size, 1))


def lines(value: Affine, axis: int | None) -> tuple[Affine, Shape]:
    """The vectors that a function such as `max` turns into numbers, and the shape that those numbers form.

    Each vector is a pass of its own. Without an axis, it holds all the entries of a pass of `value`.
    """
    if axis is None or len(value.shape) == 1:
        return value.reshaped((value.size,)), ()
    rows = value.transposed if axis == 0 else value
    return rows.regrouped(rows.passes * rows.shape[0], rows.shape[1:]), rows.shape[:1]


def trace(value: Affine) -> Affine:
    if len(value.shape) != 2 or value.shape[0] != value.shape[1]:
        raise Mistake(f"trace needs a square matrix, not {describe(value.shape)}")
    return total(diag(value))


def diag(value: Affine) -> Affine:
    """A vector's diagonal matrix, or a matrix's diagonal."""
    if not value.shape:
        raise Mistake("diag needs a vector or a matrix, not a number")
    if len(value.shape) == 1:
        shape = (value.size, value.size)
        passes_of((value,), shape)
        turn, _, along = value.coordinates()
        return replace(value, shape=shape, entries=(turn * value.size + along) * value.size + along)
    turn, row, column = value.coordinates()
    length = min(value.shape)
    return replace(value, shape=(length,), entries=turn * length + row).keeping(row == column)


def eye(order: int) -> Affine:
    if order < 1:
        raise Mistake(f"eye needs an order of at least 1, not {order}")
    limits.require(order, limits.LENGTH, "rows")
    return diag(Affine.constant(np.ones(order)))


def filled(shape: Shape, number: float) -> Affine:
    limits.require(max(shape), limits.LENGTH, "entries along a side")
    return Affine.constant(number).broadcast(1, shape)


def concatenate(values: Sequence[Affine]) -> Affine:
    """One vector of all the entries."""
    length = sum(value.size for value in values)
    passes = passes_of(values, (length,))
    limits.require(sum(value.terms_as(passes, value.shape) for value in values), limits.NONZEROS, "nonzeros")
    parts = [value.broadcast(passes, value.shape) for value in values]
    entries, start = [], 0
    for part in parts:
        turn, along = np.divmod(part.entries, max(part.size, 1))
        entries.append(turn * length + start + along)
        start += part.size
    return joined(passes, (length,), parts, entries)


@dataclass(frozen=True)
class Selection:
    """`count` positions along an axis from `start`, which may differ by pass. An index drops its axis."""

    start: Ints
    count: int = 1
    step: int = 1
    drops_axis: bool = False


def select(value: Affine, selections: Sequence[Selection]) -> Affine:
    """Subscript a value, with one selection for each of its axes."""
    shape = tuple(selection.count for selection in selections if not selection.drops_axis)
    if len(selections) == 1:
        return _submatrix(value, Selection(np.zeros(1, dtype=np.int64)), selections[0]).reshaped(shape)
    rows, columns = selections
    if rows.count <= columns.count:
        return _submatrix(value, rows, columns).reshaped(shape)
    return _submatrix(value.transposed, columns, rows).transposed.reshaped(shape)


def _submatrix(value: Affine, rows: Selection, columns: Selection) -> Affine:
    """One search for each selected row, since the terms of a row lie together."""
    height, width = as_matrix(value.shape)
    passes = max(value.passes, len(rows.start), len(columns.start))
    limits.require(passes * rows.count, limits.NONZEROS, "rows")
    limits.require(passes * rows.count * columns.count, limits.ENTRIES, "entries")
    corners = (np.arange(value.passes) * height + rows.start) * width + columns.start
    firsts = (corners[:, None] + np.arange(rows.count) * rows.step * width).ravel()
    reach = (columns.count - 1) * columns.step
    starts = firsts + min(reach, 0)
    line, picked = value.within(starts, firsts + max(reach, 0) + 1 if columns.count else starts)
    along, skipped = np.divmod(value.entries[picked] - firsts[line], columns.step)
    shape = (rows.count, columns.count)
    found = Affine(passes, shape, line * columns.count + along, value.columns[picked], value.values[picked])
    if columns.step == 1:
        return found
    found = found.keeping(skipped == 0)
    return found.moved(shape, found.entries)
