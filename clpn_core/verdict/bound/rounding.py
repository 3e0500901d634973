"""What the proof assumes of floating point: each operation is off by at most one part in 2⁵³.

That fails only on overflow, which leaves an infinity or a NaN and so no bound, and on underflow, which
`size` makes harmless. The order of a sum never matters, so any BLAS will do.
"""

from typing import Any

import numpy as np

from clpn_core.arrays import Floats

#: A product of two numbers of this size is still far above the absolute error of an underflow.
TINY = 1e-140
#: A statement's entries are within 8 roundings of an exact rewrite of the model. The other 8 pay for the few
#: operations that apply an error bound.
_SPARE = 16


def error(terms: Any) -> Any:
    """Bounds the error of a sum of so many products, relative to the sum of their sizes."""
    return 1.2e-16 * (terms + _SPARE)


#: Factors that put a positive result of a few operations on the safe side.
UP, DOWN = 1 + error(0), 1 - error(0)


def size(v: Floats) -> Floats:
    """|v|, but at least TINY unless it is 0. An exact zero has no error, and proofs often rest on that."""
    return np.maximum(np.abs(v), TINY * (v != 0))


def dot_up(a: Floats, b: Floats) -> float:
    """An upper bound on a·b."""
    return float(a @ b + error(np.count_nonzero(b)) * (size(a) @ size(b)))


def sum_up(a: float, b: float) -> float:
    """An upper bound on a + b."""
    return float(np.nextafter(a + b, np.inf)) if a and b else a + b
