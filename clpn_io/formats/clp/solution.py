"""The readable layout, by the names in the model.

clpn solution 1
status optimal
objective 2.0

variable x =
    1.0
    0.5
constraint budget = -2.0
bound x upper =
    0.0
    0.0
"""

import re
from collections import defaultdict, deque
from typing import TextIO, get_args

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.problem.result import Status
from clpn_io.files.errors import QUOTED_LENGTH, InputError
from clpn_io.files.passages import Passage, write_rows
from clpn_io.model import Group, Model
from clpn_io.model.answer import Answer
from clpn_io.model.names import Values, bound_names, row_names, variable_names
from clpn_io.model.slacks import with_slacks
from clpn_io.model.solution import Solution

TITLE = "clpn solution"
_VERSION = 1
#: A matrix counts as symmetric if its triangles differ by about this share of its largest entry or less,
#: which allows for rounding in a program that wrote both.
_SYMMETRY_TOLERANCE = 1e-12
#: These lines are only for people to read. `clpn check` computes the figures for itself.
_FIGURES = ("objective", "dual_objective", "proven_bound", "search_bound")
_HEADING = re.compile(
    r"^[ \t]*(?:(?P<role>variable|constraint|bound)[ \t](?P<name>.*)="
    rf"|(?P<key>{TITLE}|status|nodes|{'|'.join(_FIGURES)})\b)",
    re.MULTILINE,
)


def write(out: TextIO, model: Model, answer: Answer) -> None:
    out.write(f"{TITLE} {_VERSION}\nstatus {answer.status}\n")
    unproved = None if answer.bound_basis == "proof" else answer.bound
    figures = answer.objective, answer.dual_objective, answer.proven_bound, unproved
    for key, figure in zip(_FIGURES, figures, strict=True):
        if figure is not None:
            out.write(f"{key} {float(figure)!r}\n")
    if answer.nodes is not None:
        out.write(f"nodes {answer.nodes}\n")
    if answer.is_blank:
        return
    if answer.status != "infeasible":
        _write_groups(out, "variable", variable_names(model), answer.x)
    if answer.status != "unbounded":
        _write_groups(out, "constraint", row_names(model), answer.y)
        _write_groups(out, "bound", bound_names(model), answer.y)


def _write_groups(out: TextIO, role: str, groups: tuple[Group, ...], values: Floats) -> None:
    values = values + 0.0  # turns −0.0 into 0.0
    if groups:
        out.write("\n")
    for group in groups:
        if group.stop - group.start == 1:
            out.write(f"{role} {group.name} = {values.item(group.start)!r}\n")
            continue
        out.write(f"{role} {group.name} =\n")
        array = Values([group], values)[group.name]
        if array.ndim == 1:
            write_rows(out, "    %r\n", array)
        else:
            template = "   " + " %24r" * array.shape[1] + "\n"
            out.writelines(template % tuple(row.tolist()) for row in array)


def read(passage: Passage, model: Model) -> Solution:
    status, searched = None, False
    sections: dict[str, list[tuple[str, Passage]]] = defaultdict(list)
    for heading, body in passage.sections(_HEADING):
        word, searched = body.text.strip(), searched or heading["key"] == "nodes"
        if heading["role"]:
            sections[heading["role"]].append((heading["name"].strip(), body))
        elif heading["key"] == TITLE and word != str(_VERSION):
            raise body.error(
                f"this release reads version {_VERSION} of the layout, not {word[:QUOTED_LENGTH]!r}"
            )
        elif heading["key"] == "status":
            if word not in get_args(Status):
                raise body.error(f"unknown status {word[:QUOTED_LENGTH]!r}")
            status = word
        elif len(word.split()) != 1:
            raise body.error(f"{heading['key']} takes one value")

    x: Floats | None = None
    y: Floats | None = None
    if sections["variable"]:
        x = np.zeros(model.variables.size)
        _require_all(passage, "variable", _fill(x, "variable", variable_names(model), sections["variable"]))
        x = with_slacks(model, x, ray=status == "unbounded")
    if sections["constraint"] or sections["bound"]:
        y = np.zeros(model.rows.size)
        _require_all(passage, "constraint", _fill(y, "constraint", row_names(model), sections["constraint"]))
        if _fill(y, "bound", bound_names(model), sections["bound"]):
            y = y[: model.stated_rows]
    return Solution(x, y, status=status, searched=searched)


def _fill(
    values: Floats, role: str, groups: tuple[Group, ...], given: list[tuple[str, Passage]]
) -> list[str]:
    """Put each section in its group's place, and return the names that got none."""
    waiting: dict[str, deque[Group]] = defaultdict(deque)
    for group in groups:
        waiting[group.name].append(group)
    for name, body in given:
        if name not in waiting:
            hint = "; give the bounds file that it was solved with" if role == "bound" else ""
            raise body.error(f"the model has no {role} {name[:QUOTED_LENGTH]!r}{hint}")
        if not waiting[name]:
            raise body.error(f"{role} {name} is given twice")
        group = waiting[name].popleft()
        values[group.start : group.stop] = _coordinates(group, body)
    return [name for name, left in waiting.items() if left]


def _coordinates(group: Group, body: Passage) -> Floats:
    found = body.numbers()
    count = group.shape[0] ** 2 if group.symmetric else group.stop - group.start
    if len(found) != count:
        raise body.error(f"{group.name} has {len(found)} values; the model needs {count}")
    if not group.symmetric:
        return found
    matrix = found.reshape(group.shape)
    if np.abs(matrix / 2 - matrix.T / 2).max() > _SYMMETRY_TOLERANCE * np.abs(matrix).max():
        raise body.error(f"{group.name} is not symmetric")
    return matrix[np.triu_indices(len(matrix))]


def _require_all(passage: Passage, role: str, missing: list[str]) -> None:
    if missing:
        last_line = passage.text.rstrip().count("\n") + 1
        raise InputError(f"the file ends without {role} {missing[0]}", passage.path, last_line)
