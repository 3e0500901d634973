"""What goes into a solve besides the problem, and what comes out."""

from dataclasses import astuple, dataclass
from typing import Literal

from clpn_core.arrays import Floats

Status = Literal["optimal", "infeasible", "unbounded", "inaccurate", "stalled", "limit", "interrupted"]
Origin = Literal["declared", "inferred", "provisional"]

#: Strongest first. Arrays of origins hold positions in this tuple.
ORIGINS: tuple[Origin, ...] = ("declared", "inferred", "provisional")
DECLARED, INFERRED, PROVISIONAL = range(3)


class UnsolvableError(Exception):
    """A valid problem that cannot be solved here, such as one whose factorisation exceeds the memory."""


@dataclass(frozen=True)
class Settings:
    """The options of `solve`. None means no limit, or a choice left to the solver."""

    tol: float = 1e-7
    time_limit: float | None = None
    max_iterations: int | None = None
    threads: int | None = None
    projector: str = "interior"


@dataclass(frozen=True)
class Errors:
    """Relative errors on the problem as the user stated it.

    A certificate has one error: `dual` where it proves infeasibility, `primal` where it is a ray.
    """

    primal: float = 0.0
    dual: float = 0.0
    gap: float = 0.0
    complementarity: float = 0.0

    @property
    def worst(self) -> float:
        return max(error if error == error else float("inf") for error in astuple(self))


@dataclass(frozen=True)
class Iteration:
    """One line of the log. The residuals are relative, and those of the scaled problem."""

    iteration: int
    newton_steps: int
    gamma: float
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    seconds: float


@dataclass(frozen=True)
class Result:
    """The outcome of solving a Box-CLP.

    With `infeasible`, `multipliers` is the certificate and `x` is zero. With `unbounded`, `x` is the ray
    and `multipliers` is zero. Both objectives are None in those two cases.
    """

    status: Status
    objective: float | None
    dual_objective: float | None
    bound: float | None
    box: Origin
    x: Floats
    multipliers: Floats
    errors: Errors
    newton_steps: int
    iterations: int
    history: tuple[Iteration, ...]
    settings: Settings
