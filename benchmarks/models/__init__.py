"""CVXPY models as people write them, each in four systems of units, with optima that are known beforehand.

    for case in cases():
        problem = case.build()
        problem.solve(solver=..., **case.options)  # should end case.status, at case.value

`python -m benchmarks.models` grades solvers on them. The models are in `fields`, one module to a field.
"""

from collections.abc import Iterator
from importlib import import_module
from pkgutil import iter_modules

from benchmarks.models import fields
from benchmarks.models.case import Case, Model, cases_of


def models() -> Iterator[Model]:
    for field in iter_modules(fields.__path__):
        module = import_module(f"{fields.__name__}.{field.name}")
        yield from (entry for entry in vars(module).values() if isinstance(entry, Model))


def cases() -> Iterator[Case]:
    """Every model in every variant. Listing them builds nothing."""
    return cases_of(models())
