"""Matrix Market files, sparse or dense.

SciPy's reader takes `1,5` and `1d3` for 1 without a word, so the rows go through our own.
"""

import warnings

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_io.files import limits
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.rows import Rows, Syntax, quote, to_integer

_SYNTAX = Syntax(comments="%")
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")
#: The first line is looked for in this many characters. A valid one has fewer than 70.
_BANNER_LENGTH = 200
#: The factor between an entry and its mirror image.
_MIRRORS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


def read_matrix_market(text: str, path: str) -> Floats | sparse.coo_array:
    rows = Rows(text, path, _SYNTAX, 0, len(text))
    start = len(text) - len(text.lstrip())
    banner = text[start : start + _BANNER_LENGTH].partition("\n")[0]
    match banner.lower().split():
        case ["%%matrixmarket", "matrix", "coordinate" | "array" as layout, field, symmetry] if (
            field in _FIELDS and symmetry in _MIRRORS
        ):
            is_sparse, mirror = layout == "coordinate", _MIRRORS[symmetry]
        case _:
            expected = "a real matrix, as in '%%MatrixMarket matrix coordinate real general'"
            raise rows.error_at(min(start, len(text) - 1), f"expected {expected}, found {quote(banner)}")

    line = next(rows.lines(), None)
    if line is None:
        raise rows.error_at(len(text) - 1, "the file is cut off before its sizes")
    try:
        sizes = _sizes(rows.fields(line), is_sparse, mirror)
    except ValueError as error:
        raise rows.error_at(line.start(), str(error)) from None
    body = rows.after(line)
    if is_sparse:
        return _coordinates(body, sizes, mirror, has_values=field != "pattern")
    return _dense(body, sizes, mirror)


def _sizes(fields: list[str], is_sparse: bool, mirror: int) -> list[int]:
    if len(fields) != 2 + is_sparse:
        raise ValueError(f"expected 'rows columns{' entries' * is_sparse}', found {quote(' '.join(fields))}")
    sizes = [to_integer(field) for field in fields]
    if not all(1 <= side <= limits.MAX_COORDINATES for side in sizes[:2]):
        raise ValueError(f"a side must be from 1 to the limit of {limits.MAX_COORDINATES}")
    if mirror and sizes[0] != sizes[1]:
        raise ValueError("a symmetric matrix must be square")
    return sizes


def _require_count(body: Rows, promised: int, found: int) -> None:
    if found != promised:
        message = f"this line promises {promised} entries, but the file has {found}"
        raise body.error_at(body.start - 1, message)


def _coordinates(body: Rows, sizes: list[int], mirror: int, has_values: bool) -> sparse.coo_array:
    height, width, count = sizes
    row, column, *rest = body.table(("row", "column", "value")[: 2 + has_values])
    _require_count(body, count, len(row))
    body.check_range("row", row, 1, height)
    body.check_range("column", column, 1, width)
    value = rest[0] if has_values else np.ones(count)
    _warn_of_repeats(body, row.astype(np.int64) * width + column)
    if mirror:
        below, above = row > column, row < column
        if below.any() and above.any():
            first, second = sorted(body.line_of(int(side.argmax())) for side in (below, above))
            message = f"a symmetric file lists one triangle, but this entry and line {first} lie in both"
            raise InputError(message, body.path, second)
        off = below | above
        row, column = np.concatenate([row, column[off]]), np.concatenate([column, row[off]])
        value = np.concatenate([value, mirror * value[off]])
    matrix = sparse.coo_array((value, (row.astype(np.int64) - 1, column - 1)), shape=(height, width))
    with np.errstate(over="ignore"):
        matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _warn_of_repeats(body: Rows, positions: Ints) -> None:
    """SciPy and MATLAB both write and add up repeated entries, so they are no error."""
    order = positions.argsort(kind="stable")
    for at in np.flatnonzero(np.diff(positions[order]) == 0)[:1].tolist():
        first, second = (body.line_of(int(entry)) for entry in order[at : at + 2])
        doubt = f"one position is given twice, on line {first} and line {second}; repeated entries are added"
        warnings.warn(f"{body.path}:{second}: {doubt}", InputWarning, stacklevel=2)


def _dense(body: Rows, sizes: list[int], mirror: int) -> Floats:
    """The values run down the columns; with a symmetry, down those of the lower triangle."""
    height, width = sizes
    values = body.numbers()
    if not mirror:
        _require_count(body, height * width, len(values))
        return values.reshape(width, height).T
    _require_count(body, height * (height + mirror) // 2, len(values))
    matrix = np.zeros((height, height))
    columns, rows = np.triu_indices(height, k=int(mirror < 0))
    matrix[columns, rows] = mirror * values
    matrix[rows, columns] = values
    return matrix
