"""The vectors and matrices that a model or a bounds file loads: .npy, Matrix Market and CSV."""

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_io.files.errors import InputError
from clpn_io.files.text import plain_suffix, read_bytes, read_text
from clpn_io.formats.tables.options import OPTION_NAMES, TableOptions

__all__ = ["OPTION_NAMES", "Array", "TableOptions", "load_array", "locate"]

Array: TypeAlias = Floats | sparse.coo_array

_NPY_MAGIC = b"\x93NUMPY"
_BANNER = "%%matrixmarket"


def locate(name: str, beside: Path) -> Path:
    """A file that is named in another, which may have been written on Windows."""
    path = beside.parent / name
    return path if os.path.exists(path) else beside.parent / name.replace("\\", "/")


def load_array(path: Path, options: TableOptions | None = None, *, if_csv: bool = False) -> Array:
    """An array of doubles without NaN, of at most two axes. The content decides the format.

    Only CSV takes options. With `if_csv` the other formats pass over them, instead of refusing them.
    """
    name = str(path)
    # A pipe or a terminal would keep the reader waiting.
    if not os.path.isfile(name):
        raise InputError("not a regular file" if os.path.exists(name) else "no such file", name)
    try:
        return _load(name, options or TableOptions(), if_csv)
    except MemoryError:
        raise InputError("the data is too large for the memory available", name) from None


def _load(name: str, options: TableOptions, if_csv: bool) -> Array:
    unwanted = TableOptions() if if_csv else options
    content = read_bytes(name)
    if content.startswith(_NPY_MAGIC):
        from clpn_io.formats.tables.npy import read_npy

        _refuse_options(unwanted, "a .npy", name)
        return read_npy(content, name)
    del content
    text = read_text(name)
    if text.lstrip()[: len(_BANNER)].lower() == _BANNER or plain_suffix(name) == ".mtx":
        from clpn_io.formats.tables.matrix_market import read_matrix_market

        _refuse_options(unwanted, "a Matrix Market", name)
        return _squeezed(read_matrix_market(text, name))
    from clpn_io.formats.tables.table import read_table

    return _squeezed(read_table(text, name, options))


def _refuse_options(options: TableOptions, kind: str, name: str) -> None:
    for option in OPTION_NAMES:
        if getattr(options, option) is not None:
            raise InputError(f"{option} is an option for CSV files, but this is {kind} file", name)


def _squeezed(matrix: Array) -> Array:
    """Text formats hold only matrices, so one row or one column is a vector, and one entry a number."""
    if not isinstance(matrix, sparse.coo_array):
        return matrix.squeeze()
    if matrix.shape == (1, 1):
        return np.array(matrix.sum())
    return matrix.reshape((max(matrix.shape),)) if 1 in matrix.shape else matrix
