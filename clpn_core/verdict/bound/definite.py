"""Proven lower bounds on the least eigenvalue of a symmetric matrix.

If Cholesky's method runs to its end on M − τI in floating point, then the factors are exact for a matrix
that differs from it by at most error(n) times its trace, in norm. So no eigenvalue of M lies further than
that below τ (Rump, Verification of positive definiteness, 2006).
"""

from collections.abc import Iterator

import numpy as np
import qdldl
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.linalg import dense
from clpn_core.linalg.ordering import elimination_tree, envelope_counts, fill_reducing_order
from clpn_core.verdict.bound.rounding import TINY, error

#: Up to this order the eigenvalues cost no more than the calls around them.
_TINY_ORDER = 60
#: Up to this order a dense factorisation is quicker than setting up a sparse one.
_SMALL = 120
#: The largest dense matrix, and the most operations of a sparse factor, that a bound is worth: some seconds.
LARGEST, _MOST_OPERATIONS = 5000, 1e10
#: LAPACK does about this many operations in the time that the sparse factorisation takes for one.
_DENSE_SPEED = 30


def least_eigenvalues(stack: Floats) -> Floats:
    """For each matrix of a stack (k, n, n) with finite entries of moderate size."""
    n = stack.shape[1]
    try:
        estimates = dense.eigenvalues(stack)
    except np.linalg.LinAlgError:
        return np.full(len(stack), -np.inf)
    least, doubt = estimates[:, 0], error(n) * np.maximum(estimates[:, -1], -estimates[:, 0]) + TINY
    # The factorisation nearly always succeeds just below the estimate, and must succeed n times further down.
    for shift in (least - 2 * doubt, least - 8 * n * doubt):
        if (proven := _dense(stack, shift)) is not None:
            return proven
    return np.full(len(stack), -np.inf)


def _dense(stack: Floats, shift: Floats) -> Floats | None:
    shifted = stack.copy()
    diagonal = np.einsum("kii->ki", shifted)
    diagonal -= shift[:, None]
    try:
        # `dense.cholesky` adds 1e-40 of the diagonal to each entry, which the spare roundings cover.
        factor = dense.cholesky(shifted)
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(factor[:, -1, -1]).all():
        return None
    return shift - error(stack.shape[1]) * diagonal.sum(axis=1) - error(0) * np.abs(shift) - TINY


def exceeds(matrix: sparse.csr_array, shifts: tuple[float, ...]) -> float:
    """Tries each shift in turn, and returns a bound just below the first that holds, or else −inf.

    A small matrix gets its best bound whatever the shifts. The diagonal is full, and of moderate size.
    """
    if matrix.shape[0] <= _TINY_ORDER:
        return float(least_eigenvalues(matrix.toarray()[None])[0])
    return next(_proven(matrix, shifts), -np.inf)


def _proven(matrix: sparse.csr_array, shifts: tuple[float, ...]) -> Iterator[float]:
    n = matrix.shape[0]
    if n > _SMALL and 10 * matrix.nnz < n * n:
        upper = sparse.triu(matrix, format="csc")
        upper.sort_indices()
        operations = _operations(upper)
        if operations <= _MOST_OPERATIONS and (n > LARGEST or _DENSE_SPEED * operations < n**3 / 3):
            yield from (least for shift in shifts if (least := _sparse(upper, shift)) is not None)
            return
    if n <= LARGEST:
        full = matrix.toarray()[None]
        yield from (float(one[0]) for s in shifts if (one := _dense(full, np.array([s]))) is not None)


def _operations(upper: sparse.csc_array) -> float:
    """The work of the sparse factor. It is counted only where a guess from the entries could cost much."""
    if upper.shape[0] ** 3 <= _MOST_OPERATIONS:
        return float(upper.nnz) ** 2 / upper.shape[0]
    counts = envelope_counts(upper)
    if np.square(counts, dtype=float).sum() > _MOST_OPERATIONS:
        counts = elimination_tree(upper, fill_reducing_order(upper, int(counts.max()))).counts
    return float(np.square(counts, dtype=float).sum())


def _sparse(upper: sparse.csc_array, shift: float) -> float | None:
    """LDLᵀ with positive pivots is Cholesky's method. Its sums are no longer than the rows of L."""
    shifted = sparse.csc_matrix(upper, copy=True)
    diagonal = shifted.indptr[1:] - 1
    shifted.data[diagonal] -= shift
    try:
        lower, pivots, _ = qdldl.Solver(shifted, upper=True).factors()
    except (RuntimeError, ValueError):
        return None
    if not (pivots.min() > 0 and pivots.max() < np.inf):
        return None
    # The error is at most a multiple of |L| D |L|ᵀ, whose largest row sum is far below its trace.
    sizes, longest = abs(lower), np.bincount(lower.indices, minlength=1).max()
    half = pivots * (1 + sizes.T @ np.ones(len(pivots)))
    return float(shift - 2 * error(longest) * (half + sizes @ half).max() - error(0) * abs(shift) - TINY)
