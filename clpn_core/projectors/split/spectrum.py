"""The projection of a large matrix on the PSD cone, from as little of its spectrum as will do."""

import numpy as np
from scipy.linalg import blas, lapack

from clpn_core.arrays import Floats
from clpn_core.linalg.dense import add_transpose

#: Up to this share of the eigenpairs, computing only those is faster than computing all.
_FEW = 0.12


class Spectrum:
    """Clips the eigenvalues of a sequence of matrices, each close to the one before, to [0, top]."""

    def __init__(self, order: int, top: float) -> None:
        self.order, self.top = order, top
        #: The number of positive eigenvalues last time.
        self.rank = order // 2

    def clip(self, flat: Floats, rough: bool) -> Floats:
        """A `rough` result is computed in single precision, in little more than half the time."""
        n = self.order
        # The result is built from the positive eigenpairs, or is z plus a part from the negative ones.
        sign = -1.0 if 2 * self.rank > n and np.isinf(self.top) else 1.0
        size = float(np.sqrt(flat @ flat)) or 1.0
        z = np.empty((n, n), dtype=np.float32 if rough else np.float64)
        np.multiply(flat.reshape(n, n), sign / size, out=z, casting="same_kind")
        values, vectors = _positive_pairs(z.T, few=(self.rank if sign > 0 else n - self.rank) < _FEW * n)
        self.rank = len(values) if sign > 0 else n - len(values)
        if not len(values):
            return np.zeros(n * n) if sign > 0 else flat.copy()
        root = vectors * np.sqrt(np.minimum(size * values.astype(np.float64), self.top))
        part = add_transpose(blas.dsyrk(1.0, root, lower=1).T[None]).reshape(-1)
        part[:: n + 1] *= 0.5
        if sign < 0:
            part += flat
        return part


def _positive_pairs(z: Floats, few: bool) -> tuple[Floats, Floats]:
    """Those of a matrix of norm 1 at most, which may be overwritten."""
    some, whole = lapack.get_lapack_funcs(("syevr", "syevd"), (z,))
    if few:
        values, vectors, count, _, failed = some(z, range="V", vl=0.0, vu=2.0, lower=1, lwork=64 * len(z))
        if not failed:
            return values[:count], vectors[:, :count]
    values, vectors, failed = whole(z, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError
    first = int(values.searchsorted(0, side="right"))
    return values[first:], vectors[:, first:]
