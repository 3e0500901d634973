"""What goes into a solve besides the problem, and what comes out."""

from dataclasses import dataclass
from typing import Literal

from clpn_core.arrays import Floats
from clpn_core.deferred import Deferred
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Point

Status = Literal["optimal", "infeasible", "unbounded", "inaccurate", "stalled", "limit", "interrupted"]
ErrorName = Literal["primal", "dual", "gap", "complementarity"]
Origin = Literal["declared", "inferred", "provisional"]

#: Strongest first. Arrays of origins hold positions in this tuple.
ORIGINS: tuple[Origin, ...] = ("declared", "inferred", "provisional")
DECLARED, INFERRED, PROVISIONAL = range(3)


@dataclass(frozen=True)
class Settings:
    """The options of `solve`. None means no limit, or a choice left to the solver."""

    tol: float = 1e-7
    time_limit: float | None = None
    max_iterations: int | None = None
    threads: int | None = None
    projector: str = "auto"
    #: With integers, the relative distance between the best point and the bound at which it is `optimal`.
    gap: float = 1e-5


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
        return max(error if error == error else float("inf") for error in vars(self).values())


@dataclass(frozen=True)
class Shortfall:
    """Why a solve is not `optimal`: the largest of its errors, and where that arises."""

    error: ErrorName
    size: float
    #: The first coordinate of the block that adds most to the error, in the statement. At most one is given.
    row: int | None = None
    variable: int | None = None
    #: Where a near-certificate showed that no feasible x, or no feasible multiplier, has a smaller norm.
    x_beyond: float | None = None
    multipliers_beyond: float | None = None


@dataclass(frozen=True)
class Setup:
    """What a run of the loop works on, after presolve. Nearly every solve has one run."""

    projector: str
    rows: int
    nonzeros: int
    layout: Layout
    quadratic: bool
    #: Whether it is the dual of the user's problem.
    mirrored: bool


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


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of solving a Box-CLP.

    With `infeasible`, `multipliers` is the certificate and `x` is zero. With `unbounded`, `x` is the ray
    and `multipliers` is zero. Both objectives are None in those two cases.
    """

    status: Status
    objective: float | None
    dual_objective: float | None
    bound: float | None
    box: Deferred[Origin] = Deferred()
    x: Floats
    multipliers: Floats
    errors: Errors
    newton_steps: int
    iterations: int
    history: tuple[Iteration, ...]
    settings: Settings
    #: The projector that ran.
    projector: str = "interior"
    #: Given unless the status is `optimal`, `infeasible` or `unbounded`.
    shortfall: Shortfall | None = None
    #: The proven bound for the statement that the Box-CLP came from. That is `bound` too, unless the Box-CLP
    #: is the statement's dual, which then has no `bound` of its own.
    stated_bound: float | None = None
    #: The point or the certificate as it was judged, in that statement's coordinates. Undoing the reductions
    #: again would bring new rounding errors to a certificate.
    stated: Point
    #: Whether the Box-CLP is that of a model whose sparse PSD blocks were replaced by their cliques.
    in_pieces: bool = False
    #: Whether it is that of a model in which numbers that look like rounding errors were set to 0.
    rounded: bool = False
