"""Single numbers that look like rounding errors, and whether a result rests on them.

With x ≥ 0, the row x ≤ 0.3 − 0.1 − 0.2 cannot hold, since its right side is −3e-17. But a cost of 1e-15 may
be meant, for the fifth power of a flow. Only a solution tells the two apart: there a rounding error adds
nothing to its sum, and a true coefficient does. So the model as written comes first. If its result rests on
such numbers, the *rounded* model without them is solved. That solution is taken if they add nothing to it
either, for then it solves the written model within the tolerance too.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from clpn_core.arrays import Floats, Mask, highest
from clpn_core.linalg.sparse_ops import row_counts, row_maxima, with_data
from clpn_io.model.answer import Answer
from clpn_io.model.model import Model
from clpn_io.model.rounding import digits

#: No number above this is taken for a rounding error, however large the data is.
_MOST = 1e-10
#: The numbers add nothing to a sum if their terms are below this share of the tolerance.
_NOTHING = 0.1

#: The matrix, the constants and the costs of the problem, or of its dual.
_Side = tuple[Any, Any, Any]


@dataclass(frozen=True, eq=False)
class Rounded:
    model: Model
    #: The sizes of the numbers that were taken out, in their places.
    removed: Model

    def _idle_in_rows(self, x: Floats, tol: float) -> bool:
        model, removed = self.model, self.removed
        return _idle((model.A, model.b, model.c), (removed.A, removed.b, removed.c), np.abs(x), tol)

    def _idle_in_costs(self, y: Floats, tol: float) -> bool:
        model, removed = self.model, self.removed
        return _idle((model.A.T, model.c, model.b), (removed.A.T, removed.c, removed.b), np.abs(y), tol)

    def upholds(self, answer: Answer) -> bool:
        """Whether an answer to the written model may rest on the numbers.

        An optimum does where only huge multipliers give them any weight. A search has no multipliers to show
        that, so there any coefficient that adds nothing is suspect.
        """
        if answer.status != "optimal":
            return answer.status not in ("limit", "interrupted")
        tol = answer.settings.tol
        if not self._idle_in_rows(answer.x, tol):
            return False
        if answer.nodes is not None:
            return bool(self.removed.A.data.any())
        return not self._idle_in_costs(answer.y, tol)

    def idle_at(self, x: Floats, y: Floats, tol: float) -> bool:
        """Whether the numbers add nothing to a solution."""
        return self._idle_in_rows(x, tol) and self._idle_in_costs(y, tol)

    def message(self, status: str) -> str:
        """The warning, given the status of the written model."""
        size = max(map(highest, (self.removed.A.data, self.removed.b, self.removed.c)))
        end = "at another optimum" if status == "optimal" else f"as {status}"
        return (
            f"numbers of up to {size:.0e} in the data look like rounding errors, and were read as 0; "
            f"taken exactly, they make the solve end {end}"
        )


def _idle(kept: _Side, removed: _Side, v: Floats, tol: float) -> bool:
    """Whether the removed numbers add nothing to any sum of one side of the problem, nor to its objective.

    A sum without a constant may rightly tend to zero, so it is given the least constant of the others.
    """
    matrix, constants, costs = map(abs, kept)
    least, cheapest = (each[each > 0].min() if each.any() else 1.0 for each in (constants, costs))
    terms = matrix @ v + np.maximum(constants, least)
    in_sums = (removed[0] @ v + removed[1] <= _NOTHING * tol * terms).all()
    return bool(in_sums and removed[2] @ v <= _NOTHING * tol * (costs @ v + least * cheapest))


def agree(one: Answer, other: Answer) -> bool:
    """Whether both are optimal at the same value, as far as their tolerance tells."""
    if not one.status == other.status == "optimal" or one.objective is None or other.objective is None:
        return False
    tol = one.settings.tol if one.nodes is None else max(one.settings.tol, one.settings.gap)
    return abs(one.objective - other.objective) <= 10 * tol * max(abs(one.objective), abs(other.objective))


def rounded(model: Model) -> Rounded | None:
    """None where no number looks like a rounding error."""
    if not (level := digits.level(model, _MOST)):
        return None

    def suspect(values: Floats, neighbours: Floats | float) -> Mask:
        sizes = np.abs(values)
        found = (sizes > 0) & (sizes <= level)
        tiny, beside = sizes[found], np.broadcast_to(neighbours, sizes.shape)[found]
        likely = digits.typical(tiny) & (tiny <= digits.SHARE * beside) & ~digits.typed(tiny)
        found[found] = digits.few_bits(tiny) | likely
        return found

    a, counts, largest = model.A, row_counts(model.A), row_maxima(model.A)
    in_a = suspect(a.data, np.maximum(largest, np.abs(model.b)).repeat(counts))
    in_b = suspect(model.b, np.minimum(np.where(counts > 0, largest, np.inf), highest(np.abs(model.b))))
    in_c = suspect(model.c, highest(np.abs(model.c)))
    # A declared bound keeps its one coefficient, and so its place in the model.
    in_a[a.indptr[model.stated_rows] :] = False
    if not (in_a.any() or in_b.any() or in_c.any()):
        return None
    kept = with_data(a, a.data * ~in_a).copy()
    kept.eliminate_zeros()
    removed = with_data(a, np.abs(a.data) * in_a)
    return Rounded(
        replace(model, A=kept, b=model.b * ~in_b + 0.0, c=model.c * ~in_c + 0.0),
        replace(model, A=removed, b=np.abs(model.b) * in_b, c=np.abs(model.c) * in_c),
    )
