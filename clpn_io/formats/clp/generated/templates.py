"""Constraints that differ only in their numbers and their scalar variables.

`norm([a, 2]) <= 5` and `norm([b, -1]) <= 3` share the template `norm([#, #]) <= #`. It is parsed once, and
evaluated like a loop with a pass for each line.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from clpn_io.formats.clp.affine import CONSTANT
from clpn_io.formats.clp.generated.lines import NAME, NUMBER, Line
from clpn_io.formats.clp.scope import Blank

#: A template has a node for each number of a list, so it repays its cost only on enough short lines.
_FEWEST_LINES = 8
_LONGEST_LINE = 2000

#: Comments are gone by now, so this character is free.
_BLANK = "#"
_UNSIGNED = rf"(?<![\w.])(?:{NUMBER}(?!\w)|{NAME}(?! *\())"
_TOKEN = re.compile(rf"({_UNSIGNED})")
_SIGNED_TOKEN = re.compile(rf"([-+] *+{NUMBER}(?!\w)|{_UNSIGNED})")
#: Where a value starts, it makes no difference whether its number has a sign.
_IDLE_PLUS = re.compile(rf"([-+*/\[(,:<>=] *)\+ *{_BLANK}")


@dataclass
class Template:
    text: str
    lines: list[Line] = field(default_factory=list)
    #: What fills the blanks, line after line.
    columns: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def filled(self) -> tuple[str, dict[str, Blank]]:
        """The text with a name in each blank, and what those names stand for in each line."""
        prefix = "_"
        while prefix in self.text:
            prefix += "_"
        pieces = self.text.split(_BLANK)
        names = [f"{prefix}{number}" for number in range(len(pieces) - 1)]
        shape = (len(self.lines), len(names))
        columns = np.array(self.columns, dtype=np.int64).reshape(shape).T
        values = np.array(self.values, dtype=np.float64).reshape(shape).T
        text = "".join(piece + name for piece, name in zip(pieces, [*names, "\n"], strict=True))
        return text, {name: Blank(columns[k], values[k]) for k, name in enumerate(names)}


def find_templates(lines: Sequence[Line], scalars: Mapping[str, int]) -> tuple[list[Template], list[Line]]:
    """The templates that many lines share, and the other lines. `scalars` gives each variable's column."""
    found: dict[str, Template] = {}
    others = []
    for line in lines:
        if len(line.body) > _LONGEST_LINE or _BLANK in line.body:
            others.append(line)
            continue
        text, columns, values = _blanked(line.body, scalars)
        template = found.get(text) or found.setdefault(text, Template(text))
        template.lines.append(line)
        template.columns += columns
        template.values += values
    others += [line for each in found.values() if len(each.lines) < _FEWEST_LINES for line in each.lines]
    return [each for each in found.values() if len(each.lines) >= _FEWEST_LINES], others


def _blanked(body: str, scalars: Mapping[str, int]) -> tuple[str, list[int], list[float]]:
    # A number takes its sign along, so `x - 3 * y` and `x + 3 * y` are alike. But -3 ** 2 is not (-3) ** 2.
    pieces = (_TOKEN if "**" in body else _SIGNED_TOKEN).split(body.rstrip())
    # Among tiles a plain 0 takes any size, which no other number does.
    keeps_zeros = "block" in body or "stack" in body
    columns, values = [], []
    for position in range(1, len(pieces), 2):
        token = pieces[position]
        if token in scalars:
            pieces[position] = _BLANK
            columns.append(scalars[token])
            values.append(1.0)
        elif token[0] in "+-.0123456789" and ((value := float(token.replace(" ", ""))) or not keeps_zeros):
            pieces[position] = ("+" * (token[0] in "+-")) + (" " * (" " in token)) + _BLANK
            columns.append(CONSTANT)
            values.append(value)
    return _IDLE_PLUS.sub(rf"\1{_BLANK}", "".join(pieces)), columns, values
