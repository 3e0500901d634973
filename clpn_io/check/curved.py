"""Exponential and power cones against their own terms.

Dividing the members of such a cone by their sizes would change the cone. We ask instead for the least share θ
such that moving each member by θ times its own terms can reach the cone.
"""

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_io.check.cones import Stack
from clpn_io.model import Kind

#: θ is looked for between these powers of ten, which are below rounding and beyond doubt...
_EXPONENTS = (-18.0, 3.0)
#: ...and this many halvings find it to three digits.
_HALVINGS = 16


def sizes_within(stack: Stack, sizes: Floats) -> Floats:
    """An exponent is as unsure as its divisor is large, and a power cone's tail as its head's mean."""
    sizes = sizes.copy()
    if stack.kind in (Kind.EXP, Kind.EXP_DUAL):
        sizes[:, 2 if stack.kind == Kind.EXP else 1] = sizes[:, 1:].max(axis=1)
    else:
        weights = np.array(stack.powers) / sum(stack.powers)
        mean = np.prod(sizes[:, : len(weights)] ** weights, axis=1, keepdims=True)
        sizes[:, len(weights) :] = np.maximum(sizes[:, len(weights) :], mean)
    return sizes


@np.errstate(all="ignore")
def least_move(stack: Stack, u: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """θ for each cone, and the change that it allows."""
    low, high = (np.full((len(u), 1), exponent) for exponent in _EXPONENTS)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        reached = _best_within(stack, u, 10**middle * terms)[1][:, None]
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    share = np.where(_best_within(stack, u, 0 * terms)[1][:, None], 0.0, 10**high)
    return share, _best_within(stack, u, share * terms)[0] - u


def _best_within(stack: Stack, u: Floats, room: Floats) -> tuple[Floats, Mask]:
    """The point of the box u ± room that lies deepest in the cone, and whether it is in the cone at all."""
    if stack.kind == Kind.EXP:
        return _best_exponential(u, room)
    if stack.kind == Kind.EXP_DUAL:
        # u lies in the dual cone where (e·u₀, −u₂, −u₁) lies in the exponential cone.
        order, factors = [0, 2, 1], np.array([np.e, -1.0, -1.0])
        best, inside = _best_exponential(u[:, order] * factors, room[:, order] * np.abs(factors))
        return (best / factors)[:, order], inside
    weights = np.array(stack.powers) / sum(stack.powers)
    count = len(weights)
    head = u[:, :count] + room[:, :count]
    tail = u[:, count:] - np.clip(u[:, count:], -room[:, count:], room[:, count:])
    mean = np.prod((head if stack.kind == Kind.POW else head / weights) ** weights, axis=1)
    return np.hstack([head, tail]), (head >= 0).all(axis=1) & (mean >= np.linalg.norm(tail, axis=1))


def _best_exponential(u: Floats, room: Floats) -> tuple[Floats, Mask]:
    """For a ≥ b·exp(c/b), the right side is least at b = max(c, 0)."""
    a, c = u[:, 0] + room[:, 0], u[:, 2] - room[:, 2]
    b = np.clip(np.maximum(c, 0), u[:, 1] - room[:, 1], u[:, 1] + room[:, 1])
    inside = (a >= 0) & np.where(b > 0, a >= b * np.exp(c / b), (b == 0) & (c <= 0))
    return np.column_stack([a, b, c]), inside
