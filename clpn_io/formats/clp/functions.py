"""The functions of the language: what each makes of its arguments."""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np
from scipy import sparse

from clpn_core.linalg.memory import UnsolvableError
from clpn_io.formats.clp import algebra, doubts, epigraphs, nodes
from clpn_io.formats.clp.affine import Affine, Ragged, passes_of, require_finite
from clpn_io.formats.clp.cones import symmetrised
from clpn_io.formats.clp.epigraphs import Curve, Rule
from clpn_io.formats.clp.evaluation import constant, evaluate, evaluate_all, integers, length, summed, uniform
from clpn_io.formats.clp.nodes import Call, Mistake, Node
from clpn_io.formats.clp.scope import Function, Scope, keywords, positional
from clpn_io.formats.clp.tiling import Tile, tiled
from clpn_io.formats.tables import OPTION_NAMES
from clpn_io.model.boxes import describe

_LISTS = (nodes.Stack, nodes.RoundList)
_ORDERS = (1.0, 2.0, np.inf)


def _argument(scope: Scope, call: Call) -> Affine:
    return evaluate(scope, positional(call)[0])


def _plain(function: Callable[..., Affine], arguments: int = 1) -> Function:
    return Function(lambda scope, call: function(*evaluate_all(scope, call.operands)), arguments, arguments)


def _axis(scope: Scope, call: Call, value: Affine) -> int | None:
    given = keywords(call).get("axis")
    if given is None:
        return None
    axis, axes = uniform(integers(scope, given.operands[0], "an axis")), len(value.shape)
    if not -axes <= axis < axes:
        raise Mistake(f"{describe(value.shape)} has no axis {axis}", given.at)
    return axis % axes


def _along(function: Callable[[Affine], Affine], value: Affine, axis: int | None) -> Affine:
    """Turn all entries into one number, or each line along the axis."""
    lines, shape = algebra.lines(value, axis)
    return function(lines).regrouped(value.passes, shape)


def _sum(scope: Scope, call: Call) -> Affine:
    operand = positional(call)[0]
    if isinstance(operand, nodes.Comprehension) and not operand.bracketed:
        return summed(scope, operand)
    value = evaluate(scope, operand)
    return _along(algebra.total, value, _axis(scope, call, value))


def _len(value: Affine) -> Affine:
    if not value.shape:
        raise Mistake("len needs a vector or a matrix, not a number")
    return Affine.constant(float(value.shape[0]))


def _sqrt(value: Affine) -> Affine:
    if not value.is_constant:
        raise Mistake("sqrt takes constants only; the root of sum_squares(e) is written norm(e)")
    if (value.values < 0).any():
        raise Mistake(f"sqrt needs numbers from 0 up, not {value.values.min():.12g}")
    return value.with_values(np.sqrt(value.values))


def _eye(scope: Scope, call: Call) -> Affine:
    return algebra.eye(length(integers(scope, call.operands[0], "an order")))


def _filled(number: float, scope: Scope, call: Call) -> Affine:
    sizes = _items(scope, call)
    if len(sizes) > 2:
        raise Mistake("an array has at most two axes", sizes[2].at)
    shape = tuple(length(integers(scope, size, "a size")) for size in sizes)
    if min(shape) < 0:
        raise Mistake(f"a size cannot be {min(shape)}")
    return algebra.filled(shape, number)


def _items(scope: Scope, call: Call) -> tuple[Node, ...]:
    """The arguments, which may stand together in one list."""
    return (len(call.operands) == 1 and _unpacked(scope, call.operands[0])) or call.operands


def _unpacked(scope: Scope, node: Node) -> tuple[Node, ...]:
    """The items of a list that is written out, and none for any other expression."""
    if isinstance(node, nodes.Numbers) and isinstance(node.value, np.ndarray):
        return tuple(nodes.Numbers(node.at, 1, (), number) for number in node.value.tolist())
    if isinstance(node, _LISTS):
        scope.doubts.review_list(node.operands)
        return node.operands
    return ()


def _tiles(scope: Scope, items: tuple[Node, ...]) -> list[Tile]:
    return [
        Tile(value, item.at, isinstance(item, nodes.Numbers) and not value.shape and not value.terms)
        for item, value in zip(items, evaluate_all(scope, items), strict=True)
    ]


def _side_by_side(tiles: list[Tile]) -> Affine:
    values = [tile.value for tile in tiles]
    return algebra.concatenate(values) if all(len(value.shape) < 2 for value in values) else tiled([tiles])


