"""The variables of a MAT-file, read and written."""

from collections.abc import Mapping
from io import BytesIO

import numpy as np
from scipy import sparse

from clpn_io.files.errors import InputError
from clpn_io.files.text import read_bytes
from clpn_io.formats.sedumi.values import Damage, Matrix, TooLarge, Value, as_floats
from clpn_io.formats.sedumi.version5 import HEADER_LENGTH, read_version5

#: The last four bytes of the header give the version and the byte order.
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_VERSION_73 = (b"\x00\x02IM", b"\x02\x00MI")
_TITLE_LENGTH = 116


def read_variables(path: str) -> dict[str, Value]:
    data = read_bytes(path)
    version = data[HEADER_LENGTH - 4 : HEADER_LENGTH]
    try:
        if version in _BYTE_ORDERS:
            return read_version5(data, _BYTE_ORDERS[version])
        if version in _VERSION_73:
            from clpn_io.formats.sedumi.version73 import read_version73

            return read_version73(data)
    except Damage as fault:
        raise InputError(f"the MAT-file is damaged: {fault}", path) from None
    except TooLarge as fault:
        raise InputError(str(fault), path) from None
    if data.startswith(b"MATLAB"):
        raise InputError("the MAT-file is damaged: its header is cut off, or names no known version", path)
    raise InputError(
        "this is not a MAT-file of version 5 to 7.3; in MATLAB or Octave, write it with save -v7", path
    )


def mat_bytes(variables: Mapping[str, object]) -> bytes:
    """A compressed MAT-file, as MATLAB's `save -v7` writes. Vectors become columns."""
    from scipy.io import savemat

    image = BytesIO()
    savemat(image, dict(variables), do_compression=True, oned_as="column")
    # SciPy's title holds the time, and the same model should always give the same bytes.
    image.seek(0)
    image.write(b"MATLAB 5.0 MAT-file, written by clpn".ljust(_TITLE_LENGTH))
    return image.getvalue()


def matrix(value: Value, name: str, path: str) -> sparse.coo_array:
    """A variable as a sparse matrix of finite numbers, which may be complex."""
    if value is None or isinstance(value, Mapping | str):
        raise InputError(f"{name} must be a matrix of numbers", path)
    found = _as_sparse(value)
    if len(bad := np.flatnonzero(~np.isfinite(found.data))):
        place = f"{name}({found.row[bad[0]] + 1}, {found.col[bad[0]] + 1})"
        raise InputError(f"{place} is not a finite number: NaN and infinity are not allowed", path)
    return found


def _as_sparse(value: Matrix) -> sparse.coo_array:
    if not isinstance(value, np.ndarray):
        return value
    with np.errstate(invalid="ignore"):
        rows, columns = np.nonzero(value)
    return sparse.coo_array((as_floats(value[rows, columns]), (rows, columns)), shape=value.shape)


def vector(value: Value, name: str, path: str) -> sparse.coo_array:
    """A row or a column, as a column."""
    found = matrix(value, name, path)
    if min(found.shape) > 1:
        raise InputError(f"{name} must be a vector, and is a {found.shape[0]}×{found.shape[1]} matrix", path)
    length = found.shape[0] * found.shape[1]
    return sparse.coo_array(
        (found.data, (found.row + found.col, np.zeros_like(found.row))), shape=(length, 1)
    )
