"""A and Aᵀ as maps on the stacked coordinates. `time` is rough nanoseconds for a product with each."""

from copy import copy
from typing import TypeAlias

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, sums
from clpn_core.linalg.compressed import Csc

#: Some columns of A: an array where A is mostly full.
Columns: TypeAlias = sparse.csc_array | Floats


class SparseOperator:
    def __init__(self, a: sparse.csc_array) -> None:
        m, n = a.shape
        # On a small matrix, the overhead of a sparse product is more than all its zeros cost.
        self.matrix = a.toarray() if 5 * a.nnz + 10_000 > m * n else a.tocsr()
        self.by_column, self.transposed = a, self.matrix.T
        self.time = min(2.5 * a.nnz, 0.5 * m * n)

    def apply(self, x: Floats) -> Floats:
        return self.matrix @ x

    def adjoint(self, y: Floats) -> Floats:
        return self.transposed @ y

    def columns(self, span: slice) -> Columns:
        a = self.by_column
        starts = a.indptr[span.start : span.stop + 1]
        at = slice(starts[0], starts[-1])
        return Csc((a.data[at], a.indices[at], starts - starts[0]), shape=(a.shape[0], len(starts) - 1))

    def magnitudes(self) -> "SparseOperator":
        """|A|, for products only."""
        sizes = copy(self)
        sizes.matrix = abs(self.matrix)
        sizes.transposed = sizes.matrix.T
        return sizes


class FullOperator:
    """A matrix that is mostly full. It keeps one column for both halves of a symmetric entry:
    stacked coordinate j is `factor[j]` times column `index[j]`."""

    def __init__(self, packed: Floats, index: Ints, factor: Floats) -> None:
        self.packed, self.index, self.factor = packed, index, factor
        self.time = 0.5 * packed.size

    def apply(self, x: Floats) -> Floats:
        return self.packed @ sums(self.index, x * self.factor, self.packed.shape[1])

    def adjoint(self, y: Floats) -> Floats:
        return np.take(y @ self.packed, self.index) * self.factor

    def columns(self, span: slice) -> Columns:
        columns = self.packed.take(self.index[span], axis=1)
        columns *= self.factor[span]
        return columns

    def magnitudes(self) -> "FullOperator":
        """|A|."""
        return FullOperator(np.abs(self.packed), self.index, self.factor)


Operator = SparseOperator | FullOperator
