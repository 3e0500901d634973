"""A model, and the four changes of units that make cases of it.

A model is a function from units to a problem and its optimum:

    @model("the square grows with x", degree=2)
    def square(u: Units) -> Stated:
        x = u.variable()
        return Stated(cp.Problem(cp.Minimize(x**2), [x >= 3 * u.scale]), 9.0)

It multiplies its data by `u.scale`, as a change of unit would, and that multiplies the optimum by
`u.scale ** degree`. It takes its variables from `u`, which may give each entry a unit of its own, and that
leaves the optimum alone. Random data comes from `RandomState`, whose streams NumPy keeps fixed, because
stored optima depend on them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zlib import crc32

import cvxpy as cp
import numpy as np

# The factor on the data in each variant.
VARIANTS = {"written": 1.0, "small": 1e-3, "large": 1e5, "mixed": 1.0}
# In the mixed variant, the unit of each entry lies within this many powers of ten of 1.
DECADES = 3.0
# CVXPY's bisection stops at this width. It is absolute, so it has to follow the objective's unit.
BISECTION_WIDTH = 1e-6


class Units:
    def __init__(self, scale: float = 1.0, mixing: np.random.RandomState | None = None) -> None:
        self.scale = scale
        self._mixing = mixing

    def variable(self, shape: int | tuple[int, ...] = (), **attributes: bool) -> cp.Expression:
        """A variable, times its units if they are mixed. A symmetric one changes by a congruence."""
        x = cp.Variable(shape, **attributes)
        if self._mixing is None:
            return x
        if attributes.keys() & {"symmetric", "PSD", "hermitian"}:
            side = 10 ** self._mixing.uniform(-DECADES / 2, DECADES / 2, x.shape[0])
            return cp.multiply(np.outer(side, side), x)
        return cp.multiply(10 ** self._mixing.uniform(-DECADES, DECADES, x.shape), x)


@dataclass(frozen=True)
class Point:
    """What an expression equals at the solution, for a model whose optimum alone says too little."""

    expression: cp.Expression
    expected: np.ndarray


@dataclass(frozen=True)
class Stated:
    """`optimum` is read at scale 1 only. An infeasible or unbounded model has none."""

    problem: cp.Problem
    optimum: float | None = None
    point: Point | None = None


@dataclass(frozen=True)
class Model:
    name: str
    state: Callable[[Units], Stated]
    source: str  # How the optimum or the status is known.
    degree: float
    status: str
    bisection: bool
    well_scaled: float  # The scale that brings the data near 1, at which a stored optimum is confirmed.

    @cached_property
    def optimum(self) -> float | None:
        return self.state(Units()).optimum


def model(
    source: str,
    *,
    degree: float = 1,
    status: str = cp.OPTIMAL,
    bisection: bool = False,
    well_scaled: float = 1.0,
) -> Callable[[Callable[[Units], Stated]], Model]:
    def record(state: Callable[[Units], Stated]) -> Model:
        name = f"{state.__module__.rpartition('.')[2]}.{state.__name__}"
        return Model(name, state, source, degree, status, bisection, well_scaled)

    return record


@dataclass(frozen=True)
class Case:
    model: Model
    variant: str

    def __str__(self) -> str:
        return f"{self.name}/{self.variant}"

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def status(self) -> str:
        return self.model.status

    @property
    def value(self) -> float | None:
        return None if self.model.optimum is None else float(self.model.optimum * self._objective_unit)

    @property
    def options(self) -> dict[str, Any]:
        """Keywords for `problem.solve`. CVXPY reads them, and none reaches the solver."""
        return {"qcp": True, "eps": BISECTION_WIDTH * self._objective_unit} if self.model.bisection else {}

    @property
    def _objective_unit(self) -> float:
        return VARIANTS[self.variant] ** self.model.degree

    def state(self) -> Stated:
        mixing = np.random.RandomState(crc32(self.name.encode())) if self.variant == "mixed" else None
        return self.model.state(Units(VARIANTS[self.variant], mixing))

    def build(self) -> cp.Problem:
        return self.state().problem


def cases_of(models: Iterable[Model]) -> Iterator[Case]:
    return (Case(entry, variant) for entry in models for variant in VARIANTS)
