"""Expressions to affine arrays, for all passes of a loop at once."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np

from clpn_core.arrays import Ints, Mask, spans
from clpn_io.formats.clp import algebra, doubts, epigraphs, limits, nodes
from clpn_io.formats.clp.affine import Affine, Ragged, Shape, joined
from clpn_io.formats.clp.algebra import Selection
from clpn_io.formats.clp.nodes import Comprehension, Loop, Mistake, Name, Node
from clpn_io.formats.clp.scope import Scope
from clpn_io.model.boxes import describe

_PRODUCTS = {"*": algebra.multiply, "/": algebra.divide, "@": algebra.matmul}
_MISPLACED = {
    nodes.Text: "text in quotes is not a value",
    nodes.Keyword: "an option cannot be given here",
    nodes.RoundList: "a list is written in square brackets, as in [1, 2]",
}
# Doubles hold every integer up to here.
_LARGEST_INTEGER = 2**53


def evaluate(scope: Scope, node: Node) -> Affine:
    try:
        match node:
            case nodes.Numbers():
                return Affine.constant(node.value)
            case Name():
                return scope.value_of(node)
            case nodes.Index():
                return _index(scope, node)
            case nodes.Product():
                return _product(scope, node)
            case nodes.Sum():
                return _sum(scope, node)
            case nodes.Negation():
                return -evaluate(scope, node.operands[0])
            case nodes.Transpose():
                return evaluate(scope, node.operands[0]).transposed
            case nodes.Power():
                return algebra.power(*evaluate_all(scope, node.operands))
            case nodes.Call():
                return scope.function_of(node).apply(scope, node)
            case nodes.Stack():
                return _stack(scope, node)
            case Comprehension():
                return _listed(scope, node)
        raise Mistake(_MISPLACED[type(node)])
    except Mistake as mistake:
        mistake.at = node.at if mistake.at is None else mistake.at
        raise


def evaluate_all(scope: Scope, operands: Sequence[Node]) -> list[Affine]:
    values, terms = [], 0
    for operand in operands:
        values.append(evaluate(scope, operand))
        terms += values[-1].terms
        limits.require(terms, limits.NONZEROS, "nonzeros")
    return values


def constant(scope: Scope, node: Node, what: str) -> Affine:
    value = evaluate(scope, node)
    if not value.is_constant:
        raise Mistake(f"{what} cannot depend on a variable", node.at)
    return value


def integers(scope: Scope, node: Node, what: str) -> Ints:
    """A whole number for each pass, or one for all of them."""
    if isinstance(node, nodes.Numbers) and isinstance(node.value, float):
        numbers = np.array([node.value])
    else:
        value = constant(scope, node, what)
        if value.shape:
            raise Mistake(f"{what} must be a whole number, not {describe(value.shape)}", node.at)
        numbers = value.dense()
    whole = (numbers == numbers.round()) & (abs(numbers) <= _LARGEST_INTEGER)
    if not whole.all():
        turn = int(whole.argmin())
        fault = "is too large:" if abs(numbers[turn]) > _LARGEST_INTEGER else "must be a whole number, not"
        raise Mistake(f"{what} {fault} {float(numbers[turn])}{scope.when(turn)}", node.at)
    return numbers.astype(np.int64)


def check_names(scope: Scope, node: Node) -> None:
    """For an expression that is never evaluated, as in a loop with no passes."""
    if isinstance(node, Name) and not scope.has(node.name):
        raise scope.unknown(node)
    if isinstance(node, nodes.Call):
        scope.function_of(node)
    if isinstance(node, Comprehension):
        scope, _ = inside(scope, node.loops)
    for operand in node.operands:
        check_names(scope, operand)


def inside(scope: Scope, loops: Sequence[Loop]) -> tuple[Scope, Ints]:
    """The scope within these loops, and for each of its passes the pass of `scope` that it belongs to."""
    origins = np.arange(scope.passes)
    for loop in loops:
        outer, counter = _range(scope, loop)
        scope, origins = scope.only(outer), origins[outer]
        scope = replace(scope, counters={**scope.counters, loop.name.name: counter})
    return scope, origins


def _range(scope: Scope, loop: Loop) -> tuple[Ints, Ints]:
    """For each pass of a loop, the outer pass and the loop variable's value."""
    name = loop.name
    if scope.has(name.name):
        raise Mistake(f"'{name.name}' is already in use; give the loop another name", name.at)
    if not 1 <= len(loop.arguments) <= 3:
        raise Mistake("range takes a stop, or a start and a stop, and then perhaps a step", name.at)
    if not scope.passes:
        for argument in loop.arguments:
            check_names(scope, argument)
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    given = [integers(scope, argument, "a loop's range") for argument in loop.arguments]
    ends = given[:2] if len(given) > 1 else [np.zeros(1, dtype=np.int64), given[0]]
    steps = given[2] if len(given) == 3 else np.ones(1, dtype=np.int64)
    start, stop, step = (np.broadcast_to(part, scope.passes) for part in (*ends, steps))
    if not step.all():
        raise Mistake("a step cannot be 0", loop.arguments[2].at)
    counts = _counts(start, stop, step)
    limits.require(counts.sum(dtype=np.float64), limits.PASSES, "passes", loop.arguments[0].at)
    kept = len(scope.counters) + len(scope.blanks) + 1
    limits.require(counts.sum() * kept, limits.NONZEROS, "loop values", name.at)
    outer = np.arange(scope.passes).repeat(counts)
    return outer, start[outer] + step[outer] * spans(np.zeros_like(counts), counts)


