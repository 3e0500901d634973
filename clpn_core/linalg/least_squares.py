"""Sparse least squares by the normal equations, for fits that need not have a single solution."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.linalg.memory import UnsolvableError
from clpn_core.linalg.sparse_ops import row_counts

#: The share by which the diagonal is raised, so that directions which the fit leaves open stay at rest.
_SHIFT = 1e-12
#: The normal matrix is not formed where that takes more products than this.
_MOST_PRODUCTS = 1e9


def least_squares(a: sparse.csr_array, b: Floats, rounds: int = 1) -> Floats:
    """An x with the least ‖A x − b‖, or else 0 where that costs too much. Further `rounds` refine it."""
    from clpn_core.linalg.sparse_factor import sparse_factor

    x = np.zeros(a.shape[1])
    if not a.nnz or np.square(row_counts(a), dtype=float).sum() > _MOST_PRODUCTS:
        return x
    normal = a.T @ a
    shift = np.where(normal.diagonal() > 0, _SHIFT * normal.diagonal(), 1.0)
    upper = sparse.triu(normal + sparse.diags_array(shift), format="csc")
    upper.sort_indices()
    try:
        factors = sparse_factor(upper, np.ones(len(x), dtype=bool))
    except UnsolvableError:
        return x
    for _ in range(rounds if factors.factor(upper.data) else 0):
        x += factors.solve(a.T @ (b - a @ x))
    return x
