"""One rule for each convex or concave function f.

A helper variable t takes the place of f(e), and cones say that t ≥ f(e), or t ≤ f(e) where f is concave.
Every rule maps one argument to one number, and works on many at once: each is a pass of `e` and of `t`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, packed_size, sums
from clpn_io.formats.clp import algebra
from clpn_io.formats.clp.affine import Affine
from clpn_io.formats.clp.cones import InCone
from clpn_io.formats.clp.nodes import Mistake
from clpn_io.formats.clp.tiling import Tile, tiled
from clpn_io.model import Kind

#: Makes a vector of this many new variables in each pass.
Fresh = Callable[[int], Affine]


class Curve(IntEnum):
    CONCAVE = -1
    AFFINE = 0
    CONVEX = 1


class Growth(Enum):
    """How a function responds to its argument, which decides what the argument may be."""

    #: It rises with each entry, so the entries may curve as the function does.
    RISING = auto()
    #: It rises with each entry's size, so an entry may be convex if it is ≥ 0, or concave if it is ≤ 0.
    OUTWARD = auto()
    #: Neither holds, so the argument must be affine.
    MIXED = auto()


@dataclass(frozen=True)
class Rule:
    curve: Curve
    growth: Growth
    #: The function's value in each pass of a constant argument.
    value: Callable[[Affine], Floats]
    cones: Callable[[Affine, Affine, Fresh], list[InCone]]
    #: Whether it is ≥ 0 everywhere if convex, or ≤ 0 if concave. None says so wherever an entry of e is.
    one_signed: bool | None = False
    #: Where the function is defined, if not everywhere.
    domain: Callable[[Affine], InCone] | None = None
    #: If the function is eᵀPe: P, given the length of e.
    form: Callable[[int], sparse.csr_array] | None = None


def _minus(left: Affine, right: Affine) -> Affine:
    return algebra.add((left, -right), left.shape or right.shape)


def _squares(e: Affine) -> Floats:
    return sums(e.entries // max(e.size, 1), e.values**2, e.passes)


def _nonnegative(e: Affine) -> InCone:
    return InCone.of(Kind.NONNEG, e)


MAX = Rule(
    Curve.CONVEX,
    Growth.RISING,
    lambda e: e.dense().max(axis=1),
    lambda t, e, _: [InCone.of(Kind.NONNEG, _minus(t, e))],
    one_signed=None,
)
MIN = Rule(
    Curve.CONCAVE,
    Growth.RISING,
    lambda e: e.dense().min(axis=1),
    lambda t, e, _: [InCone.of(Kind.NONNEG, _minus(e, t))],
    one_signed=None,
)
#: The largest size of an entry. Of one entry, that is its absolute value.
LARGEST_SIZE = Rule(
    Curve.CONVEX,
    Growth.OUTWARD,
    lambda e: abs(e.dense()).max(axis=1, initial=0.0),
    lambda t, e, _: [InCone.of(Kind.NONNEG, _minus(t, e), _minus(t, -e))],
    one_signed=True,
)
NORM = Rule(
    Curve.CONVEX,
    Growth.OUTWARD,
    lambda e: np.sqrt(_squares(e)),
    lambda t, e, _: [InCone.of(Kind.LORENTZ, t, e)],
    one_signed=True,
)
#: The rotated cone holds (p, q, e) if 2pq ≥ ‖e‖².
SUM_SQUARES = Rule(
    Curve.CONVEX,
    Growth.OUTWARD,
    _squares,
    lambda t, e, _: [InCone.of(Kind.ROTATED, t, 0.5, e)],
    one_signed=True,
    form=lambda length: sparse.eye_array(length, format="csr"),
)


def quadratic_form(form: sparse.csr_array, root: sparse.csr_array, curve: Curve) -> Rule:
    """eᵀPe, which is ‖Fe‖² if convex and −‖Fe‖² if concave. P is `form`, and F is `root`."""

    def cones(t: Affine, e: Affine, _: Fresh) -> list[InCone]:
        image = algebra.matmul(Affine.constant(root.tocoo()), e)
        return [InCone.of(Kind.ROTATED, t if curve is Curve.CONVEX else -t, 0.5, image)]

    def value(e: Affine) -> Floats:
        return (e.dense() @ form * e.dense()).sum(axis=1)

    return Rule(curve, Growth.MIXED, value, cones, one_signed=True, form=lambda _: form)


def _spectral_cones(t: Affine, e: Affine, _: Fresh) -> list[InCone]:
    """No singular value of E exceeds t if [[tI, E], [Eᵀ, tI]] is PSD."""
    upper, lower = (Tile(algebra.multiply(t, algebra.eye(order))) for order in e.shape)
    return [InCone.psd(tiled([[upper, Tile(e)], [Tile(e.transposed), lower]]))]


def _spectral_value(e: Affine) -> Floats:
    if not np.isfinite(e.values).all():
        raise Mistake("a matrix with an infinite entry has no singular values")
    return np.linalg.svd(e.dense(), compute_uv=False)[:, 0]


SPECTRAL_NORM = Rule(Curve.CONVEX, Growth.MIXED, _spectral_value, _spectral_cones, one_signed=True)


def _log_value(e: Affine) -> Floats:
    values = e.dense().ravel()
    if (values <= 0).any():
        raise Mistake(f"log needs a positive number, not {values.min():.12g}")
    return np.log(values)


def _entropy_value(e: Affine) -> Floats:
    if (e.values < 0).any():
        raise Mistake(f"entropy needs numbers from 0 up, not {e.values.min():.12g}")
    return sums(e.entries, -e.values * np.log(e.values), e.passes)


# The exponential cone holds (p, q, r) if p ≥ q exp(r/q).
EXP = Rule(
    Curve.CONVEX,
    Growth.RISING,
    lambda e: np.exp(e.dense().ravel()),
    lambda t, e, _: [InCone.of(Kind.EXP, t, 1.0, e)],
    one_signed=True,
)
LOG = Rule(
    Curve.CONCAVE,
    Growth.RISING,
    _log_value,
    lambda t, e, _: [InCone.of(Kind.EXP, e, 1.0, t)],
    domain=_nonnegative,
)
#: −e log e, of one entry.
ENTROPY = Rule(
    Curve.CONCAVE,
    Growth.MIXED,
    _entropy_value,
    lambda t, e, _: [InCone.of(Kind.EXP, 1.0, e, t)],
    domain=_nonnegative,
)


def _logdet_value(e: Affine) -> Floats:
    try:
        factor = np.linalg.cholesky(e.dense())
    except np.linalg.LinAlgError:
        raise Mistake("logdet needs a positive definite matrix") from None
    return 2 * np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1)


def _logdet_cones(t: Affine, e: Affine, fresh: Fresh) -> list[InCone]:
    """If Z is triangular with the diagonal D, and [[D, Z], [Zᵀ, E]] is PSD, then det E ≥ det D."""
    order = e.shape[0]
    free, logs = fresh(packed_size(order)), fresh(order)
    turn, _, along = free.coordinates()
    places = np.ravel_multi_index(np.triu_indices(order), e.shape)
    Z = free.moved(e.shape, turn * e.size + places[along])
    diagonal = algebra.diag(Z)
    matrix = tiled([[Tile(algebra.diag(diagonal)), Tile(Z)], [Tile(Z.transposed), Tile(e)]])
    each_entry, each_log = (part.regrouped(e.passes * order, ()) for part in (diagonal, logs))
    return [
        InCone.psd(matrix),
        InCone.of(Kind.EXP, each_entry, 1.0, each_log),
        InCone.of(Kind.NONNEG, _minus(algebra.total(logs), t)),
    ]


LOGDET = Rule(Curve.CONCAVE, Growth.MIXED, _logdet_value, _logdet_cones, domain=InCone.psd)
