"""Finding the constraint that is broken most."""

from clpn_core.arrays import Floats
from clpn_io.check.verdict import Violation
from clpn_io.model import Model
from clpn_io.model.places import row_name, variable_name


def worst_violation(model: Model, on_variables: Floats, on_rows: Floats) -> Violation | None:
    """The largest of the shortfalls, given by coordinate; None where all are zero."""
    by_variable, by_row = on_variables.max(initial=0), on_rows.max(initial=0)
    if by_variable > by_row:
        return Violation(variable_name(model, int(on_variables.argmax())), float(by_variable))
    if by_row > 0:
        return Violation(row_name(model, int(on_rows.argmax())), float(by_row))
    return None


def place_of_largest(model: Model, on_variables: Floats, on_rows: Floats) -> str | None:
    found = worst_violation(model, on_variables, on_rows)
    return None if found is None else found.name
