"""The term of A Θ Aᵀ for a stack of PSD blocks: on each block, a dense matrix over the rows that touch it.

Two formulas compete. `DenseShare` transforms every constraint matrix in full, for a whole stack at once.
`SparseShare` takes one block, and chooses for each constraint by its sparsity.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, offsets
from clpn_core.linalg import dense
from clpn_core.linalg.share import NO_BORDER, Cost, Pattern, Share
from clpn_core.linalg.sparse_schur import SparseSchur

#: Temporaries are cut to about this many numbers, which keeps them in the cache.
CHUNK = 1 << 17


@dataclass(frozen=True)
class Kronecker:
    """⟨A, Θ B⟩ = ⟨A, left B right⟩."""

    left: Floats
    right: Floats


@dataclass(frozen=True)
class Congruence:
    """⟨A, Θ B⟩ = ⟨T(A), T(B)⟩ with T(A) = weights ∘ (left A right). With weights, T(A) is symmetric."""

    left: Floats
    right: Floats
    weights: Floats | None = None


class MatrixMetric(Protocol):
    def kronecker(self) -> Kronecker: ...

    def congruence(self) -> Congruence: ...


@dataclass(frozen=True)
class _Entries:
    """The nonzeros of a stack's columns, sorted by block. `local` numbers the rows that touch each block."""

    block: Ints
    local: Ints
    place: Ints
    value: Floats
    #: The rows that touch each block, one block after another, and where each block's begin.
    rows: Ints
    starts: Ints


class _BlockShare(Share):
    """`rows` has a line for each block. A short line is padded with its last row, which gets zeros."""

    def __init__(self, m: int, rows: Ints, memory: float) -> None:
        self.m, self.rows, self.memory = m, rows, memory

    @abstractmethod
    def dense_values(self, metric: MatrixMetric) -> Any:
        """One matrix for each block, right in its upper triangle."""

    def cost(self) -> Cost:
        k, r = self.rows.shape
        return Cost(10.0 * k * r * r, (3.0 if k > 1 else 0.5) * k * r * r, self.memory + 8.0 * k * r * r)

    @cached_property
    def _triangle(self) -> tuple[Ints, ...]:
        return np.triu_indices(self.rows.shape[1])

    def pattern(self, first_border: int) -> Pattern:
        first, second = self._triangle
        return Pattern(self.rows[:, first].ravel(), self.rows[:, second].ravel(), NO_BORDER)

    def values(self, metric: MatrixMetric) -> Floats:
        first, second = self._triangle
        return self.dense_values(metric)[:, first, second].ravel()

    @cached_property
    def _slots(self) -> Ints:
        return (self.rows[:, :, None] * self.m + self.rows[:, None, :]).ravel()

    def add_to(self, matrix: Floats, values: Floats) -> None:
        k, r = self.rows.shape
        first = self.rows[0, 0]
        if k == 1 and self.rows[0, -1] - first == r - 1:
            matrix[first : first + r, first : first + r] += values[0]
        else:
            np.add.at(matrix.reshape(-1), self._slots, values.reshape(-1).astype(matrix.dtype, copy=False))


