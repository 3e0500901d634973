"""Telling a rounding error from a true small number, by its size and its digits. All sizes are absolute."""

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_io.model.model import Model

#: Rounding leaves at most about this share of the numbers that cancel.
SHARE = 3e-14
#: Rounding errors of numbers near 1 lie in this range. An electron's charge does not.
SMALLEST, LARGEST = 1e-18, 1e-14
#: The difference of two nearly equal doubles has at least this many zeros as its last bits. A number that
#: was stored in single precision has 29.
_LOST_BITS = 36
#: A number with at most this many decimal digits was typed by someone.
_TYPED_DIGITS = 6


def level(model: Model, most: float) -> float:
    """The size up to which a number of the model may be a rounding error, or 0 if none is so small."""
    least, largest = model.extremes
    limit = min(SHARE * largest, most)
    return limit if least <= limit else 0.0


def few_bits(sizes: Floats) -> Mask:
    """As 0.1 + 0.2 − 0.3 has, which is 2⁻⁵⁴. This tells only of a tiny number, since 1 has few bits too."""
    return np.ldexp(np.frexp(sizes)[0], 53 - _LOST_BITS) % 1 == 0


def typed(sizes: Floats) -> Mask:
    """As 2.5e-15 is, and cos(π/2) is not."""
    digits = 10 ** (np.log10(np.where(sizes > 0, sizes, 1.0)) % 1 + _TYPED_DIGITS - 1)
    return np.abs(digits - np.round(digits)) < 1e-6


def typical(sizes: Floats) -> Mask:
    return (sizes >= SMALLEST) & (sizes <= LARGEST)
