"""Operations on stacks (k, n, n) of matrices.

A stack of one goes to SciPy's BLAS and LAPACK, the only pool that is allowed threads. A longer stack goes
to NumPy, which loops in C and releases the GIL. The transpose of a C array is a Fortran array, so no call
here copies its argument to reorder it.
"""

import numpy as np
from scipy.linalg import blas, lapack

from clpn_core.arrays import Floats, nonzero
from clpn_core.linalg.compressed import Csr

#: From this order on, a block is a stack of its own.
LARGE_ORDER = 140
#: From this order on, the extreme eigenvalue of a lone block comes from Lanczos.
_LANCZOS_ORDER = 90


def transpose(a: Floats) -> Floats:
    return a.swapaxes(1, 2)


def product(a: Floats, b: Floats) -> Floats:
    """a b for two plain matrices, in C order."""
    if min(a.shape[0], *b.shape) < 32:
        return a @ b
    flip_a, flip_b = not a.flags.c_contiguous, not b.flags.c_contiguous
    gemm = blas.sgemm if a.dtype == b.dtype == np.float32 else blas.dgemm
    return gemm(1.0, b if flip_b else b.T, a if flip_a else a.T, trans_a=flip_b, trans_b=flip_a).T


def multiply(a: Floats, b: Floats) -> Floats:
    return a @ b if len(a) > 1 else product(a[0], b[0])[None]


