"""The normal matrix, factorised without being formed.

With Θ = R Rᵀ, the normal matrix is GᵀG for G = (A R)ᵀ. A QR factorisation of G gives the same triangle as
Cholesky's method would, but loses half as many digits. That is what a semidefinite problem needs when its
solution is very large, or when it has no interior. It costs far more, since G is dense and has a row for
every entry in the triangle of every matrix.

Often only a few directions need those digits. Cholesky's method with pivoting then gives the rows [R₁ R₂] of
the triangle that have large pivots. The rest is the triangle of G Z, where Z = [−R₁⁻¹R₂; I] is narrow.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from clpn_core.arrays import Floats, Ints, packed_size
from clpn_core.cones.orthant import Orthant
from clpn_core.cones.psd import Psd
from clpn_core.projectors.interior.system.matrix_shares import DenseShare, dense_shares, full_share
from clpn_core.projectors.interior.system.share import Share
from clpn_core.reductions.stacked import Stacked

#: The most arithmetic in one factorisation, which takes about a second, and the most numbers in G.
_MOST_OPERATIONS, _MOST_ENTRIES = 3e10, 4e7
#: Each column of G is lengthened by this share of itself, so that dependent rows still have a pivot.
_SHIFT = 1e-14
_LEAST_T = 1e-30
#: The number of columns that LAPACK treats in one pass.
_PANEL = 32
#: A pivot above this share of its diagonal entry has digits to spare.
_SOUND_PIVOT = 1e-7
#: With less arithmetic than this, looking for such pivots saves nothing.
_FEW_OPERATIONS = 5e7


def _reduces(share: DenseShare) -> bool:
    rows, size = share.rows.shape[1], packed_size(share.order)
    return bool(rows * (size * rows + share.m**2) < size * share.m**2)


def _piled(roots: list[Floats], width: int) -> Floats:
    return roots[0] if len(roots) == 1 else np.vstack([np.zeros((0, width)), *roots])


def _triangle(diagonal: Floats, g: Floats) -> Floats:
    """R with RᵀR = diag(diagonal)² + GᵀG. It overwrites G."""
    top = np.diag(diagonal).T
    return lapack.dtpqrt(0, min(_PANEL, len(top)), top, g, overwrite_a=1, overwrite_b=1)[0] if len(g) else top


class Orthogonal:
    cost = 100.0

    def __init__(self, problem: Stacked, shares: Sequence[Share]) -> None:
        self.problem, self.shares, self.m = problem, shares, len(problem.b)
        self.matrices = {
            index: dense_shares(problem.A.columns(part.span), part.cone.count, part.cone.dim)
            for index, part in enumerate(problem.terms)
            if isinstance(part.cone, Psd)
        }
        #: The factor, with the rows of A in this order.
        self.triangle: Floats = np.zeros((0, 0))
        self.order: Ints = np.arange(self.m)
        self.operations, self.entries = self._price()

    def _price(self) -> tuple[float, float]:
        """The arithmetic and the numbers of a QR factorisation of all of G."""
        m, operations, entries = self.m, 0.0, float(self.m) ** 2
        for index, part in enumerate(self.problem.terms):
            height = 0 if index in self.matrices else part.cone.size if isinstance(part.cone, Orthant) else m
            for share in self.matrices.get(index, ()):
                (blocks, rows), size = share.rows.shape, float(packed_size(share.order))
                height += blocks * (rows if _reduces(share) else size)
                operations += 2 * blocks * size * rows * (rows * _reduces(share) + 4 * share.order)
                entries += 2 * blocks * size * rows
            operations, entries = operations + 2.0 * height * m * m, entries + height * m
        return operations, entries

    def _narrow_price(self, width: int) -> float:
        """The arithmetic for G Z, in which every column touches every block."""
        cubes = sum(
            part.cone.size * part.cone.dim for part in self.problem.terms if isinstance(part.cone, Psd)
        )
        return float(width * (12 * cubes + self.problem.size * (width + 200)))

    @property
    def worthwhile(self) -> bool:
        """Whether the price is within reach. Without matrices, the augmented system serves instead."""
        return (
            bool(self.m and self.matrices)
            and self.operations < _MOST_OPERATIONS
            and self.entries < _MOST_ENTRIES
        )

    def factor(self, metrics: Sequence[Any], t: float) -> None:
        t = max(t, _LEAST_T)
        if self.operations > _FEW_OPERATIONS and self._factor_in_two(metrics, t):
            return
        g = _piled(list(self._roots(metrics)), self.m)
        lengths = np.sqrt(np.einsum("ij,ij->j", g, g))
        self.triangle, self.order = _triangle(np.hypot(_SHIFT * lengths, t**0.5), g), np.arange(self.m)

    def _factor_in_two(self, metrics: Sequence[Any], t: float) -> bool:
        """Says whether the small pivots were few enough."""
        m, matrix = self.m, np.zeros((self.m, self.m))
        for share, metric in zip(self.shares, metrics, strict=True):
            share.add_to(matrix, share.dense_values(metric))
        lengths = np.sqrt(np.abs(matrix.diagonal()) + t)
        matrix /= np.outer(lengths, lengths)
        np.fill_diagonal(matrix, 1)
        lower, order, sound, _ = lapack.dpstrf(matrix.T, tol=_SOUND_PIVOT, lower=1, overwrite_a=1)
        if not sound or 2 * self._narrow_price(m - sound) > self.operations:
            return False
        self.order = order = order - 1
        self.triangle = triangle = np.asfortranarray(lower.T * lengths[order])
        if sound < m:
            z = np.zeros((m, m - sound))
            z[order[:sound]] = blas.dtrsm(-1.0, triangle[:sound, :sound], triangle[:sound, sound:])
            z[order[sound:], np.arange(m - sound)] = 1
            shifts = np.hypot(_SHIFT * lengths, t**0.5)
            # R₂ has the normal matrix's rounding errors. One refinement makes G Z orthogonal to the rest.
            left = (self._times(metrics, z) + shifts[:, None] ** 2 * z)[order[:sound]]
            change = blas.dtrsm(1.0, triangle[:sound, :sound], left, trans_a=1)
            triangle[:sound, sound:] += change
            z[order[:sound]] -= blas.dtrsm(1.0, triangle[:sound, :sound], change)
            g = _piled([*self._narrow_roots(metrics, z), (shifts[:, None] * z)[order[:sound]]], m - sound)
            triangle[sound:, sound:] = _triangle(shifts[order[sound:]], g)
        return True

    def _times(self, metrics: Sequence[Any], z: Floats) -> Floats:
        """A Θ Aᵀ Z, by the operators."""
        product = np.zeros(z.shape)
        for part, metric in zip(self.problem.terms, metrics, strict=True):
            a = self.problem.A.columns(part.span)
            product += a @ np.array([metric.apply(d) for d in np.ascontiguousarray((a.T @ z).T)]).T
        return product

    def _narrow_roots(self, metrics: Sequence[Any], z: Floats) -> Iterator[Floats]:
        """The rows of G Z, part by part."""
        width = z.shape[1]
        for share, part, metric in zip(self.shares, self.problem.terms, metrics, strict=True):
            if isinstance(part.cone, Psd):
                rows = (self.problem.A.columns(part.span).T @ z).T
                images = full_share(rows, part.cone.count, part.cone.dim).images(
                    metric.symmetric_congruence()
                )
                yield images.swapaxes(1, 2).reshape(-1, width)
            elif isinstance(part.cone, Orthant):
                yield (self.problem.A.columns(part.span).T @ z) * np.sqrt(metric.theta)[:, None]
            else:
                yield self._assembled_root(share, metric) @ z

    def _roots(self, metrics: Sequence[Any]) -> Iterator[Floats]:
        """The rows of G, part by part."""
        for index, (part, metric) in enumerate(zip(self.problem.terms, metrics, strict=True)):
            if index in self.matrices:
                yield from (self._matrix_root(share, metric) for share in self.matrices[index])
            elif isinstance(part.cone, Orthant):
                columns = self.problem.A.columns(part.span)
                yield (
                    (columns if isinstance(columns, np.ndarray) else columns.toarray())
                    * np.sqrt(metric.theta)
                ).T
            else:
                yield self._assembled_root(self.shares[index], metric)

    def _matrix_root(self, share: DenseShare, metric: Any) -> Floats:
        """Where it saves work, each block is first reduced to a triangle over the rows that touch it."""
        triangles = share.images(metric.symmetric_congruence()).swapaxes(1, 2)
        if _reduces(share):
            triangles = np.asarray(np.linalg.qr(triangles, mode="r"))
        elif np.array_equal(share.rows, np.arange(self.m)[None]):
            return triangles[0]
        blocks, height, _ = triangles.shape
        root = np.zeros((blocks * height, self.m))
        np.add.at(root, (np.arange(len(root)).reshape(blocks, height, 1), share.rows[:, None, :]), triangles)
        return root

    def _assembled_root(self, share: Share, metric: Any) -> Floats:
        """Any other cone gives its term of the normal matrix, which is factorised by itself."""
        term = np.zeros((self.m, self.m))
        share.add_to(term, share.dense_values(metric))
        factor, order, rank, _ = lapack.dpstrf(term, tol=0.0)
        return np.triu(factor[:rank])[:, order.argsort()]

    def solve(self, rhs: Floats) -> Floats:
        half, solution = blas.dtrsv(self.triangle, rhs[self.order], trans=1, overwrite_x=1), np.empty(self.m)
        solution[self.order] = blas.dtrsv(self.triangle, half, overwrite_x=1)
        return solution
