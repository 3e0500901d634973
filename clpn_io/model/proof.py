"""A proven bound on a model's optimum, from multipliers that need not come from solving it."""

from dataclasses import replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.problem.box import Box
from clpn_core.verdict.bound.prove import prove
from clpn_io.model.lowering import Lowering


def proven_bound(
    lowering: Lowering, x: Floats, y: Floats, lower: Floats | None = None, upper: Floats | None = None
) -> float | None:
    """An upper bound when maximising and a lower one when minimising, for any x and y in the model's terms.

    `lower` and `upper` are further bounds on the variables, such as a branch's. Those on a variable that lies
    in a cone other than an orthant are not used.
    """
    statement, variables = lowering.statement, lowering.variables
    box, n = statement.variables, statement.variables.layout.scalars
    ends = box.lower.copy(), box.upper.copy()
    for end, given, tighter in zip(ends, (lower, upper), (np.maximum, np.minimum), strict=True):
        if given is not None:
            end[:n] = tighter(end[:n], given[variables.order][:n])
    point = lowering.in_statement(x, y)
    bound = prove(replace(statement, variables=Box(box.layout, *ends)), point)
    return None if bound is None else lowering.sign * bound + 0.0
