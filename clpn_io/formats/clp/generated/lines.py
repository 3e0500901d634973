"""The lines of a long file that the parser need not see."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from clpn_io.formats.clp.nodes import Name, Numbers, Var

#: A shorter file takes the parser at most a fifth of a second.
LONG_FILE = 10_000

#: As in the grammar, but without Fortran's exponents.
NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
NAME = r"[^\W\d]\w*+"

_VAR = re.compile(
    rf" *var +({NAME}) *: *({NAME})(?: *\( *([0-9]{{1,9}}) *\))?"
    rf"(?: +in *\[ *([+-]?{NUMBER}|-inf) *, *([+-]?{NUMBER}|inf) *\])? *"
)
_OBJECTIVE = re.compile(r" *((?i:(?:max|min)imi[sz]e))\b *:? *")
#: The start of a constraint without a loop, up to where its left side begins.
_CONSTRAINT = re.compile(
    rf" *+(?!(?:param|var|let|for|(?i:subject|(?:max|min)imi[sz]e))\b)"
    rf"(?:({NAME}) *: *+)?+(?!for\b)(?=\S)([ (+]*)"
)


class Line(NamedTuple):
    """A constraint or an objective, as `text`, which begins at the offset `start`."""

    start: int
    text: str
    #: What follows the constraint's name or the objective's sense, and the offset of its first node.
    body: str
    at: int
    #: The constraint's name or the objective's sense, and its offset.
    label: str | None
    label_at: int


@dataclass
class Aside:
    variables: list[Var] = field(default_factory=list)
    objectives: list[Line] = field(default_factory=list)
    constraints: list[Line] = field(default_factory=list)


def set_aside(lines: str) -> tuple[str, Aside]:
    """The text that is left for the parser, with every offset kept, and the lines that were taken from it."""
    aside = Aside()
    if len(lines) < LONG_FILE:
        return lines, aside
    kept, start = [], 0
    for text in lines.split("\n"):
        if match := _CONSTRAINT.match(text):
            body, at = text[match.start(2) :], start + match.end()
            aside.constraints.append(Line(start, text, body, at, match[1], start + match.start(1)))
        elif (match := _VAR.fullmatch(text)) and (variable := _variable(match, start)):
            aside.variables.append(variable)
        elif match := _OBJECTIVE.match(text):
            body, at = text[match.end() :], start + match.end()
            aside.objectives.append(Line(start, text, body, at, match[1], start + match.start(1)))
        else:
            kept.append((start, text))
        start += len(text) + 1
    return in_place(kept), aside


def in_place(lines: Iterable[tuple[int, str]]) -> str:
    """A text that has only these lines, each at its offset. They come in order."""
    pieces, end = [], 0
    for start, text in lines:
        pieces += [" " * (start - end), text, "\n"]
        end = start + len(text) + 1
    return "".join(pieces)


def _variable(match: re.Match[str], start: int) -> Var | None:
    def number(group: int) -> Numbers:
        return Numbers(start + match.start(group), 1, (), float(match[group]))

    box = (number(4), number(5)) if match[4] else None
    if box and any(abs(side.value) == inf and "inf" not in match[k] for k, side in enumerate(box, start=4)):
        return None
    name, kind = (Name(start + match.start(group), 1, (), match[group]) for group in (1, 2))
    return Var(name, kind, (number(3),) if match[3] else (), box)
