"""Arrays that a program hands over, checked so that a message can name the bad one."""

from typing import Any

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_io.files.errors import InputError


class ArrayError(InputError, ValueError):
    """Bad input that came as an argument, so that either kind of handler catches it."""


def numbers(name: str, value: Any) -> Floats:
    """A copy as an array of doubles, of any shape."""
    try:
        array = np.asarray(value.toarray() if sparse.issparse(value) else value)
        if value is None or array.dtype.kind not in "biufO" or np.ma.is_masked(value):
            raise TypeError
        return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ArrayError(f"{name} must be an array of real numbers, not {_described(value)}") from None


def vector(name: str, value: Any, length: int | None = None, why: str = "", *, finite: bool = True) -> Floats:
    """A row or a column counts as a vector. `why` says where the `length` comes from."""
    array = numbers(name, value)
    if sum(size != 1 for size in array.shape) > 1:
        raise ArrayError(f"{name} must be a vector, and has the shape {array.shape}")
    array = array.ravel()
    if length is not None and len(array) != length:
        raise ArrayError(f"{name} has the length {len(array)}, and needs {length}: {why}")
    if (bad := ~np.isfinite(array) if finite else np.isnan(array)).any():
        raise ArrayError(f"{name}[{bad.argmax()}] is {array[bad.argmax()]}, and must be a finite number")
    return array


def matrix(name: str, value: Any, shape: tuple[int, int], why: str) -> sparse.csr_array:
    """A copy in canonical CSR form, from a dense or a sparse matrix."""
    if not sparse.issparse(value):
        value = numbers(name, value)
        if not (value.size or all(shape)):
            value = value.reshape(shape)
    elif value.dtype.kind not in "biuf":
        raise ArrayError(f"{name} must be an array of real numbers, not {_described(value)}")
    if value.shape != shape:
        raise ArrayError(f"{name} has the shape {value.shape}, and needs {shape}: {why}")
    result = sparse.csr_array(value, dtype=np.float64, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    if (bad := ~np.isfinite(result.data)).any():
        entry = int(bad.argmax())
        row = np.searchsorted(result.indptr, entry, side="right") - 1
        where = f"{name}[{row}, {result.indices[entry]}]"
        raise ArrayError(f"{where} is {result.data[entry]}, and must be a finite number")
    return result


def _described(value: Any) -> str:
    if np.ma.is_masked(value):
        return "one with masked entries"
    if hasattr(value, "dtype"):
        return f"one of {value.dtype}"
    if isinstance(value, list | tuple):
        return f"a {type(value).__name__} that is ragged or holds something else"
    return "None" if value is None else f"a {type(value).__name__}"