def multiply_thin(a: Floats, b: Floats) -> Floats:
    """a b, at the price of a's nonzeros where they are few. The floor of `cholesky` counts as zero."""
    n = a.shape[1]
    if len(a) == 1 and n >= LARGE_ORDER:
        sample = np.abs(a[0, n // 3 :: n // 3])
        floor = 1e-30 * sample.max()
        if np.count_nonzero(sample > floor) * 10 < sample.size:
            at = nonzero((a > floor) | (a < -floor))
            if len(at) * 30 < n * n:
                starts = at.searchsorted(np.arange(n + 1) * n)
                return (Csr((a.reshape(-1)[at], at % n, starts), shape=(n, n)) @ b[0])[None]
    return multiply(a, b)


def add_transpose(a: Floats) -> Floats:
    """a + aᵀ, overwriting a large a tile by tile, since a whole transpose runs against the cache."""
    n, tile = a.shape[1], 128
    if n <= 2 * tile:
        return a + transpose(a)
    for i in range(0, n, tile):
        for j in range(i, n, tile):
            above, below = a[:, i : i + tile, j : j + tile], a[:, j : j + tile, i : i + tile]
            total = above + transpose(below)
            above[...] = total
            below[...] = transpose(total)
    return a


def symmetrise(a: Floats) -> Floats:
    """(a + aᵀ)/2. May overwrite a."""
    total = add_transpose(a)
    total *= 0.5
    return total


def congruence(v: Floats, a: Floats) -> Floats:
    """v a vᵀ."""
    return multiply(multiply(v, a), transpose(v))


def cholesky(a: Floats) -> Floats:
    """The lower factor. Raises LinAlgError unless every matrix is positive definite."""
    if len(a) > 1:
        return np.linalg.cholesky(a)
    # The factor and the inverse of a banded matrix decay into subnormal numbers, on which BLAS is many
    # times slower. A constant far below rounding stops the decay.
    floor = 1e-40 * abs(a[0].diagonal().min())
    factor, info = lapack.dpotrf(a[0].T + floor, lower=1, overwrite_a=1)
    if info or not np.isfinite(factor[-1, -1]):
        raise np.linalg.LinAlgError
    return factor[None]


def invert_triangle(factor: Floats) -> Floats:
    if len(factor) == 1:
        return lapack.dtrtri(factor[0], lower=1)[0][None]
    n = factor.shape[1]
    if n <= 12:
        return np.linalg.inv(factor)
    # NumPy has no triangular inverse for stacks; by halves, most of the work is matrix products.
    half, inverse = n // 2, np.zeros(factor.shape)
    top = inverse[:, :half, :half] = invert_triangle(factor[:, :half, :half])
    bottom = inverse[:, half:, half:] = invert_triangle(factor[:, half:, half:])
    inverse[:, half:, :half] = -bottom @ factor[:, half:, :half] @ top
    return inverse


def eigenvalues(a: Floats) -> Floats:
    if len(a) > 1:
        return np.linalg.eigvalsh(a)
    return lapack.dsyevd(a[0].T, compute_v=0, lower=1, lwork=40 * a.shape[1])[0][None]


def eigen(a: Floats) -> tuple[Floats, Floats]:
    if len(a) > 1:
        return np.linalg.eigh(a)
    values, vectors, info = lapack.dsyevd(a[0].T, lower=1)
    if info:
        raise np.linalg.LinAlgError
    return values[None], vectors[None]


def singular(a: Floats) -> tuple[Floats, Floats]:
    """The singular values, and the right singular vectors as columns."""
    if len(a) > 1:
        _, values, right = np.linalg.svd(a)
        return values, transpose(right)
    vectors, values, _, info = lapack.dgesdd(a[0].T)
    if info:
        raise np.linalg.LinAlgError
    return values[None], vectors[None]


class Definite:
    """A stack of positive definite matrices L Lᵀ."""

    def __init__(self, a: Floats) -> None:
        self.factor = cholesky(a)
        self.large = len(a) == 1 and a.shape[1] >= _LANCZOS_ORDER
        self._inverse_factor: Floats | None = None

    def inverse_factor(self) -> Floats:
        if self._inverse_factor is None:
            self._inverse_factor = invert_triangle(self.factor)
        return self._inverse_factor

    def inverse(self) -> Floats:
        if not self.large:
            return multiply(transpose(self.inverse_factor()), self.inverse_factor())
        inverse = add_transpose(lapack.dpotri(self.factor[0], lower=1)[0].T[None])
        inverse.reshape(-1)[:: inverse.shape[1] + 1] *= 0.5
        return inverse

    def least_relative(self, d: Floats, accuracy: float) -> float:
        """The least eigenvalue of L⁻¹ d L⁻ᵀ over the stack; a close estimate for a large block."""
        if self.large:
            return _lanczos(self.factor[0], d[0].T, accuracy)
        return float(eigenvalues(congruence(self.inverse_factor(), d))[:, 0].min())


def _lanczos(factor: Floats, d: Floats, accuracy: float, most: int = 40) -> float:
    """The least Ritz value of L⁻¹ d L⁻ᵀ, lowered by an estimate of its error."""
    n = len(factor)
    basis, diagonal, beside = np.empty((most + 1, n)), np.empty(most), np.empty(most)
    start = np.sin(np.arange(1.0, n + 1) ** 2)
    basis[0] = start / np.sqrt(start @ start)
    estimate = 0.0
    for k in range(most):
        v = blas.dsymv(1.0, d, blas.dtrsv(factor, basis[k], lower=1, trans=1), lower=1)
        v = blas.dtrsv(factor, v, lower=1, overwrite_x=1)
        known = basis[: k + 1]
        overlap = known @ v
        v -= overlap @ known
        v -= (known @ v) @ known
        diagonal[k], beside[k] = overlap[k], np.sqrt(v @ v)
        exhausted = not beside[k] > 1e-12 * abs(diagonal[k])
        if exhausted or (k >= (5 if accuracy > 0.01 else 7) and k % 2):
            values, vectors, _ = lapack.dstev(diagonal[: k + 1], beside[: max(k, 1)])
            residual = abs(beside[k] * vectors[-1, 0])
            if exhausted:
                return float(values[0])
            error = min(residual, residual**2 / max(values[1] - values[0], 1e-300))
            estimate = values[0] - error
            # Steps are cut to 1, so an eigenvalue well above −1 needs no precision.
            if error < accuracy * max(-values[0], 0.5) or values[0] - 3 * residual > -0.9:
                break
        basis[k + 1] = v / beside[k]
    return float(estimate)


def add_gram(matrix: Floats, rows: Floats, sign: float = 1.0) -> None:
    """Adds ± rowsᵀ rows to the upper triangle of a C-ordered matrix, in place."""
    update = blas.dsyrk if matrix.dtype == np.float64 else blas.ssyrk
    update(sign, rows.T, beta=1.0, c=matrix.T, lower=1, overwrite_c=1)


def gram(rows: Floats) -> Floats:
    """rows rowsᵀ for each matrix of a stack, right in its upper triangle."""
    if len(rows) > 1:
        return rows @ transpose(rows)
    return blas.dsyrk(1.0, rows[0].T, trans=1, lower=1).T[None]
