"""From what a user gives as `start` to the point that the solver begins near."""

import numpy as np

from clpn_core.problem.statement import Point
from clpn_io.model import Model, given
from clpn_io.model.answer import Answer
from clpn_io.model.lowering import Lowering
from clpn_io.model.solution import Solution


def starting_values(model: Model, start: object) -> Solution:
    """An earlier answer or a pair (x, y), in the model's coordinates. Either of the pair may be None."""
    status = None
    if isinstance(start, Answer):
        answer = start.in_model()
        # Multipliers for other bounds than this model's would land on the wrong rows.
        rows = None if answer.model.declared == model.declared else answer.model.stated_rows
        status, start = answer.status, (answer.x, answer.y[:rows])
    if not (isinstance(start, tuple | list) and len(start) == 2):
        raise given.ArrayError(f"start must be an answer or a pair (x, y), not a {type(start).__name__}")
    x, y = start
    if x is not None:
        x = given.vector("start's x", x, model.variables.size, "one for each variable")
    if y is not None and len(y := given.vector("start's y", y)) != model.rows.size:
        y = given.vector("start's y", y, model.stated_rows, "one for each row")
    return Solution(x, y, status=status)


def starting_point(lowering: Lowering, values: Solution) -> Point | None:
    """In the statement's coordinates. A certificate is only a direction, so it gives no point."""
    if values.status in ("infeasible", "unbounded"):
        return None
    model = lowering.model
    x, y = np.zeros(model.variables.size) if values.x is None else values.x, np.zeros(model.rows.size)
    if values.y is not None:
        y[: len(values.y)] = values.y
    return lowering.in_statement(x, y)
