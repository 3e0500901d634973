"""The normal matrix A Θ Aᵀ + tI: assembled from the stacks' shares, and factored dense or sparse.

The factor is only a preconditioner. The projector refines against the operators, so the matrix may be
shifted until it factors, and may be held in single precision while that still converges.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import blas, lapack

from clpn_core.arrays import Floats, highest, nonzero
from clpn_core.linalg.memory import require_memory
from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.linalg.threads import Workers
from clpn_core.projectors.interior.system.share import Share, total

#: Relative shifts of the diagonal, tried in turn.
_SHIFTS = (1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-3)


class NormalMatrix(ABC):
    #: The time of one factorisation, in solves.
    cost: float
    #: That time in rough nanoseconds.
    time: float

    def __init__(self, m: int, shares: Sequence[Share], workers: Workers) -> None:
        self.m, self.shares, self.workers = m, shares, workers
        self.level = 0

    @abstractmethod
    def factor(self, metrics: Sequence[Any], t: float) -> None:
        """Raises LinAlgError where no shift helps."""

    @abstractmethod
    def solve(self, rhs: Floats) -> Floats: ...

    def sharpen(self) -> bool:
        """Makes the next factor more precise, if that is possible."""
        return False

    def _shifted(self, diagonal: Floats, t: float) -> Floats:
        """At the current level. An empty row's pivot is t alone, which must not vanish."""
        if self.level == len(_SHIFTS):
            raise np.linalg.LinAlgError
        return np.abs(diagonal) * (1 + _SHIFTS[self.level]) + max(t, 1e-100)


class DenseNormal(NormalMatrix):
    """Starts in single precision, for the shares or the factor too, where that saves several refinements."""

    def __init__(self, m: int, shares: Sequence[Share], workers: Workers, apply_time: float) -> None:
        super().__init__(m, shares, workers)
        self.cost, self.time = 1 + m / 40, m**3 / 100
        refinement = apply_time + m * m / 4 + 1e5
        in_factor, in_shares = m**3 / 250, total(share.cost() for share in shares).halvable / 2
        #: The refinements that one factorisation in single precision pays for.
        self.spare = int((in_factor + in_shares) / refinement)
        self.precision: DTypeLike = np.float32 if self.spare >= 1 else np.float64
        self.matrix = np.zeros((m, m), dtype=np.float32 if in_factor >= refinement else np.float64)
        self.solves, self.double = 0, True

    def sharpen(self) -> bool:
        if self.precision == np.float64:
            return False
        del self.matrix
        self.matrix, self.precision, self.level = np.zeros((self.m, self.m)), np.float64, 0
        self.double = True
        return True

    def factor(self, metrics: Sequence[Any], t: float) -> None:
        if not self.m:
            return
        if self.solves > 2 + self.spare:
            self.sharpen()
        self.level, self.solves = max(self.level - 1, 0), 0
        # The factor overwrites the matrix: assembling again after a failure is cheaper than a copy.
        while not self._attempt(metrics, t):
            self.level += 0 if self.sharpen() else 1

    def _attempt(self, metrics: Sequence[Any], t: float) -> bool:
        matrix = self.matrix
        values = self.workers.map(
            lambda share, metric: share.dense_values(metric, self.precision), self.shares, metrics
        )
        for row in range(0, self.m, 256):
            matrix[row : row + 256, row:] = 0
        for share, part in zip(self.shares, values, strict=True):
            share.add_to(matrix, part)
        diagonal = matrix.reshape(-1)[:: self.m + 1]
        shifted, self.double = self._shifted(diagonal, t), matrix.itemsize == 8
        diagonal[:] = shifted if self.double else shifted * (1 + 1e-6)
        _, info = (lapack.dpotrf if self.double else lapack.spotrf)(matrix.T, lower=1, overwrite_a=1, clean=0)
        return not info and highest(diagonal) < np.inf

    def solve(self, rhs: Floats) -> Floats:
        self.solves += 1
        if not self.m:
            return rhs
        if self.double:
            half = blas.dtrsv(self.matrix.T, rhs, lower=1)
            return blas.dtrsv(self.matrix.T, half, lower=1, trans=1, overwrite_x=1)
        size = np.abs(rhs).max() or 1.0
        half = blas.strsv(self.matrix.T, rhs / size, lower=1)
        return size * blas.strsv(self.matrix.T, half, lower=1, trans=1, overwrite_x=1).astype(np.float64)


class SparseNormal(NormalMatrix):
    #: Without its long columns the matrix may be singular, and tiny pivots would swamp the border. So each
    #: pivot gets this share of what the border holds of it.
    border_shift = 1e-13

    def __init__(self, m: int, shares: Sequence[Share], workers: Workers, known: Patterns) -> None:
        super().__init__(m, shares, workers)
        patterns, size = [], m
        for share in shares:
            patterns.append(share.pattern(size))
            size += len(patterns[-1].border)
        keys = [np.arange(m) * (size + 1), *(pattern.columns * size + pattern.rows for pattern in patterns)]
        positive = np.concatenate([np.ones(m, dtype=bool), *(pattern.border for pattern in patterns)])
        whole = known.of(np.concatenate(keys), positive)
        self.factors, self.entries, self.border = whole.factors, len(whole.rows), np.zeros(size - m)
        ends = pairwise(accumulate(map(len, keys), initial=0))
        self.diagonal, *own = (whole.slots[start:stop] for start, stop in ends)
        self.adders = [share.adder(at, self.entries) for share, at in zip(shares, own, strict=True)]
        self.in_border = nonzero((whole.columns >= m) & (whole.rows < m))
        self.border_rows = whole.rows[self.in_border]
        self.cost = self.factors.cost
        self.time = self.cost**2 * 30 * size

    def factor(self, metrics: Sequence[Any], t: float) -> None:
        data = np.zeros(self.entries)
        values = self.workers.map(lambda share, metric: share.sparse_values(metric), self.shares, metrics)
        for add, part in zip(self.adders, values, strict=True):
            add(data, part)
        diagonal = data[self.diagonal]
        if len(self.border):
            diagonal += self.border_shift * np.bincount(self.border_rows, data[self.in_border] ** 2, self.m)
        self.level = max(self.level - 1, 0)
        while True:
            data[self.diagonal] = self._shifted(diagonal, t)
            if self.factors.factor(data):
                return
            self.level += 1

    def solve(self, rhs: Floats) -> Floats:
        if not len(self.border):
            return self.factors.solve(rhs)
        return self.factors.solve(np.concatenate([rhs, self.border]))[: self.m]


def normal_matrix(
    m: int, shares: Sequence[Share], workers: Workers, apply_time: float, known: Patterns
) -> NormalMatrix:
    """Whichever is predicted to be faster. `apply_time` is the nanoseconds of one product with the operators.

    Raises UnsolvableError where the matrix cannot fit in memory.
    """
    cost = total(share.cost() for share in shares)
    memory, in_dense = cost.memory, cost.dense + m * m * (2 + m / 110)
    if in_dense <= cost.sparse + 200 * m + 5e4:
        require_memory(int(memory + 8 * m * m), f"the dense normal matrix of order {m:,}")
        return DenseNormal(m, shares, workers, apply_time)
    require_memory(int(4 * memory), f"the sparse normal matrix of order {m:,}")
    return SparseNormal(m, shares, workers, known)
