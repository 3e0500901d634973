"""Text to statements, with syntax errors in the user's words."""

import re
from difflib import get_close_matches
from typing import Any

import numpy as np
from lark import Token, Transformer, UnexpectedInput, v_args

from clpn_io.dsl import limits, nodes
from clpn_io.dsl.layout import one_statement_a_line
from clpn_io.dsl.nodes import Mistake, Name, Node, Operator, Statement
from clpn_io.grammar import parser

_FORTRAN_EXPONENTS = str.maketrans("dD", "ee")


def parse(text: str) -> list[Statement]:
    lines = one_statement_a_line(text)
    try:
        statements: Any = parser("clp", transformer=_BUILDER).parse(lines)
    except UnexpectedInput as error:
        raise _explain(lines, error) from None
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


def _chain(kind: type[Node], parts: tuple[Any, ...]) -> Node:
    operators = tuple(Operator(str(token), _at(token)) for token in parts[1::2])
    return _node(kind, parts[0].at, parts[::2], operators)


@v_args(inline=True)
class _Builder(Transformer[Token, list[Statement]]):
    """One method for each rule of grammars/clp.lark. It runs during the parse and keeps no state."""

    def start(self, *statements: Statement) -> list[Statement]:
        return list(statements)

    def param(self, name: Token, value: Node | nodes.Load) -> nodes.Param:
        return nodes.Param(_name(name), value)

    def load(self, path: Token) -> nodes.Load:
        return nodes.Load(_at(path), path[1:-1])

    def var(self, name: Token, kind: Token, size: Node | None, box: tuple[Node, Node] | None) -> nodes.Var:
        return nodes.Var(_name(name), _name(kind), size, box)

    def size(self, size: Node | None = None) -> Node | None:
        return size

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
    values = list(map(float, listed.translate(_FORTRAN_EXPONENTS).split(",")))
    if max(values) == np.inf or min(values) == -np.inf:
        raise Mistake("a number here is too large: the largest is about 1.8e308", _at(token))
    return values


_WORD = re.compile(r"\w+|[=<>!]=|<<|>>|.", re.DOTALL)
_KEYWORDS = ("param", "var", "maximize", "minimize", "subject", "for")
_FORMS = {
    "param": "a param reads `param NAME = VALUE`",
    "var": "a variable reads `var NAME: KIND(SIZE)`, then perhaps `in [LOWER, UPPER]`",
    "for": "a loop reads `for NAME in range(STOP): CONSTRAINT`",
    "subject": "the constraints come after `subject to`",
}
_HINTS = {
    "=": "equality is written ==",
    "<": "write <=, or << for the PSD order",
    ">": "write >=, or >> for the PSD order",
    "≤": "write <=",
    "≥": "write >=",
    "!=": "the relations are ==, <=, >=, << and >>",
    "^": "there are no powers, as expressions are affine",
    ";": "put each statement on a line of its own, and write a matrix as [[1, 2], [3, 4]]",
    '"': 'quotes come in pairs, and only in `param NAME = load("FILE")`',
    "'": 'quotes come in pairs, and only in `param NAME = load("FILE")`; a transpose is written .T',
}


def _explain(lines: str, error: UnexpectedInput) -> Mistake:
    at = min(error.pos_in_stream or 0, len(lines) - 1)
    start = lines.rfind("\n", 0, at) + 1
    before = lines[start:at].rstrip()
    first = _word(before.lstrip(), 0)
    word = _word(lines, at)
    if word == "\n":
        found, at = "the statement ends too soon", start + len(before)
    else:
        found = f"unexpected {word[:40]!r}"
    if before.lstrip() == first and first not in _KEYWORDS and (word[0].isalpha() or word == "\n"):
        for keyword in get_close_matches(first.lower(), _KEYWORDS, n=1):
            return Mistake(
                f"unknown keyword '{first}'; did you mean '{keyword}'?", at - _gap(lines, at, first)
            )
    hint = _hint(first, before, word)
    return Mistake(f"{found}: {hint}" if hint else found, at)


def _gap(lines: str, at: int, word: str) -> int:
    return at - lines.rfind(word, 0, at)


def _word(text: str, at: int) -> str:
    match = _WORD.match(text, at)
    return match.group() if match else ""


def _hint(first: str, before: str, word: str) -> str | None:
    """The likeliest cause, given a statement's first word, its text so far, and the word that is wrong."""
    declares = first in _FORMS and not (first == "for" and ":" in before)
    if word == "*" and before.endswith("*"):
        return _HINTS["^"]
    if word in _HINTS and not (declares and word == "="):
        return _HINTS[word]
    if before.endswith(tuple("+-*/@=<>")):
        return "a value is missing here"
    if word in ("==", "<=", ">=", "<<", ">>") and not declares:
        return "a relation belongs in a constraint, and each constraint has just one"
    if declares and not (first == "param" and "=" in before):
        return _FORMS[first]
    if word == "for":
        return _FORMS["for"]
    if word == "\n" and first.lower()[:3] not in ("max", "min"):
        return "a constraint needs one of ==, <=, >=, << and >>"
    if word[0].isalnum() or word == "(":
        return "an operator or a comma is missing before it"
    return None
