"""A sparse factor F with FᵀF = Q, for a symmetric PSD matrix Q that may be singular."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from clpn_core.arrays import Floats, nonzero, offsets
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.memory import require_memory
from clpn_core.linalg.sparse_ops import rescaled, row_counts

#: With a unit diagonal, what is left after the last pivot may be this large and still count as rounding.
#: Files print Q to about eight digits, which can make a singular Q indefinite by that much.
_NEARLY_CONVEX = 1e-7


class NotConvexError(ValueError):
    """The matrix has a negative eigenvalue. `index` is a row that takes part in it."""

    def __init__(self, index: int) -> None:
        super().__init__(f"the matrix is not positive semidefinite at row {index}")
        self.index = index


def square_root(q: sparse.csr_array) -> sparse.csr_array:
    """F has as many rows as Q has rank. Each set of indices that Q links is factorised on its own."""
    from scipy.sparse.csgraph import connected_components

    diagonal = q.diagonal()
    if len(bad := nonzero((diagonal <= 0) & (row_counts(q) > 0))):
        raise NotConvexError(int(bad[0]))
    roots = np.sqrt(diagonal)
    inverse = 1 / np.where(roots > 0, roots, 1.0)
    unit = rescaled(q, inverse, inverse)
    _, labels = connected_components(unit, directed=False)
    order, sizes = labels.argsort(kind="stable"), np.bincount(labels)
    alone = nonzero((sizes[labels] == 1) & (roots > 0))
    pieces = [Csr((roots[alone], alone, np.arange(len(alone) + 1)), shape=(len(alone), len(roots)))]
    starts = offsets(sizes)
    for group in nonzero(sizes > 1):
        members = order[starts[group] : starts[group + 1]]
        require_memory(32.0 * len(members) ** 2, "factorising the quadratic term")
        factor = _pivoted_cholesky(unit[members][:, members].toarray())
        if factor is None:
            raise NotConvexError(int(members[0]))
        part = Csr(factor * roots[members])
        pieces.append(Csr((part.data, members[part.indices], part.indptr), shape=(len(factor), len(roots))))
    return sparse.vstack(pieces, format="csr")


def _pivoted_cholesky(matrix: Floats) -> Floats | None:
    packed, order, rank, _ = lapack.dpstrf(matrix, tol=1e-15 * len(matrix))
    factor, rest = np.triu(packed[:rank])[:, order.argsort()], order[rank:] - 1
    left = matrix[np.ix_(rest, rest)] - factor[:, rest].T @ factor[:, rest]
    return factor if np.abs(left).max(initial=0) <= _NEARLY_CONVEX else None
