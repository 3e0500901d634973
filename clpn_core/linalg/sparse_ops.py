"""Small operations on CSR matrices, without the overhead of SciPy's general indexing."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, offsets, run_heads, spans
from clpn_core.linalg.compressed import Csr

#: A sum this small beside its terms is rounding, also where the terms carry that of earlier reductions.
_NOISE = 2e-13


def row_counts(a: sparse.csr_array) -> Ints:
    return a.indptr[1:] - a.indptr[:-1]


def column_counts(a: sparse.csr_array) -> Ints:
    return np.bincount(a.indices, minlength=a.shape[1])


def entry_rows(a: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.arange(a.shape[0]).repeat(row_counts(a))


def row_maxima(a: sparse.csr_array) -> Floats:
    """The largest size in each row; 0 in an empty one."""
    return np.maximum.reduceat(joined(np.abs(a.data), 0), a.indptr[:-1]) * (row_counts(a) > 0)


def with_data(a: sparse.csr_array, data: Floats) -> sparse.csr_array:
    return Csr((data, a.indices, a.indptr), shape=a.shape)


def magnitudes(a: sparse.csr_array) -> sparse.csr_array:
    return with_data(a, np.abs(a.data))


def submatrix(a: sparse.csr_array, rows: Mask, columns: Mask) -> sparse.csr_array:
    kept, down, across = (
        nonzero(rows.repeat(row_counts(a)) & columns[a.indices]),
        nonzero(rows),
        nonzero(columns),
    )
    starts, number = np.empty(len(down) + 1, dtype=np.int64), np.empty(len(columns), dtype=np.int64)
    starts[:-1], starts[-1] = kept.searchsorted(a.indptr[down]), len(kept)
    number[across] = np.arange(len(across))
    return Csr((a.data[kept], number[a.indices[kept]], starts), shape=(len(down), len(across)))


def lines(a: sparse.csr_array | sparse.csc_array, chosen: Ints) -> tuple[Floats, Ints, Ints]:
    """The data, the indices and the starts of some rows of a CSR matrix, or of some columns of a CSC one."""
    counts = a.indptr[chosen + 1] - a.indptr[chosen]
    at, starts = spans(a.indptr[chosen], counts), offsets(counts)
    return a.data[at], a.indices[at], starts.astype(a.indices.dtype) if len(at) < 2**31 else starts


def above(top: sparse.csr_array, bottom: sparse.csr_array) -> sparse.csr_array:
    """`sparse.vstack`."""
    starts = joined(top.indptr, np.add(bottom.indptr[1:], top.nnz, dtype=np.int64))
    entries = joined(top.data, bottom.data), joined(top.indices, bottom.indices), starts
    return Csr(entries, shape=(len(starts) - 1, top.shape[1]))


def marked(size: int, where: Ints) -> Mask:
    mask = np.zeros(size, dtype=bool)
    mask[where] = True
    return mask


def first_of_each(groups: Ints, *ranks: np.ndarray) -> Ints:
    """For each group, the position of its member of least rank. The last rank weighs most."""
    order = np.lexsort((*ranks, groups))
    return order[run_heads(groups[order])]


def snap(value: Floats, magnitude: Floats) -> Floats:
    """Zero where a sum of terms of this total magnitude holds nothing but rounding."""
    return np.where(np.abs(value) <= _NOISE * magnitude, 0.0, value)


def without_noise(a: sparse.csr_array, sizes: sparse.csr_array) -> sparse.csr_array:
    """`snap` for a matrix; the result is canonical."""
    a.sort_indices()
    sizes.sort_indices()
    return a.multiply(magnitudes(a) > _NOISE * sizes).tocsr()


def less_product(
    a: sparse.csr_array, left: sparse.csr_array, right: sparse.csr_array, noise: float = _NOISE
) -> sparse.csr_array:
    """a − left·right, without the sums that cancel to this share of their terms."""
    (m, n), (data, columns, starts) = a.shape, lines(right, left.indices)
    counts = starts[1:] - starts[:-1]
    keys = joined(entry_rows(a) * n + a.indices, entry_rows(left).repeat(counts) * n + columns)
    order = keys.argsort(kind="stable")
    keys, terms = keys[order], joined(a.data, -left.data.repeat(counts) * data)[order]
    heads = nonzero(run_heads(keys))
    values = np.add.reduceat(terms, heads)
    kept = np.abs(values) > noise * np.add.reduceat(np.abs(terms), heads)
    keys = keys[heads[kept]]
    return Csr((values[kept], keys % max(n, 1), keys.searchsorted(np.arange(m + 1) * n)), shape=(m, n))


def principal(q: sparse.csr_array | None, keep: Mask) -> sparse.csr_array | None:
    """The marked rows and columns of a square matrix. None stands for a matrix of zeros."""
    part = None if q is None else submatrix(q, keep, keep)
    return part if part is not None and part.nnz else None


def embedded(q: sparse.csr_array | None, size: int, places: Ints | None = None) -> sparse.csr_array | None:
    """A square matrix within one of another size, with its indices moved to `places` if those are given."""
    if q is None:
        return None
    rows, columns = entry_rows(q), q.indices
    if places is not None:
        rows, columns = places[rows], places[columns]
    order = (rows * size + columns).argsort(kind="stable")
    return Csr(
        (q.data[order], columns[order], offsets(np.bincount(rows, minlength=size))), shape=(size, size)
    )


def rescaled(a: sparse.csr_array, rows: Floats, columns: Floats) -> sparse.csr_array:
    """diag(rows) · a · diag(columns)."""
    return with_data(a, a.data * rows.repeat(row_counts(a)) * columns[a.indices])
