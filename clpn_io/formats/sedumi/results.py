"""An answer as a MAT-file, with x and y as SeDuMi returns them: each matrix in full, by columns."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from clpn_core.arrays import Floats, sums
from clpn_core.problem.result import Status
from clpn_io.files.errors import InputError
from clpn_io.files.output import atomic_write
from clpn_io.formats.sedumi.cones import Cones
from clpn_io.formats.sedumi.matfile import mat_bytes, read_variables, vector
from clpn_io.formats.sedumi.reader import problem_in
from clpn_io.formats.sedumi.values import Value
from clpn_io.model import Model
from clpn_io.model.answer import Answer
from clpn_io.model.slacks import first_slack, with_slacks
from clpn_io.model.solution import Solution


def write_result(answer: Answer, path: str) -> None:
    model = answer.model
    variables, rows = _layouts(model)
    x, y = _in_full(variables, answer.x), _in_full(rows, answer.y)
    stated = rows.starts[np.searchsorted(model.rows.starts, model.stated_rows)]
    y, on_bounds = y[:stated], y[stated:]
    if form := model.complex_form:
        y, imaginary = np.split(y.astype(np.complex128), [len(y) - len(form.rows)])
        y[form.rows] += 1j * imaginary
    content: dict[str, object] = {
        "x": x[: len(x) - (model.variables.size - first_slack(model))].reshape(-1, 1),
        "y": y.reshape(-1, 1),
        "status": answer.status,
        "objective": np.nan if answer.objective is None else answer.objective,
    }
    if answer.is_blank:
        content["x"] = content["y"] = np.zeros((0, 0))
    if answer.bound is not None:
        content["bound"] = answer.bound
    if model.declared:
        content["bound_multipliers"] = on_bounds
    with atomic_write(path) as temporary:
        temporary.write_bytes(mat_bytes(content))


def read_result(path: str, model: Model) -> Solution:
    """The x and y of a MAT-file, ours or one that was saved after a run of SeDuMi."""
    stored = read_variables(path)
    if "x" not in stored and "y" not in stored:
        raise InputError(
            "a MAT-file with a solution needs the variable x or y, and this one has neither", path
        )
    variables, rows = _layouts(model)
    slacks = model.variables.size - first_slack(model)
    extra = len(model.complex_form.rows) if model.complex_form else 0
    stated = int(rows.starts[np.searchsorted(model.rows.starts, model.stated_rows)])
    status = stored.get("status")
    status = status if isinstance(status, str) and status in get_args(Status) else None

    x = _stored(stored, "x", int(variables.starts[-1]) - slacks, path)
    if x is not None:
        x = with_slacks(model, _packed(variables, np.append(x, np.zeros(slacks))), ray=status == "unbounded")
    y = _stored(stored, "y", stated - extra, path)
    if y is not None:
        y = np.append(y.real, y.imag[model.complex_form.rows]) if model.complex_form else y.real
        room = int(rows.starts[-1]) - stated
        on_bounds = vector(stored.get("bound_multipliers", np.zeros((0, 0))), "bound_multipliers", path)
        if on_bounds.shape[0] == room:
            y = _packed(rows, np.append(y, on_bounds.toarray()))
        else:
            y = _packed(rows, np.append(y, np.zeros(room)))[: model.stated_rows]
    return Solution(x, y, status=status)


def holds_result(path: str) -> bool:
    variables = read_variables(path)
    return "x" in variables and "y" in variables and problem_in(variables) is None


def _stored(stored: Mapping[str, Value], name: str, length: int, path: str) -> NDArray[Any] | None:
    """SeDuMi gives an empty vector for the side that a certificate lacks."""
    column = vector(stored.get(name, np.zeros((0, 0))), name, path)
    if column.shape[0] not in (0, length):
        raise InputError(f"{name} has {column.shape[0]} entries, and the problem needs {length}", path)
    return column.toarray()[:, 0] if column.shape[0] == length else None


def _layouts(model: Model) -> tuple[Cones, Cones]:
    """How x and y lie in the model's variables and rows."""
    form = model.complex_form
    if form is None:
        return Cones.real(model.variables), Cones.real(model.rows)
    hermitian = np.isin(np.arange(len(form.blocks)), form.hermitian)
    return Cones(form.blocks, form.entries, hermitian), Cones.real(model.rows)


def _in_full(cones: Cones, coordinates: Floats) -> NDArray[Any]:
    is_complex = len(cones.complex_entries) or cones.hermitian.any()
    full = np.zeros(cones.starts[-1], dtype=np.complex128 if is_complex else np.float64)
    for k, places, factor in cones.terms(np.arange(len(full))):
        full[k] += factor * coordinates[places]
    return full


def _packed(cones: Cones, full: NDArray[Any]) -> Floats:
    """The inverse of `_in_full`. Each coordinate is the mean of the entries that it stands in."""
    size = cones.blocks.size
    total, weight = np.zeros(size), np.zeros(size)
    for k, places, factor in cones.terms(np.arange(len(full))):
        total += sums(places, (full[k] * np.conj(factor)).real, size)
        weight += abs(factor) * np.bincount(places, minlength=size)
    return total / weight
