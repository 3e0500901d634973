"""MAT-files of version 7.3, which are HDF5 files behind a header. They store each dense matrix transposed."""

from io import BytesIO
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from clpn_io.files.heaps import Guarded
from clpn_io.formats.sedumi.values import (
    DEEPEST_STRUCT,
    Damage,
    Value,
    as_complex,
    by_columns,
    check_expansion,
    require,
)


def read_version73(data: bytes) -> dict[str, Value]:
    try:
        with h5py.File(Guarded(BytesIO(data)), "r") as file:
            return _Reader(len(data)).fields(file, depth=0)
    except (OSError, KeyError, ValueError, TypeError, OverflowError, RuntimeError) as error:
        raise Damage(" ".join(str(error).split())) from None


class _Reader:
    def __init__(self, file_size: int) -> None:
        self._file_size, self._total = file_size, 0

    def fields(self, group: h5py.Group, depth: int) -> dict[str, Value]:
        # MATLAB keeps the contents of cell arrays and objects under names that begin with #.
        return {name: self._value(_member(group, name), depth) for name in group if not name.startswith("#")}

    def _value(self, item: Any, depth: int) -> Value:
        if isinstance(item, h5py.Group) and "MATLAB_sparse" in item.attrs:
            # A matrix of zeros has only the starts of its columns.
            data, rows, starts = (
                self._numbers(_member(item, name)).ravel() if name in item else np.zeros(0, dtype=np.int64)
                for name in ("data", "ir", "jc")
            )
            return by_columns(data, rows, starts, int(np.asarray(item.attrs["MATLAB_sparse"]).item()))
        if isinstance(item, h5py.Group):
            return self.fields(item, depth + 1) if depth < DEEPEST_STRUCT else None
        if not _is_numeric(item) or item.attrs.get("MATLAB_class") in (b"char", "char"):
            return None
        if item.attrs.get("MATLAB_empty"):
            # An empty matrix is stored as its dimensions.
            shape = self._numbers(item).ravel().tolist()
            return np.zeros(shape if len(shape) == 2 and 0 in shape else (0, 0))
        return np.atleast_2d(self._numbers(item)).T if item.ndim <= 2 else None

    def _numbers(self, data: Any) -> NDArray[Any]:
        require(_is_numeric(data), f"{data.name} does not hold numbers")
        require(not (data.external or data.is_virtual), f"{data.name} is stored in another file")
        self._total += data.nbytes
        check_expansion(self._total, self._file_size)
        values = np.asarray(data[()])
        return as_complex(values["real"], values["imag"]) if values.dtype.names else values


def _is_numeric(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and (
        item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
    )


def _member(group: h5py.Group, name: str) -> Any:
    """Links are refused, since they can lead to other files."""
    require(isinstance(group.get(name, getlink=True), h5py.HardLink), f"{name} is a link")
    return group[name]
