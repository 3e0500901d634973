"""Text to statements."""

from typing import Any

import numpy as np
from lark import Token, Transformer, UnexpectedInput, v_args

from clpn_io.files.grammar import parser
from clpn_io.formats.clp import limits, nodes
from clpn_io.formats.clp.nodes import Mistake, Name, Node, Operator, Statement
from clpn_io.formats.clp.syntax_errors import explain

FORTRAN_EXPONENTS = str.maketrans("dD", "ee")


def parse(lines: str) -> list[Statement]:
    """`lines` has one statement a line, as `layout.py` leaves it."""
    try:
        statements: Any = parser("clp", transformer=_BUILDER).parse(lines)
    except UnexpectedInput as error:
        raise explain(lines, error) from None
    return statements


def _at(token: Token) -> int:
    return token.start_pos or 0


def _name(token: Token) -> Name:
    return Name(_at(token), 1, (), str(token))


def _node(kind: type[Node], at: int, operands: tuple[Node, ...], *fields: Any) -> Node:
    depth = 1 + max((operand.depth for operand in operands), default=0)
    if depth > limits.NESTING:
        raise limits.too_deep(at)
    return kind(at, depth, operands, *fields)


def _comprehension(at: int, item: Node, loops: tuple[nodes.Loop, ...], bracketed: bool) -> Node:
    depth = len(loops) + max(part.depth for loop in loops for part in (item, *loop.arguments))
    if depth > limits.NESTING:
        raise limits.too_deep(at)
    return nodes.Comprehension(at, depth, (item,), loops, bracketed)


def _chain(kind: type[Node], parts: tuple[Any, ...]) -> Node:
    operators = tuple(Operator(str(token), _at(token)) for token in parts[1::2])
    return _node(kind, parts[0].at, parts[::2], operators)


@v_args(inline=True)
class _Builder(Transformer[Token, list[Statement]]):
    """One method for each rule of grammars/clp.lark. It runs during the parse and keeps no state."""

    def start(self, *statements: Statement) -> list[Statement]:
        return list(statements)

    def param(self, name: Token, value: Node | None = None) -> nodes.Param:
        return nodes.Param(_name(name), value)

    def let(self, name: Token, value: Node) -> nodes.Let:
        return nodes.Let(_name(name), value)

    def var(
        self, name: Token, kind: Token, sizes: tuple[Node, ...], box: tuple[Node, Node] | None
    ) -> nodes.Var:
        return nodes.Var(_name(name), _name(kind), sizes, box)

    def size(self, sizes: tuple[Node, ...] = ()) -> tuple[Node, ...]:
        return sizes

    def box(self, *sides: Node) -> tuple[Node, ...] | None:
        return sides or None

    def objective(self, sense: Token, value: Node) -> nodes.Objective:
        return nodes.Objective(_at(sense), sense.lower().startswith("max"), value)

    def constraint(self, *parts: Any) -> nodes.Constraint:
        *prefixes, left, relation, right = parts
        labels = [prefix for prefix in prefixes if isinstance(prefix, Name)]
        loops = tuple(prefix for prefix in prefixes if isinstance(prefix, nodes.Loop))
        if len(labels) > 1:
            raise Mistake(f"this constraint is already named '{labels[0].name}'", labels[1].at)
        if len(loops) > limits.NESTING:
            raise limits.too_deep(loops[0].name.at)
        at = loops[0].name.at if loops else left.at
        label = labels[0] if labels else None
        return nodes.Constraint(at, label, loops, left, Operator(str(relation), _at(relation)), right)

    def label(self, name: Token) -> Name:
        return _name(name)

    def loop(self, name: Token, arguments: tuple[Node, ...]) -> nodes.Loop:
        return nodes.Loop(_name(name), arguments)

    def sum(self, *parts: Any) -> Node:
        return _chain(nodes.Sum, parts)

    def product(self, *parts: Any) -> Node:
        return _chain(nodes.Product, parts)

    def signed(self, sign: Token, operand: Node) -> Node:
        return operand if sign == "+" else _node(nodes.Negation, _at(sign), (operand,))

    def power(self, base: Node, exponent: Node) -> Node:
        return _node(nodes.Power, base.at, (base, exponent))

    def index(self, *operands: Node) -> Node:
        return _node(nodes.Index, operands[0].at, operands)

    def transpose(self, operand: Node) -> Node:
        return _node(nodes.Transpose, operand.at, (operand,))

    def number(self, token: Token) -> Node:
        return nodes.Numbers(_at(token), 1, (), float(_values(token, token)[0]))

    def numbers(self, token: Token) -> Node:
        return nodes.Numbers(_at(token), 1, (), np.array(_values(token, token.strip("[], "))))

    def name(self, token: Token) -> Node:
        return _name(token)

    def call(self, function: Token, arguments: tuple[Node, ...]) -> Node:
        return _node(nodes.Call, _at(function), arguments, str(function))

    def call_over_loops(self, function: Token, item: Node, *loops: nodes.Loop) -> Node:
        return self.call(function, (_comprehension(item.at, item, loops, bracketed=False),))

    def list_over_loops(self, bracket: Token, item: Node, *loops: nodes.Loop) -> Node:
        return _comprehension(_at(bracket), item, loops, bracketed=True)

    def round_list(self, *items: Node) -> Node:
        return _node(nodes.RoundList, items[0].at, items)

    def keyword(self, name: Token, value: Node) -> Node:
        return _node(nodes.Keyword, _at(name), (value,), str(name))

    def text(self, token: Token) -> Node:
        return nodes.Text(_at(token), 1, (), token[1:-1])

    def stack(self, bracket: Token, *items: Node) -> Node:
        return _node(nodes.Stack, _at(bracket), items)

    def arguments(self, *arguments: Node) -> tuple[Node, ...]:
        return arguments

    def slice(self, start: Node | None, stop: Node | None, step: Node | None = None) -> Node:
        at = next((part.at for part in (start, stop, step) if part), 0)
        return _node(nodes.Slice, at, tuple(part or nodes.Omitted(at, 1, ()) for part in (start, stop, step)))

    def limit(self, value: Node | None = None) -> Node | None:
        return value


_BUILDER = _Builder()


def _values(token: Token, listed: str) -> list[float]:
    values = list(map(float, listed.translate(FORTRAN_EXPONENTS).split(",")))
    if max(values) == np.inf or min(values) == -np.inf:
        raise Mistake("a number here is too large: the largest is about 1.8e308", _at(token))
    return values
