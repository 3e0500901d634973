"""The syntax tree. `at` is an offset into the file's text, from which a message gets its line and column."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from clpn_core.arrays import Floats


class Mistake(Exception):
    """A fault in a model, in the user's words. One without a place gets that of the enclosing node."""

    def __init__(self, message: str, at: int | None = None) -> None:
        super().__init__(message, at)
        self.message, self.at = message, at


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    """An expression. `depth` counts the levels of the tree from here down."""

    at: int
    depth: int
    operands: tuple["Node", ...]


@dataclass(frozen=True, slots=True, eq=False)
class Numbers(Node):
    value: float | Floats


@dataclass(frozen=True, slots=True, eq=False)
class Name(Node):
    name: str


@dataclass(frozen=True, slots=True, eq=False)
class Call(Node):
    function: str


@dataclass(frozen=True, slots=True)
class Operator:
    symbol: str
    at: int


@dataclass(frozen=True, slots=True, eq=False)
class Chain(Node):
    """Operands joined by operators of one precedence. It is flat, so a long sum is not a deep tree."""

    operators: tuple[Operator, ...]


class Sum(Chain):
    __slots__ = ()


class Product(Chain):
    __slots__ = ()


class Negation(Node):
    __slots__ = ()


class Transpose(Node):
    __slots__ = ()


class Stack(Node):
    """A list in square brackets."""

    __slots__ = ()


class Index(Node):
    """The first operand, subscripted by the others."""

    __slots__ = ()


class Slice(Node):
    """A start, a stop and a step."""

    __slots__ = ()


class Omitted(Node):
    """A part of a slice that was left out."""

    __slots__ = ()


class Power(Node):
    """A base and an exponent."""

    __slots__ = ()


class RoundList(Node):
    """A list in round brackets, as in `zeros((2, 3))`."""

    __slots__ = ()


@dataclass(frozen=True, slots=True, eq=False)
class Text(Node):
    """An argument in quotes."""

    text: str


@dataclass(frozen=True, slots=True, eq=False)
class Keyword(Node):
    """An argument that is given by its name, as in `axis=0`."""

    name: str


@dataclass(frozen=True, slots=True)
class Loop:
    name: Name
    arguments: tuple[Node, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Comprehension(Node):
    """One operand, for each pass of the loops. Without brackets it is a function's only argument."""

    loops: tuple[Loop, ...]
    bracketed: bool


@dataclass(frozen=True, slots=True)
class Param:
    name: Name
    #: None where the caller has to give the value.
    value: Node | None


@dataclass(frozen=True, slots=True)
class Let:
    name: Name
    value: Node


@dataclass(frozen=True, slots=True)
class Var:
    name: Name
    kind: Name
    sizes: tuple[Node, ...]
    box: tuple[Node, Node] | None


@dataclass(frozen=True, slots=True)
class Objective:
    at: int
    maximize: bool
    value: Node


@dataclass(frozen=True, slots=True)
class Constraint:
    at: int
    label: Name | None
    loops: tuple[Loop, ...]
    left: Node
    relation: Operator
    right: Node


Statement = Param | Var | Let | Objective | Constraint


T = TypeVar("T")


def only(kind: type[T], statements: Iterable[Statement]) -> list[T]:
    return [statement for statement in statements if isinstance(statement, kind)]


@contextmanager
def placed(at: int) -> Iterator[None]:
    """Give a statement's place to the faults that have none."""
    try:
        yield
    except Mistake as mistake:
        mistake.at = at if mistake.at is None else mistake.at
        raise
    except MemoryError:
        raise Mistake("there is not enough memory to build this", at) from None
