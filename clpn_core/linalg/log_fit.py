"""A least-squares fit in which each equation has a few unknowns, by conjugate gradients."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, highest

#: The fit ends once no unknown would move by more than this on its own, or after this many steps.
_CLOSE_ENOUGH = 0.1
_MOST_STEPS = 50


def improve_fit(design: sparse.csr_array, target: Floats, weights: Floats, u: Floats) -> int:
    """Moves u towards the least weighted sum of squares of design·u − target. Returns the steps it took."""
    transposed = design.T
    inverse = 1 / np.maximum(abs(transposed) @ weights, 0.5)
    residual = transposed @ (weights * (target - design @ u))
    direction = scaled = residual * inverse
    for steps in range(_MOST_STEPS):
        if highest(np.abs(scaled)) < _CLOSE_ENOUGH:
            return steps
        image, size = transposed @ (weights * (design @ direction)), residual.dot(scaled)
        length = size / direction.dot(image)
        u += length * direction
        residual -= length * image
        scaled = residual * inverse
        direction = scaled + residual.dot(scaled) / size * direction
    return _MOST_STEPS
