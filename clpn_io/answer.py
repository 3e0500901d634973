"""A result in the file's own terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.result import Errors, Iteration, Origin, Settings, Status
from clpn_io.model import Model
from clpn_io.names import Values, bound_names, row_names, variable_names


@dataclass(frozen=True, eq=False)
class ModelBox:
    """The box around a model's variables, by coordinate, in each block's own cone order.

    An open side is infinite. `origins` holds positions in `clpn_core.result.ORIGINS`.
    """

    lower: Floats
    upper: Floats
    origins: Ints


@dataclass(frozen=True, eq=False)
class Answer:
    """`x` and `y` are in the model's coordinates and signs; `y` covers the rows of declared bounds too.

    With `infeasible`, `y` is the certificate and `x` is zero; with `unbounded`, `x` is the ray and `y` is
    zero. Either is scaled so that its objective, without the offset, is 1 in size, and both objectives
    here are None.
    """

    model: Model = field(repr=False)
    status: Status
    objective: float | None
    dual_objective: float | None
    bound: float | None
    box: Origin
    x: Floats
    y: Floats
    errors: Errors
    newton_steps: int
    iterations: int
    history: tuple[Iteration, ...] = field(repr=False)
    settings: Settings
    model_box: ModelBox = field(repr=False)
    #: Positions in `Model.declared` of the bounds that bind.
    binding: tuple[int, ...]
    #: Whether integer marks were dropped.
    relaxed: bool

    @cached_property
    def primal(self) -> Mapping[str, Floats]:
        """`x` by the variables' names."""
        return Values(variable_names(self.model), self.x)

    @cached_property
    def dual(self) -> Mapping[str, Floats]:
        """`y` by the constraints' names."""
        return Values(row_names(self.model), self.y)

    @cached_property
    def bound_multipliers(self) -> Mapping[str, Floats]:
        """`y` on the rows of the declared bounds, by names such as `block 2 upper`."""
        return Values(bound_names(self.model), self.y)

    @cached_property
    def reduced_costs(self) -> Mapping[str, Floats]:
        """c − Aᵀy by the variables' names. A certificate has no part in the objective, so there c is 0."""
        model = self.model
        c = np.zeros_like(model.c) if self.status in ("infeasible", "unbounded") else model.c
        costs = (c - model.A.T @ (model.rows.weights() * self.y)) / model.variables.weights()
        return Values(variable_names(model), costs)

    @cached_property
    def binding_bounds(self) -> tuple[str, ...]:
        """The keys of `bound_multipliers` whose bounds bind."""
        names = list(self.bound_multipliers) if self.binding else []
        return tuple(names[position] for position in self.binding)
