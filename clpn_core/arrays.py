"""Array types, and the index arithmetic that ragged data needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def offsets(sizes: Ints | Mask) -> Ints:
    """Where each of consecutive runs starts, then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def spans(starts: Ints, sizes: Ints) -> Ints:
    """The ranges [start, start + size), one after another."""
    ends = offsets(sizes)
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], sizes)


def sums(groups: Ints, values: np.ndarray, count: int) -> Floats:
    """The total of each of `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys, sorted, and each key's place among them. Keys of a small range need no sort."""
    if len(keys) and keys.max() <= 8 * len(keys):
        present = np.bincount(keys) > 0
        return np.flatnonzero(present), offsets(present)[keys]
    return np.unique(keys, return_inverse=True)


def packed_size(order: Any) -> Any:
    """The number of coordinates of a symmetric matrix."""
    return order * (order + 1) // 2


def packed_index(order: Any, row: Any, column: Any) -> Any:
    """The position of entry (row, column), row >= column, in the lower triangle taken by columns."""
    return column * (2 * order - column - 1) // 2 + row


def packed_entry(order: Any, index: Any) -> tuple[Ints, Ints]:
    """The inverse of `packed_index`: (row, column) with row >= column."""
    left = packed_size(order) - 1 - index
    column = order - 1 - ((np.sqrt(8.0 * left + 1) - 1) // 2).astype(np.int64)
    return index - packed_index(order, 0, column), column
