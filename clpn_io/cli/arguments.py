"""The options of each command, and which of them go together."""

import argparse
import math
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from clpn_io.cli import exits, terminal
from clpn_io.formats import table

#: An HDF5 result stores the options, and its integers have 64 bits.
_COUNT_CEILING = 2**63

_EXIT_CODES = (
    "exit codes: 0 optimal, 2 bad usage or input, 3 infeasible, 4 unbounded, "
    "5 inaccurate, stalled or limit, 130 interrupted"
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option shares its prefix.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        terminal.log(f"{self.prog}: {message} (for usage, see {self.prog} --help)")
        raise SystemExit(exits.REFUSED)


class _Version(argparse.Action):
    """argparse's own action wants the version at once, and looking it up would slow every start."""

    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import PackageNotFoundError, version

        try:
            terminal.show(f"clpn {version('clpn')}")
        except PackageNotFoundError:
            terminal.show("clpn, run from a checkout that is not installed")
        raise SystemExit(exits.OK)


class _Setting(argparse.Action):
    def __call__(self, *given: Any, **_: Any) -> None:
        options, text = given[1:3]
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise argparse.ArgumentError(self, f"expected NAME=VALUE, found {text!r}")
        options.params = {**(options.params or {}), name: value}


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The options, with `module` naming the module of this package that runs them."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _Parser(prog="clpn", description="Solve, convert and check conic problems.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary, add_options in (
        ("solve", "solve a file, or a batch of them", _solve_options),
        ("convert", "write a file, or a batch of them, in another format", _convert_options),
        ("check", "measure a solution or a certificate against a file", _check_options),
        ("info", "show a file's sizes, cones, sparsity and box", _info_options),
        ("generate", "write a random problem with a box", _generate_options),
    ):
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        command.set_defaults(command=name, module=name)
        add_options(command)
    if not words or words[0] not in commands.choices:
        parser.parse_args(words)
        parser.error(f"expected a command: {', '.join(commands.choices)}")
    command = commands.choices[words[0]]
    # Files may stand between the options, but argparse mishandles `--` in that mode.
    arguments = (command.parse_args if "--" in words else command.parse_intermixed_args)(words[1:])
    if "out_dir" in arguments:
        if fault := _single_fault(arguments) if arguments.out_dir is None else _batch_fault(arguments):
            command.error(fault)
        if arguments.out_dir is not None:
            arguments.module = "batch"
    return arguments


def _solve_options(parser: argparse.ArgumentParser) -> None:
    parser.usage = "clpn solve FILE [options]\n       clpn solve FILE... --out-dir DIR [options]"
    parser.epilog = _EXIT_CODES
    formats = table.one_of(row.label for row in table.FORMATS)
    parser.add_argument("files", nargs="+", metavar="FILE", help=f"{formats}; may be compressed")
    _input_options(parser).add_argument("--relax", action="store_true", help="drop integer marks")

    add = parser.add_argument_group("output").add_argument
    results = table.result_suffixes_in_words()
    add("-o", "--output", action="append", metavar="OUT", help=f"a {results} file; may be repeated")
    add("--no-output", action="store_true", help="write no solution; by default it is ./FILE.sol")
    add("--plot", metavar="IMAGE", help="draw the iterations into a .png, .svg or .pdf file")
    add("--json", action="store_true", help="print a JSON object in place of the summary")
    add("-q", "--quiet", action="store_true", help="print no log")

    add = parser.add_argument_group("solver").add_argument
    add("--tol", type=_tolerance, default=1e-7, help="the largest relative error (default: 1e-7)")
    add("--gap", type=_gap, default=1e-5, help="with integers, the relative gap that will do (default: 1e-5)")
    add("--time-limit", type=_seconds, metavar="SECONDS", help="stop with the best point after this long")
    add("--max-iterations", type=_count, metavar="N", help="stop with the best point after N iterations")
    add(
        "--threads", type=_positive_count, metavar="N", help="default: chosen for the problem and the machine"
    )
    add("--start", metavar="SOLUTION", help="a solution of a similar problem, to start from")
    add("--projector", choices=("auto", "interior", "split", "wolfe"), default="auto", help="default: auto")
    _batch_options(parser, table.result_targets(), "the results' format (default: sol)")


def _convert_options(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "clpn convert IN OUT [options]\n       clpn convert IN... --to FORMAT --out-dir DIR [options]"
    )
    parser.add_argument(
        "files", nargs="+", metavar="IN OUT", help=f"OUT ends in {table.model_suffixes_in_words()}"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print no progress in a batch")
    parser.set_defaults(json=False)
    _input_options(parser)
    _batch_options(parser, table.model_targets(), "the outputs' format")


def _check_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "exit codes: 0 it holds, 2 bad usage or input, 5 it does not hold"
    parser.add_argument("file", metavar="FILE", help="the problem")
    results = table.result_suffixes_in_words()
    parser.add_argument("solution", metavar="SOLUTION", help=f"a {results} file, or CSDP's solution file")
    parser.add_argument("--tol", type=_tolerance, default=1e-6, help="the largest error (default: 1e-6)")
    parser.add_argument("--json", action="store_true", help="print a JSON object")
    _input_options(parser)


def _info_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem")
    parser.add_argument("--json", action="store_true", help="print a JSON object, with every block")
    _input_options(parser)


def _generate_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=("lp", "socp", "sdp"), help="the cone")
    add("-n", type=_positive_count, required=True, help="the variable's length, or the matrix's order")
    add("-m", type=_count, required=True, help="the number of equations")
    add("--seed", type=_count, default=0, metavar="S", help="default: 0")
    add("-o", "--output", required=True, metavar="FILE", help=f"ends in {table.model_suffixes_in_words()}")


def _input_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("input")
    group.add_argument("--bounds", metavar="YAML", help="bounds to add to the file's constraints")
    group.add_argument("--format", choices=table.source_names(), help="default: by content, then by suffix")
    group.add_argument(
        "--duplicates",
        choices=("sum", "last"),
        help="add the values of a position given twice, or keep the last (default: refuse the file)",
    )
    group.add_argument(
        "--set",
        action=_Setting,
        dest="params",
        metavar="NAME=VALUE",
        help="replace a param of a DSL model by a number or a data file; may be repeated",
    )
    parser.set_defaults(duplicates="error")
    return group


def _batch_options(parser: argparse.ArgumentParser, formats: tuple[str, ...], purpose: str) -> None:
    add = parser.add_argument_group("batches of files, folders and globs").add_argument
    add("--out-dir", metavar="DIR", help="where the outputs and summary.csv go")
    add("--to", choices=formats, help=purpose)
    add("--jobs", type=_positive_count, metavar="N", help="files at a time (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add("--resume", action="store_true", help="skip the files that an earlier run finished")


def _single_fault(arguments: argparse.Namespace) -> str | None:
    for option in ("to", "jobs", "scheduler", "resume"):
        if getattr(arguments, option):
            return f"--{option} is for a batch, which needs --out-dir DIR"
    if arguments.command == "convert":
        return None if len(arguments.files) == 2 else "expected IN OUT, or IN... --to FORMAT --out-dir DIR"
    if len(arguments.files) > 1:
        return "several files need --out-dir DIR; to name the solution of one file, use -o"
    if arguments.output and arguments.no_output:
        return "-o and --no-output contradict each other"
    return None


def _batch_fault(arguments: argparse.Namespace) -> str | None:
    if arguments.jobs and arguments.scheduler:
        return "--jobs is for this machine, and cannot go with --scheduler"
    if arguments.command == "convert":
        return None if arguments.to else "a batch needs --to FORMAT"
    if arguments.output or arguments.plot:
        return f"{'-o' if arguments.output else '--plot'} names one file, and cannot go with --out-dir"
    if arguments.start:
        return "--start is for one problem, and cannot go with --out-dir"
    if arguments.to and arguments.no_output:
        return "--to and --no-output contradict each other"
    return None


def _number(text: str, kind: type, least: float, expected: str, below: int = _COUNT_CEILING) -> Any:
    """Convert an option's text to a number that is at least `least` and less than `below`."""
    try:
        value = kind(text)
    except ValueError:
        value = math.nan
    if not least <= value < below:
        raise argparse.ArgumentTypeError(f"expected {expected}, found {text!r}")
    return value


def _tolerance(text: str) -> float:
    return _number(text, float, sys.float_info.min, "a number between 0 and 1", below=1)


def _gap(text: str) -> float:
    return _number(text, float, 0, "a number from 0 to below 1", below=1)


def _seconds(text: str) -> float:
    return _number(text, float, 0, "a number of seconds")


def _count(text: str) -> int:
    return _number(text, int, 0, "a whole number from 0")


def _positive_count(text: str) -> int:
    return _number(text, int, 1, "a whole number from 1")
