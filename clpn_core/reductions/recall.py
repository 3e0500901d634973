"""What presolve found on one problem, for the next one that has the same pattern and other numbers."""

from dataclasses import dataclass, field

import numpy as np

from clpn_core.arrays import Floats, highest
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.reductions.restriction import Reduced
from clpn_core.reductions.units import Units, in_units, worthwhile_units

#: Units are fitted again once any number has moved by more than this factor, or to or from zero.
_DRIFT = 100.0


def _numbers(problem: BoxCLP) -> Floats:
    """All that the natural units are fitted to."""
    widths, q = problem.box.upper - problem.box.lower, problem.Q
    parts = problem.A.data, problem.b, problem.c, np.where(np.isfinite(widths), widths, 0)
    return np.abs(np.concatenate(parts if q is None else (*parts, q.data)))


@dataclass(eq=False)
class Recall:
    """No reduction is ever needed for a right answer, so one that found nothing last time may be skipped."""

    #: The reductions that found nothing, by name and by which of their calls it was.
    idle: set[tuple[str, int]] = field(default_factory=set)
    _fitted: BoxCLP | None = None
    _sizes: Floats = field(default_factory=lambda: np.zeros(0))
    _units: Units | None = None

    def to_natural_units(self, problem: BoxCLP) -> Reduced:
        sizes = _numbers(problem)
        if not (self._fitted is not None and same_pattern(self._fitted, problem) and self._near(sizes)):
            self._fitted, self._sizes, self._units = problem, sizes, worthwhile_units(problem)
        return in_units(problem, self._units) if self._units else None

    def _near(self, sizes: Floats) -> bool:
        old = self._sizes
        return len(sizes) == len(old) and not highest(
            np.maximum(sizes, old) - _DRIFT * np.minimum(sizes, old)
        )


def same_pattern(one: BoxCLP, other: BoxCLP) -> bool:
    """Whether the two have the same cones, and their A has entries in the same places."""
    pairs = zip(
        *((p.A.indptr, p.A.indices, p.layout.kinds, p.layout.dims) for p in (one, other)), strict=True
    )
    return all(a is b or np.array_equal(a, b) for a, b in pairs)
