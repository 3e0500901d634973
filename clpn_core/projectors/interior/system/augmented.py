"""The augmented system, which keeps some scalars x₁ out of the product A Θ Aᵀ:

    [ A₂ Θ₂ A₂ᵀ + tI     −A₁          ] [ Δλ  ]   [  rhs   ]
    [ −A₁ᵀ               −(Θ₁⁻¹ + Q)  ] [ Δx₁ ] = [ −force ]

It is factorised with pivoting. Without that, eliminating x₁ first would only form the product again, and
square the condition number of A₁: that of fourth differences on 1000 points is 1e10 already.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from clpn_core.arrays import Floats, Ints, joined, nonzero, padded, spans
from clpn_core.cached import cached_property
from clpn_core.cones.orthant import Orthant
from clpn_core.linalg.compressed import Csc, Csr
from clpn_core.linalg.memory import require_memory
from clpn_core.linalg.sparse_ops import row_counts
from clpn_core.projectors.interior.system.share import Share, total
from clpn_core.reductions.stacked import Stacked

#: Below this order a dense factorisation is faster, however sparse the matrix.
_SMALL = 250
#: The diagonal is raised by this share of itself, so that dependent rows still have a pivot.
_SHIFT = 1e-15
_LEAST_T = 1e-18


class Augmented:
    cost = 30.0

    def __init__(self, problem: Stacked, shares: Sequence[Share]) -> None:
        self.m, parts = len(problem.b), problem.terms
        self.scalar_parts = [i for i, part in enumerate(parts) if isinstance(part.cone, Orthant)]
        self.shares = {i: share for i, share in enumerate(shares) if i not in self.scalar_parts}
        ends = np.array(
            [(parts[i].span.start, parts[i].cone.size) for i in self.scalar_parts], dtype=np.int64
        )
        self.scalars = spans(*ends.reshape(-1, 2).T)
        columns = [Csc(problem.A.columns(parts[i].span)) for i in self.scalar_parts]
        self.columns = sparse.hstack([Csc((self.m, 0)), *columns], format="csc")
        n = len(self.scalars)
        q = Csr((n, n)) if problem.Q is None else problem.Q[self.scalars][:, self.scalars]
        #: Q without its diagonal, which the barrier has taken into Θ.
        self.coupling = q - sparse.diags_array(q.diagonal(), format="csr")
        self.coupled = row_counts(self.coupling) > 0
        # A column with one entry adds to the diagonal only, which loses nothing.
        self.candidates = nonzero(self.coupled | (np.diff(self.columns.indptr) > 1))
        self.explicit: Ints = self.scalars[:0]
        cost, self.order = (
            total(share.cost() for share in self.shares.values()),
            self.m + len(self.candidates),
        )
        self.dense_order = min(self.order, 3 * self.m + int(self.coupled.sum()))
        entries = self.columns.nnz + self.coupling.nnz / 2 + cost.sparse / 10
        self.dense = self.order < _SMALL or 25 * entries > self.dense_order**2
        self._solve: Callable[[Floats], Floats] = np.copy

    def worthwhile(self, normal_time: float) -> bool:
        """Whether this can gain anything, at a price within reach. Times are in nanoseconds."""
        if not len(self.candidates):
            return False
        return self.dense_order**3 / 50 < max(2e8, 10 * normal_time) if self.dense else normal_time < 3e7

    def factor(self, metrics: Sequence[Any], t: float) -> None:
        """Raises LinAlgError where the matrix is singular."""
        theta = np.concatenate([np.zeros(0), *(metrics[i].theta for i in self.scalar_parts)])
        kept = self.candidates
        if self.dense and self.dense_order < self.order:
            # Near the end, at most m scalars lie far from their bounds. The others' small Θ does no harm.
            weight = np.where(self.coupled, np.inf, theta)[kept]
            kept = np.sort(kept[np.argsort(-weight)[: self.dense_order - self.m]])
        self.explicit, rest = self.scalars[kept], theta.copy()
        rest[kept] = 0
        product = self.columns @ sparse.diags_array(rest) @ self.columns.T
        corner = self.coupling[kept][:, kept] + sparse.diags_array(1 / theta[kept])
        factorise = self._dense if self.dense else self._sparse
        factorise(metrics, max(t, _LEAST_T), product, self.columns[:, kept], corner)

    def _dense(self, metrics: Sequence[Any], t: float, product: Any, columns: Any, corner: Any) -> None:
        m, order = self.m, self.m + corner.shape[0]
        require_memory(24.0 * order**2, f"the augmented matrix of order {order:,}")
        top = product.toarray(order="C")
        for i, share in self.shares.items():
            share.add_to(top, share.dense_values(metrics[i]))
        top = np.triu(top) + np.triu(top, 1).T
        top.reshape(-1)[:: m + 1] = np.abs(top.diagonal()) * (1 + _SHIFT) + t
        side = -columns.toarray()
        lu, pivots, info = lapack.dgetrf(
            np.block([[top, side], [side.T, -corner.toarray()]]).T, overwrite_a=1
        )
        if info:
            raise np.linalg.LinAlgError
        self._solve = lambda rhs: lapack.dgetrs(lu, pivots, rhs)[0]

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints, int]:
        """The cones' positions in the top left block, and its order with the rows that they add."""
        rows: list[Ints] = [self.scalars[:0]]
        columns, size = rows, self.m
        for share in self.shares.values():
            pattern = share.pattern(size)
            rows, columns, size = (
                [*rows, pattern.rows],
                [*columns, pattern.columns],
                size + len(pattern.border),
            )
        return np.concatenate(rows), np.concatenate(columns), size

    def _sparse(self, metrics: Sequence[Any], t: float, product: Any, columns: Any, corner: Any) -> None:
        from scipy.sparse.linalg import splu

        (*places, size), m = self._pattern, self.m
        values = np.concatenate(
            [np.zeros(0), *(share.values(metrics[i]) for i, share in self.shares.items())]
        )
        upper = Csc((values, places), shape=(size, size))
        product.resize((size, size))
        columns.resize((size, columns.shape[1]))
        top = upper + sparse.triu(upper, 1).T + product
        top += sparse.diags_array(padded(np.abs(top.diagonal()[:m]) * _SHIFT + t, 0, size - m))
        matrix = sparse.block_array([[top, -columns], [-columns.T, -corner]], format="csc")
        # A long row chosen as a pivot would fill the factor. Made small, it is chosen only as a last resort.
        counts = np.diff(matrix.indptr)
        weights = np.where(counts > 30 + 10 * np.median(counts), 2.0**-20, 1.0)
        matrix.data *= weights[matrix.indices]
        try:
            # The factor has few full panels, so padding its columns to form some would only add work.
            lu = splu(matrix, permc_spec="COLAMD", diag_pivot_thresh=0.1, relax=1, panel_size=1)
        except RuntimeError:
            raise np.linalg.LinAlgError from None
        border = np.zeros(size - m)

        def solve(rhs: Floats) -> Floats:
            whole = weights * np.concatenate([rhs[:m], border, rhs[m:]])
            found = lu.solve(whole)
            found += lu.solve(whole - matrix @ found)
            return joined(found[:m], found[size:])

        self._solve = solve

    def solve_with(self, rhs: Floats, force: Floats | None) -> tuple[Floats, Floats]:
        """Δλ and Δx₁."""
        found = self._solve(joined(rhs, np.zeros(len(self.explicit)) if force is None else -force))
        return found[: self.m], found[self.m :]