def _hstack(scope: Scope, call: Call) -> Affine:
    if len(call.operands) == 1 and not _unpacked(scope, call.operands[0]):
        # As in NumPy, the rows of an array are its items.
        return algebra.lines(_argument(scope, call), None)[0]
    return _side_by_side(_tiles(scope, _items(scope, call)))


def _vstack(scope: Scope, call: Call) -> Affine:
    if len(call.operands) == 1 and not _unpacked(scope, call.operands[0]):
        value = _argument(scope, call)
        return value if len(value.shape) == 2 else value.reshaped((value.size, 1))
    return tiled([[tile] for tile in _tiles(scope, _items(scope, call))])


def _block(scope: Scope, call: Call) -> Affine:
    items = _unpacked(scope, call.operands[0])
    if not items:
        raise Mistake("block takes a list of rows, as in block([[A, B], [C, D]])", call.operands[0].at)
    rows = [_unpacked(scope, item) for item in items]
    if not any(rows):
        return _side_by_side(_tiles(scope, items))
    return tiled([_tiles(scope, row or (item,)) for row, item in zip(rows, items, strict=True)])


def _by_entry(rule: Rule, scope: Scope, call: Call, value: Affine) -> Affine:
    each = value.regrouped(value.passes * value.size, (1,))
    return scope.uses.apply(rule, each, call).regrouped(value.passes, value.shape)


def _entrywise(rule: Rule) -> Function:
    return Function(lambda scope, call: _by_entry(rule, scope, call, _argument(scope, call)))


def _absolute(scope: Scope, call: Call, value: Affine) -> Affine:
    if value.is_constant:
        return value.with_values(abs(value.values))
    return _by_entry(epigraphs.LARGEST_SIZE, scope, call, value)


def _reduced(rule: Rule, scope: Scope, call: Call, value: Affine, axis: int | None) -> Affine:
    return _along(lambda lines: scope.uses.apply(rule, lines, call), value, axis)


def _extreme(rule: Rule, scope: Scope, call: Call) -> Affine:
    """The largest or least entry of one argument. Of several, it is taken entry by entry."""
    operands = positional(call)
    values = evaluate_all(scope, operands)
    if len(values) == 1:
        if not values[0].size:
            raise Mistake(f"{call.function} needs at least one entry")
        return _reduced(rule, scope, call, values[0], _axis(scope, call, values[0]))
    if keywords(call):
        raise Mistake(f"{call.function} takes an axis only if it has one argument")
    shape = values[0].shape
    for value, operand in zip(values, operands, strict=True):
        shape = algebra.common_shape(shape, value.shape, "and", operand.at)
    passes = passes_of(values, shape)
    rivals = [value.broadcast(passes, shape).regrouped(passes * prod(shape), ()) for value in values]
    return scope.uses.apply(rule, algebra.concatenate(rivals), call).regrouped(passes, shape)


def _sum_squares(scope: Scope, call: Call) -> Affine:
    value = _argument(scope, call)
    return _reduced(epigraphs.SUM_SQUARES, scope, call, value, _axis(scope, call, value))


def _entropy(scope: Scope, call: Call) -> Affine:
    value = _argument(scope, call)
    return _along(algebra.total, _by_entry(epigraphs.ENTROPY, scope, call, value), _axis(scope, call, value))


def _order(scope: Scope, call: Call) -> float | None:
    """The order of a norm. None is the Euclidean norm of all entries."""
    given = [
        *positional(call)[1:],
        *(key.operands[0] for key in keywords(call).values() if key.name == "ord"),
    ]
    if len(given) > 1:
        raise Mistake("the order is given twice", given[1].at)
    if not given or (isinstance(given[0], nodes.Text) and given[0].text == "fro"):
        return None
    if not isinstance(given[0], nodes.Text):
        order = constant(scope, given[0], "the order of a norm")
        if not order.shape and np.isin(order.dense(), _ORDERS).all():
            return _ORDERS[uniform(np.searchsorted(_ORDERS, order.dense()))]
    raise Mistake('the order of a norm is 1, 2, inf or "fro"', given[0].at)


def is_euclidean(scope: Scope, call: Call, value: Affine) -> bool:
    """Whether this call of `norm` on `value` is the Euclidean norm of all entries."""
    order, is_matrix = _order(scope, call), len(value.shape) == 2 and min(value.shape) > 1
    if is_matrix and len(call.operands) == 1:
        scope.doubts.note(doubts.MATRIX_NORM, call.at)
    return "axis" not in keywords(call) and (order is None or (order == 2 and not is_matrix))


