"""`clpn solve`, for one file."""

import os
from argparse import Namespace
from dataclasses import fields
from pathlib import PurePath
from time import perf_counter

import clpn_io.files.parse  # noqa: F401  (Lark loads with the rest, while the garbage collector is off)
from clpn_core.integers.result import IntegerResult
from clpn_core.linalg.memory import UnsolvableError
from clpn_core.problem.result import Result, Settings
from clpn_io.api import check_result_path, given_inputs, inputs_of, load_model, write_result
from clpn_io.cli import exits, interrupts, terminal
from clpn_io.cli.summary import Report, show_json, show_summary
from clpn_io.files.errors import InputError
from clpn_io.formats.solutions import read_solution
from clpn_io.formats.table import by_name, results_for
from clpn_io.log import Log
from clpn_io.model.answer import Answer
from clpn_io.model.problem import Problem
from clpn_io.plot import check_plot_path, plot_history


def run(arguments: Namespace) -> int:
    [file] = arguments.files
    try:
        return _run(file, arguments)
    except UnsolvableError as error:
        raise InputError(str(error), file) from None
    except MemoryError:
        raise InputError("the solve ran out of memory", file) from None


def _run(file: str, arguments: Namespace) -> int:
    if os.path.isdir(file):
        raise InputError("this is a folder; to solve the files in it, add --out-dir DIR", file)
    default = [] if arguments.no_output else [f"{PurePath(file).name or 'model'}.sol"]
    outputs = list(dict.fromkeys(arguments.output or default))
    _check_outputs(outputs, arguments.plot, given_inputs(file, arguments.bounds))

    started = perf_counter()
    model = load_model(file, arguments.bounds, arguments.format, arguments.duplicates, arguments.params)
    read_seconds = perf_counter() - started
    if model.source.loaded:
        _check_outputs(outputs, arguments.plot, inputs_of(model))
    problem = Problem(model, relax=arguments.relax)
    result = _solve(problem, arguments)

    with interrupts.held(lambda: terminal.log("clpn: writing the result; another Ctrl-C gives that up")):
        answer = problem.lift(result)
        report = Report(answer, read_seconds, perf_counter() - started - read_seconds)
        faults = _write(answer, outputs, arguments.plot, report.written)
        # Even where an output failed: the summary is then all that is left of the solve.
        (show_json if arguments.json else show_summary)(report)
    if faults:
        raise faults[0]
    return exits.OF_STATUS[answer.status]


def _check_outputs(outputs: list[str], plot: str | None, inputs: tuple[str, ...]) -> None:
    for output in outputs:
        check_result_path(output, inputs)
    if plot is not None:
        check_plot_path(plot, inputs)


def _solve(problem: Problem, arguments: Namespace) -> Result | IntegerResult:
    settings = Settings(**{field.name: getattr(arguments, field.name) for field in fields(Settings)})
    start = None if arguments.start is None else read_solution(problem.model, arguments.start)
    if arguments.quiet:
        return problem.run(settings, start)
    source = problem.model.source
    log = Log(problem, f"{source.path}: {by_name(source.format).label}", terminal.log)
    result = problem.run(settings, start, log.add, log.begin_run)
    log.finish()
    return result


def _write(answer: Answer, outputs: list[str], plot: str | None, written: list[str]) -> list[InputError]:
    """Try every output, since one may lie on another disk, and return what went wrong."""
    faults = []
    whole_record = any(results.holds_bounds for results in map(results_for, outputs) if results)
    for path in given_inputs(*outputs, plot):
        try:
            if path == plot:
                plot_history(answer, path)
            elif (notes := write_result(answer, path)) and not whole_record:
                terminal.log_notes(notes)
            written.append(path)
        except InputError as fault:
            faults.append(fault)
    return faults
