"""The box of a lowered model, told in the model's own variables."""

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.reductions.conic_boxes import ConicBounds
from clpn_core.reductions.elimination import Elimination
from clpn_io.answer import ModelBox
from clpn_io.lowering import Lowering


def model_box(lowering: Lowering) -> ModelBox:
    """A variable that the search for the box removed is an affine image of one that stayed."""
    enclosure, variables = lowering.primal.enclosure, lowering.variables
    ends = [enclosure.box.lower, enclosure.upper()]
    origins = lowering.primal.layout.spread(enclosure.origins)
    with np.errstate(invalid="ignore"):
        for step in reversed(lowering.box_steps):
            assert isinstance(step, Elimination | ConicBounds)
            ends, origins = _before(step, ends, origins)
        lower, upper = (end[lowering.slacks.places] for end in ends)
        lower, upper = (
            np.where(variables.unsort(np.isinf(end)), variables.unsort(end), variables.restore(end))
            for end in (lower, upper)
        )
    return ModelBox(lower, upper, variables.unsort(origins[lowering.slacks.places]).astype(np.int8))


def _before(step: Elimination | ConicBounds, ends: list[Floats], origins: Ints) -> tuple[list[Floats], Ints]:
    kept = step.restriction.columns
    if isinstance(step, Elimination):
        gone, sources, factors = step.pivots, np.flatnonzero(kept)[step.rest.indices], step.rest.data
    else:
        gone, sources, factors = step.slacks, step.partners.columns, step.partners.values
    lower, upper, wide = np.zeros(len(kept)), np.zeros(len(kept)), np.zeros(len(kept), dtype=np.int64)
    lower[kept], upper[kept], wide[kept] = *ends, origins
    images = [(step.problem.b[gone.rows] - factors * end[sources]) / gone.values for end in (lower, upper)]
    rising = factors * gone.values < 0
    lower[gone.columns], upper[gone.columns] = np.where(rising, *images), np.where(rising, *images[::-1])
    wide[gone.columns] = wide[sources]
    return [lower, upper], wide
