"""Writing a `.sol` file in the layout of the model's format, and reading a solution in any layout."""

import os
import re

from clpn_io.files.errors import InputError
from clpn_io.files.output import atomic_write
from clpn_io.files.passages import Passage
from clpn_io.files.text import first_bytes, read_text
from clpn_io.formats import table
from clpn_io.model import Model
from clpn_io.model.answer import Answer
from clpn_io.model.solution import Solution

__all__ = ["read_solution", "write_sol"]

_COMMENT = re.compile(r"#.*")
#: A name from an MPS file may hold a #. This keeps a heading up to its " =", and drops a comment after that.
_COMMENT_AFTER_NAME = re.compile(r"^([ \t]*(?:variable|constraint|bound)[ \t].+?[ \t]=)|#.*", re.MULTILINE)
#: This many characters tell the layouts apart, and are few enough to quote in a message.
_OPENING_LENGTH = 100


def write_sol(model: Model, answer: Answer, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write the answer in the layout that goes with the model's format. Returns notes for the user."""
    layout = table.by_name(model.source.format).layout
    assert layout is not None
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as out:
        layout.write.load()(out, model, answer)
    if answer.nodes is not None and not layout.holds_bounds:
        room = f"{os.fspath(path)} has no room for the search's bound; an HDF5 result (-o FILE.h5) holds it"
        return (room,) if answer.bound is not None and answer.status != "optimal" else ()
    if model.declared and not layout.holds_bounds and answer.status != "unbounded":
        return (
            f"{os.fspath(path)} has no room for the multipliers of the declared bounds; "
            "an HDF5 result (-o FILE.h5) holds them",
        )
    return ()


def read_solution(model: Model, path: str | os.PathLike[str]) -> Solution:
    """Read values for `model` from a `.sol` file or a stored result. The content decides which it is."""
    path = os.fspath(path)
    binary = table.by_signature(first_bytes(path))
    if binary and binary.results:
        return binary.results.read.load()(path, model)
    text = read_text(path)
    marked = any("#" in group.name for group in (*model.variable_groups, *model.row_groups))
    passage = Passage(_COMMENT_AFTER_NAME.sub(r"\1", text) if marked else _COMMENT.sub("", text), path)
    opening = passage.text.lstrip()[:_OPENING_LENGTH]
    if not opening:
        if model.stated_rows and not len(model.integers):
            raise InputError("the file holds no solution", path, 1)
        # CSDP's layout leaves out zeros, so a zero matrix with no constraints gives an empty file.
        # So does a search that found no integer point.
        return Solution(None, None)
    layouts = dict.fromkeys(row.layout for row in table.FORMATS if row.layout)
    for layout in layouts:
        if re.match(layout.opening, opening):
            return layout.read.load()(passage, model)
    expected = table.one_of(layout.opening_in_words for layout in layouts)
    raise passage.error(f"expected a solution ({expected}), found {opening.split()[0]!r}", 0)
