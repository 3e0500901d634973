"""The names that an expression may use, and the passes of the loops around it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_io.files.suggestions import nearest
from clpn_io.formats.clp.affine import Affine, Ragged
from clpn_io.formats.clp.curvature import Uses
from clpn_io.formats.clp.doubts import Doubts
from clpn_io.formats.clp.nodes import Call, Keyword, Mistake, Name, Node

T = TypeVar("T")

_COUNTS = ("no", "one", "two", "three")


@dataclass(frozen=True)
class Function:
    """A function of the language. It gets its arguments unevaluated, since some are lists or loops."""

    apply: Callable[["Scope", Call], Affine]
    #: The least and the most arguments that it takes by position. None sets no limit.
    least: int = 1
    most: int | None = 1
    keywords: tuple[str, ...] = ()


@dataclass(frozen=True)
class Blank:
    """What a template leaves open. In each pass it is a number, or a number times one variable."""

    columns: Ints
    values: Floats

    def value(self) -> Affine:
        same = (self.columns == self.columns[0]).all() and (self.values == self.values[0]).all()
        passes = 1 if same else len(self.values)
        values = self.values[:passes]
        return Affine(passes, (), np.arange(passes), self.columns[:passes], values).with_values(values)


@dataclass(frozen=True)
class Scope:
    functions: Mapping[str, Function]
    #: Each param, variable and named expression, built when it is asked for.
    values: dict[str, Callable[[], Affine]]
    #: What to say of a name that the file has, but not here.
    elsewhere: dict[str, str]
    uses: Uses
    doubts: Doubts
    #: Each loop variable's value in each pass.
    counters: Mapping[str, Ints] = field(default_factory=dict)
    blanks: Mapping[str, Blank] = field(default_factory=dict)
    passes: int = 1

    def define(self, name: str, value: Affine) -> None:
        self.values[name] = lambda: value

    def has(self, name: str) -> bool:
        return name in self.blanks or name in self.counters or name in self.values

    def value_of(self, node: Name) -> Affine:
        if node.name in self.blanks:
            return self.blanks[node.name].value()
        if node.name in self.counters:
            return Affine.by_pass(self.counters[node.name])
        if node.name in self.values:
            return self.values[node.name]()
        raise self.unknown(node)

    def unknown(self, node: Name) -> Mistake:
        if node.name in self.elsewhere:
            return Mistake(f"'{node.name}' {self.elsewhere[node.name]}", node.at)
        if node.name in self.functions:
            return Mistake(f"'{node.name}' is a function: write {node.name}(...)", node.at)
        known = [name for name in (*self.values, *self.counters) if name != "inf"]
        return Mistake(f"unknown name '{node.name}'{nearest(node.name, known)}", node.at)

    def function_of(self, call: Call) -> Function:
        """The function that is called, if it takes these arguments."""
        name = call.function
        if name not in self.functions:
            hint = f"; an entry is written {name}[i]" if self.has(name) else nearest(name, self.functions)
            raise Mistake(f"unknown function '{name}'{hint}", call.at)
        function, count = self.functions[name], len(positional(call))
        for key in keywords(call).values():
            if key.name not in function.keywords:
                raise Mistake(
                    f"{name} has no option '{key.name}'{nearest(key.name, function.keywords)}", key.at
                )
        if count < function.least or count > (function.most or count):
            takes = _COUNTS[function.least]
            if function.most != function.least:
                takes += f" or {_COUNTS[function.most] if function.most else 'more'}"
            hint = "; an axis is written axis=0" * ("axis" in function.keywords and count > 1)
            raise Mistake(
                f"{name} takes {takes} argument{'s' * (takes != 'one')}, not {count}{hint}", call.at
            )
        return function

    def only(self, passes: Ints) -> "Scope":
        counters = {name: values[passes] for name, values in self.counters.items()}
        blanks = {
            name: Blank(each.columns[passes], each.values[passes]) for name, each in self.blanks.items()
        }
        return replace(self, counters=counters, blanks=blanks, passes=len(passes))

    def in_pieces(self, evaluate: Callable[["Scope"], T]) -> Iterator[tuple[Ints, T]]:
        """Evaluate all passes together, splitting them only where their shapes differ."""
        waiting = [np.arange(self.passes)]
        while waiting:
            passes, calls = waiting.pop(), len(self.uses.calls)
            try:
                piece = evaluate(self if len(passes) == self.passes else self.only(passes))
            except Ragged as ragged:
                self.uses.forget(calls)
                order = ragged.keys.argsort(kind="stable")
                waiting += np.split(passes[order], np.flatnonzero(np.diff(ragged.keys[order])) + 1)[::-1]
            else:
                yield passes, piece

    def when(self, turn: int) -> str:
        """The words that tell one pass from the others."""
        values = ", ".join(f"{name} = {values[turn]}" for name, values in self.counters.items())
        return f" (when {values})" if values else ""


def positional(call: Call) -> list[Node]:
    return [operand for operand in call.operands if not isinstance(operand, Keyword)]


def keywords(call: Call) -> dict[str, Keyword]:
    found: dict[str, Keyword] = {}
    for operand in call.operands:
        if isinstance(operand, Keyword):
            if operand.name in found:
                raise Mistake(f"{operand.name} is given twice", operand.at)
            found[operand.name] = operand
    return found
