"""Read, solve, convert and check conic problems. docs/python.md describes every name exported here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clpn_io.api import (
        check_solution,
        convert,
        from_arrays,
        generate_problem,
        load_result,
        parse,
        read,
        write_result,
    )
    from clpn_io.batch import convert_batch, solve_batch
    from clpn_io.files.errors import InputError, InputWarning
    from clpn_io.model.answer import Answer
    from clpn_io.model.info import describe
    from clpn_io.model.problem import Problem
    from clpn_io.plot import plot_history

__all__ = [
    "Answer",
    "InputError",
    "InputWarning",
    "Problem",
    "check_solution",
    "convert",
    "convert_batch",
    "describe",
    "from_arrays",
    "generate_problem",
    "load_result",
    "parse",
    "plot_history",
    "read",
    "solve_batch",
    "write_result",
]

# Loaded on first use, so that the command starts fast and handles Ctrl-C before NumPy is imported.
# No name may equal a submodule's: importing that submodule would replace it.
_HOMES = {
    "Answer": "model.answer",
    "InputError": "files.errors",
    "InputWarning": "files.errors",
    "Problem": "model.problem",
    "check_solution": "api",
    "convert": "api",
    "convert_batch": "batch",
    "describe": "model.info",
    "from_arrays": "api",
    "generate_problem": "api",
    "load_result": "api",
    "parse": "api",
    "plot_history": "plot",
    "read": "api",
    "solve_batch": "batch",
    "write_result": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
