"""A result in the file's own terms."""

from dataclasses import dataclass

from clpn_core.arrays import Floats, Ints
from clpn_core.result import Errors, Iteration, Origin, Settings, Status
from clpn_io.model import Model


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

    model: Model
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
    history: tuple[Iteration, ...]
    settings: Settings
    model_box: ModelBox
    #: Positions in `Model.declared` of the bounds that bind.
    binding: tuple[int, ...]
    #: Whether integer marks were dropped.
    relaxed: bool
