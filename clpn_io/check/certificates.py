"""Measuring a proof of infeasibility, or an improving ray, entry by entry.

Both are a vector v in a cone, with a positive gain g·v, whose image under ±A or ±Aᵀ lies in another cone. A
small residual proves nothing: for t ≥ x² and x ≥ 1e6 one of 1e-12 shows only that t is about 1e12. So each
entry of the image is held against its own terms. If none misses by more than the share β, then v is an exact
certificate for data that differs from the user's by β.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_io.check import normwise
from clpn_io.check.places import place_of_largest
from clpn_io.check.sides import EPSILON, Side, Sides
from clpn_io.check.terms import against_terms, scales
from clpn_io.check.verdict import Finding, Verdict
from clpn_io.model import Blocks, Kind

#: A wrong status is worse than a rough optimum, so β counts this many times over.
_SEVERITY = 100.0
#: An entry that has lost digits is excused up to this share of itself. A false ray misses by far more.
_MOST_BLUR = 1e-4
#: Solvers return a ray plus a much smaller point. Entries below each of these shares of the largest are tried
#: as zeros. Whatever then passes is a certificate in its own right.
_CUTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4)


def measure_infeasibility(sides: Sides, y: Floats, tol: float) -> Verdict:
    """y in the rows' dual cones, −Aᵀy in the variables' dual cones, and −b·y > 0; y is negated for MAX."""
    gain = -sides.model.rows.weights() * sides.primal.constant
    error, own, image = _best(sides.dual, *sides.multipliers(y), gain, tol)
    finding = Finding("entries", error, place_of_largest(sides.model, image, own))
    return replace(normwise.measure_infeasibility(sides.model, y, tol), error=error, findings=(finding,))


def measure_ray(sides: Sides, x: Floats, tol: float) -> Verdict:
    """x in the variables' cones, Ax in the rows' cones, Qx = 0, and an objective that improves along x."""
    model, side = sides.model, sides.primal
    if model.Q is not None:
        rows = side.target
        target = Blocks(np.append(rows.kinds, Kind.ZERO), np.append(rows.dims, len(x)), rows.powers)
        side = replace(side, target=target, operator=sparse.vstack([side.operator, model.Q], format="csr"))
    error, own, image = _best(side, x, np.zeros(len(x)), -sides.sign * model.c, tol)
    if model.Q is not None:
        own, image = np.maximum(own, image[model.rows.size :]), image[: model.rows.size]
    finding = Finding("entries", error, place_of_largest(model, own, image))
    return replace(normwise.measure_ray(model, x, tol), error=error, findings=(finding,))


def _best(side: Side, vector: Floats, blur: Floats, gain: Floats, tol: float) -> tuple[float, Floats, Floats]:
    """The least error, and with it the relative shortfalls of the vector and of its image.

    `blur` is the part of each entry that is unsure, because it is the difference of two that were written.
    """
    best: tuple[float, Floats, Floats] = np.inf, np.zeros(side.home.size), np.zeros(side.target.size)
    for candidate in _cleaned(side.home, vector):
        value, terms = float(gain @ candidate), float(np.abs(gain) @ np.abs(candidate))
        if not 0 < value < np.inf:
            continue
        # Within a cone, an entry is as uncertain as its axes are large.
        sizes = np.maximum(np.abs(candidate), scales(side.home, np.abs(candidate)))
        unsure = np.minimum(blur / np.abs(vector).max(), _MOST_BLUR * value / terms * sizes)
        sizes = sizes + unsure * _SEVERITY / tol
        own = against_terms(side.home, candidate, sizes).relative
        image = against_terms(side.target, side.operator @ candidate, side.sizes @ sizes).relative
        share = max(own.max(initial=0), image.max(initial=0))
        # The gain must be more than that change of the data, or rounding, could have produced.
        error = max(_SEVERITY * share, share * terms / value, EPSILON * terms / value / _SEVERITY)
        if error < best[0]:
            best = float(error), own, image
        if error <= tol:
            break
    return best


def _cleaned(blocks: Blocks, vector: Floats) -> Iterator[Floats]:
    """The vector at the size 1, less its small entries. A cone loses whole axes, so the rest stays inside."""
    top, count = np.abs(vector).max(initial=0), 0
    if not 0 < top < np.inf:
        return
    vector = vector / top
    for cut in _CUTS:
        large = np.abs(vector) > cut
        on_large_axes = scales(blocks, 1.0 * large) > 0
        for kept in (on_large_axes, on_large_axes & large):
            cleaned = vector * kept if cut else vector
            if (left := int(np.count_nonzero(cleaned))) not in (0, count):
                count = left
                yield cleaned
