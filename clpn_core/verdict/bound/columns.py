"""Limits for variables that no single row bounds, but several rows do together.

If the other terms of some rows are bounded, then ‖B u‖ ≤ ρ for the rest of those rows, B. Where the columns
of B are independent, ‖u‖ ≤ ρ/σ, with σ² the least eigenvalue of BᵀB. That is what a least-squares correction
of the multipliers would cost, if it were to make those columns' reduced costs exactly zero.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, nonzero, offsets, sums
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import column_counts, entry_rows, magnitudes, marked, rescaled
from clpn_core.verdict.bound.definite import LARGEST, exceeds
from clpn_core.verdict.bound.reach import Reach, Rows
from clpn_core.verdict.bound.rounding import TINY, UP, error, size

#: The values of σ² to try, for columns of length 1. The last is near the rounding of the factorisation.
_SHIFTS = (1e-6, 1e-11)
#: Forming BᵀB from short rows may take this many products for each entry of B, and this many besides.
_FILL, _FREE_FILL = 30, 1e5
_SCALING_ROUNDS = 3


def confine_columns(rows: Rows, reach: Reach, wanted: Mask) -> bool:
    """Bounds the `wanted` variables together with the unbounded ones, and says whether it could."""
    frame, limits = rows.frame, reach.limits.reshape(2, -1)
    radii = limits.max(axis=0)
    unknown = wanted | (radii == np.inf)
    unknown[frame.n :] = False
    inside = unknown[rows.column]
    rest = np.where(inside, 0, size(rows.value) * radii[rows.column])
    rho = (sums(rows.row, rest, frame.m) + frame.room.reshape(2, -1).max(axis=0) + TINY) * rows.up[: frame.m]
    every = np.bincount(rows.row[inside], minlength=frame.m) * (rho < np.inf)
    gained = False
    for lengths in _choices(every, int(unknown.sum())):
        entries = nonzero(inside & (lengths > 0)[rows.row])
        present = marked(frame.size, rows.column[entries])
        columns, used = nonzero(present), nonzero(lengths)
        if len(columns) > len(used) or not (present & wanted).any():
            continue
        stored = rows.value[entries], offsets(present)[rows.column[entries]], offsets(lengths[used])
        found = _radii(Csr(stored, shape=(len(used), len(columns))), rho[used])
        if found is not None:
            limits[:, columns] = np.fmin(limits[:, columns], found)
            gained = True
            if not (wanted & unknown & ~present).any():
                break
    return gained


def _choices(lengths: Ints, columns: int) -> Iterator[Ints]:
    """Any row may be left out, by giving it the length 0. The longest would fill BᵀB, so they come second."""
    order = lengths.argsort(kind="stable")
    long = order[np.square(lengths[order], dtype=float).cumsum() > _FILL * lengths.sum() + _FREE_FILL]
    yield np.where(marked(len(lengths), long), 0, lengths)
    if len(long) and columns <= LARGEST:
        yield lengths


def _radii(b: sparse.csr_array, rho: Floats) -> Floats | None:
    """Bounds on |u| from |B u| ≤ ρ."""
    rows, columns = _scales(b)
    if not (rows.min() > 0 and columns.min() > 0):
        return None
    b = rescaled(b, rows, columns)
    sizes = magnitudes(b)
    # The errors of the data, of the scaling and of the product are a multiple of |B|ᵀ|B|.
    noise = 2 * error(column_counts(b).max()) * (sizes.T @ (sizes @ np.ones(len(columns)))).max() + TINY
    if not noise < np.inf:
        return None
    if 10 * b.nnz > len(rows) * len(columns):
        full = b.toarray()
        gram = Csr(full.T @ full)
    else:
        gram = b.T.tocsr() @ b
    if not (least := exceeds(gram, _SHIFTS) - noise) > 0:
        return None
    radius = np.linalg.norm(size(rho * rows)) * (1 + error(len(rows))) / np.sqrt(least)
    return radius * columns * UP + TINY


def _scales(b: sparse.csr_array) -> tuple[Floats, Floats]:
    """Factors that give the rows like lengths, and the columns the length 1."""
    row, squares, columns = entry_rows(b), size(b.data) ** 2, np.ones(b.shape[1])
    for _ in range(_SCALING_ROUNDS):
        rows = 1 / np.bincount(row, squares * columns[b.indices])
        columns = 1 / np.bincount(b.indices, squares * rows[row])
    return np.sqrt(rows), np.sqrt(columns)
