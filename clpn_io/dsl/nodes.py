"""The syntax tree. `at` is an offset into the file's text, from which a message gets its line and column."""

from dataclasses import dataclass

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


@dataclass(frozen=True, slots=True)
class Load:
    at: int
    path: str


@dataclass(frozen=True, slots=True)
class Param:
    name: Name
    value: Node | Load


@dataclass(frozen=True, slots=True)
class Var:
    name: Name
    kind: Name
    size: Node | None
    box: tuple[Node, Node] | None


@dataclass(frozen=True, slots=True)
class Objective:
    at: int
    maximize: bool
    value: Node


@dataclass(frozen=True, slots=True)
class Loop:
    name: Name
    arguments: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Constraint:
    at: int
    label: Name | None
    loops: tuple[Loop, ...]
    left: Node
    relation: Operator
    right: Node


Statement = Param | Var | Objective | Constraint
