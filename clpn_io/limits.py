"""The sizes past which input is refused. docs/limits.md states them for users."""

from math import isqrt

import numpy as np

from clpn_io.model import Blocks, Kind

#: The bytes of one file, after decompression.
MAX_BYTES = 4 << 30

#: Pairs (bytes, factor): past that many bytes, a compressed file may expand by at most that factor. Distinct
#: entries compress far less than a repeated line does. The first pair stops slow bzip2 bombs early.
MAX_EXPANSION = ((32 << 20, 2000), (128 << 20, 200))

#: The coordinates of all variables, and again of all rows. A model holds a number for each, however few
#: the file lists. Below 2**29, positions in a triangle can be computed in 32-bit integers.
MAX_COORDINATES = 250_000_000

#: The order of the largest symmetric matrix whose triangle has no more coordinates than that.
MAX_ORDER = (isqrt(8 * MAX_COORDINATES + 1) - 1) // 2


def size_fault(blocks: Blocks) -> tuple[int, str] | None:
    """The first block that takes a model past the limits, and why. Nothing large is allocated."""
    too_wide = (blocks.kinds == Kind.PSD) & (blocks.dims > MAX_ORDER)
    if too_wide.any():
        block = int(too_wide.argmax())
        return block, (f"a matrix of order {blocks.dims[block]} is too large: the limit is {MAX_ORDER}")
    if blocks.size > MAX_COORDINATES:
        block = int(np.searchsorted(blocks.starts, MAX_COORDINATES, side="right")) - 1
        return block, (
            f"the model is too large: its blocks have {blocks.size} coordinates, "
            f"and the limit is {MAX_COORDINATES}"
        )
    return None
