"""Bounds that are better left out until a solution breaks them. The coordinates do not change."""

from dataclasses import replace

import numpy as np

from clpn_core.box import Box
from clpn_core.problem import BoxCLP

#: A bound this many times the smaller data is likelier a stand-in for infinity than a constraint.
_FAR = 1e7


def without_loose_bounds(problem: BoxCLP) -> BoxCLP | None:
    """Leaves out very distant scalar bounds, which would swamp the digits of x, and the upper side of a
    large PSD block with sparse constraints, which would cost a dense Schur formula."""
    layout, box, n = problem.layout, problem.box, problem.layout.scalars
    lower, upper = box.lower[:n], box.upper[:n]
    data = np.abs(np.concatenate([problem.b, lower, upper]))
    data = np.sort(data[(data > 0) & np.isfinite(data)])
    far = _FAR * (np.clip(data[len(data) // 4], 1, 1e3) if len(data) else 1.0)
    no_lower, no_upper = (lower < -far) & box.has_lower[:n], np.zeros(layout.count, dtype=bool)
    no_upper[:n] = upper > far
    if box.has_upper[layout.first_psd :].any():
        nonzeros = np.bincount(layout.block_of(problem.A.indices), minlength=layout.count)
        touching = np.minimum(nonzeros, len(problem.b))
        costly = (touching * layout.dims**3.0 > 2e8) & (50 * nonzeros < touching * layout.sizes)
        no_upper[layout.first_psd :] = costly[layout.first_psd :]
    no_upper &= box.has_upper
    if not (no_lower.any() or no_upper.any()):
        return None
    lower = np.append(np.where(no_lower, -np.inf, lower), box.lower[n:])
    return replace(problem, box=Box(layout, lower, np.where(layout.spread(no_upper), np.inf, box.upper)))
