"""A result in the file's own terms."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.cached import cached_property
from clpn_core.deferred import Deferred
from clpn_core.integers.result import Basis
from clpn_core.problem.result import ErrorName, Errors, Iteration, Origin, Settings, Status
from clpn_io.files import display
from clpn_io.files.words import counted, listed
from clpn_io.model import Model
from clpn_io.model.names import Values, bound_names, own, row_names, variable_names

Lack = Literal[ErrorName, "integer gap"]

_ERRORS: dict[Lack, tuple[str, str]] = {
    "primal": ("the primal error", "at"),
    "dual": ("the dual error", "at"),
    "gap": ("the gap between the two objectives", "owed most to"),
    "complementarity": ("the complementarity error", "owed most to"),
    "integer gap": ("the gap between the best integer point and the bound", ""),
}
_BASES: dict[Basis, str] = {
    "proof": "proved",
    "relaxations": "within the tolerance of our own relaxations",
    "highs": "within the tolerances of HiGHS, which solved the linear master problem",
}
#: A summary names this many binding bounds, which fit on a line or two.
_MOST_NAMES = 10


@dataclass(frozen=True)
class Shortfall:
    """The largest error of an answer that is not `optimal`. It prints as two or three sentences."""

    error: Lack
    size: float
    tol: float
    #: The constraint or the variable that adds most to the error.
    place: str | None
    advice: str

    @property
    def reason(self) -> str:
        name, relation = _ERRORS[self.error]
        where = "" if self.place is None else f", {relation} {self.place}"
        if self.error == "integer gap" and self.size == np.inf:
            return "The search ended before it had both an integer point and a bound."
        if self.size <= self.tol:
            return f"The solve ended before the point was confirmed; {name} is {self.size:.1e}{where}."
        return f"{name.capitalize()} is {self.size:.1e}, above the tolerance of {self.tol:g}{where}."

    def __str__(self) -> str:
        return f"{self.reason} {self.advice}"


@dataclass(frozen=True, eq=False)
class ModelBox:
    """The box around a model's variables, by coordinate, in each block's own cone order.

    An open side is infinite. `origins` holds positions in `clpn_core.problem.result.ORIGINS`.
    """

    lower: Floats
    upper: Floats
    origins: Ints


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Answer:
    """`x` and `y` are in the model's coordinates and signs; `y` covers the rows of declared bounds too.

    With `infeasible`, `y` is the certificate and `x` is zero; with `unbounded`, `x` is the ray and `y` is
    zero. Either is scaled so that its objective, without the offset, is 1 in size, and both objectives
    here are None.

    The fields that may be large and go unused can be given as functions, which are called on first use.
    """

    model: Model
    status: Status
    objective: float | None
    dual_objective: float | None
    bound: float | None
    box: Deferred[Origin] = Deferred()
    x: Deferred[Floats] = Deferred()
    y: Deferred[Floats] = Deferred()
    errors: Errors
    newton_steps: int
    iterations: int
    history: tuple[Iteration, ...]
    settings: Settings
    model_box: Deferred[ModelBox] = Deferred()
    #: Positions in `Model.declared` of the bounds that bind.
    binding: tuple[int, ...]
    #: Whether integer marks were dropped.
    relaxed: bool
    #: The projector that ran.
    projector: str = "interior"
    #: Given unless the status is `optimal`, `infeasible` or `unbounded`.
    shortfall: Shortfall | None = None
    #: The number of nodes of a search over integers, or None if there was no search. After one, `bound` rests
    #: on `bound_basis`, and `proven_bound` is the best that is proved. Otherwise the two bounds are the same.
    nodes: int | None = None
    bound_basis: Basis = "proof"
    proven_bound: float | None = None

    @property
    def is_blank(self) -> bool:
        """Whether a search has neither a point nor a certificate to show, so that x and y mean nothing."""
        return self.nodes is not None and self.objective is None and not (self.x.any() or self.y.any())

    def changed(self, **values: Any) -> Self:
        """As `dataclasses.replace`, but what is deferred stays so."""
        return type(self)(**{each.name: vars(self)[each.name] for each in fields(self)} | values)

    def in_model(self) -> "Answer":
        """The answer that files store. It differs from this one only for a problem made from arrays."""
        return self

    @cached_property
    def primal(self) -> Mapping[str, Floats]:
        """`x` by the variables' names."""
        return Values(own(self.model, variable_names(self.model)), self.x)

    @cached_property
    def dual(self) -> Mapping[str, Floats]:
        """`y` by the constraints' names."""
        return Values(own(self.model, row_names(self.model)), self.in_model().y)

    @cached_property
    def bound_multipliers(self) -> Mapping[str, Floats]:
        """`y` on the rows of the declared bounds, by names such as `block 2 upper`."""
        return Values(bound_names(self.model), self.in_model().y)

    @cached_property
    def reduced_costs(self) -> Mapping[str, Floats]:
        """c + Qx − Aᵀy by the variables' names. With `infeasible` or `unbounded`, c and Q are taken as 0.

        For an MPS file, A and y leave out the bounds, since its users expect a bound's price in this cost.
        """
        model, y = self.model, self.in_model().y
        if model.source.format == "mps":
            y = np.where(np.arange(len(y)) < model.stated_rows, y, 0.0)
        c = np.zeros_like(model.c) if self.status in ("infeasible", "unbounded") else model.gradient(self.x)
        costs = (c - model.A.T @ (model.rows.weights() * y)) / model.variables.weights()
        return Values(own(model, variable_names(model)), costs)

    @cached_property
    def binding_bounds(self) -> tuple[str, ...]:
        """The keys of `bound_multipliers` whose bounds bind."""
        names = list(self.bound_multipliers) if self.binding else []
        return tuple(names[position] for position in self.binding)

    def summary(self) -> list[display.Field]:
        """What the command prints, and `print` too."""
        if self.nodes is not None:
            return self._search_summary(self.nodes)
        marks = counted(len(self.model.integers), "integer mark")
        solved, shortfall = self.objective is not None, self.shortfall
        bound = "none" if solved else None
        if self.bound is not None:
            bound = display.bound_in_words(self.bound, self.model.maximize)
        binding = None
        if self.model.declared and (solved or self.binding):
            binding = listed(self.binding_bounds, _MOST_NAMES) or "none"
        errors = ", ".join(f"{name} {error:.1e}" for name, error in vars(self.errors).items())
        proved = self.status in ("infeasible", "unbounded")
        return [
            ("status", display.status_in_words(self.status)),
            ("why", None if shortfall is None else shortfall.reason),
            ("what to try", None if shortfall is None else shortfall.advice),
            ("relaxation", f"this is the relaxation's result, without {marks}" if self.relaxed else None),
            ("objective", display.number(self.objective)),
            ("dual objective", display.number(self.dual_objective)),
            ("proven bound", bound),
            ("box", self.box),
            ("binding bounds", binding),
            ("errors", f"certificate {self.errors.worst:.1e}" if proved else errors),
            ("work", f"{counted(self.newton_steps, 'Newton step')}, {counted(self.iterations, 'iteration')}"),
        ]

    def _search_summary(self, nodes: int) -> list[display.Field]:
        bound, proven = (
            None if each is None else display.bound_in_words(each, self.model.maximize)
            for each in (self.bound, self.proven_bound)
        )
        status, shortfall = display.status_in_words(self.status), self.shortfall
        if self.is_blank:
            verdict = f"no integer point exists, {_BASES[self.bound_basis]}"
            status = (
                f"{self.status}: {verdict if self.status == 'infeasible' else 'no integer point was found'}"
            )
        return [
            ("status", status),
            ("why", None if shortfall is None else shortfall.reason),
            ("what to try", None if shortfall is None else shortfall.advice),
            ("objective", display.number(self.objective)),
            ("bound", bound and f"{bound}, {_BASES[self.bound_basis]}"),
            ("proven bound", None if self.bound_basis == "proof" else proven),
            ("gap", f"{self.errors.gap:.1e}" if bound and self.objective is not None else None),
            ("work", f"{counted(nodes, 'node')}, {counted(self.iterations, 'iteration')}"),
        ]

    def __repr__(self) -> str:
        return display.as_text(self.summary())

    def _repr_html_(self) -> str:
        return display.as_html(self.summary())
