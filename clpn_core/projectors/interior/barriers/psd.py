"""The barrier −log det X of the PSD cone.

One side uses HKM scaling, which needs only Cholesky factors and keeps a sparse Δz sparse. Two sides use
Nesterov-Todd scaling, under which one congruence diagonalises both.
"""

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cached import cached_property
from clpn_core.cones.psd import Psd
from clpn_core.linalg import dense
from clpn_core.linalg.dense import congruence, multiply, transpose
from clpn_core.projectors.interior.barriers.base import Barrier, NotInteriorError, Pair, Side
from clpn_core.projectors.interior.system.matrix_shares import Congruence, Kronecker, matrix_share

#: The condition numbers of X and Z are about ‖X‖‖Z‖/μ. Beyond this, their products are taken by factors.
_GRADED = 1e9


def _symmetric_congruence(v: Floats, a: Floats) -> Floats:
    return dense.symmetrise(congruence(v, a)).reshape(-1)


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

    def rates(
        self, dx: Floats, dz: Floats, accuracy: float, floors: tuple[float, float] = (0.5, 0.5)
    ) -> tuple[float, float]:
        primal, dual = floors
        if not self._allows(self.x, dx, primal):
            primal = max(primal, self.primal_rate(dx, accuracy))
        if not self._allows(self.z, dz, dual):
            dual = max(dual, self.dual_rate(dz, accuracy))
        return primal, dual

    def _allows(self, point: Floats, step: Floats, rate: float) -> bool:
        """A step that another side has cut short often suits this one, and a factorisation is the cheaper
        way to see that."""
        if rate <= 1 or self.cone.dim >= dense.LARGE_ORDER:
            return False
        try:
            dense.cholesky(rate * point + self.cone.blocks(step))
        except np.linalg.LinAlgError:
            return False
        return True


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

    def symmetric_congruence(self) -> Congruence:
        """One V has X = V Vᵀ and Z⁻¹ = V S⁻² Vᵀ, with S diagonal. It costs an SVD, and halves the images."""
        values, turn = dense.singular(multiply(transpose(self.dual.factor), self.primal.factor))
        basis, halves = multiply(self.primal.factor, turn), 0.5 / values**2
        return Congruence(transpose(basis), basis, np.sqrt(halves[:, :, None] + halves[:, None, :]))


class FactoredHkmSide(HkmSide):
    """The same, with X = L Lᵀ and Z⁻¹ = MᵀM applied one factor at a time, which takes twice the products.

    The middle product Lᵀ d Mᵀ has entries of like size, so its rounding errors respect the small eigenvalues
    of X. Those of X d Z⁻¹ do not, and near the end they would push the step out of the cone.
    """

    def apply(self, d: Floats) -> Floats:
        root, inverse = self.primal.factor, self.dual.inverse_factor()
        middle = multiply(multiply(transpose(root), self.cone.blocks(d)), transpose(inverse))
        return dense.symmetrise(multiply(multiply(root, middle), inverse)).reshape(-1)

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        inverse = self.dual.inverse_factor()
        second_order = multiply(self.cone.blocks(dx), multiply(self.cone.blocks(dz), transpose(inverse)))
        g = dense.symmetrise(multiply(mu * transpose(inverse) - second_order, inverse))
        g -= self.x
        return g.reshape(-1)


def _one_side(cone: Psd, x: Floats, z: Floats) -> HkmSide:
    x_size, z_size = (np.einsum("kii->ki", cone.blocks(v)).max(axis=1) for v in (x, z))
    graded = (x_size * z_size).max() > _GRADED * (x @ z) / cone.degree
    return (FactoredHkmSide if graded else HkmSide)(cone, x, z)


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

    symmetric_congruence = congruence


BARRIER = Barrier(
    side=_one_side,
    pair=lambda cone, x, z, v, w: PsdPair(NtSide(cone, x, z), NtSide(cone, v, w)),
    share=lambda cone, columns, two_sided: matrix_share(columns, cone.count, cone.dim, two_sided),
)
