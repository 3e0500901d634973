"""The four items that open an SDPA file: two counts, the block sizes and the objective."""

import math
import re
import warnings
from array import array
from dataclasses import dataclass

import numpy as np
from lark import Token

from clpn_core.arrays import Floats
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.limits import MAX_COORDINATES, MAX_ORDER
from clpn_io.files.rows import Rows, is_label, is_numeric, quote, to_integer, to_number
from clpn_io.model import Blocks, Kind
from clpn_io.model.sizes import size_fault

_INTEGER = re.compile(r"[-+]?[0-9]+")
#: A number with a label joined to it, as in "3bLOCKsTRUCT". An exponent, as in "3e0", is no label.
_GLUED_LABEL = re.compile(r"^([-+]?[0-9]+)(?![eEdD][-+]?[0-9])[^\W\d].*")
#: An entry of a sparse file has this many fields: matrix, block, row, column and value.
ENTRY_FIELDS = 5
#: A block size is cut down to this before it becomes a 64-bit integer, so that it cannot overflow.
_LARGEST_SIZE = 2.0**62


@dataclass(frozen=True)
class Header:
    blocks: Blocks
    #: The vector side's objective, which is the matrix side's right-hand side.
    c: Floats
    #: The rows that follow the header.
    body: Rows


def read_header(matrix_count: Token, block_count: Token, rows: Rows) -> Header:
    m = _count(matrix_count, "the number of constraint matrices", 0, rows.path)
    count = _count(block_count, "the number of blocks", 1, rows.path)
    sizes, after_sizes = _take(rows, count, "block sizes", glued_label=True)
    blocks = _blocks(sizes, rows)
    c, body = _take(after_sizes, m, "objective values")
    return Header(blocks, c, body)


def looks_like_entry(fields: list[str]) -> bool:
    """Whether a line is "matrix block row column value", to judge by its form alone."""
    if len(fields) < ENTRY_FIELDS or (len(fields) > ENTRY_FIELDS and is_numeric(fields[ENTRY_FIELDS])):
        return False
    try:
        return min(to_integer(field) for field in fields[1:4]) >= 0 and to_integer(fields[1]) > 0
    except ValueError:
        return False


def _count(token: Token, what: str, least: int, path: str) -> int:
    digits = _INTEGER.findall(token)[0]
    if float(digits) < least:
        raise InputError(f"{what} must be at least {least}, not {quote(digits)}", path, token.line)
    if float(digits) > MAX_COORDINATES:
        message = f"{what}, {quote(digits)}, is too large: the limit is {MAX_COORDINATES}"
        raise InputError(message, path, token.line)
    return int(float(digits))


def _take(rows: Rows, count: int, what: str, glued_label: bool = False) -> tuple[Floats, Rows]:
    """The next `count` numbers, which may run over lines but must end at a line's end or at a label."""
    if count == 0:
        return np.zeros(0), rows
    values = array("d")
    first, first_count = None, 0
    for line in rows.lines():
        fields = rows.syntax.clean(line[0]).partition("=")[0].split()
        wanted = count - len(values)
        if first is None:
            first, first_count = line, len(fields)
        if len(fields) > wanted and is_numeric(fields[wanted]):
            if line is first:
                found = str(sum(map(is_numeric, fields)))
            else:
                found = f"{len(values)}, and line {rows.line_at(line.start())} has too many to complete them"
            raise rows.error_at(first.start(), f"expected {count} {what}, found {found}")
        if len(fields) > wanted and not (glued_label or is_label(fields[wanted])):
            raise rows.error_at(line.start(), f"found {quote(fields[wanted])} after the {count} {what}")
        if glued_label and len(fields) >= wanted:
            fields[wanted - 1] = _GLUED_LABEL.sub(r"\1", fields[wanted - 1])
        try:
            values.extend(_to_numbers(fields[:wanted]))
        except ValueError as error:
            raise rows.error_at(line.start(), f"expected {count} {what}, but {error}") from None
        if len(values) == count:
            if line is not first and first_count != ENTRY_FIELDS and looks_like_entry(fields):
                doubt = f"this line looks like a matrix entry, but was read as the last of the {count} {what}"
                warnings.warn(str(rows.error_at(line.start(), doubt)), InputWarning, stacklevel=2)
            return np.array(values), rows.after(line)
    place = rows.stop - 1 if first is None else first.start()
    raise rows.error_at(place, f"expected {count} {what}, found {len(values)} before the end of the file")


def _to_numbers(fields: list[str]) -> list[float]:
    try:
        values = list(map(float, fields))
        # Python also reads "nan" and "1_0".
        if math.isfinite(sum(values)) and "_" not in "".join(fields):
            return values
    except ValueError:
        pass
    return [to_number(field) for field in fields]


def _blocks(sizes: Floats, rows: Rows) -> Blocks:
    def error(block: int, message: str) -> InputError:
        return InputError(f"block {block + 1}: {message}", rows.path, rows.line_of_field(block))

    faulty = (sizes == 0) | (sizes != np.rint(sizes))
    if faulty.any():
        block = int(faulty.argmax())
        raise error(block, f"a block size must be a whole number other than 0, not {sizes[block]:g}")
    dims = np.minimum(np.abs(sizes), _LARGEST_SIZE).astype(np.int64)
    if dims.max() > MAX_COORDINATES:
        block = int(dims.argmax())
        limit = MAX_ORDER if sizes[block] > 0 else MAX_COORDINATES
        raise error(block, f"the block size {sizes[block]:.15g} is too large: the limit is {limit}")
    blocks = Blocks(np.where(sizes > 0, Kind.PSD, Kind.NONNEG), dims)
    if fault := size_fault(blocks):
        raise error(*fault)
    return blocks
