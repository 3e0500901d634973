"""Array types, and the index arithmetic that ragged data needs.

A small solve spends most of its time in calls to NumPy, and not in their arithmetic. The first few functions
here do what NumPy's own do, at a third of the price of a call or less.
"""

import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

#: From this many numbers on, NumPy asks for large pages. An ordinary page holds the second number of them.
_LONG, _PAGE = 1 << 19, 512


def nonzero(v: Any) -> Ints:
    """`np.flatnonzero`."""
    return v.ravel().nonzero()[0]


def joined(first: Any, second: Any) -> np.ndarray:
    """`np.append`."""
    return np.concatenate((first, second), axis=None)


def padded(v: np.ndarray, before: int, after: int) -> np.ndarray:
    """`np.pad` with zeros."""
    whole = np.zeros(before + len(v) + after, dtype=v.dtype)
    whole[before : before + len(v)] = v
    return whole


def lowest(v: Floats) -> float:
    """`v.min()`, which is NaN if any entry is."""
    return v.item(v.argmin())


def highest(v: Floats) -> float:
    """`v.max(initial=0)`, likewise."""
    return max(v.item(v.argmax()), 0.0) if v.size else 0.0


def norm(v: Floats) -> float:
    return math.sqrt(v.dot(v))


def run_heads(keys: np.ndarray) -> Mask:
    """Which keys differ from the one before."""
    new = np.empty(len(keys), dtype=bool)
    new[:1] = True
    np.not_equal(keys[1:], keys[:-1], out=new[1:])
    return new


def offsets(sizes: Ints | Mask) -> Ints:
    """Where each of consecutive runs starts, then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.add.accumulate(sizes, out=starts[1:], dtype=np.int64)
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
        return nonzero(present), offsets(present)[keys]
    return np.unique(keys, return_inverse=True)


def scattered(size: int, places: Ints, values: Floats) -> Floats:
    """A vector with these entries, in which long runs of zeros take no memory.

    The system hands out a page when it is first written to. NumPy asks for pages of 2 MB, and the entries of
    a large band matrix would touch them all.
    """
    if size > _LONG + _PAGE * len(places) // 8:
        try:
            vector = np.frombuffer(mmap.mmap(-1, 8 * size, access=mmap.ACCESS_COPY), dtype=np.float64)
        except (OSError, OverflowError):
            raise MemoryError from None
    else:
        vector = np.zeros(size)
    vector[places] = values
    return vector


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
