"""NumPy's .npy files. Only the header goes through NumPy's reader, so nothing is ever unpickled."""

import warnings
from io import BytesIO
from math import prod
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from clpn_core.arrays import Floats
from clpn_io.files.errors import InputError


def read_npy(content: bytes, path: str) -> Floats:
    stream = BytesIO(content)
    try:
        with warnings.catch_warnings():
            # NumPy remarks on headers from Python 2, and reads them.
            warnings.simplefilter("ignore")
            first_version = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            shape, by_columns, dtype = read_header(stream)
    except (ValueError, TypeError, IndexError, SyntaxError, TokenError, RecursionError):
        raise InputError("the .npy header is damaged", path) from None
    if dtype.kind not in "biuf":
        held = (
            "Python objects, whose loading could run code" if dtype.hasobject else f"values of type {dtype}"
        )
        raise InputError(f"the file holds {held}; save an array of real numbers", path)
    if len(shape) > 2 or min(shape, default=1) < 1:
        raise InputError(f"expected a number, a vector or a matrix, found an array of shape {shape}", path)
    promised, found = prod(shape) * dtype.itemsize, len(content) - stream.tell()
    if promised != found:
        raise InputError(f"the header promises {promised} bytes of data, but the file has {found}", path)
    flat = np.frombuffer(content, dtype, offset=stream.tell())
    with np.errstate(all="ignore"):
        array = flat.reshape([int(side) for side in shape], order="F" if by_columns else "C").astype(
            np.float64
        )
    if np.isnan(array).any():
        raise InputError(f"entry {np.argwhere(np.isnan(array))[0].tolist()} is NaN", path)
    return array
