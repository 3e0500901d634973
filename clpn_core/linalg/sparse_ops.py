"""Small operations on CSR matrices, without the overhead of SciPy's general indexing."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, offsets

#: A sum this small beside its terms is rounding, also where the terms carry that of earlier reductions.
_NOISE = 2e-13


def row_counts(a: sparse.csr_array) -> Ints:
    return a.indptr[1:] - a.indptr[:-1]


def column_counts(a: sparse.csr_array) -> Ints:
    return np.bincount(a.indices, minlength=a.shape[1])


def entry_rows(a: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(a.shape[0]), row_counts(a))


def row_maxima(a: sparse.csr_array) -> Floats:
    """The largest size in each row; 0 in an empty one."""
    return np.maximum.reduceat(np.append(np.abs(a.data), 0), a.indptr[:-1]) * (row_counts(a) > 0)


def with_data(a: sparse.csr_array, data: Floats) -> sparse.csr_array:
    return sparse.csr_array((data, a.indices, a.indptr), shape=a.shape)


def magnitudes(a: sparse.csr_array) -> sparse.csr_array:
    return with_data(a, np.abs(a.data))


def submatrix(a: sparse.csr_array, rows: Mask, columns: Mask) -> sparse.csr_array:
    keep = np.repeat(rows, row_counts(a)) & columns[a.indices]
    starts = offsets(keep)[np.append(a.indptr[:-1][rows], a.nnz)]
    number = offsets(columns)
    return sparse.csr_array(
        (a.data[keep], number[a.indices[keep]], starts), shape=(len(starts) - 1, number[-1])
    )


def marked(size: int, where: Ints) -> Mask:
    mask = np.zeros(size, dtype=bool)
    mask[where] = True
    return mask


def first_of_each(groups: Ints, *ranks: np.ndarray) -> Ints:
    """For each group, the position of its member of least rank. The last rank weighs most."""
    order = np.lexsort((*ranks, groups))
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]


def snap(value: Floats, magnitude: Floats) -> Floats:
    """Zero where a sum of terms of this total magnitude holds nothing but rounding."""
    return np.where(np.abs(value) <= _NOISE * magnitude, 0.0, value)


def without_noise(a: sparse.csr_array, sizes: sparse.csr_array) -> sparse.csr_array:
    """`snap` for a matrix; the result is canonical."""
    a.sort_indices()
    sizes.sort_indices()
    return a.multiply(magnitudes(a) > _NOISE * sizes).tocsr()
