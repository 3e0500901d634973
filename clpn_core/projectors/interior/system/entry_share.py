"""The term of A Θ Aᵀ for PSD blocks whose constraints have very few entries, as those of cliques do.

Let a constraint have the value a at (p, q) and at (q, p), and another have b at (r, s) and (s, r). They add

    ab (X[p, r] Y[q, s] + X[p, s] Y[q, r] + X[q, r] Y[p, s] + X[q, s] Y[p, r])

to ⟨A, X B Y⟩, where a value on the diagonal counts half. This is done for every two entries of every block of
a stack at once.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from clpn_core.arrays import Floats, Ints, spans
from clpn_core.cached import cached_property
from clpn_core.projectors.interior.system.share import NO_BORDER, Cost, Pattern, Share

#: Rough nanoseconds and bytes for one pair of entries.
PAIR_TIME, _PAIR_BYTES = 18.0, 70.0


class EntryShare(Share):
    """The entries of one triangle, sorted by block and then by row, with their `places` in the stack."""

    def __init__(self, m: int, order: int, rows: Ints, places: Ints, values: Floats) -> None:
        block, (p, q) = places // order**2, np.divmod(places % order**2, order)
        later = block.searchsorted(block, side="right") - np.arange(len(block))
        one, two = np.arange(len(block)).repeat(later), spans(np.arange(len(block)), later)
        self.m, self.rows, self.columns = m, rows[one], rows[two]
        values = np.where(p == q, values / 2, values)
        # Two entries of one constraint meet in both orders, and only one is listed.
        self.weights = values[one] * values[two] * (1 + ((self.rows == self.columns) & (one != two)))
        lines = [(block * order**2 + mine * order)[one] for mine in (p, q)]
        self.places = [line + theirs[two] for line in lines for theirs in (p, q)]

    def cost(self) -> Cost:
        pairs = len(self.weights)
        return Cost(10.0 * pairs, 3.0 * pairs, _PAIR_BYTES * pairs)

    def pattern(self, first_border: int) -> Pattern:
        return Pattern(self.rows, self.columns, NO_BORDER)

    def values(self, metric: Any) -> Floats:
        form = metric.kronecker()
        x, y, total = form.left.reshape(-1), form.right.reshape(-1), np.zeros(len(self.weights))
        for here, there in zip(self.places, self.places[::-1], strict=True):
            term = x.take(here)
            term *= y.take(there)
            total += term
        total *= self.weights
        return total

    def dense_values(self, metric: Any, dtype: DTypeLike = np.float64) -> Floats:
        return self.values(metric)

    def add_to(self, matrix: Floats, values: Floats) -> None:
        np.add.at(matrix.reshape(-1), self._slots, values.astype(matrix.dtype, copy=False))

    @cached_property
    def _slots(self) -> Ints:
        return self.rows * self.m + self.columns
