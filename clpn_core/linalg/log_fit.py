"""A least-squares fit in which each equation has a few unknowns, by conjugate gradients.

Sometimes thousands of unknowns must move together to meet one equation, as a plan's yearly spending and its
powers must to meet the initial wealth. Each unknown then feels only a thousandth of the pull, and the fit
seems to have ended. A *thorough* fit therefore asks for a residual that shrinks as equations are added.
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, highest
from clpn_core.linalg.least_squares import least_squares
from clpn_core.linalg.sparse_ops import rescaled

#: A plain fit ends once no unknown would move by more than this on its own.
_CLOSE_ENOUGH = 0.1
#: A thorough one ends once the pull on all unknowns together is that of one equation missed by this much.
_SLIGHT_PULL = 0.3
#: A further move below this says more of chance than of units, since few equations cause it. It is undone.
_TELLING = 5.0
#: A step passes the pull on by one link only. Chains that take more steps than this are cheaper to factorise.
_MOST_STEPS = 60


def improve_fit(design: sparse.csr_array, target: Floats, weights: Floats, u: Floats, thorough: bool) -> bool:
    """Moves u towards the least weighted sum of squares of design·u − target, and says whether it moved."""
    transposed = design.T
    inverse = 1 / np.maximum(abs(transposed) @ weights, 0.5)
    residual = transposed @ (weights * (target - design @ u))
    direction = scaled = residual * inverse
    size = residual.dot(scaled)
    first, plain = u.copy(), None
    for _ in range(_MOST_STEPS):
        if plain is None and highest(np.abs(scaled)) < _CLOSE_ENOUGH:
            plain = u.copy()
        if plain is not None and (not thorough or size * len(target) < _SLIGHT_PULL**2):
            break
        image = transposed @ (weights * (design @ direction))
        length = size / direction.dot(image)
        u += length * direction
        residual -= length * image
        scaled = residual * inverse
        size, before = residual.dot(scaled), size
        direction = scaled + size / before * direction
    else:
        if thorough:
            roots = np.sqrt(weights)
            u += least_squares(rescaled(design, roots, np.ones(len(u))), roots * (target - design @ u))
    if plain is not None and highest(np.abs(u - plain)) < _TELLING:
        u[:] = plain
    return bool((u != first).any())
