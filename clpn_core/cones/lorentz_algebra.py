"""Jordan algebra on stacks of Lorentz vectors, as arrays whose row 0 holds the heads x₀ of all blocks."""

import numpy as np

from clpn_core.arrays import Floats

#: `vecdot` is the cheaper call, but it takes the blocks one at a time.
_FEW_BLOCKS = 60


def dot(a: Floats, b: Floats) -> Floats:
    return np.vecdot(a.T, b.T) if a.shape[1] < _FEW_BLOCKS else np.einsum("ik,ik->k", a, b)


def tail_norm(a: Floats) -> Floats:
    return np.sqrt(dot(a[1:], a[1:]))


def determinant(a: Floats) -> Floats:
    """a₀² − ‖ã‖², factored so that it keeps its sign near the boundary."""
    norm = tail_norm(a)
    return (a[0] - norm) * (a[0] + norm)


def reflect(a: Floats) -> Floats:
    """J a = (a₀, −ã)."""
    out = -a
    out[0] = a[0]
    return out


def product(a: Floats, b: Floats) -> Floats:
    """a∘b = (a·b, a₀b̃ + b₀ã)."""
    out = a * b[0]
    out += b * a[0]
    out[0] = dot(a, b)
    return out


def axis(a: Floats) -> tuple[Floats, Floats]:
    """‖ã‖, and (0, ã/‖ã‖). Where ã = 0, the first axis serves."""
    norm = tail_norm(a)
    flat = norm == 0
    unit = a / np.where(flat, 1.0, norm)
    unit[0] = 0
    unit[1] += flat
    return norm, unit


def compose(unit: Floats, high: Floats, low: Floats) -> Floats:
    """The vector with eigenvalues `high` along (1, unit) and `low` along (1, −unit)."""
    out = unit * (0.5 * (high - low))
    out[0] = 0.5 * (high + low)
    return out


def boost(w: Floats, v: Floats, sign: float = 1.0) -> Floats:
    """The symmetric automorphism that takes e to w, for det w = 1; with sign −1, its inverse."""
    along = dot(w[1:], v[1:])
    out = w * (sign * v[0] + along / (1 + w[0]))
    out += v
    out[0] = w[0] * v[0] + sign * along
    return out
