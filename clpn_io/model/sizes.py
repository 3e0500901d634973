"""Whether a model is within the limits on size."""

import numpy as np

from clpn_io.files.limits import MAX_COORDINATES, MAX_ORDER
from clpn_io.model import Blocks, Kind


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
