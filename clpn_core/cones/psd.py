"""The cone of positive semidefinite matrices, each held in full.

One barrier uses HKM scaling, which needs only Cholesky factors and keeps a sparse Δz sparse. Two barriers
use Nesterov-Todd scaling, under which one congruence diagonalises both.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import Cone, Interval, NotInteriorError, Pair, Side
from clpn_core.linalg import dense
from clpn_core.linalg.dense import congruence, multiply, transpose
from clpn_core.linalg.matrix_shares import Congruence, Kronecker, matrix_share
from clpn_core.linalg.share import Columns, Share


@dataclass(frozen=True)
class Psd(Cone):
    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count, self.dim, self.dim)

    @property
    def size(self) -> int:
        return self.count * self.dim**2

    @property
    def degree(self) -> int:
        return self.count * self.dim

    def identity(self) -> Floats:
        return np.tile(np.eye(self.dim).ravel(), self.count)

    def trace(self, v: Floats) -> Floats:
        return np.einsum("kii->k", self.blocks(v))

    def eigenvalues(self, v: Floats) -> Floats:
        return dense.eigenvalues(self.blocks(v))

    def positive_part(self, v: Floats) -> Floats:
        values, vectors = dense.eigen(self.blocks(v))
        return _gram(vectors * np.sqrt(np.maximum(values, 0))[:, None, :])

    def inverse(self, v: Floats) -> Floats:
        return self.flat(dense.Definite(self.blocks(v)).inverse())

    def distance(self, v: Floats) -> Floats:
        return np.zeros(self.count) if self.contains(v) else super().distance(v)

    def contains(self, v: Floats) -> bool:
        """Whether every block lies in the cone up to rounding, at a tenth of the price of eigenvalues."""
        shifted = self.blocks(v).copy()
        diagonal = np.einsum("kii->ki", shifted)
        diagonal += 4e-15 * diagonal.max(axis=1, keepdims=True) + 1e-300
        try:
            dense.cholesky(shifted)
        except np.linalg.LinAlgError:
            return False
        return True

    def unit_support(self, s: Floats, excess: Floats | None = None) -> Floats:
        if excess is None:
            return np.zeros(self.count) if self.contains(-s) else super().unit_support(s)
        # The positive eigenvalues of s sum to at most the nuclear norm of the excess.
        rows = excess.reshape(self.count, -1)
        return np.sqrt(self.dim * np.einsum("ki,ki->k", rows, rows))

    def interval(self, width: Floats) -> Interval:
        return PsdInterval(self, width)

    def side(self, x: Floats, z: Floats) -> Side:
        return HkmSide(self, x, z)

    def pair(self, x: Floats, z: Floats, v: Floats, w: Floats) -> Pair:
        return PsdPair(NtSide(self, x, z), NtSide(self, v, w))

    def share(self, columns: Columns, two_sided: bool) -> Share:
        return matrix_share(columns, self.count, self.dim, two_sided)


def _gram(root: Floats) -> Floats:
    return dense.symmetrise(multiply(root, transpose(root))).reshape(-1)


def _symmetric_congruence(v: Floats, a: Floats) -> Floats:
    return dense.symmetrise(congruence(v, a)).reshape(-1)


class PsdInterval(Interval):
    """With width = V Vᵀ and x = V Z Vᵀ, the box is 0 ⪯ Z ⪯ I, which acts on the eigenvalues of Vᵀ s V."""

    def __init__(self, cone: Psd, width: Floats) -> None:
        self.cone, self.width = cone, cone.blocks(width)

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        values, vectors = dense.eigen(self.width)
        return np.maximum(values, 0)[:, None, :], vectors

    @cached_property
    def _root(self) -> Floats:
        values, vectors = self._spectrum
        return vectors * np.sqrt(values)

    def maximize(self, s: Floats) -> Floats:
        values, vectors = dense.eigen(congruence(transpose(self._root), self.cone.blocks(s)))
        return _gram(multiply(self._root, vectors * (values > 0)[:, None, :]))

    def support(self, s: Floats) -> Floats:
        if self.cone.contains(-s):
            return np.zeros(self.cone.count)
        values = dense.eigenvalues(congruence(transpose(self._root), self.cone.blocks(s)))
        return np.maximum(values, 0).sum(axis=1)

    def upper_multiplier(self, s: Floats) -> Floats:
        if self.cone.contains(-s):
            return np.zeros_like(s)
        widths, basis = self._spectrum
        # On a singular width the dual is not attained, so the width is thickened by a hair.
        top = widths[:, :, -1:]
        roots = np.sqrt(np.maximum(widths, np.where(top > 0, 1e-14 * top, 1.0)))
        # Largest first: the reduction to tridiagonal form then keeps the small eigenvalues accurate.
        roots, basis = roots[:, :, ::-1], basis[:, :, ::-1]
        values, vectors = dense.eigen(congruence(transpose(basis * roots), self.cone.blocks(s)))
        return _gram(multiply(basis / roots, vectors * np.sqrt(np.maximum(values, 0))[:, None, :]))


class PsdSide(Side):
    def __init__(self, cone: Psd, x: Floats, z: Floats) -> None:
        self.cone, self.x, self.z = cone, cone.blocks(x), cone.blocks(z)
        try:
            self.primal, self.dual = dense.Definite(self.x), dense.Definite(self.z)
        except np.linalg.LinAlgError:
            raise NotInteriorError from None

    def primal_rate(self, dx: Floats, accuracy: float) -> float:
        return -self.primal.least_relative(self.cone.blocks(dx), accuracy)

    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        return -self.dual.least_relative(self.cone.blocks(dz), accuracy)


class HkmSide(PsdSide):
    """Θ d is the symmetric part of X d Z⁻¹."""

    @cached_property
    def z_inverse(self) -> Floats:
        return self.dual.inverse()

    def _sandwich(self, left: Floats, d: Floats) -> Floats:
        return dense.symmetrise(
            dense.multiply_thin(left, dense.multiply_thin(self.cone.blocks(d), self.z_inverse))
        )

    def apply(self, d: Floats) -> Floats:
        return self._sandwich(self.x, d).reshape(-1)

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        g = mu * self.z_inverse
        g -= self._sandwich(self.cone.blocks(dx), dz)
        g -= self.x
        return g.reshape(-1)

    def kronecker(self) -> Kronecker:
        return Kronecker(self.x, self.z_inverse)

    def congruence(self) -> Congruence:
        return Congruence(transpose(self.primal.factor), transpose(self.dual.inverse_factor()))


class NtSide(PsdSide):
    """G⁻¹ X G⁻ᵀ = Gᵀ Z G = diag(point), and Θ d = G Gᵀ d G Gᵀ."""

    def __init__(self, cone: Psd, x: Floats, z: Floats) -> None:
        super().__init__(cone, x, z)
        half = multiply(transpose(self.dual.factor), self.primal.factor)
        squares, turn = dense.eigen(multiply(transpose(half), half))
        if not squares.min() > 0:
            raise NotInteriorError
        self.point = np.sqrt(squares)
        root = np.sqrt(self.point)[:, None, :]
        self.g = multiply(self.primal.factor, turn / root)
        self.g_inverse = multiply(transpose(turn * root), self.primal.inverse_factor())

    def apply(self, d: Floats) -> Floats:
        scaled = congruence(transpose(self.g), self.cone.blocks(d))
        return _symmetric_congruence(self.g, scaled)

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        left = multiply(self.g_inverse, self.cone.blocks(dx))
        r = 2 * mu * np.eye(self.cone.dim)
        r = r - dense.add_transpose(multiply(left, multiply(self.cone.blocks(dz), self.g)))
        r /= self.point[:, :, None] + self.point[:, None, :]
        return _symmetric_congruence(self.g, r) - self.x.reshape(-1)


class PsdPair(Pair):
    """With the SVD G₂⁻¹G₁ = P diag(s) Qᵀ, V = G₁Q and d = s², Θ Y = V [ρ ∘ (Vᵀ Y V)] Vᵀ for
    ρ = 1/(1 + dᵢdⱼ). In the basis V, Θ₁ is the identity and Θ₂ is ρ/(1 − ρ)."""

    def __init__(self, lower: NtSide, upper: NtSide) -> None:
        self.lower, self.upper, self.cone = lower, upper, lower.cone
        values, turn = dense.singular(multiply(upper.g_inverse, lower.g))
        self.basis, self.basis_inverse = multiply(lower.g, turn), multiply(transpose(turn), lower.g_inverse)
        ratios = (values[:, :, None] * values[:, None, :]) ** 2
        self.rho = 1 / (1 + ratios)
        self.rest = ratios * self.rho

    def _primal(self, g: Floats) -> Floats:
        return congruence(self.basis_inverse, self.cone.blocks(g))

    def _dual(self, d: Floats) -> Floats:
        return congruence(transpose(self.basis), self.cone.blocks(d))

    def apply(self, d: Floats) -> Floats:
        return _symmetric_congruence(self.basis, self.rho * self._dual(d))

    def join(self, g_lower: Floats, g_upper: Floats) -> Floats:
        return _symmetric_congruence(
            self.basis, self.rho * self._primal(g_lower) - self.rest * self._primal(g_upper)
        )

    def upper_step(self, g_sum: Floats, d: Floats) -> Floats:
        return _symmetric_congruence(
            transpose(self.basis_inverse), self.rest * (self._primal(g_sum) - self._dual(d))
        )

    def congruence(self) -> Congruence:
        return Congruence(transpose(self.basis), self.basis, np.sqrt(self.rho))
