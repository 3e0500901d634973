"""Certificates, from the drift of an iteration that has no fixed point.

Where a problem has no solution, v − x tends to a constant. Its part across the equations is −Aᵀy for a proof
y of infeasibility, and its part along them is a ray (Banjac, Goulart, Stellato and Boyd, 2019). It gets there
too slowly for the referee, who wants eleven digits. But both certificates are fixed points of the iteration
on the homogeneous problem, which therefore finishes the job from where the drift points.
"""

import math

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.problem.statement import Point
from clpn_core.projectors.base import Budget
from clpn_core.projectors.split.plane import Plane
from clpn_core.projectors.split.splitting import Iterate, Splitting, length

#: A true drift has a value equal to its squared length. A search ends once it is below this share of that.
_PROMISING = 0.2
#: The relative residual at which a search is complete, and the largest that is worth the referee's look.
_EXACT, _CLOSE = 1e-15, 1e-9
#: A search ends after this many steps that did not halve its residual.
_PATIENCE = 60


def certificate(plane: Plane, now: Iterate, budget: Budget) -> Point | None:
    """A ray x or multipliers y, in the frame's coordinates and with the value 1. The other one is zero."""
    frame, drift = plane.frame, now.following - now.z
    across, y = plane.correction(now.x)
    plane.weigh(weighed := drift.copy())
    least = _PROMISING * length(weighed) ** 2
    nothing = Point(np.zeros(len(drift)), np.zeros(len(y)), ray=True)

    def as_farkas(y: Floats) -> Point | None:
        value = -float(frame.b @ y) - frame.sides.support(-frame.adjoint(y))
        sound = value > max(least, _CLOSE * float(np.abs(frame.b) @ np.abs(y)))
        return Point(nothing.x, y / value, ray=True) if sound else None

    def as_ray(x: Floats) -> Point | None:
        value = float(frame.c @ x)
        return Point(x / value, nothing.multipliers, ray=True) if now.alpha * value > least else None

    farkas = as_farkas(y) is not None and length(across) >= length(weighed) / 2
    if not (farkas or as_ray(drift - across)):
        return None
    search = Splitting(plane, drift, y, now.alpha, homogeneous=True)
    found, record, error, idle = None, math.inf, math.inf, 0
    while idle < _PATIENCE and error > _EXACT and not budget.spent:
        step = search.step()
        budget.used += 1
        if not (candidate := as_farkas(step.y) or as_ray(step.x)):
            break
        if (own := step.norm / (length(step.z) + length(step.y))) < error:
            found, error = candidate, own
        record, idle = (own, 0) if own < record / 2 else (record, idle + 1)
    return found if error < _CLOSE else None
