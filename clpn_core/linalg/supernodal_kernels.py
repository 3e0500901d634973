"""Dense factorisations L S Lᵀ, where S holds the known sign of each pivot.

Arrays are row-major and only their lower triangles count, so LAPACK sees each as its transpose.
A pivot that rounding has wiped out, or given the wrong sign, is replaced: the result is then the
factor of a nearby matrix, which is all that a preconditioner needs.
"""

import numpy as np
from scipy.linalg.blas import dgemm, dtrsm
from scipy.linalg.lapack import dpotrf

from clpn_core.arrays import Floats, nonzero

#: A pivot below this fraction of its original diagonal entry is rounding error.
_LOST = 2e-16
#: Its replacement, as such a fraction: large enough that the error in its column does not grow.
_REPLACEMENT = 1e-8


def factor_panel(panel: Floats, signs: Floats, scales: Floats) -> None:
    """Overwrite [A₁₁; A₂₁] with [L₁₁; L₂₁]. `scales` are the magnitudes of the original diagonal."""
    width = len(signs)
    block, below = panel[:width], panel[width:]
    _factor_block(block, signs, scales)
    if len(below):
        dtrsm(1.0, block.T, below.T, trans_a=1, overwrite_b=1)
        if signs.min() < 0:
            below *= signs


def factor_panels(panels: Floats, signs: Floats, scales: Floats) -> None:
    """`factor_panel` on a stack, by panels or by columns, whichever takes fewer calls."""
    count, _, width = panels.shape
    if count <= width:
        for panel in zip(panels, signs, scales, strict=True):
            factor_panel(*panel)
        return
    # With the stack as the last axis, every inner loop is long and contiguous.
    columns, signs, scales = panels.T.copy(), signs.T.copy(), scales.T
    for j in range(width):
        column = columns[j, j:]
        if j:
            column -= np.einsum("kis,ks->is", columns[:j, j:], columns[:j, j] * signs[:j])
        pivots = _safe_pivots(column[0] * signs[j], scales[j])
        column[0] = pivots * signs[j]
        column *= signs[j] / np.sqrt(pivots)
    panels[:] = columns.T


def signed_product(left: Floats, signs: Floats, right: Floats) -> Floats:
    """left · S · rightᵀ, row-major."""
    return dgemm(1.0, (right * signs).T, left.T, trans_a=1).T


def _factor_block(block: Floats, signs: Floats, scales: Floats) -> None:
    """Try LAPACK, cutting the block at each change of sign, and halving it around each lost pivot."""
    width = len(signs)
    changes = nonzero(signs != signs[0])
    if not len(changes):
        factor, failed = dpotrf((block * signs[0]).T, overwrite_a=1, clean=0)
        if not failed and (factor.diagonal() ** 2 > _LOST * scales).all():
            block[:] = factor.T
            return
        del factor
    if width == 1:
        block[0] = np.sqrt(_safe_pivots(block[0] * signs, scales))
        return
    cut = changes[0] if len(changes) else width // 2
    left = block[:, :cut].copy()
    factor_panel(left, signs[:cut], scales[:cut])
    block[:, :cut] = left
    rest = block[cut:, cut:] - signed_product(left[cut:], signs[:cut], left[cut:])
    _factor_block(rest, signs[cut:], scales[cut:])
    block[cut:, cut:] = rest


def _safe_pivots(pivots: Floats, scales: Floats) -> Floats:
    lost = pivots <= _LOST * scales
    return np.where(lost, np.maximum(-pivots, _REPLACEMENT * scales), pivots) if lost.any() else pivots
