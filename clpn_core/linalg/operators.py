"""A and Aᵀ as maps on the stacked coordinates. `time` is rough nanoseconds for a product with each."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, sums


class SparseOperator:
    def __init__(self, a: sparse.csc_array) -> None:
        m, n = a.shape
        # On a small matrix, the overhead of a sparse product is more than all its zeros cost.
        self.matrix = a.toarray() if 5 * a.nnz + 10_000 > m * n else a.tocsr()
        self.transposed = self.matrix.T
        self.time = min(2.5 * a.nnz, 0.5 * m * n)

    def apply(self, x: Floats) -> Floats:
        return self.matrix @ x

    def adjoint(self, y: Floats) -> Floats:
        return self.transposed @ y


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


Operator = SparseOperator | FullOperator
