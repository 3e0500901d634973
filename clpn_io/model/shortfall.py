"""Why a solve fell short of `optimal`, in the user's own terms, and what to try."""

import math
from collections.abc import Iterator

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.problem.result import Result
from clpn_io.files.words import counted
from clpn_io.model import Model
from clpn_io.model.answer import Shortfall
from clpn_io.model.coordinates import Coordinates
from clpn_io.model.lowering import Lowering
from clpn_io.model.places import row_name, variable_name

#: Numbers this far apart leave a double too few digits for both, at the default tolerance.
_WIDE_RANGE = 1e9
#: Values this many times larger than the data that they answer have probably run off to infinity.
_RUNAWAY = 1e6


def blamed(lowering: Lowering, result: Result) -> tuple[int | None, int | None]:
    """The model's row and the model's variable that the result's shortfall names. At most one is given."""
    return _blamed(lowering, result)[1:]


def _blamed(lowering: Lowering, result: Result) -> tuple[Model, int | None, int | None]:
    found = result.shortfall
    if found is not None and found.row is not None:
        return lowering.as_stated(_in_model(lowering.rows, found.row), None)
    if found is not None and found.variable is not None:
        return lowering.as_stated(None, _in_model(lowering.variables, found.variable))
    return lowering.as_stated(None, None)


def _in_model(coordinates: Coordinates, place: int) -> int | None:
    """A coordinate that a power cone's tree has added stands for that cone. A link stands for nothing."""
    found = place if isinstance(coordinates.order, slice) else int(coordinates.order[place])
    link = (found - coordinates.blocks.size) // 2
    return found if link < 0 else int(coordinates.owners[link]) if link < len(coordinates.owners) else None


def explain(lowering: Lowering, result: Result, x: Floats, y: Floats) -> Shortfall | None:
    """x and y are the result's values in the model's coordinates."""
    if result.shortfall is None:
        return None
    (model, row, variable), place = _blamed(lowering, result), None
    if row is not None:
        place = row_name(model, row)
    elif variable is not None:
        place = variable_name(model, variable)
    advice = " ".join(_advice(lowering.model, result, x, y))
    return Shortfall(result.shortfall.error, result.shortfall.size, result.settings.tol, place, advice)


def _advice(model: Model, result: Result, x: Floats, y: Floats) -> Iterator[str]:
    settings, error = result.settings, result.errors.worst
    if result.status == "interrupted":
        yield "To go on, give this answer as the start of another solve."
        return
    if result.status == "limit":
        timed_out = settings.time_limit is not None and (
            settings.max_iterations is None or result.iterations < settings.max_iterations
        )
        yield (
            f"Allow more time than {settings.time_limit:g} s."
            if timed_out
            else f"Allow more than {counted(result.iterations, 'iteration')}."
        )
    else:
        yield from list(_causes(model, result, x, y))[:2] or [
            "Remove constraints that others imply, and state inequalities that are never slack as equations."
        ]
    if result.projector != "interior":
        yield f"The {result.projector} projector gains digits slowly, so try the interior one if it fits."
    if result.status == "inaccurate" and error > settings.tol:
        looser = 10.0 ** math.ceil(math.log10(error))
        yield f"If that accuracy will do, use this point, or a tolerance of {looser:g}."


def _causes(model: Model, result: Result, x: Floats, y: Floats) -> Iterator[str]:
    """What the solve and the data suggest, with the firmest evidence first."""
    assert result.shortfall is not None
    x_beyond, y_beyond = result.shortfall.x_beyond or 0.0, result.shortfall.multipliers_beyond or 0.0
    far_x, far_y = (_RUNAWAY * (1 + _largest(data)) for data in (model.b, model.c))
    if x_beyond > far_x:
        yield (
            f"No feasible point has a norm below about {x_beyond:.0e}, so the constraints may contradict "
            "each other. If values that large are meant, measure them in larger units."
        )
    elif y_beyond > far_y:
        yield (
            f"No multipliers with a norm below about {y_beyond:.0e} bound the objective, so it may be "
            "unbounded. Give the variables bounds."
        )
    least, largest = model.extremes
    if largest > _WIDE_RANGE * least:
        yield (
            f"The data runs from {least:.0e} to {largest:.0e} in size. Choose units that bring it "
            "closer together, and drop entries that are only rounding."
        )
    if _largest(y) > far_y >= y_beyond:
        yield (
            f"The multipliers reach {_largest(y):.0e}, as they do when no point lies strictly inside the "
            "cones. Loosen the constraints a little, or state what they force as equations."
        )
    if _largest(x) > far_x >= x_beyond:
        yield (
            f"The variables reach {_largest(x):.0e}, as they do when the optimum is approached but never "
            "attained. Give them bounds."
        )
    if result.settings.tol < 1e-9:
        yield "Rounding seldom allows a tolerance below 1e-9."


def _largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0))
