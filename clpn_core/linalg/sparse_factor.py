"""Factorising a symmetric quasi-definite matrix many times on one sparsity pattern.

Three methods compete: QDLDL where the factor stays sparse, LAPACK where the matrix is small or full, and
a supernodal factorisation where the fill is heavy. Each has a model of its time, made from operation
counts so that the choice never depends on a clock.
"""

from typing import NamedTuple, Protocol

import numpy as np
import qdldl
from scipy.linalg.blas import dtrsv
from scipy.sparse import csc_array, csc_matrix

from clpn_core.arrays import Floats, Ints, Mask, highest, lowest
from clpn_core.linalg.memory import require_memory
from clpn_core.linalg.ordering import coordinates, elimination_tree, envelope_counts, fill_reducing_order
from clpn_core.linalg.supernodal import SupernodalFactor
from clpn_core.linalg.supernodal_kernels import factor_panel
from clpn_core.linalg.supernodal_layout import Supernodes, find_supernodes

#: The solves expected for each factorisation.
_SOLVES = 6


class Factor(Protocol):
    """A factorisation whose pattern is analysed once."""

    #: The time of one `factor`, in units of one `solve`, estimated from operation counts.
    cost: float

    def factor(self, data: Floats) -> bool:
        """Factorise these values, given in the pattern's order. False means a breakdown."""

    def solve(self, rhs: Floats) -> Floats:
        """Solve with the values last factorised."""


class _Time(NamedTuple):
    """Nanoseconds on a typical core. Only ratios are used."""

    factor: float
    solve: float

    @property
    def step(self) -> float:
        return self.factor + _SOLVES * self.solve

    @property
    def cost(self) -> float:
        return self.factor / self.solve


def sparse_factor(upper: csc_array, positive: Mask) -> Factor:
    """Prepare to factorise matrices on this pattern, whose pivots have these signs.

    `upper` is the upper triangle, sorted and with a full diagonal. A factor that cannot fit in memory
    is refused with `UnsolvableError` before it is allocated.
    """
    n, entries = upper.shape[0], len(upper.indices)
    dense = _dense_time(n)
    # No order does better than equal columns without any fill, and few come near that.
    if n == 0 or dense.step <= 2 * _scalar_time(np.full(n, entries / n)).step:
        return DenseFactor(upper, positive)

    # QDLDL cannot order a matrix without factorising it, so it is tried only where that takes a fraction
    # of a second at worst, or time in proportion to the entries.
    allowance = 3e8 + 100.0 * entries
    worst: Ints = np.arange(n, 0, -1)
    if _scalar_time(worst).factor > allowance:
        worst = envelope_counts(upper)
    scalar = ScalarFactor(upper, positive) if _scalar_time(worst).factor <= allowance else None
    if scalar and not _supernodes_may_pay(scalar.counts):
        return scalar if _scalar_time(scalar.counts).step <= dense.step else DenseFactor(upper, positive)

    tree = elimination_tree(upper, scalar.order if scalar else fill_reducing_order(upper, int(worst.max())))
    nodes = find_supernodes(tree, positive)
    by_columns, by_panels = _scalar_time(tree.counts), _supernodal_time(nodes)
    if dense.step <= min(by_columns.step, by_panels.step):
        return DenseFactor(upper, positive)
    if by_panels.step < by_columns.step:
        return SupernodalFactor(upper, positive, nodes, by_panels.cost)
    # An index and a value for each entry, in QDLDL's factor and in the copies that it hands out.
    require_memory(48.0 * (tree.counts.sum() + entries), "the sparse factorisation")
    return scalar or ScalarFactor(upper, positive)


class ScalarFactor:
    """QDLDL: one column at a time, in its own minimum degree order. A pivot of the wrong sign breaks it."""

    def __init__(self, upper: csc_array, positive: Mask) -> None:
        signs = np.where(positive, 1.0, -1.0)
        # QDLDL analyses and factorises in one call, so it is first given values that cannot fail.
        values = np.zeros(len(upper.indices))
        values[upper.indptr[1:] - 1] = signs
        self._matrix = csc_matrix((values, upper.indices, upper.indptr), shape=upper.shape)
        self._solver = qdldl.Solver(self._matrix, upper=True)
        lower, _, order = self._solver.factors()
        self.order: Ints = order
        self.counts: Ints = np.diff(lower.indptr) + 1
        self.cost = _scalar_time(self.counts).cost
        self._signs = signs[order]

    def factor(self, data: Floats) -> bool:
        self._matrix.data[:] = data
        try:
            self._solver.update(self._matrix, upper=True)
        except (RuntimeError, ValueError):
            return False
        pivots = self._solver.factors()[1] * self._signs
        return lowest(pivots) > 0 and highest(pivots) < np.inf

    def solve(self, rhs: Floats) -> Floats:
        return self._solver.solve(rhs)


class DenseFactor:
    """LAPACK on the whole matrix, with the positive pivots first."""

    def __init__(self, upper: csc_array, positive: Mask) -> None:
        n = upper.shape[0]
        require_memory(16.0 * (n * n + 2 * len(upper.indices)), "the factorisation")
        self.cost = _dense_time(n).cost
        self._order = np.argsort(~positive, kind="stable")
        self._position = self._order.argsort()
        one, other = (self._position[index] for index in coordinates(upper))
        self._entries = np.maximum(one, other) * n + np.minimum(one, other)
        self._signs = np.where(positive[self._order], 1.0, -1.0)
        self._lower = np.zeros((n, n))

    def factor(self, data: Floats) -> bool:
        lower = self._lower
        if not len(lower):
            return True
        lower.fill(0.0)
        lower.ravel()[self._entries] = data
        with np.errstate(all="ignore"):
            factor_panel(lower, self._signs, np.abs(lower.diagonal()))
        return bool(np.isfinite(lower.diagonal()).all() and lower.diagonal().all())

    def solve(self, rhs: Floats) -> Floats:
        if not len(rhs):
            return np.zeros(0)
        half = dtrsv(self._lower.T, rhs[self._order], trans=1, overwrite_x=1)
        return dtrsv(self._lower.T, half * self._signs, overwrite_x=1)[self._position]


def _supernodes_may_pay(counts: Ints) -> bool:
    """Whether the columns are long enough, and the work large enough, to be worth analysing."""
    operations = float(np.square(counts, dtype=float).sum())
    return operations > max(1.5e7, 60.0 * counts.sum())


def _scalar_time(counts: Ints | Floats) -> _Time:
    n, entries, operations = len(counts), float(counts.sum()), float(np.square(counts, dtype=float).sum())
    return _Time(3e4 + 10 * n + 6 * entries + 0.35 * operations, 2e3 + 8 * n + 2 * entries)


def _dense_time(n: int) -> _Time:
    return _Time(2e4 + 4.0 * n**2 + 0.01 * n**3, 3e3 + 0.3 * n**2)


def _supernodal_time(nodes: Supernodes) -> _Time:
    widths, depths = nodes.widths.astype(float), nodes.depths.astype(float)
    groups, sizes = len(nodes.groups), widths * (widths + depths)
    operations = widths**3 / 3 + sizes * depths
    each = 0.03 * operations + np.where(nodes.stacked, 10, 4) * sizes + 2 * depths**2
    return _Time(7e4 * groups + float(each.sum()), 5e3 * groups + float((100 + 0.8 * sizes).sum()))
