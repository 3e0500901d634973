"""Tables and comments as text."""

import textwrap
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clpn_core.arrays import Ints, packed_entry
from clpn_io.model import Blocks, Kind, Model

#: This many rows are formatted in one call, which is fast and still needs little memory.
_ROWS_AT_ONCE = 1 << 15
#: Comments are wrapped well within what other programs read: 256 bytes a line in SDPA, and 509 in CBF.
_COMMENT_WIDTH = 100


def table(*columns: NDArray[Any], end: str = "\n") -> Iterator[str]:
    """A line for each row. A float gets the shortest decimal that reads back as the same bits."""
    layout = " ".join(["%s"] * len(columns)) + end
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        parts = [column[start : start + _ROWS_AT_ONCE].tolist() for column in columns]
        yield layout * len(parts[0]) % tuple(chain.from_iterable(zip(*parts, strict=True)))


def comments(mark: str, paragraphs: Iterable[str]) -> Iterator[str]:
    for paragraph in paragraphs:
        ascii_only = paragraph.encode("ascii", "backslashreplace").decode()
        for line in textwrap.wrap(ascii_only, _COMMENT_WIDTH, subsequent_indent="  "):
            yield f"{mark} {line}\n"


def entries_of(blocks: Blocks, coordinates: Ints) -> tuple[Ints, Ints, Ints]:
    """The block, row and column of each coordinate. They count from 0, with row >= column.

    A block that is a vector is treated as the diagonal of a matrix.
    """
    block = np.searchsorted(blocks.starts, coordinates, side="right") - 1
    within = coordinates - blocks.starts[block]
    square = blocks.kinds[block] == Kind.PSD
    row, column = within.copy(), within
    row[square], column[square] = packed_entry(blocks.dims[block[square]], within[square])
    return block, row, column


def bound_notes(model: Model) -> list[str]:
    if not model.declared:
        return []
    return ["The declared bounds are written as constraints, after the model's own."]
