"""The dense layout of SDPA: every matrix in full, block by block and row by row."""

import warnings

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, offsets, packed_entry, spans
from clpn_io.files.entries import MIRROR_ROUNDING
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.formats.sdpa.header import Header
from clpn_io.model import Blocks, Kind

#: How far apart, relative to the largest entry, the two triangles of a dense matrix may be from rounding.
_ROUNDING = 1e-12


def _dense_sizes(blocks: Blocks) -> Ints:
    return np.where(blocks.kinds == Kind.PSD, blocks.dims**2, blocks.dims)


def dense_values(header: Header) -> Floats | None:
    """The numbers after the header, if there are exactly as many as the dense layout needs."""
    needed = (len(header.c) + 1) * int(_dense_sizes(header.blocks).sum())
    # Each number takes at least a digit and a separator, so a shorter text need not be converted.
    if 2 * needed > header.body.stop - header.body.start:
        return None
    try:
        values = header.body.numbers()
    except InputError:
        return None
    return values if len(values) == needed else None


def dense_matrices(header: Header, values: Floats) -> sparse.csr_array:
    """Row k holds the coefficients of Fk•Y."""
    body, blocks, count = header.body, header.blocks, len(header.c) + 1
    starts = offsets(_dense_sizes(blocks))
    width = int(starts[-1])
    if len(values) != count * width:
        message = f"{count} dense matrices of {width} values need {count * width}, but {len(values)} follow"
        raise InputError(message, body.path, body.line_of_field(count * width))
    values = values.reshape(count, width)

    block = np.repeat(np.arange(len(blocks)), blocks.sizes)
    order = blocks.dims[block]
    square = blocks.kinds[block] == Kind.PSD
    within = spans(np.zeros_like(blocks.sizes), blocks.sizes)
    row, column = packed_entry(order, within)
    above = starts[block] + np.where(square, column * order + row, within)
    below = starts[block] + np.where(square, row * order + column, within)
    with np.errstate(over="ignore"):
        coefficients = _one_triangle(header, values, above, below) * np.where(above == below, 1.0, 2.0)
    if np.isinf(coefficients).any():
        line = body.line_of_field(int(np.abs(values).argmax()))
        raise InputError("the value is too large: twice it is infinite", body.path, line)
    return sparse.csr_array(coefficients)


def _one_triangle(header: Header, values: Floats, above: Ints, below: Ints) -> Floats:
    """One triangle of each matrix. The other must mirror it, or else be zero throughout the file."""
    upper, lower = values.take(above, axis=1), values.take(below, axis=1)
    if np.array_equal(upper, lower) or not lower[:, above != below].any():
        return upper
    if not upper[:, above != below].any():
        return lower
    noise = _ROUNDING * np.abs(upper).max(axis=1, keepdims=True)
    apart = np.abs(upper - lower) > np.maximum(noise, MIRROR_ROUNDING * np.abs(upper))
    matrix, entry = np.argwhere(apart if apart.any() else upper != lower)[0]
    first, second = (header.body.line_of_field(matrix * values.shape[1] + at[entry]) for at in (above, below))
    error = InputError(
        f"matrix {matrix} is not symmetric: {float(upper[matrix, entry])} on line {first} "
        f"mirrors {float(lower[matrix, entry])} on line {second}",
        header.body.path,
        second,
    )
    if apart.any():
        raise error
    warnings.warn(f"{error}; the upper triangle is used", InputWarning, stacklevel=2)
    return upper
