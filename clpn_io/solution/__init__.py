"""Solution files: CSDP's layout for an SDPA model, CBLIB's for CBF, and readable text for the DSL."""

import os
import re

from clpn_io.answer import Answer
from clpn_io.errors import InputError
from clpn_io.model import Model
from clpn_io.output import atomic_write
from clpn_io.solution import cblib, csdp, named
from clpn_io.solution.numbers import Passage
from clpn_io.solution.values import Solution
from clpn_io.text import is_hdf5, read_text

__all__ = ["read_solution", "write_sol"]

_WRITERS = {"sdpa": csdp.write, "cbf": cblib.write, "clp": named.write}
_COMMENT = re.compile(r"#.*")


def write_sol(model: Model, answer: Answer, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write the answer in the layout that goes with the model's format. Returns notes for the user."""
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as out:
        _WRITERS[model.source.format](out, model, answer)
    if model.declared and model.source.format != "clp" and answer.status != "unbounded":
        return (
            f"{os.fspath(path)} has no room for the multipliers of the declared bounds; "
            "an HDF5 result (-o FILE.h5) holds them",
        )
    return ()


def read_solution(model: Model, path: str | os.PathLike[str]) -> Solution:
    """Read values for `model` from any layout or an HDF5 result. The content decides which it is."""
    path = os.fspath(path)
    if is_hdf5(path):
        return _read_result(model, path)
    passage = Passage(_COMMENT.sub("", read_text(path)), path)
    opening = passage.text.lstrip()[:100]
    if opening.startswith(named.TITLE):
        return named.read(passage, model)
    if opening.upper().startswith(cblib.KEYWORDS):
        return cblib.read(passage, model)
    if not opening:
        if model.stated_rows:
            raise InputError("the file holds no solution", path, 1)
        return Solution(None, None)  # with no constraints, CSDP's layout writes a zero matrix as nothing
    if opening[0] in "+-.0123456789":
        return csdp.read(passage, model)
    raise passage.error(
        f"expected a solution (a line of numbers, PRIMVAR or '{named.TITLE}'), found {opening.split()[0]!r}",
        0,
    )


def _read_result(model: Model, path: str) -> Solution:
    from clpn_io.hdf5 import read_result_h5

    answer = read_result_h5(path)
    solved = answer.model
    if (len(answer.x), solved.stated_rows) != (model.variables.size, model.stated_rows):
        raise InputError(
            f"this result has {len(answer.x)} variables and {solved.stated_rows} rows, "
            f"and the problem has {model.variables.size} and {model.stated_rows}",
            path,
        )
    if solved.declared == model.declared:
        return Solution(answer.x, answer.y, status=answer.status)
    notes = ("this result was solved with other bounds than those given here (see --bounds)",)
    return Solution(answer.x, answer.y[: model.stated_rows], status=answer.status, notes=notes)
