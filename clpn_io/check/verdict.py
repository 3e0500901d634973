"""What a check finds."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Claim = Literal["optimal", "infeasible", "unbounded", "feasible"]


class Dimacs(NamedTuple):
    """The six DIMACS errors, err1 to err6. The last two keep their signs."""

    primal_equations: float
    primal_cones: float
    dual_equations: float
    dual_cones: float
    gap: float
    complementarity: float


@dataclass(frozen=True)
class Violation:
    """A constraint in the user's words, and by how much it is broken, in the file's own units."""

    name: str
    amount: float


@dataclass(frozen=True)
class Finding:
    """The relative error in one of the stricter tests, and where most of it arises."""

    test: str
    error: float
    place: str | None


@dataclass(frozen=True)
class Verdict:
    """A solution has `dimacs` and both objectives. A certificate has neither."""

    #: What the values were measured as: a solution, a proof of infeasibility, a ray or an integer point.
    claim: Claim
    #: The largest relative error.
    error: float
    tol: float
    #: The error by norms alone, which for a solution is the largest of `dimacs`.
    normwise_error: float
    dimacs: Dimacs | None = None
    objective: float | None = None
    dual_objective: float | None = None
    #: The constraint or cone that x breaks most, if it breaks any.
    worst: Violation | None = None
    #: The variable whose reduced cost, or the row whose multiplier, lies furthest from its cone.
    worst_dual: Violation | None = None
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def holds(self) -> bool:
        return bool(self.error <= self.tol)
