"""What can be done with one file. Each function imports what only it needs, to keep start-up short."""

import os
from pathlib import PurePath
from typing import TYPE_CHECKING

from clpn_io.answer import Answer
from clpn_io.errors import InputError
from clpn_io.model import Format, Model
from clpn_io.output import check_writable
from clpn_io.readers import Duplicates, read_model

if TYPE_CHECKING:
    from clpn_io.check import Verdict
    from clpn_io.problem import Problem

PathLike = str | os.PathLike[str]

HDF5_SUFFIXES = (".h5", ".hdf5")


def read(
    path: PathLike,
    bounds: PathLike | None = None,
    *,
    relax: bool = False,
    format: Format | None = None,
    duplicates: Duplicates = "error",
) -> "Problem":
    """Read an SDPA, CBF, DSL or HDF5 file, with the constraints of a bounds file added.

    `relax` drops integer marks. `duplicates` says what a position given twice means.
    """
    from clpn_io.problem import Problem

    return Problem(load_model(path, bounds, format, duplicates), relax=relax)


def write_result(answer: Answer, path: PathLike) -> tuple[str, ...]:
    """Write a `.sol` or an `.h5` file, by suffix. Returns notes on what the layout cannot hold."""
    check_result_path(path, inputs_of(answer.model))
    if PurePath(path).suffix.lower() == ".sol":
        from clpn_io.solution import write_sol

        return write_sol(answer.model, answer, path)
    from clpn_io.hdf5 import write_result_h5

    write_result_h5(answer, path)
    return ()


def load_result(path: PathLike) -> Answer:
    """The whole answer that `write_result` stored in an `.h5` file."""
    from clpn_io.hdf5 import read_result_h5

    return read_result_h5(path)


def convert(
    source: PathLike,
    target: PathLike,
    bounds: PathLike | None = None,
    *,
    format: Format | None = None,
    duplicates: Duplicates = "error",
) -> tuple[str, ...]:
    """Write `source` in the format of `target`'s suffix. Returns notes on any reformulation."""
    from clpn_io.writers import check_suffix

    check_suffix(target)
    check_writable(target, given_inputs(source, bounds))
    return save_model(load_model(source, bounds, format, duplicates), target)


def check_solution(problem: "Problem", solution: PathLike, *, tol: float = 1e-6) -> "Verdict":
    """Measure a `.sol` or `.h5` file, ours or CSDP's, against the problem as its file states it."""
    from clpn_io.check import check

    return check(problem.model, solution, tol)


def generate_problem(kind: str, path: PathLike, *, n: int, m: int, seed: int = 0) -> tuple[str, ...]:
    """Write a random `lp`, `socp` or `sdp` with a box, in the format of the suffix. Returns notes."""
    from clpn_io.generate import generate
    from clpn_io.writers import check_suffix, write_model

    check_suffix(path)
    check_writable(path)
    return write_model(generate(kind, n, m, seed), path)


def load_model(
    path: PathLike, bounds: PathLike | None, format: Format | None, duplicates: Duplicates
) -> Model:
    model = read_model(path, format=format, duplicates=duplicates)
    if bounds is None:
        return model
    from clpn_io.bounds import add_bounds

    return add_bounds(model, bounds)


def save_model(model: Model, path: PathLike) -> tuple[str, ...]:
    from clpn_io.writers import write_model

    check_writable(path, inputs_of(model))
    return write_model(model, path)


def check_result_path(path: PathLike, inputs: tuple[str, ...]) -> None:
    if PurePath(path).suffix.lower() not in (".sol", *HDF5_SUFFIXES):
        raise InputError("a result's name must end in .sol or .h5, which picks its layout", os.fspath(path))
    check_writable(path, inputs)


def given_inputs(*paths: PathLike | None) -> tuple[str, ...]:
    """The inputs that are known before reading."""
    return tuple(os.fspath(path) for path in paths if path is not None)


def inputs_of(model: Model) -> tuple[str, ...]:
    """Every file that was read to build the model. No output may replace one."""
    return (model.source.path, *model.source.loaded)
