"""The values that a solution file holds."""

from dataclasses import dataclass

from clpn_core.arrays import Floats
from clpn_io.model import Model


@dataclass(frozen=True, eq=False)
class Solution:
    """Values in the model's coordinates and signs. What a file leaves out is None."""

    x: Floats | None
    #: One for each row, or for each row before those of the declared bounds.
    y: Floats | None
    #: The dual slack, which CSDP's layout states.
    slack: Floats | None = None
    status: str | None = None
    notes: tuple[str, ...] = ()
    #: Whether the file says that it comes from a search over integers.
    searched: bool = False


def dual_slack(model: Model, x: Floats, y: Floats, *, certificate: bool = False) -> Floats:
    """The reduced costs, with the sign that puts them in the dual cones.

    A certificate of infeasibility does not involve the objective, so for one of those c and Q are taken as 0.
    """
    costs = (0 if certificate else model.gradient(x)) - model.A.T @ (model.rows.weights() * y)
    return costs / (-model.variables.weights() if model.maximize else model.variables.weights())
