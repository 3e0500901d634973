"""The slacks of an MPS model, which are variables that the file does not name.

Each belongs to a row with a range or a quadratic term, and makes that row an equation. So a slack's value
follows from the columns' values, and solution files leave it out.
"""

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_io.model.model import Model


def first_slack(model: Model) -> int:
    """The slacks are the last variables. This is the number of those before them."""
    if model.source.format != "mps":
        return model.variables.size
    return model.variable_groups[-1].stop if model.variable_groups else 0


def slack_rows(model: Model) -> Ints:
    """The row that each slack belongs to, which is the first that it stands in."""
    columns = model.A[:, first_slack(model) :].tocsc()
    return np.append(columns.indices, 0)[columns.indptr[:-1]]


def slack_names(model: Model) -> list[str]:
    if first_slack(model) == model.variables.size:
        return []
    names = {group.start: group.name for group in model.row_groups}
    return [slack_name(names.get(row, f"row {row}")) for row in slack_rows(model).tolist()]


def slack_name(row: str) -> str:
    return f"the slack of {row}"


def with_slacks(model: Model, x: Floats, ray: bool) -> Floats:
    """x, with its slacks set so that their equations hold. Along a ray, the rows' constants do not count."""
    first = first_slack(model)
    if first == len(x):
        return x
    rows = slack_rows(model)
    equations = model.A[rows]
    with np.errstate(all="ignore"):
        rest = equations[:, :first] @ x[:first] + (0.0 if ray else model.b[rows])
        return np.append(x[:first], -rest / equations[:, first:].diagonal())