def norm_of(scope: Scope, call: Call, value: Affine) -> Affine:
    """NumPy's norms. With an order, that of a matrix is the most by which it stretches a vector."""
    order, axis = _order(scope, call), _axis(scope, call, value)
    if is_euclidean(scope, call, value) or not value.size:
        return _reduced(epigraphs.NORM, scope, call, value, axis)
    if len(value.shape) == 2 and axis is None:
        if order == 2:
            return scope.uses.apply(epigraphs.SPECTRAL_NORM, value, call)
        totals = _along(algebra.total, _absolute(scope, call, value), 0 if order == 1 else 1)
        return scope.uses.apply(epigraphs.MAX, totals, call)
    if order == 1:
        return _along(algebra.total, _absolute(scope, call, value), axis)
    return _reduced(epigraphs.LARGEST_SIZE if order == np.inf else epigraphs.NORM, scope, call, value, axis)


def _quad_form(scope: Scope, call: Call) -> Affine:
    vector, matrix = evaluate_all(scope, call.operands)
    order = vector.size
    if order not in (1, *vector.shape) or matrix.shape not in ((order, order), () if order == 1 else None):
        found = f"{describe(vector.shape)} and {describe(matrix.shape)}"
        raise Mistake(
            f"shapes do not fit: quad_form takes a vector and a square matrix of its size, not {found}"
        )
    vector, matrix = vector.reshaped((order,)), matrix.reshaped((order, order))
    if vector.is_constant or not matrix.terms:
        return algebra.dot(vector, algebra.matmul(matrix, vector))
    if not matrix.is_constant:
        raise Mistake("quad_form(x, P) is neither convex nor concave if both x and P hold variables")
    if matrix.passes > 1:
        raise Ragged(np.arange(matrix.passes))
    require_finite(matrix, call.operands[1].at)
    halves = sparse.csr_array((matrix.values / 2, np.divmod(matrix.entries, order)), shape=matrix.shape)
    return scope.uses.apply(_rule_of_form(halves + halves.T, call.operands[1].at), vector, call)


def _rule_of_form(form: sparse.csr_array, at: int) -> Rule:
    from clpn_core.linalg.square_root import NotConvexError, square_root

    curve = Curve.CONCAVE if form.diagonal().sum() < 0 else Curve.CONVEX
    try:
        return epigraphs.quadratic_form(form, square_root(int(curve) * form), curve)
    except NotConvexError:
        message = "this matrix has eigenvalues of both signs, so quad_form curves both upwards and downwards"
        raise Mistake(message, at) from None
    except UnsolvableError as error:
        raise Mistake(str(error), at) from None


def _logdet(scope: Scope, call: Call) -> Affine:
    spreads = len(scope.doubts.spreads)
    value = _argument(scope, call)
    scope.doubts.note_spreads(spreads)
    if len(value.shape) != 2 or value.shape[0] != value.shape[1] or not value.size:
        raise Mistake(f"logdet needs a square matrix, not {describe(value.shape)}")
    require_finite(value, call.at)
    return scope.uses.apply(epigraphs.LOGDET, symmetrised(value, "logdet", scope.when, call.at), call)


def _misplaced_load(scope: Scope, call: Call) -> Affine:
    raise Mistake('load must be the whole value of a param, as in `param A = load("A.csv")`')


FUNCTIONS = {
    "dot": _plain(algebra.dot, 2),
    "sum": Function(_sum, keywords=("axis",)),
    "trace": _plain(algebra.trace),
    "diag": _plain(algebra.diag),
    "len": _plain(_len),
    "sqrt": _plain(_sqrt),
    "eye": Function(_eye),
    "zeros": Function(partial(_filled, 0.0), most=2),
    "ones": Function(partial(_filled, 1.0), most=2),
    "hstack": Function(_hstack, most=None),
    "vstack": Function(_vstack, most=None),
    "block": Function(_block),
    "abs": Function(lambda scope, call: _absolute(scope, call, _argument(scope, call))),
    "max": Function(partial(_extreme, epigraphs.MAX), most=None, keywords=("axis",)),
    "min": Function(partial(_extreme, epigraphs.MIN), most=None, keywords=("axis",)),
    "norm": Function(lambda scope, call: norm_of(scope, call, _argument(scope, call)), 1, 2, ("ord", "axis")),
    "sum_squares": Function(_sum_squares, keywords=("axis",)),
    "quad_form": Function(_quad_form, 2, 2),
    "exp": _entrywise(epigraphs.EXP),
    "log": _entrywise(epigraphs.LOG),
    "entropy": Function(_entropy, keywords=("axis",)),
    "logdet": Function(_logdet),
    "load": Function(_misplaced_load, keywords=OPTION_NAMES),
}
