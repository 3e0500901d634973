"""The pattern of a symmetric matrix that is assembled from terms, and its analysed factorisation."""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Ints, Mask, distinct, offsets
from clpn_core.linalg.compressed import Csc


class SparsePattern:
    """A key is column·size + row, in the upper triangle. Keys may repeat, and cover the diagonal."""

    def __init__(self, keys: Ints, positive: Mask) -> None:
        from clpn_core.linalg.sparse_factor import sparse_factor

        size = len(positive)
        self.positive = positive
        #: For each key, its entry of the matrix.
        places, self.slots = distinct(keys)
        self.columns, self.rows = np.divmod(places, max(size, 1))
        starts = offsets(np.bincount(self.columns, minlength=size))
        self.factors = sparse_factor(
            Csc((np.ones(len(places)), self.rows, starts), shape=(size, size)), positive
        )

    def is_for(self, keys: Ints, positive: Mask) -> bool:
        own = (self.columns * len(positive) + self.rows)[self.slots]
        return np.array_equal(self.positive, positive) and np.array_equal(own, keys)


@dataclass(eq=False)
class Patterns:
    """Keeps the last pattern, which spares the next matrix like it the sorting and the ordering."""

    last: SparsePattern | None = None

    def of(self, keys: Ints, positive: Mask) -> SparsePattern:
        if self.last is None or not self.last.is_for(keys, positive):
            self.last = None
            self.last = SparsePattern(keys, positive)
        return self.last
