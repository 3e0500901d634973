"""Scales for the rows of A and for its blocks of columns. A cone survives only one factor for all of it."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.layout import Layout
from clpn_core.linalg.sparse_ops import with_data


def equilibrate(a: sparse.csr_array, layout: Layout) -> tuple[Floats, Floats]:
    """Geometric means first, which undo any scaling of rows and columns; then norms, ending on unit rows."""
    if layout.count == 1:
        return np.sqrt(_reciprocal(with_data(a, a.data**2) @ np.ones(a.shape[1]))), np.ones(1)
    by_block = sparse.csr_array(
        (a.data, layout.block_of(a.indices), a.indptr), shape=(a.shape[0], layout.count)
    )
    ones, logs = with_data(by_block, np.ones(a.nnz)), with_data(by_block, np.log(np.abs(a.data)))
    ones_t = ones.T
    column: Floats = np.zeros(layout.count)
    row_count, column_count = np.maximum(np.diff(a.indptr), 1), np.maximum(ones_t @ np.ones(a.shape[0]), 1)
    row_sum, column_sum = logs @ np.ones(layout.count), logs.T @ np.ones(a.shape[0])
    for _ in range(4):
        row = -(row_sum + ones @ column) / row_count
        column = -(column_sum + ones_t @ row) / column_count
    squares = with_data(by_block, a.data**2)
    squares_t, column = squares.T, np.exp(2 * column)
    for _ in range(2):
        column = _reciprocal(squares_t @ _reciprocal(squares @ column) / layout.dims)
    return np.sqrt(_reciprocal(squares @ column)), np.sqrt(column)


def _reciprocal(v: Floats) -> Floats:
    return 1 / np.where(v > 0, v, 1.0)
