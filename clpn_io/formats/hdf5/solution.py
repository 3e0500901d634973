"""A stored result as a solution to check, perhaps against another file than the one that was solved."""

from dataclasses import replace

from clpn_io.files.errors import InputError
from clpn_io.formats.hdf5.results import read_result_h5
from clpn_io.model import Model
from clpn_io.model.solution import Solution


def read(path: str, model: Model) -> Solution:
    answer = read_result_h5(path)
    solved = answer.model
    if (len(answer.x), solved.stated_rows) != (model.variables.size, model.stated_rows):
        raise InputError(
            f"this result has {len(answer.x)} variables and {solved.stated_rows} rows, "
            f"and the problem has {model.variables.size} and {model.stated_rows}",
            path,
        )
    found = Solution(answer.x, answer.y, status=answer.status, searched=answer.nodes is not None)
    if answer.is_blank:
        return replace(found, x=None, y=None)
    if solved.declared == model.declared:
        return found
    notes = ("this result was solved with other bounds than those given here (see --bounds)",)
    return replace(found, y=answer.y[: model.stated_rows], notes=notes)