class DenseShare(_BlockShare):
    def __init__(self, m: int, order: int, entries: _Entries, blocks: Ints) -> None:
        counts = np.diff(entries.starts)[blocks]
        along = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        super().__init__(m, entries.rows[entries.starts[blocks, None] + along], 16.0 * along.size * order**2)
        self.order, self.entries, self.blocks = order, entries, blocks

    @cached_property
    def _matrices(self) -> Floats:
        entries, n = self.entries, self.order
        position = np.full(len(entries.starts), -1)
        position[self.blocks] = np.arange(len(self.blocks))
        block = position[entries.block]
        matrices = np.zeros((*self.rows.shape, n, n))
        at = (block * self.rows.shape[1] + entries.local) * n * n + entries.place
        matrices.reshape(-1)[at[block >= 0]] = entries.value[block >= 0]
        return matrices

    def dense_values(self, metric: MatrixMetric) -> Floats:
        (k, r), n, form = self.rows.shape, self.order, metric.congruence()
        left, right = dense.transpose(form.left)[self.blocks], form.right[self.blocks]
        if form.weights is not None:
            # A symmetric image needs one triangle only, which halves the Gram product.
            i, j = np.triu_indices(n)
            weights = form.weights[self.blocks][:, None, i, j] * np.where(i == j, 1, np.sqrt(2))
        images = np.empty((k, r, n * n if form.weights is None else len(i)))
        step = max(CHUNK // (k * n * n), 1 if k == 1 else 8)
        for start in range(0, r, step):
            half = dense.multiply(self._matrices[:, start : start + step].reshape(k, -1, n), right)
            turned = half.reshape(k, -1, n, n).swapaxes(2, 3).reshape(k, -1, n)
            image = dense.multiply(turned, left).reshape(k, -1, n * n)
            images[:, start : start + step] = (
                image if form.weights is None else image.take(i * n + j, axis=2) * weights
            )
        return dense.gram(images)


class SparseShare(_BlockShare):
    def __init__(self, m: int, rows: Ints, block: int, schur: SparseSchur) -> None:
        super().__init__(m, rows[None], schur.memory)
        self.block, self.schur = block, schur

    def dense_values(self, metric: MatrixMetric) -> Floats:
        form, r = metric.kronecker(), self.rows.shape[1]
        local = np.zeros((r, r))
        self.schur.add_to(local, form.left[self.block], form.right[self.block])
        return local[None]


class WholeShare(SparseShare):
    """A lone block that nearly all rows touch. It writes straight into the matrix, and saves a copy of it."""

    def cost(self) -> Cost:
        return Cost(np.inf, 0.0, self.memory)

    def dense_values(self, metric: MatrixMetric) -> Any:
        return metric.kronecker()

    def add_to(self, matrix: Floats, values: Any) -> None:
        self.schur.add_to(matrix, values.left[0], values.right[0])


class SumShare(Share):
    def __init__(self, terms: list[Share]) -> None:
        self.terms = terms

    def cost(self) -> Cost:
        costs = [term.cost() for term in self.terms]
        return Cost(sum(c.sparse for c in costs), sum(c.dense for c in costs), sum(c.memory for c in costs))

    def pattern(self, first_border: int) -> Pattern:
        patterns, none = [term.pattern(first_border) for term in self.terms], np.zeros(0, dtype=np.int64)
        rows = np.concatenate([none, *(pattern.rows for pattern in patterns)])
        return Pattern(rows, np.concatenate([none, *(pattern.columns for pattern in patterns)]), NO_BORDER)

    def values(self, metric: MatrixMetric) -> Floats:
        return np.concatenate([np.zeros(0), *(term.values(metric) for term in self.terms)])

    def dense_values(self, metric: MatrixMetric) -> list[Any]:
        return [term.dense_values(metric) for term in self.terms]

    def add_to(self, matrix: Floats, values: list[Any]) -> None:
        for term, part in zip(self.terms, values, strict=True):
            term.add_to(matrix, part)


def _entries(a: sparse.csc_array, count: int, order: int) -> _Entries:
    m = max(a.shape[0], 1)
    block, place = np.divmod(np.repeat(np.arange(a.shape[1]), np.diff(a.indptr)), order * order)
    keys = block * m + a.indices
    if count * m <= 4 * len(keys):
        present = np.bincount(keys, minlength=count * m) > 0
        touched, slot = np.flatnonzero(present), (np.cumsum(present) - 1)[keys]
    else:
        touched, slot = np.unique(keys, return_inverse=True)
    starts = offsets(np.bincount(touched // m, minlength=count))
    return _Entries(block, slot - starts[block], place, a.data, touched % m, starts)


def matrix_share(a: sparse.csc_array, count: int, order: int, two_sided: bool) -> Share:
    """Chooses the cheaper formula for each block. A two-sided Θ has no sparse one."""
    m, entries = a.shape[0], _entries(a, count, order)
    touching = np.diff(entries.starts)
    in_full = touching * order**2 * (order / 10 + touching / 40 + 2.0)
    ends = a.indptr[:: order * order]
    by_rows = touching > 0
    terms: list[Share] = []
    # A block on its own costs some 100 µs in calls, whatever its size.
    for block in np.flatnonzero((in_full > 1e5 + 30 * np.diff(ends)) & (not two_sided)).tolist():
        own = slice(ends[block], ends[block + 1])
        rows = entries.rows[entries.starts[block] : entries.starts[block + 1]]
        whole = count == 1 and len(rows) > 0.8 * m
        local, size = (a.indices[own], m) if whole else (entries.local[own], len(rows))
        schur = SparseSchur(local, entries.place[own], entries.value[own], size, order)
        if schur.time < in_full[block]:
            by_rows[block] = False
            terms.append(
                WholeShare(m, np.arange(m), 0, schur) if whole else SparseShare(m, rows, block, schur)
            )
    # Blocks that about as many rows touch go together, which bounds the padding.
    classes = np.frexp(np.maximum(touching, 8) ** 2.0)[1]
    for size_class in sorted(set(classes[by_rows].tolist())):
        terms.append(DenseShare(m, order, entries, np.flatnonzero(by_rows & (classes == size_class))))
    return SumShare(terms)
