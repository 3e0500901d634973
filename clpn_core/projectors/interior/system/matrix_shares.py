"""The term of A Θ Aᵀ for a stack of PSD blocks: on each block, a dense matrix over the rows that touch it.

Three formulas compete. `DenseShare` transforms every constraint matrix in full, and `EntryShare` pairs single
entries, each for a whole stack at once. `SparseShare` takes one block, and chooses for each constraint
by its sparsity.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, offsets
from clpn_core.cached import cached_property
from clpn_core.linalg import dense
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.operators import Columns
from clpn_core.linalg.sparse_ops import entry_rows, marked, row_counts
from clpn_core.projectors.interior.system.entry_share import PAIR_TIME, EntryShare
from clpn_core.projectors.interior.system.share import NO_BORDER, Cost, Pattern, Share, total
from clpn_core.projectors.interior.system.sparse_schur import SparseSchur

#: Temporaries are cut to about this many numbers, which keeps them in the cache.
CHUNK = 1 << 17
#: The nanoseconds in calls that a block costs on its own, whatever its size.
_LONE_BLOCK = 1.5e5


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


class _Lines:
    """The constraint matrices of a stack: a line for each row on each block that it touches."""

    def __init__(self, a: sparse.csr_array, count: int, order: int) -> None:
        first, places = a.indptr[:-1][row_counts(a) > 0], a.indices
        if count > 1:
            blocks, places = np.divmod(places, order * order)
            first = nonzero(marked(a.nnz, first) | (np.diff(blocks, prepend=-1) != 0))
        block = a.indices[first] // (order * order)
        #: Ends with an empty line, for padding.
        self.matrix = Csr((a.data, places, joined(first, [a.nnz] * 2)), shape=(len(first) + 1, order**2))
        #: The lines by block, their rows, and where each block's begin.
        self.numbers = block.argsort(kind="stable")
        self.rows = a.indptr.searchsorted(first[self.numbers], side="right") - 1
        self.starts = offsets(np.bincount(block, minlength=count))
        self.nonzeros = np.bincount(block, np.diff(first, append=a.nnz), count)

    def dense_shares(self, m: int, order: int, chosen: Mask) -> list["DenseShare"]:
        """Blocks that about as many rows touch go together, which bounds the padding."""
        classes = np.frexp(np.maximum(np.diff(self.starts), 8) ** 2.0)[1]
        groups = (nonzero(chosen & (classes == each)) for each in sorted(set(classes[chosen].tolist())))
        return [self._dense_share(m, order, blocks) for blocks in groups]

    def _dense_share(self, m: int, order: int, blocks: Ints) -> "DenseShare":
        counts = np.diff(self.starts)[blocks, None]
        along = np.arange(counts.max())
        at = self.starts[blocks, None] + np.minimum(along, counts - 1)
        numbers = np.where(along < counts, self.numbers[at], len(self.numbers)).ravel()
        return DenseShare(
            m, order, blocks, self.rows[at], lambda dtype: self.matrix[numbers].astype(dtype).toarray()
        )


class _BlockShare(Share):
    """`rows` has a line for each block. A short line is padded with its last row, which gets zeros."""

    def __init__(self, m: int, rows: Ints, memory: float) -> None:
        self.m, self.rows, self.memory = m, rows, memory

    @abstractmethod
    def dense_values(self, metric: MatrixMetric, dtype: DTypeLike = np.float64) -> Any:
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
    """`load` gives the constraint matrices, in the shape of `rows` and in a given precision."""

    def __init__(
        self, m: int, order: int, blocks: Ints, rows: Ints, load: Callable[[DTypeLike], Floats]
    ) -> None:
        super().__init__(m, rows, 16.0 * rows.size * order**2)
        self.order, self.blocks, self.load = order, blocks, load
        self.matrices: Floats | None = None

    def cost(self) -> Cost:
        (k, r), n = self.rows.shape, self.order
        return replace(super().cost(), halvable=k * r * n * n * (n / 10 + r / 80) * (n >= 16))

    def dense_values(self, metric: MatrixMetric, dtype: DTypeLike = np.float64) -> Floats:
        return dense.gram(self.images(metric.congruence(), dtype))

    def images(self, form: Congruence, dtype: DTypeLike = np.float64) -> Floats:
        """T(A) as a flat row, for each constraint matrix A of each block. See `Congruence`."""
        (k, r), n = self.rows.shape, self.order
        if self.matrices is None or self.matrices.dtype != dtype:
            self.matrices = self.load(dtype).reshape(k, r, n, n)
        left = dense.transpose(form.left)[self.blocks].astype(dtype, copy=False)
        right = form.right[self.blocks].astype(dtype, copy=False)
        if form.weights is not None:
            # A symmetric image needs one triangle only, which halves the Gram product.
            i, j = np.triu_indices(n)
            weights = (form.weights[self.blocks][:, None, i, j] * np.where(i == j, 1, np.sqrt(2))).astype(
                dtype
            )
        # The Gram product squares the condition number, so it stays in double precision.
        images = np.empty((k, r, n * n if form.weights is None else len(i)))
        step = max(CHUNK // (k * n * n), 1 if k == 1 else 8)
        for start in range(0, r, step):
            half = dense.multiply(self.matrices[:, start : start + step].reshape(k, -1, n), right)
            turned = half.reshape(k, -1, n, n).swapaxes(2, 3).reshape(k, -1, n)
            image = dense.multiply(turned, left).reshape(k, -1, n * n)
            images[:, start : start + step] = (
                image if form.weights is None else image.take(i * n + j, axis=2) * weights
            )
        return images


class SparseShare(_BlockShare):
    def __init__(self, m: int, rows: Ints, block: int, schur: SparseSchur) -> None:
        super().__init__(m, rows[None], schur.memory)
        self.block, self.schur = block, schur

    def dense_values(self, metric: MatrixMetric, dtype: DTypeLike = np.float64) -> Floats:
        form, r = metric.kronecker(), self.rows.shape[1]
        local = np.zeros((r, r))
        self.schur.add_to(local, form.left[self.block], form.right[self.block])
        return local[None]


class WholeShare(SparseShare):
    """A lone block that nearly all rows touch. It writes straight into the matrix, and saves a copy of it."""

    def cost(self) -> Cost:
        return Cost(np.inf, 0.0, self.memory)

    def dense_values(self, metric: MatrixMetric, dtype: DTypeLike = np.float64) -> Any:
        return metric.kronecker()

    def add_to(self, matrix: Floats, values: Any) -> None:
        self.schur.add_to(matrix, values.left[0], values.right[0])


class SumShare(Share):
    def __init__(self, terms: list[Share]) -> None:
        self.terms = terms

    def cost(self) -> Cost:
        return total(term.cost() for term in self.terms)

    def pattern(self, first_border: int) -> Pattern:
        patterns, none = [term.pattern(first_border) for term in self.terms], np.zeros(0, dtype=np.int64)
        rows = np.concatenate([none, *(pattern.rows for pattern in patterns)])
        return Pattern(rows, np.concatenate([none, *(pattern.columns for pattern in patterns)]), NO_BORDER)

    def values(self, metric: MatrixMetric) -> Floats:
        return np.concatenate([np.zeros(0), *(term.values(metric) for term in self.terms)])

    def dense_values(self, metric: MatrixMetric, dtype: DTypeLike = np.float64) -> list[Any]:
        return [term.dense_values(metric, dtype) for term in self.terms]

    def add_to(self, matrix: Floats, values: list[Any]) -> None:
        for term, part in zip(self.terms, values, strict=True):
            term.add_to(matrix, part)


def matrix_share(a: Columns, count: int, order: int, two_sided: bool) -> Share:
    """Chooses the cheaper formula for each block. A two-sided Θ has no sparse one."""
    if two_sided and isinstance(a, np.ndarray):
        return full_share(a, count, order)
    by_row = Csr(a)
    m, lines = a.shape[0], _Lines(by_row, count, order)
    touching = np.diff(lines.starts)
    in_full = touching * order**2 * (order / 10 + touching / 40 + 2.0)
    by_rows = touching > 0
    terms: list[Share] = []
    by_entries = PAIR_TIME * (lines.nonzeros / 2 + np.minimum(lines.nonzeros, order) / 2) ** 2 / 2
    few = by_rows & (by_entries < np.minimum(in_full, _LONE_BLOCK + 4 * touching**2)) & (not two_sided)
    if few.any():
        terms.append(_entry_share(by_row, order, few))
        by_rows &= ~few
    for block in nonzero(by_rows & (in_full > _LONE_BLOCK + 20 * lines.nonzeros) & (not two_sided)):
        own = slice(lines.starts[block], lines.starts[block + 1])
        whole = count == 1 and touching[block] > 0.8 * m
        schur = SparseSchur(by_row if whole else lines.matrix[lines.numbers[own]], order)
        if schur.time < in_full[block]:
            by_rows[block] = False
            rows = np.arange(m) if whole else lines.rows[own]
            terms.append((WholeShare if whole else SparseShare)(m, rows, int(block), schur))
    return SumShare([*terms, *lines.dense_shares(m, order, by_rows)])


def full_share(a: Floats, count: int, order: int) -> DenseShare:
    """The dense formula, where every row touches every block."""
    by_block, rows = a.reshape(len(a), count, -1).swapaxes(0, 1), np.tile(np.arange(len(a)), (count, 1))
    return DenseShare(len(a), order, np.arange(count), rows, partial(np.ascontiguousarray, by_block))


def _entry_share(a: sparse.csr_array, order: int, chosen: Mask) -> EntryShare:
    block, place = np.divmod(a.indices.astype(np.int64), order**2)
    at = nonzero(chosen[block] & (place // order <= place % order))
    at = at[block[at].argsort(kind="stable")]
    return EntryShare(a.shape[0], order, entry_rows(a)[at], a.indices[at].astype(np.int64), a.data[at])


def dense_shares(a: Columns, count: int, order: int) -> list[DenseShare]:
    """The dense formula for every block that a row touches."""
    lines = _Lines(Csr(a), count, order)
    return lines.dense_shares(a.shape[0], order, np.diff(lines.starts) > 0)
