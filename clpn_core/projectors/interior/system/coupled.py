"""The normal matrix, bordered by the scalars x₁ that Q couples with each other:

    [ A₂ Θ₂ A₂ᵀ + tI    −A₁R         ] [ Δλ     ]   [   rhs      ]
    [ −R A₁ᵀ            −(I + R C R) ] [ R⁻¹Δx₁ ] = [ −R·force   ]

R is √Θ₁, and C is Q without its diagonal, which the barrier has taken into Θ. The matrix is quasi-definite,
so one order of the pivots serves every step. That makes it several times cheaper than `Augmented`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from clpn_core.arrays import Floats, Ints, joined, nonzero, offsets
from clpn_core.cones.orthant import Orthant
from clpn_core.linalg.compressed import Csc
from clpn_core.linalg.sparse_ops import entry_rows, marked, row_counts
from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.linalg.threads import Workers
from clpn_core.projectors.interior.system.columns import column_share
from clpn_core.projectors.interior.system.normal import SparseNormal
from clpn_core.projectors.interior.system.share import Cost, Pattern, Share
from clpn_core.reductions.stacked import Stacked


class _Entries(NamedTuple):
    row: Ints
    col: Ints
    data: Floats


class _Border(Share):
    """Its metric is the diagonal of R, which has the length `count`."""

    def __init__(self, count: int, columns: _Entries, coupling: _Entries) -> None:
        self.count, self.columns, self.coupling = count, columns, coupling

    def cost(self) -> Cost:
        return Cost(6.0 * (len(self.columns.data) + len(self.coupling.data)), np.inf, 0.0)

    def pattern(self, first_border: int) -> Pattern:
        a, c, own = self.columns, self.coupling, np.arange(self.count)
        rows = np.concatenate([a.row, first_border + joined(c.row, own)])
        return Pattern(rows, first_border + np.concatenate([a.col, c.col, own]), own < 0)

    def values(self, metric: Floats) -> Floats:
        a, c = self.columns, self.coupling
        sizes = a.data * metric[a.col], c.data * metric[c.row] * metric[c.col], np.ones(len(metric))
        return -np.concatenate(sizes)

    def add_to(self, matrix: Floats, values: Any) -> None:
        raise ValueError("a dense normal matrix has no border")

    def dense_values(self, metric: Any, dtype: DTypeLike = np.float64) -> Any:
        raise ValueError("a dense normal matrix has no border")


class Coupled(SparseNormal):
    #: A row's pivot may come before those of its columns, and then this shift is all that it has.
    border_shift = 1e-9

    def __init__(self, problem: Stacked, shares: Sequence[Share], workers: Workers, known: Patterns) -> None:
        assert problem.Q is not None
        m, (rows, columns) = len(problem.b), (entry_rows(problem.Q), problem.Q.indices)
        above = rows < columns
        coupled = marked(problem.size, joined(rows[above], columns[above]))
        self.explicit, place = nonzero(coupled), coupled.cumsum() - 1
        coupling = _Entries(place[rows[above]], place[columns[above]], problem.Q.data[above])
        #: For each term that has coupled scalars, its number and which they are.
        self.chosen: list[tuple[int, Ints]] = []
        rest, taken = list(shares), []
        for index, part in enumerate(problem.terms):
            if isinstance(part.cone, Orthant) and (chosen := coupled[part.span]).any():
                by_column = Csc(problem.A.columns(part.span)).T
                column = entry_rows(by_column)
                own = chosen[column]
                taken.append((by_column.indices[own], place[part.span][column[own]], by_column.data[own]))
                starts = offsets(row_counts(by_column) * ~chosen)
                others = by_column.data[~own], by_column.indices[~own], starts
                rest[index] = column_share(Csc(others, shape=(m, len(chosen))))
                self.chosen.append((index, nonzero(chosen)))
        border = _Border(
            len(self.explicit), _Entries(*map(np.concatenate, zip(*taken, strict=True))), coupling
        )
        super().__init__(m, [border, *rest], workers, known)

    def factor(self, metrics: Sequence[Any], t: float) -> None:
        self.roots = np.sqrt(np.concatenate([metrics[index].theta[chosen] for index, chosen in self.chosen]))
        super().factor([self.roots, *metrics], t)

    def solve_with(self, rhs: Floats, force: Floats | None) -> tuple[Floats, Floats]:
        """Δλ and Δx₁."""
        whole, own = np.concatenate([rhs, self.border]), slice(self.m, self.m + len(self.roots))
        if force is not None:
            whole[own] = -self.roots * force
        found = self.factors.solve(whole)
        return found[: self.m], self.roots * found[own]
