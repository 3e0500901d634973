"""The box of a lowered model, told in the model's own variables."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar
from weakref import ref

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.problem.result import DECLARED, ORIGINS, Origin
from clpn_core.reductions.conic_boxes import ConicBounds
from clpn_core.reductions.elimination import Elimination
from clpn_core.reductions.fixing import Pivots
from clpn_io.model import Model
from clpn_io.model.answer import ModelBox
from clpn_io.model.lowering import Lowering

T = TypeVar("T")


def weakest_origin(lowering: Lowering) -> Origin:
    """That of `model_box`, without the box."""
    primal = lowering.primal
    origins = primal.layout.spread(primal.enclosure.origins)
    for step in reversed(lowering.box_steps):
        assert isinstance(step, Elimination | ConicBounds)
        origins = _origins_before(step, origins)
    return ORIGINS[lowering.variables.unsort(origins[lowering.slacks.places]).max(initial=DECLARED)]


def model_box(lowering: Lowering) -> ModelBox:
    """A variable that the search for the box removed is an affine image of one that stayed."""
    enclosure, variables = lowering.primal.enclosure, lowering.variables
    ends = [enclosure.box.lower, enclosure.upper()]
    origins = lowering.primal.layout.spread(enclosure.origins)
    with np.errstate(invalid="ignore"):
        for step in reversed(lowering.box_steps):
            assert isinstance(step, Elimination | ConicBounds)
            ends, origins = _ends_before(step, ends), _origins_before(step, origins)
        lower, upper = (end[lowering.slacks.places] for end in ends)
        lower, upper = (
            np.where(variables.unsort(np.isinf(end)), variables.unsort(end), variables.restore(end))
            for end in (lower, upper)
        )
    origins = variables.unsort(origins[lowering.slacks.places]).astype(np.int8)
    if len(variables.owners):
        # The upper ends of the cones in a tree do not make one in the order of the long cone.
        blocks = variables.blocks
        upper[np.repeat(np.isin(blocks.starts[:-1], variables.owners), blocks.sizes)] = np.inf
    return ModelBox(lower, upper, origins)


class Later(Generic[T]):
    """Asks a question of a lowering when it is called, and lowers the model again if that one is gone.

    An answer that holds this does not keep the lowering's memory alive.
    """

    def __init__(
        self, question: Callable[[Lowering], T], model: Model, lowering: Lowering | None = None
    ) -> None:
        self.question, self.model, self.lowering = question, model, lowering and ref(lowering)

    def __call__(self) -> T:
        return self.question((self.lowering and self.lowering()) or Lowering(self.model))

    def __reduce__(self) -> tuple[Any, ...]:
        return Later, (self.question, self.model)


def _links(step: Elimination | ConicBounds) -> tuple[Pivots, Ints, Floats]:
    """The variables that went, the one that each is an image of, and its coefficient in their row."""
    if isinstance(step, Elimination):
        return step.pivots, np.flatnonzero(step.restriction.columns)[step.rest.indices], step.rest.data
    return step.slacks, step.partners.columns, step.partners.values


def _origins_before(step: Elimination | ConicBounds, origins: Ints) -> Ints:
    (gone, sources, _), wide = _links(step), np.zeros(len(step.restriction.columns), dtype=np.int64)
    wide[step.restriction.columns] = origins
    wide[gone.columns] = wide[sources]
    return wide


def _ends_before(step: Elimination | ConicBounds, ends: list[Floats]) -> list[Floats]:
    (gone, sources, factors), kept = _links(step), step.restriction.columns
    lower, upper = np.zeros(len(kept)), np.zeros(len(kept))
    lower[kept], upper[kept] = ends
    images = [(step.problem.b[gone.rows] - factors * end[sources]) / gone.values for end in (lower, upper)]
    rising = factors * gone.values < 0
    lower[gone.columns], upper[gone.columns] = np.where(rising, *images), np.where(rising, *images[::-1])
    return [lower, upper]
