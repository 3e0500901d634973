"""Expressions to affine arrays, for all passes of a loop at once."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from clpn_core.arrays import Ints, Mask, spans
from clpn_io.bounds.boxes import describe
from clpn_io.dsl import algebra, limits, nodes
from clpn_io.dsl.affine import Affine
from clpn_io.dsl.algebra import Selection
from clpn_io.dsl.nodes import Mistake, Name, Node
from clpn_io.suggestions import nearest

_PRODUCTS = {"*": algebra.multiply, "/": algebra.divide, "@": algebra.matmul}
_ARITIES = {"dot": 2, "sum": 1, "trace": 1, "diag": 1, "eye": 1, "norm": 1}
_UNARY = {"sum": algebra.total, "trace": algebra.trace, "diag": algebra.diag}
_MISPLACED = {
    "norm": "norm must be the whole smaller side of a constraint, as in `norm(e) <= t`",
    "load": 'load must be the whole value of a param, as in `param A = load("A.csv")`',
}
# Doubles hold every integer up to here.
_LARGEST_INTEGER = 2**53


class Ragged(Exception):
    """A shape differs between passes. Those with the same key can be evaluated together."""

    def __init__(self, keys: Ints) -> None:
        self.keys = keys


@dataclass(frozen=True)
class Scope:
    """The names that an expression may use."""

    #: Each param and variable, built when it is asked for.
    values: Mapping[str, Callable[[], Affine]]
    #: What to say of a name that the file has, but not here.
    elsewhere: Mapping[str, str]
    #: Each loop variable's value in each pass.
    counters: Mapping[str, Ints] = field(default_factory=dict)
    passes: int = 1

    def inside(self, loop: nodes.Loop) -> "Scope":
        name = loop.name
        if name.name in self.values or name.name in self.counters:
            raise Mistake(f"'{name.name}' is already in use; give the loop another name", name.at)
        if not 1 <= len(loop.arguments) <= 3:
            raise Mistake("range takes a stop, or a start and a stop, and then perhaps a step", name.at)
        if not self.passes:
            for argument in loop.arguments:
                self.check_names(argument)
            return replace(self, counters={**self.counters, name.name: np.zeros(0, dtype=np.int64)})
        given = [self.integers(argument, "a loop's range") for argument in loop.arguments]
        ends = given[:2] if len(given) > 1 else [np.zeros(1, dtype=np.int64), given[0]]
        steps = given[2] if len(given) == 3 else np.ones(1, dtype=np.int64)
        start, stop, step = (np.broadcast_to(part, self.passes) for part in (*ends, steps))
        if not step.all():
            raise Mistake("a step cannot be 0", loop.arguments[2].at)
        counts = _counts(start, stop, step)
        limits.require(counts.sum(dtype=np.float64), limits.PASSES, "passes", loop.arguments[0].at)
        limits.require(counts.sum() * (len(self.counters) + 1), limits.NONZEROS, "loop values", name.at)
        outer = np.arange(self.passes).repeat(counts)
        inner = self.only(outer)
        counter = start[outer] + step[outer] * spans(np.zeros_like(counts), counts)
        return replace(inner, counters={**inner.counters, name.name: counter})

    def only(self, passes: Ints) -> "Scope":
        counters = {name: values[passes] for name, values in self.counters.items()}
        return replace(self, counters=counters, passes=len(passes))

    def when(self, turn: int) -> str:
        """The words that tell one pass from the others."""
        values = ", ".join(f"{name} = {values[turn]}" for name, values in self.counters.items())
        return f" (when {values})" if values else ""

    def check_names(self, node: Node) -> None:
        """For an expression that is never evaluated, as in a loop with no passes."""
        for part in _walk(node):
            if isinstance(part, Name) and part.name not in self.counters and part.name not in self.values:
                raise self._unknown(part)
            if isinstance(part, nodes.Call):
                check_call(part)

    def evaluate(self, node: Node) -> Affine:
        try:
            return self._evaluate(node)
        except Mistake as mistake:
            mistake.at = node.at if mistake.at is None else mistake.at
            raise

    def constant(self, node: Node, what: str) -> Affine:
        value = self.evaluate(node)
        if not value.is_constant:
            raise Mistake(f"{what} cannot depend on a variable", node.at)
        return value

    def integers(self, node: Node, what: str) -> Ints:
        """A whole number for each pass, or one for all of them."""
        if isinstance(node, nodes.Numbers) and isinstance(node.value, float):
            numbers = np.array([node.value])
        else:
            value = self.constant(node, what)
            if value.shape:
                raise Mistake(f"{what} must be a whole number, not {describe(value.shape)}", node.at)
            numbers = value.dense()
        whole = (numbers == numbers.round()) & (abs(numbers) <= _LARGEST_INTEGER)
        if not whole.all():
            turn = int(whole.argmin())
            fault = (
                "is too large:" if abs(numbers[turn]) > _LARGEST_INTEGER else "must be a whole number, not"
            )
            raise Mistake(f"{what} {fault} {float(numbers[turn])}{self.when(turn)}", node.at)
        return numbers.astype(np.int64)

    def _evaluate(self, node: Node) -> Affine:
        match node:
            case nodes.Numbers():
                return Affine.constant(node.value)
            case Name() if node.name in self.counters:
                return Affine.counter(self.counters[node.name])
            case Name() if node.name in self.values:
                return self.values[node.name]()
            case Name():
                raise self._unknown(node)
            case nodes.Index():
                return self._index(node)
            case nodes.Product():
                return self._product(node)
            case nodes.Sum():
                return self._sum(node)
            case nodes.Negation():
                return -self.evaluate(node.operands[0])
            case nodes.Transpose():
                return self.evaluate(node.operands[0]).transposed
            case nodes.Call():
                return self._call(node)
        return self._stack(node)

    def _unknown(self, node: Name) -> Mistake:
        if node.name in self.elsewhere:
            return Mistake(f"'{node.name}' {self.elsewhere[node.name]}", node.at)
        if node.name in _ARITIES:
            return Mistake(f"'{node.name}' is a function: write {node.name}(...)", node.at)
        known = [name for name in (*self.values, *self.counters) if name != "inf"]
        return Mistake(f"unknown name '{node.name}'{nearest(node.name, known)}", node.at)

    def _operands(self, node: Node) -> list[Affine]:
        values, terms = [], 0
        for operand in node.operands:
            values.append(self.evaluate(operand))
            terms += values[-1].terms
            limits.require(terms, limits.NONZEROS, "nonzeros")
        return values

    def _sum(self, node: nodes.Sum) -> Affine:
        values = self._operands(node)
        shape = values[0].shape
        for position, operator in enumerate(node.operators, start=1):
            shape = algebra.common_shape(shape, values[position].shape, operator.symbol, operator.at)
            if operator.symbol == "-":
                values[position] = -values[position]
        return algebra.add(values, shape)

    def _product(self, node: nodes.Product) -> Affine:
        value = self.evaluate(node.operands[0])
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            factor = self.evaluate(operand)
            try:
                value = _PRODUCTS[operator.symbol](value, factor)
            except Mistake as mistake:
                raise Mistake(mistake.message, operator.at) from None
        return value

    def _stack(self, node: Node) -> Affine:
        items = self._operands(node)
        shape = items[0].shape
        if len(shape) == 2:
            raise Mistake("a list holds numbers or vectors, not matrices")
        for item, operand in zip(items, node.operands, strict=True):
            if item.shape != shape:
                found = f"this is {describe(item.shape)}, but the list starts with {describe(shape)}"
                raise Mistake(f"shapes do not fit: {found}", operand.at)
        return algebra.concatenate(items).reshaped((len(items), *shape))

    def _call(self, node: nodes.Call) -> Affine:
        check_call(node)
        match node.function:
            case "norm":
                raise Mistake(_MISPLACED["norm"])
            case "eye":
                return algebra.eye(_length(self.integers(node.operands[0], "an order")))
            case "dot":
                return algebra.dot(*self._operands(node))
        return _UNARY[node.function](self.evaluate(node.operands[0]))

    def _index(self, node: nodes.Index) -> Affine:
        value = self.evaluate(node.operands[0])
        subscripts = node.operands[1:]
        if len(subscripts) > len(value.shape):
            takes = ("no index", "one index", "at most two indices")[len(value.shape)]
            raise Mistake(f"{describe(value.shape)} takes {takes}", subscripts[len(value.shape)].at or None)
        selections = [Selection(np.zeros(1, dtype=np.int64), length) for length in value.shape]
        for axis, subscript in enumerate(subscripts):
            if isinstance(subscript, nodes.Slice):
                selections[axis] = self._slice(subscript, value.shape[axis])
            else:
                selections[axis] = self._position(subscript, value, axis)
        return algebra.select(value, selections)

    def _position(self, node: Node, value: Affine, axis: int) -> Selection:
        length = value.shape[axis]
        index = self.integers(node, "an index")
        outside: Mask = (index < -length) | (index >= length)
        if outside.any():
            turn = int(outside.argmax())
            fault = f"index {index[turn]} is outside {describe(value.shape)}{self.when(turn)}"
            raise Mistake(f"{fault}; indices start at 0", node.at)
        return Selection(index % length, drops_axis=True)

    def _slice(self, node: nodes.Slice, length: int) -> Selection:
        """Python's rules: negative ends count from the back, and ends beyond the axis are clipped."""
        start, stop, steps = (
            None if isinstance(part, nodes.Omitted) else self.integers(part, "a part of a slice")
            for part in node.operands
        )
        step = 1 if steps is None else _uniform(steps)
        if step == 0:
            raise Mistake("a step cannot be 0", node.operands[2].at)
        low, high = (0, length) if step > 0 else (-1, length - 1)

        def end(given: Ints | None, default: int) -> Ints:
            if given is None:
                return np.array([default])
            return np.where(given < 0, given + length, given).clip(low, high)

        first, last = end(start, low if step > 0 else high), end(stop, high if step > 0 else low)
        count = _length(_counts(first, last, step))
        return Selection(first, count, step if count > 1 else 1)


def check_call(node: nodes.Call) -> None:
    if node.function == "load":
        raise Mistake(_MISPLACED["load"], node.at)
    if node.function not in _ARITIES:
        raise Mistake(f"unknown function '{node.function}'{nearest(node.function, _ARITIES)}", node.at)
    if len(node.operands) != _ARITIES[node.function]:
        takes = "one argument" if _ARITIES[node.function] == 1 else "two arguments"
        raise Mistake(f"{node.function} takes {takes}, not {len(node.operands)}", node.at)


def _walk(node: Node) -> Iterator[Node]:
    yield node
    for operand in node.operands:
        yield from _walk(operand)


def _counts(start: Ints, stop: Ints, step: Ints | int) -> Ints:
    """The length of range(start, stop, step)."""
    return np.maximum(-((start - stop) // step), 0)


def _length(lengths: Ints) -> int:
    """Lengths that differ are evaluated one by one, so their total is checked before the first."""
    if lengths.min() < lengths.max():
        limits.require(lengths.sum(dtype=np.float64), limits.NONZEROS, "entries over all passes")
    return _uniform(lengths)


def _uniform(values: Ints) -> int:
    if (values != values[0]).any():
        raise Ragged(values)
    return int(values[0])