def summed(scope: Scope, node: Comprehension) -> Affine:
    """The sum of an item over its loops. As in Python, vectors add up to a vector, and nothing to 0."""
    inner, origins = inside(scope, node.loops)
    return _gathered(scope, node, inner, origins, origins, scope.passes)


def _listed(scope: Scope, node: Comprehension) -> Affine:
    inner, origins = inside(scope, node.loops)
    count = length(np.bincount(origins, minlength=scope.passes))
    items = _gathered(scope, node, inner, origins, np.arange(inner.passes), inner.passes)
    if items.shape and not node.bracketed:
        found = f"a loop here must give numbers, not {describe(items.shape)} each"
        raise Mistake(f"{found}; put it in square brackets to make the rows of a matrix")
    if len(items.shape) == 2:
        raise Mistake("a list holds numbers or vectors, not matrices")
    return items.regrouped(scope.passes, (count, *items.shape))


def _gathered(
    scope: Scope, node: Comprehension, inner: Scope, origins: Ints, places: Ints, count: int
) -> Affine:
    """`count` passes, in which each pass of `inner` adds its item to the pass that `places` gives it."""
    item = node.operands[0]
    if not inner.passes:
        check_names(inner, item)
        return Affine.constant(0.0).regrouped(count, ())
    pieces, terms = [], 0
    for passes, value in inner.in_pieces(lambda part: evaluate(part, item)):
        terms += value.terms_as(len(passes), value.shape)
        limits.require(terms, limits.NONZEROS, "nonzeros")
        pieces.append((passes, value.broadcast(len(passes), value.shape)))
    shape = _one_shape(scope, origins, pieces)
    size = max(prod(shape), 1)
    limits.require(count * size, limits.ENTRIES, "entries")
    entries = [
        places[passes[value.entries // size]] * size + value.entries % size for passes, value in pieces
    ]
    return joined(count, shape, [value for _, value in pieces], entries)


def _one_shape(scope: Scope, origins: Ints, pieces: Sequence[tuple[Ints, Affine]]) -> Shape:
    """The items of one outer pass must agree in shape. If outer passes differ, they are evaluated apart."""
    shapes = list(dict.fromkeys(value.shape for _, value in pieces))
    if len(shapes) == 1:
        return shapes[0]
    keys = np.full(scope.passes, -1)
    for passes, value in pieces:
        key, seen = shapes.index(value.shape), keys[origins[passes]]
        for other in seen[(seen >= 0) & (seen != key)][:1]:
            found = f"this is {describe(shapes[other])} in one pass, and {describe(value.shape)} in another"
            raise Mistake(f"shapes do not fit: {found}")
        keys[origins[passes]] = key
    raise Ragged(keys)


def _sum(scope: Scope, node: nodes.Sum) -> Affine:
    values = evaluate_all(scope, node.operands)
    shape = values[0].shape
    for position, operator in enumerate(node.operators, start=1):
        shape = algebra.common_shape(shape, values[position].shape, operator.symbol, operator.at)
        if operator.symbol == "-":
            values[position] = -values[position]
    if prod(shape) > 1:
        for value, operand in zip(values, node.operands, strict=True):
            if value.size == 1 and value.terms:
                _doubt_entropy(scope, value, operand)
                if shape == (shape[0], shape[0]):
                    scope.doubts.spreads.append(operand.at)
    return algebra.add(values, shape)


def _product(scope: Scope, node: nodes.Product) -> Affine:
    value = evaluate(scope, node.operands[0])
    for operator, operand in zip(node.operators, node.operands[1:], strict=True):
        factor = evaluate(scope, operand)
        if value.size != factor.size:
            _doubt_entropy(scope, *((value, node) if value.size == 1 else (factor, operand)))
        try:
            value = _PRODUCTS[operator.symbol](value, factor)
        except Mistake as mistake:
            raise Mistake(mistake.message, operator.at) from None
    return value


def _doubt_entropy(scope: Scope, value: Affine, node: Node) -> None:
    """CVXPY's `entr` works entry by entry, so its users may write `sum(w * entropy(p))`."""
    if scope.uses.calls and value.size == 1 and scope.uses.holds(value, epigraphs.ENTROPY):
        scope.doubts.note(doubts.SPREAD_ENTROPY, node.at)


def _stack(scope: Scope, node: Node) -> Affine:
    scope.doubts.review_list(node.operands)
    items = evaluate_all(scope, node.operands)
    shape = items[0].shape
    if len(shape) == 2:
        raise Mistake(
            "a list holds numbers or vectors, not matrices; join matrices with block([[A, B], [C, D]])"
        )
    for item, operand in zip(items, node.operands, strict=True):
        if item.shape != shape:
            found = f"this is {describe(item.shape)}, but the list starts with {describe(shape)}"
            raise Mistake(f"shapes do not fit: {found}", operand.at)
    return algebra.concatenate(items).reshaped((len(items), *shape))


def _index(scope: Scope, node: nodes.Index) -> Affine:
    value = evaluate(scope, node.operands[0])
    subscripts = node.operands[1:]
    if len(subscripts) > len(value.shape):
        takes = ("no index", "one index", "at most two indices")[len(value.shape)]
        raise Mistake(f"{describe(value.shape)} takes {takes}", subscripts[len(value.shape)].at or None)
    selections = [Selection(np.zeros(1, dtype=np.int64), extent) for extent in value.shape]
    for axis, subscript in enumerate(subscripts):
        if isinstance(subscript, nodes.Slice):
            selections[axis] = _slice(scope, subscript, value.shape[axis])
        else:
            selections[axis] = _position(scope, subscript, value, axis)
    return algebra.select(value, selections)


def _position(scope: Scope, node: Node, value: Affine, axis: int) -> Selection:
    extent = value.shape[axis]
    index = integers(scope, node, "an index")
    outside: Mask = (index < -extent) | (index >= extent)
    if outside.any():
        turn = int(outside.argmax())
        fault = f"index {index[turn]} is outside {describe(value.shape)}{scope.when(turn)}"
        raise Mistake(f"{fault}; indices start at 0", node.at)
    return Selection(index % extent, drops_axis=True)


def _slice(scope: Scope, node: nodes.Slice, extent: int) -> Selection:
    """Python's rules: negative ends count from the back, and ends beyond the axis are clipped."""
    start, stop, steps = (
        None if isinstance(part, nodes.Omitted) else integers(scope, part, "a part of a slice")
        for part in node.operands
    )
    step = 1 if steps is None else uniform(steps)
    if step == 0:
        raise Mistake("a step cannot be 0", node.operands[2].at)
    low, high = (0, extent) if step > 0 else (-1, extent - 1)

    def end(given: Ints | None, default: int) -> Ints:
        if given is None:
            return np.array([default])
        return np.where(given < 0, given + extent, given).clip(low, high)

    first, last = end(start, low if step > 0 else high), end(stop, high if step > 0 else low)
    count = length(_counts(first, last, step))
    return Selection(first, count, step if count > 1 else 1)


def _counts(start: Ints, stop: Ints, step: Ints | int) -> Ints:
    """The length of range(start, stop, step)."""
    return np.maximum(-((start - stop) // step), 0)


def length(lengths: Ints) -> int:
    """Lengths that differ are evaluated one by one, so their total is checked before the first."""
    if lengths.min() < lengths.max():
        limits.require(lengths.sum(dtype=np.float64), limits.NONZEROS, "entries over all passes")
    return uniform(lengths)


def uniform(values: Ints) -> int:
    if (values != values[0]).any():
        raise Ragged(values)
    return int(values[0])
