"""Factorising a symmetric quasi-definite matrix many times on one sparsity pattern."""

from typing import Protocol

import numpy as np
import qdldl
from scipy.sparse import csc_array, csc_matrix

from clpn_core.arrays import Floats, Mask


class Factor(Protocol):
    """A factorisation whose pattern is analysed once."""

    #: The time of one `factor`, in units of one `solve`, estimated from operation counts.
    cost: float

    def factor(self, data: Floats) -> bool:
        """Factorise these values, given in the pattern's order. False means a breakdown."""

    def solve(self, rhs: Floats) -> Floats:
        """Solve with the values last factorised."""


def sparse_factor(upper: csc_array, positive: Mask) -> Factor:
    """Prepare to factorise matrices with this upper triangle, whose pivots have these signs."""
    return ScalarFactor(upper, positive)


class ScalarFactor:
    """QDLDL: one column at a time, in its own minimum-degree order."""

    def __init__(self, upper: csc_array, positive: Mask) -> None:
        signs = np.where(positive, 1.0, -1.0)
        # QDLDL analyses and factorises in one call, so it is first given values that cannot fail.
        values = np.zeros(len(upper.indices))
        values[upper.indptr[1:] - 1] = signs
        self._matrix = csc_matrix((values, upper.indices, upper.indptr), shape=upper.shape)
        self._solver = qdldl.Solver(self._matrix, upper=True)
        lower, _, order = self._solver.factors()
        self._signs = signs[order]
        counts = np.diff(lower.indptr) + 1.0
        self.cost = 2.0 + float(counts @ counts / (4 * counts.sum()))

    def factor(self, data: Floats) -> bool:
        self._matrix.data[:] = data
        try:
            self._solver.update(self._matrix, upper=True)
        except (RuntimeError, ValueError):
            return False
        pivots = self._solver.factors()[1] * self._signs
        return bool(pivots.min() > 0 and pivots.max() < np.inf)

    def solve(self, rhs: Floats) -> Floats:
        return self._solver.solve(rhs)
