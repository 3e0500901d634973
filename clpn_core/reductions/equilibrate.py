"""The last scaling before the loop, which evens out what presolve has changed and gives A unit rows."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.linalg.compressed import Csr
from clpn_core.problem.layout import Layout

_PASSES = 2


def equilibrate(a: sparse.csr_array, layout: Layout) -> tuple[Floats, Floats]:
    """A factor for each row, and one for each block of columns."""
    squares = Csr((a.data**2, layout.block_of(a.indices), a.indptr), shape=(a.shape[0], layout.count))
    transposed = squares.T
    column: Floats = np.ones(layout.count)
    for _ in range(_PASSES if layout.count > 1 else 0):
        column = _reciprocal(transposed @ _reciprocal(squares @ column) / layout.dims)
    return np.sqrt(_reciprocal(squares @ column)), np.sqrt(column)


def _reciprocal(v: Floats) -> Floats:
    return 1 / np.where(v > 0, v, 1.0)
