"""Read, solve, convert and check conic problems. docs/python.md describes every name exported here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clpn_io.answer import Answer
    from clpn_io.batch import convert_batch, solve_batch
    from clpn_io.errors import InputError, InputWarning
    from clpn_io.files import check_solution, convert, generate_problem, load_result, read, write_result
    from clpn_io.info import describe
    from clpn_io.plot import plot_history
    from clpn_io.problem import Problem

__all__ = [
    "Answer",
    "InputError",
    "InputWarning",
    "Problem",
    "check_solution",
    "convert",
    "convert_batch",
    "describe",
    "generate_problem",
    "load_result",
    "plot_history",
    "read",
    "solve_batch",
    "write_result",
]

# Loaded on first use, so that the command starts fast and handles Ctrl-C before NumPy is imported.
# No name may equal a submodule's: importing that submodule would replace it.
_HOMES = {
    "Answer": "answer",
    "InputError": "errors",
    "InputWarning": "errors",
    "Problem": "problem",
    "check_solution": "files",
    "convert": "files",
    "convert_batch": "batch",
    "describe": "info",
    "generate_problem": "files",
    "load_result": "files",
    "plot_history": "plot",
    "read": "files",
    "solve_batch": "batch",
    "write_result": "files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
