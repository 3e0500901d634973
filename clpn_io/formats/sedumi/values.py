"""What a MAT-file holds, whichever version it has."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from clpn_io.files import limits

Matrix: TypeAlias = NDArray[Any] | sparse.coo_array
#: A matrix of numbers, a struct, a line of text, or None for anything else, such as a cell array.
Value: TypeAlias = "Matrix | Mapping[str, Value] | str | None"

#: A problem may be the fields of one struct, and K is then a struct within it. Deeper ones are not read.
DEEPEST_STRUCT = 2


class Damage(Exception):
    """The file breaks the rules of the MAT format."""


class TooLarge(Exception):
    """A variable expands past the limits on input."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Damage(fault)


def check_expansion(size: int, stored: int) -> None:
    """Refuse `size` bytes that come from `stored` bytes in the file, if that is past the limits.

    Only the first limit on expansion applies. The second is for text: a dense matrix that is mostly zeros
    rightly shrinks a thousandfold.
    """
    free, factor = limits.MAX_EXPANSION[0]
    if size > limits.MAX_BYTES:
        raise TooLarge(f"the variables hold more than the limit of {limits.MAX_BYTES >> 30} GiB")
    if size > max(free, factor * stored):
        raise TooLarge(
            f"a variable expands to over {factor} times its size in the file, which is past the limit"
        )


def by_columns(data: NDArray[Any], rows: NDArray[Any], starts: NDArray[Any], height: int) -> sparse.coo_array:
    """A sparse matrix as MATLAB stores it. `data` and `rows` may have spare room at their ends."""
    require(
        rows.dtype.kind in "iu" and starts.dtype.kind in "iu",
        "a sparse matrix has indices that are not whole",
    )
    starts = starts.astype(np.int64)
    rising = len(starts) and starts[0] == 0 and starts.min() >= 0 and (np.diff(starts) >= 0).all()
    require(
        rising and starts[-1] <= min(len(data), len(rows)), "a sparse matrix has its columns out of order"
    )
    rows = rows[: starts[-1]].astype(np.int64)
    require(
        rows.min(initial=0) >= 0 and rows.max(initial=-1) < height, "a sparse matrix has a row out of range"
    )
    columns = np.arange(len(starts) - 1).repeat(np.diff(starts))
    return sparse.coo_array((as_floats(data[: starts[-1]]), (rows, columns)), shape=(height, len(starts) - 1))


def as_floats(numbers: NDArray[Any]) -> NDArray[Any]:
    """MATLAB stores doubles as small integers where it can, and in either byte order."""
    with np.errstate(invalid="ignore"):
        return numbers.astype(np.complex128 if numbers.dtype.kind == "c" else np.float64, copy=False)


def as_complex(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    require(real.shape == imaginary.shape, "a matrix's real and imaginary parts differ in size")
    numbers = as_floats(real).astype(np.complex128)
    numbers.imag = as_floats(imaginary)
    return numbers
