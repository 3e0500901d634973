"""What can be done with one file. Each function imports what only it needs, to keep start-up short."""

import os
from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING

from clpn_io.files.errors import InputError
from clpn_io.files.output import check_writable
from clpn_io.formats import table
from clpn_io.formats.reading import Duplicates, Params, parse_model, read_model
from clpn_io.model import Format, Model
from clpn_io.model.answer import Answer

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from clpn_io.check import Verdict
    from clpn_io.model.problem import Problem

PathLike = str | os.PathLike[str]


def read(
    path: PathLike,
    bounds: PathLike | None = None,
    *,
    relax: bool = False,
    format: Format | None = None,
    duplicates: Duplicates = "error",
    params: Params | None = None,
) -> "Problem":
    """Read a problem file in any format, with the constraints of a bounds file added.

    `relax` drops integer marks. `duplicates` says what a position given twice means. `params`
    replaces params of a DSL model.
    """
    from clpn_io.model.problem import Problem

    return Problem(load_model(path, bounds, format, duplicates, params), relax=relax)


def parse(
    text: str,
    format: Format | None = None,
    *,
    params: Params | None = None,
    relax: bool = False,
    duplicates: Duplicates = "error",
) -> "Problem":
    """`read` for the text of a file."""
    from clpn_io.model.problem import Problem

    return Problem(parse_model(text, format, duplicates, params), relax=relax)


def from_arrays(
    c: "ArrayLike",
    A: object = None,
    b: "ArrayLike | None" = None,
    cones: Mapping[str, object] | None = None,
    *,
    P: object = None,
    bounds: object = None,
    integers: object = None,
    relax: bool = False,
) -> "Problem":
    """Minimise ½xᵀPx + c·x with b − Ax in the cones, which are ordered and scaled as SCS has them."""
    from clpn_io.model.array_problem import ArrayProblem
    from clpn_io.model.arrays import Arrays

    arrays = Arrays.of(c, A, b, {} if cones is None else cones, integers)
    return ArrayProblem(arrays.changed(p=P, bounds=bounds), relax)


def write_result(answer: Answer, path: PathLike) -> tuple[str, ...]:
    """Write a `.sol`, `.h5` or `.mat` file, by suffix. Returns notes on what the layout cannot hold."""
    answer = answer.in_model()
    check_result_path(path, inputs_of(answer.model))
    if results := table.results_for(path):
        results.write.load()(answer, os.fspath(path))
        return ()
    from clpn_io.formats.solutions import write_sol

    return write_sol(answer.model, answer, path)


def load_result(path: PathLike) -> Answer:
    """The whole answer that `write_result` stored in an `.h5` file."""
    from clpn_io.formats.hdf5 import read_result_h5

    return read_result_h5(path)


def convert(
    source: PathLike,
    target: PathLike,
    bounds: PathLike | None = None,
    *,
    format: Format | None = None,
    duplicates: Duplicates = "error",
    params: Params | None = None,
) -> tuple[str, ...]:
    """Write `source` in the format of `target`'s suffix. Returns notes on any reformulation."""
    from clpn_io.formats.writing import writer_for

    writer_for(target)
    check_writable(target, given_inputs(source, bounds))
    return save_model(load_model(source, bounds, format, duplicates, params), target)


def check_solution(problem: "Problem", solution: PathLike, *, tol: float = 1e-6) -> "Verdict":
    """Measure a `.sol` or `.h5` file, ours or CSDP's, against the problem as its file states it."""
    from clpn_io.check import check

    return check(problem.model, solution, tol)


def generate_problem(kind: str, path: PathLike, *, n: int, m: int, seed: int = 0) -> tuple[str, ...]:
    """Write a random `lp`, `socp` or `sdp` with a box, in the format of the suffix. Returns notes."""
    from clpn_io.formats.writing import write_model, writer_for
    from clpn_io.model.generate import generate

    writer_for(path)
    check_writable(path)
    return write_model(generate(kind, n, m, seed), path)


def load_model(
    path: PathLike,
    bounds: PathLike | None,
    format: Format | None,
    duplicates: Duplicates,
    params: Params | None,
) -> Model:
    model = read_model(path, format=format, duplicates=duplicates, params=params)
    if bounds is None:
        return model
    from clpn_io.formats.bounds import add_bounds

    return add_bounds(model, bounds)


def save_model(model: Model, path: PathLike) -> tuple[str, ...]:
    from clpn_io.formats.writing import write_model

    check_writable(path, inputs_of(model))
    return write_model(model, path)


def check_result_path(path: PathLike, inputs: tuple[str, ...]) -> None:
    if PurePath(path).suffix.lower() != ".sol" and not table.results_for(path):
        message = f"a result's name must end in {table.result_suffixes_in_words()}, which picks its layout"
        raise InputError(message, os.fspath(path))
    check_writable(path, inputs)


def given_inputs(*paths: PathLike | None) -> tuple[str, ...]:
    """The inputs that are known before reading."""
    return tuple(os.fspath(path) for path in paths if path is not None)


def inputs_of(model: Model) -> tuple[str, ...]:
    """Every file that was read to build the model. No output may replace one."""
    return (model.source.path, *model.source.loaded)
