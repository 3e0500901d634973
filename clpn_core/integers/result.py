"""What a search over integer variables reports, as it goes and at its end."""

from dataclasses import dataclass
from typing import Literal

from clpn_core.problem.result import Errors, Iteration, Settings, Status
from clpn_core.problem.statement import Point

#: What a search's bound, or its claim of infeasibility, rests on: a proof in which every rounding error is
#: accounted for; continuous problems that our loop solved to its tolerance; or the tolerances of HiGHS.
Basis = Literal["proof", "relaxations", "highs"]


@dataclass(frozen=True)
class Progress(Iteration):
    """One line of a search's log. `gamma` is the bound, and `objective` is that of the best integer point.

    Either is infinite while there is none. The residuals are those of the best point.
    """

    nodes: int
    basis: Basis


@dataclass(frozen=True, eq=False)
class IntegerResult:
    """The outcome of a search, in the coordinates of the statement, which maximises."""

    status: Status
    #: The best integer point, with the multipliers of the continuous problem that its integers leave. With
    #: `unbounded` it is a ray, and with `infeasible` the relaxation's certificate. It is zero without those.
    point: Point
    objective: float | None
    #: No integer point is better than this, on the strength of `basis`.
    bound: float | None
    basis: Basis
    #: A bound that is proved, and may be weaker.
    proven: float | None
    errors: Errors
    nodes: int
    newton_steps: int
    iterations: int
    history: tuple[Progress, ...]
    projector: str
    settings: Settings
    #: Whether the search was of a model in which numbers that look like rounding errors were set to 0.
    rounded: bool = False
