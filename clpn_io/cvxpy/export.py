"""CVXPY problems as files."""

from dataclasses import replace
from os import PathLike

import cvxpy

from clpn_io.cvxpy.conic_form import model_of
from clpn_io.cvxpy.solver import CLPN
from clpn_io.files.errors import InputError
from clpn_io.formats.writing import write_model


class _Exporter(CLPN):
    """Takes what a file can hold."""

    def name(self) -> str:
        return "CLPN_EXPORT"

    def supports_quad_obj(self) -> bool:
        return False


def write(problem: cvxpy.Problem, path: str | PathLike[str]) -> tuple[str, ...]:
    """Write CVXPY's conic form of a problem, in the format that the suffix names.

    The file has the problem's sense and optimal value, unless the returned notes say how they differ.
    """
    if not problem.variables():
        raise InputError("the problem has no variables, so there is nothing to write")
    data, _, _ = problem.get_problem_data(solver=_Exporter())
    model = model_of(data)
    if isinstance(problem.objective, cvxpy.Maximize):
        model = replace(model, maximize=True, c=0.0 - model.c, offset=0.0 - model.offset)
    return write_model(model, path)
