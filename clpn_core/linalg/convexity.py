"""Whether a symmetric matrix is positive semidefinite, without a dense copy where that can be avoided."""

import numpy as np
import qdldl
from scipy import sparse

from clpn_core.arrays import nonzero
from clpn_core.linalg.sparse_ops import rescaled, row_counts
from clpn_core.linalg.square_root import NotConvexError, square_root

#: This is added to a unit diagonal, so that a singular matrix has a Cholesky factor in spite of rounding.
#: It is well below what `square_root` forgives, so that what passes here passes there.
_SHIFT = 1e-10
#: Past this share of nonzeros, a sparse factor fills in and LAPACK is faster.
_DENSE = 0.05


def require_convex(q: sparse.csr_array) -> None:
    """Raise `NotConvexError` unless q is PSD, up to the rounding that `square_root` forgives."""
    diagonal, used = q.diagonal(), row_counts(q) > 0
    if len(bad := nonzero(used & (diagonal <= 0))):
        raise NotConvexError(int(bad[0]))
    scales = 1 / np.sqrt(np.where(used, diagonal, 1.0))
    with np.errstate(over="ignore"):
        unit = rescaled(q, scales, scales)
        # By Gershgorin's theorem, a dominant diagonal is enough.
        if (abs(unit).sum(axis=1) <= 2 + _SHIFT).all():
            return
    # With a unit diagonal, an entry above 1 makes a 2 × 2 minor negative. Those near 1 are left to the
    # factor.
    if len(bad := nonzero(abs(unit.data) > 2)):
        raise NotConvexError(int(unit.indices[bad[0]]))
    if q.nnz > _DENSE * np.count_nonzero(used) ** 2 or not _has_sparse_cholesky(unit):
        square_root(q)


def _has_sparse_cholesky(unit: sparse.csr_array) -> bool:
    shifted = sparse.csc_matrix(sparse.triu(unit) + _SHIFT * sparse.eye_array(unit.shape[0]))
    try:
        pivots = qdldl.Solver(shifted, upper=True).factors()[1]
    except (RuntimeError, ValueError):
        return False
    return bool((pivots > 0).all())
