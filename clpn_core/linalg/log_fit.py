"""A least-squares fit in which each equation has a few unknowns, by conjugate gradients.

The fit can rest on a plateau where many unknowns must move together, as the flows of a network and their
powers must to meet one large demand. No unknown gains by moving on its own there, so the fit also looks at
how far its last step went, and at how badly any equation is missed.
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, highest

#: The fit may end once no unknown has just moved by more than this, nor would on its own.
_CLOSE_ENOUGH = 0.1
#: While an equation is missed by more than the first number, no unknown may want to move by the second.
_BAD_MISS, _CLOSER = 3.0, 0.01
#: A step that would gain less than this would follow only rounding.
_EXACT = 1e-16
_MOST_STEPS = 100


def improve_fit(design: sparse.csr_array, target: Floats, weights: Floats, u: Floats) -> int:
    """Moves u towards the least weighted sum of squares of design·u − target. Returns the steps it took."""
    transposed = design.T
    inverse = 1 / np.maximum(abs(transposed) @ weights, 0.5)
    residual = transposed @ (weights * (target - design @ u))
    direction = scaled = residual * inverse
    size, move, wanted = residual.dot(scaled), np.zeros(0), _CLOSE_ENOUGH
    for steps in range(_MOST_STEPS):
        if size < _EXACT:
            return steps
        if (pull := highest(np.abs(scaled))) < wanted and highest(np.abs(move)) < _CLOSE_ENOUGH:
            if pull < _CLOSER or highest(weights * np.abs(target - design @ u)) < _BAD_MISS:
                return steps
            wanted = _CLOSER
        image = transposed @ (weights * (design @ direction))
        length = size / direction.dot(image)
        u += (move := length * direction)
        residual -= length * image
        scaled = residual * inverse
        size, before = residual.dot(scaled), size
        direction = scaled + size / before * direction
    return _MOST_STEPS
