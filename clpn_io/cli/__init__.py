"""The `clpn` command. docs/cli.md describes it."""

import gc
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from clpn_io.cli import exits, interrupts, terminal
from clpn_io.cli.arguments import parse
from clpn_io.cli.summary import Report, show_json
from clpn_io.files.errors import InputError

_ACCELERATE_LIMIT = "VECLIB_MAXIMUM_THREADS"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    try:
        with interrupts.handled(), terminal.prepared():
            return _run(parse(argv), own_process=argv is None)
    except InputError as error:
        terminal.log_lines(str(error) if error.path else f"clpn: {error}")
    except MemoryError:
        terminal.log("clpn: out of memory")
    except KeyboardInterrupt:
        terminal.log("clpn: interrupted")
        return exits.INTERRUPTED
    return exits.REFUSED


def _run(arguments: Namespace, own_process: bool) -> int:
    if own_process and arguments.module == "solve":
        arguments.threads = _hold_back_threads(arguments.threads)
    try:
        with interrupts.postponed():
            command = _load(arguments.module, own_process)
        return command.run(arguments)
    except KeyboardInterrupt:
        if arguments.module == "solve" and arguments.json:
            show_json(Report())
        raise


def _hold_back_threads(asked: int | None) -> int:
    """Make BLAS start on one thread, and return the number of threads that the solver may raise it to.

    When BLAS starts more threads, they spin for longer than a small problem takes, and slow it down.
    Accelerate, the BLAS of macOS, reads its limit once and cannot be raised, so it starts with all of them.
    """
    variables = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
    known = (*variables, _ACCELERATE_LIMIT) if sys.platform == "darwin" else variables
    limits = [int(value) for name in known if (value := os.environ.get(name, "")).isdecimal()]
    os.environ.update(dict.fromkeys(variables, "1"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = asked or min([cores, *(limit for limit in limits if limit)])
    os.environ[_ACCELERATE_LIMIT] = str(threads)
    return threads


def _load(module: str, own_process: bool) -> ModuleType:
    """Import a command's module. NumPy is first imported here, so that a usage error is reported quickly."""
    if not own_process:
        return import_module(f"{__name__}.{module}")
    # Importing makes many objects and no garbage, so collecting would be wasted time. Freezing them
    # afterwards also keeps the collector from searching them later, and at exit.
    gc.disable()
    try:
        return import_module(f"{__name__}.{module}")
    finally:
        gc.freeze()
        gc.enable()
