"""The barriers of the exponential and power cones, scaled and corrected as by Dahl and Andersen (2022).

No scaling point exists for these cones. Instead, a point x and its multiplier s each have a *shadow* on the
other side, s̃ = −F′(x) and x̃ = −F*′(s), and the central path is x = μx̃. Θ is chosen to take s to x, and
s̃ to x̃. In the one direction that this leaves open, it follows the Hessian F″(x).

Near the boundary F″ has the eigenvalues 1, 1/μ and 1/μ², so it is never formed. A step is written as a
multiple of x plus a part *across*, in two coordinates in which F″ is the identity. All that is left to choose
of Θ is then a well-conditioned matrix of order two.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.curved import CurvedCone
from clpn_core.projectors.interior.barriers.base import Barrier, NotInteriorError, Side, pull
from clpn_core.projectors.interior.system.columns import LowRank, column_share

#: Nearer to the central path than this, x − μx̃ is mostly rounding, and the Hessian is as good a scaling.
_CENTRAL = 1e-4
#: A step of twice the whole length is as good as an endless one.
_LEAST_RATE = 0.5


@dataclass(frozen=True, eq=False)
class Shape:
    """A barrier at the points (x, y, z), by block. Both barriers have the form

        −log(φ − sign·z) − log(φ + sign·z) − weights·(log x, log y),    φ a concave function of x and y.

    With d = Δx/x − Δy/y and m = α·Δx/x + (1 − α)·Δy/y, the derivatives are φ′ = φ·m + lean·d and
    φ″ = −bend·d². The exponential cone lacks the second logarithm, and so has `far` infinite.
    """

    alpha: Floats | float
    weights: tuple[Floats | float, Floats | float]
    sign: Floats | float
    #: φ − sign·z and φ + sign·z.
    near: Floats
    far: Floats | float
    lean: Floats | float
    bend: Floats


def _dots(vectors: Floats, v: Floats) -> Floats:
    return np.einsum("jik,ik->jk", vectors, v)


def _combine(amounts: Floats, vectors: Floats) -> Floats:
    return np.einsum("jk,jik->ik", amounts, vectors)


class _Frame:
    """The step r·x + Σ u[j]·basis[j] has F″ = 3r² + u·u. `forms` give u, and `shadow` gives 3r."""

    def __init__(self, point: Floats, shape: Shape) -> None:
        (x, y, z), alpha, beta, count = point, shape.alpha, 1 - shape.alpha, point.shape[1]
        # Each logarithm's argument grows at the relative rate m + rates·(d, c), which defines c.
        rates, self.weights = np.zeros((4, 2, count)), np.empty((4, count))
        rates[0, 0], rates[1, 0], rates[2, 1], rates[3, 1] = beta, -alpha, 1, -shape.near / shape.far
        self.weights[0], self.weights[1] = shape.weights
        self.weights[2], self.weights[3] = 1, np.isfinite(shape.far)
        radial = _combine(self.weights, rates) / 3
        rates -= radial
        near, far = shape.bend / shape.near, shape.bend / shape.far
        # F″ = Σ weights·rates² + (near + far)·d², and `turn` is the inverse of its Cholesky factor.
        hessian = np.einsum("jik,jlk->ilk", rates * self.weights[:, None], rates)
        second = np.sqrt(hessian[1, 1])
        skew = hessian[0, 1] / second
        first = np.sqrt(hessian[0, 0] + near + far - skew * skew)
        turn = np.zeros((2, 2, count))
        turn[0, 0], turn[0, 1], turn[1, 1] = 1 / first, -skew / (first * second), 1 / second

        basis, forms = -radial[:, None] * point, np.zeros((2, 3, count))
        basis[0, 0] += beta * x
        basis[0, 1] -= alpha * y
        basis[0, 2] += shape.lean
        basis[1, 2] -= shape.sign * shape.near
        mean = np.array([alpha / x, beta / y, np.zeros(count)])
        forms[0, 0], forms[0, 1] = 1 / x, -1 / y
        forms[1] = z * mean + shape.lean * forms[0]
        forms[1, 2] = -1
        forms[1] *= shape.sign / shape.near
        self.shadow = 3 * (mean + _combine(radial, forms))
        self.basis = np.einsum("jlk,lik->jik", turn, basis)
        self.forms = np.array([first * forms[0], skew * forms[0] + second * forms[1]])

        # F‴ = −2 Σ weights·rates³ − 3d²·tilt, across.
        tilt = near * rates[2] + far * rates[3] + (near + far) / 3 * (2 * (rates[0] + rates[1]) + radial)
        self.rates, self.tilt, self.d = np.einsum("ilk,jlk->jik", turn, rates), _dots(turn, tilt), turn[0, 0]

    def third(self, u: Floats, w: Floats) -> Floats:
        """−½F‴[u, w, ·], across."""
        out = _combine(self.weights * _dots(self.rates, u) * _dots(self.rates, w), self.rates)
        half = self.d * self.d / 2
        out += half * u[0] * w[0] * self.tilt
        out[0] += half * ((u[0] * w + w[0] * u) * self.tilt).sum(axis=0)
        return out


class CurvedSide(Side):
    """Θ is a sum of three outer products. On a dual cone, the point and its multiplier change places."""

    def __init__(self, cone: CurvedCone, x: Floats, z: Floats, shape_at: Callable[[Any, Floats], Shape]):
        self.cone, self.x, self.z = cone, x, z
        lead, point, s = (cone, x, z) if cone.leads else (cone.dual, z, x)
        self.point, self.s = cone.rows(point), cone.rows(s)
        with np.errstate(all="ignore"):
            shape, shadow = shape_at(lead, self.point), cone.rows(lead.dual.inverse(s))
            self.product = (self.point * self.s).sum(axis=0)
            if not all(
                v.min() > 0 for v in (shape.near, self.product, self.point[:2], shadow[:2], self.s[0])
            ):
                raise NotInteriorError
            self.frame = _Frame(self.point, shape)
            self.vectors = self._scaling(shadow)
        if not np.isfinite(self.vectors).all():
            raise NotInteriorError

    def _scaling(self, shadow: Floats) -> Floats:
        """Across, s − μs̃ is μ·off and x − μx̃ is v. The matrix M with M·off = v is a BFGS update of I."""
        frame, mu = self.frame, self.product / 3
        self.off = _dots(frame.basis, self.s) / mu
        off, v = self.off, -mu * _dots(frame.forms, shadow)
        central = ~((off * v).sum(axis=0) > _CENTRAL**2)
        if central.any():
            off, v = (np.where(central, [[1.0], [0.0]], each) for each in (off, v))
        inner = (off * v).sum(axis=0)
        along, aside = 1 / np.sqrt(inner), np.hypot(*v) / inner
        #: M/μ is the sum of the outer products of these two vectors.
        self.roots = np.array([v * along, [-off[1] * aside, off[0] * aside]]) / np.sqrt(mu)
        vectors = np.empty((3, 3, len(mu)))
        if self.cone.leads:
            # Each vector takes on as much of x as makes it orthogonal to s.
            basis = frame.basis - self.off[:, None] / 3 * self.point
            vectors[0], vectors[1:] = self.point, np.einsum("jlk,lik->jik", self.roots, basis)
        else:
            inverse = np.array([off * along, np.array([-v[1], v[0]]) / (aside * inner)]) * np.sqrt(mu)
            vectors[0], vectors[1:] = self.s, np.einsum("jlk,lik->jik", inverse, frame.forms)
        vectors[0] /= np.sqrt(self.product)
        return vectors

    def apply(self, d: Floats) -> Floats:
        return _combine(_dots(self.vectors, self.cone.rows(d)), self.vectors).ravel()

    def _product(self, dx: Floats, dz: Floats) -> tuple[Floats, Floats]:
        """−½F‴[Δx, F″⁻¹Δs], which stands for Δx∘Δz: as a multiple of s̃, and across."""
        frame = self.frame
        step, ds = map(self.cone.rows, (dx, dz) if self.cone.leads else (dz, dx))
        u, w = _dots(frame.forms, step), _dots(frame.basis, ds)
        u_radial, w_radial = (frame.shadow * step).sum(axis=0) / 3, (self.point * ds).sum(axis=0) / 3
        return u_radial * w_radial + (u * w).sum(axis=0) / 3, u_radial * w + w_radial * u + frame.third(u, w)

    def _unscale(self, radial: Floats, across: Floats) -> Floats:
        """The g that changes the product by this much."""
        if not self.cone.leads:
            return (radial * self.frame.shadow + _combine(across, self.frame.forms)).ravel()
        amounts = _dots(self.roots, across - radial * self.off)
        return (3 * radial / self.product * self.point + _combine(amounts, self.vectors[1:])).ravel()

    def target(self, mu: float, dx: Floats, dz: Floats) -> Floats:
        radial, across = self._product(dx, dz)
        return self._unscale(mu - radial, -across) - self.x

    @np.errstate(all="ignore")
    def primal_rate(self, dx: Floats, accuracy: float) -> float:
        return self.cone.rate(self.x, dx, accuracy, _LEAST_RATE)

    @np.errstate(all="ignore")
    def dual_rate(self, dz: Floats, accuracy: float) -> float:
        return self.cone.dual.rate(self.z, dz, accuracy, _LEAST_RATE)

    @np.errstate(all="ignore")
    def rates(
        self, dx: Floats, dz: Floats, accuracy: float, floors: tuple[float, float] = (0.5, 0.5)
    ) -> tuple[float, float]:
        cone, (primal, dual) = self.cone, floors
        return cone.rate(self.x, dx, accuracy, primal), cone.dual.rate(self.z, dz, accuracy, dual)

    def recentre(self, x: Floats, z: Floats, low: float, high: float) -> Floats:
        """Only each block's mean product is drawn in, since the cone has no eigenvalues."""
        products = (self.cone.rows(x) * self.cone.rows(z)).sum(axis=0) / 3
        return self._unscale(pull(products, low, high), np.zeros((2, len(products))))

    def low_rank(self) -> LowRank:
        return LowRank(np.zeros(self.cone.size), tuple(self.vectors.reshape(3, -1)))


def curved_barrier(shape_at: Callable[[Any, Floats], Shape]) -> Barrier:
    """The barrier of a cone and of its dual, from its `Shape` at given rows of points."""
    return Barrier(
        side=lambda cone, x, z: CurvedSide(cone, x, z, shape_at),
        share=lambda cone, columns, _: column_share(columns, cone.spread(np.arange(cone.count)), (1, 1, 1)),
    )
