"""The term of A Θ Aᵀ where Θ is a diagonal plus a few signed outer products for each block.

The term is B diag(weights) Bᵀ, where B has A's columns, then A u for each block of each vector u. A short
column adds its outer product. A long one would fill a sparse matrix, so there it borders it instead:
eliminating the last row of [[M, √d b], [√d bᵀ, ∓1]] gives M ± d b bᵀ.

The bordered matrix must stay quasi-definite, which a subtracted vector u would spoil if it took away from M
what A's long columns no longer add to it. So its entries c = u/√d on those columns meet their border rows
directly, and its own pivot is 1 − c·c.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from clpn_core.arrays import Floats, Ints, distinct, offsets, spans
from clpn_core.linalg import dense
from clpn_core.linalg.share import Columns, Cost, Pattern, Share


@dataclass(frozen=True)
class LowRank:
    """Θ = diag(diagonal) + Σ ± u uᵀ over the blocks of each vector. It stays definite without any of them."""

    diagonal: Floats
    vectors: tuple[Floats, ...] = ()


class HasLowRank(Protocol):
    def low_rank(self) -> LowRank: ...


def _longest_short(counts: Ints, m: int) -> float:
    """Outer products are the stabler way, so columns border the matrix only to keep those few."""
    limit, allowed = min(max(50, 3 * m**0.5), 10 + m / 4, 500), 2e4 + 8 * counts.sum()
    while limit > 30 and (counts[counts <= limit] ** 2).sum() > 2 * allowed:
        limit /= 1.5
    return limit


class _Columns:
    """The pattern of a set of columns, sorted into short and long."""

    def __init__(self, starts: Ints, rows: Ints, m: int, also_long: Ints | None = None) -> None:
        self.m, self.starts, self.rows, self.counts = m, starts, rows, np.diff(starts).astype(np.int64)
        long = self.counts > _longest_short(self.counts, m)
        long[[] if also_long is None else also_long] = True
        self.long, self.short = np.flatnonzero(long), np.flatnonzero(~long)
        self.long_entries = spans(starts[self.long], self.counts[self.long])
        self.long_place = np.repeat(np.arange(len(self.long)), self.counts[self.long])
        self.pair_counts = np.where(long, 0, self.counts * (self.counts + 1) // 2)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """Every two entries, first ≤ second, of each short column."""
        counts = self.counts[self.short]
        entries = spans(self.starts[self.short], counts)
        later = np.repeat(self.starts[self.short + 1], counts) - entries
        return np.repeat(entries, later), spans(entries, later)

    def long_matrix(self, values: Floats) -> Floats:
        """The long columns, as the rows of a dense matrix."""
        matrix = np.zeros((len(self.long), self.m))
        matrix.reshape(-1)[self._long_slots] = values[self.long_entries]
        return matrix

    @cached_property
    def _long_slots(self) -> Ints:
        return self.long_place * self.m + self.rows[self.long_entries]


class ColumnShare(Share):
    def __init__(self, a: sparse.csc_array, block_of: Ints | None, signs: tuple[int, ...]) -> None:
        m, n = a.shape
        self.a, self.signs = a, signs
        self.plain = _Columns(a.indptr, a.indices, m)
        self.groups = [self.plain]
        if block_of is not None:
            keys, slot = distinct(np.repeat(block_of, self.plain.counts) * m + a.indices)
            #: Takes a vector u to the entries of A u, block by block.
            self.combine = sparse.csc_array((a.data, slot, a.indptr), shape=(len(keys), n))
            starts, hosts = offsets(np.bincount(keys // max(m, 1))), block_of[self.plain.long]
            self.mixed = _Columns(starts, keys % max(m, 1), m, hosts)
            #: For each long column of A, the place of its block among the long columns A u.
            self.hosts = np.searchsorted(self.mixed.long, hosts)
            self.groups.append(self.mixed)

    def cost(self) -> Cost:
        m, copies = self.plain.m, [1, len(self.signs)]
        pairs = sum(float(group.pair_counts.sum()) for group in self.groups)
        long, squares, crossing = 0, 0.0, np.zeros(m)
        for group, times in zip(self.groups, copies, strict=False):
            long += times * len(group.long)
            squares += times * float((group.counts[group.long] ** 2).sum())
            crossing += times * np.bincount(group.rows[group.long_entries], minlength=m)
        bordered = 0.4 * min(float(crossing @ crossing), squares) + 20 * crossing.sum()
        return Cost(6 * pairs + bordered, 3 * pairs + long * m * (2 + m / 35), 60 * pairs)

    @cached_property
    def _short_pattern(self) -> tuple[Ints, Ints]:
        rows, columns = (np.concatenate([g.rows[g.pairs[side]] for g in self.groups]) for side in (0, 1))
        return rows.astype(np.int64), columns.astype(np.int64)

    @cached_property
    def _plain_products(self) -> Floats:
        first, second = self.plain.pairs
        return self.a.data[first] * self.a.data[second]

    def _short_values(self, diagonal: Floats, mixed: list[Floats]) -> list[Floats]:
        values = [self._plain_products * np.repeat(diagonal, self.plain.pair_counts)]
        if mixed:
            first, second = self.mixed.pairs
            total = np.zeros(len(first))
            for sign, entries in zip(self.signs, mixed, strict=True):
                total += (sign * entries).take(first) * entries.take(second)
            values.append(total)
        return values

    def pattern(self, first_border: int) -> Pattern:
        rows, columns = ([part] for part in self._short_pattern)
        positive: list[bool] = []
        subtracted: list[Ints] = []
        for group, sign in [(self.plain, 1), *((self.mixed, sign) for sign in self.signs)]:
            rows.append(group.rows[group.long_entries])
            columns.append(first_border + len(positive) + group.long_place)
            if sign < 0:
                subtracted.append(first_border + len(positive) + self.hosts)
            positive += [sign < 0] * len(group.long)
        for index, own in enumerate(subtracted):
            rows += [first_border + np.arange(len(own)), *subtracted[: index + 1]]
            columns += [own] * (index + 2)
        corner = first_border + np.arange(len(positive))
        self._corner = np.where(positive, 1 + 1e-14, -1.0)
        return Pattern(np.concatenate([*rows, corner]), np.concatenate([*columns, corner]), self._corner > 0)

    def values(self, metric: HasLowRank) -> Floats:
        theta, long = metric.low_rank(), self.plain.long
        roots, mixed, crossings, inner = np.sqrt(theta.diagonal[long]), [], [], []
        for sign, vector in zip(self.signs, theta.vectors, strict=True):
            if sign < 0 and len(long):
                crossings.append(vector[long] / roots)
                inner += [crossings[-1], *(-crossings[-1] * other for other in crossings)]
                vector = vector.copy()
                vector[long] = 0
            mixed.append(self.combine @ vector)
        values = self._short_values(theta.diagonal, mixed)
        if len(self._corner):
            values.append(self.a.data[self.plain.long_entries] * roots[self.plain.long_place])
            values += [*(entries[self.mixed.long_entries] for entries in mixed), *inner, self._corner]
        return values[0] if len(values) == 1 else np.concatenate(values)

    @cached_property
    def _plain_long(self) -> Floats:
        return self.plain.long_matrix(self.a.data)

    @cached_property
    def _dense_slots(self) -> Ints:
        rows, columns = self._short_pattern
        return rows * self.plain.m + columns

    def dense_values(self, metric: HasLowRank, dtype: DTypeLike = np.float64) -> LowRank:
        return metric.low_rank()

    def add_to(self, matrix: Floats, values: LowRank) -> None:
        mixed = [self.combine @ vector for vector in values.vectors]
        short = np.concatenate(self._short_values(values.diagonal, mixed))
        np.add.at(matrix.reshape(-1), self._dense_slots, short.astype(matrix.dtype, copy=False))
        if len(self.plain.long):
            dense.add_gram(matrix, self._plain_long * np.sqrt(values.diagonal[self.plain.long, None]))
        if mixed and len(self.mixed.long):
            for sign, entries in zip(self.signs, mixed, strict=True):
                dense.add_gram(matrix, self.mixed.long_matrix(entries), sign)


class FullColumnShare(Share):
    """Every column is long, and the normal matrix is dense."""

    def __init__(self, a: Floats, block_of: Ints | None, signs: tuple[int, ...]) -> None:
        self.transposed, self.signs = np.ascontiguousarray(a.T), signs
        if block_of is not None:
            self.order, self.starts = np.argsort(block_of, kind="stable"), offsets(np.bincount(block_of))

    def cost(self) -> Cost:
        return Cost(np.inf, 0.0, 16.0 * self.transposed.size)

    def dense_values(self, metric: HasLowRank, dtype: DTypeLike = np.float64) -> LowRank:
        return metric.low_rank()

    def add_to(self, matrix: Floats, values: LowRank) -> None:
        dense.add_gram(matrix, self.transposed * np.sqrt(values.diagonal[:, None]))
        for sign, vector in zip(self.signs, values.vectors, strict=True):
            by_block = sparse.csr_array((vector[self.order], self.order, self.starts))
            dense.add_gram(matrix, by_block @ self.transposed, sign)


def column_share(a: Columns, block_of: Ints | None = None, signs: tuple[int, ...] = ()) -> Share:
    """`block_of` gives each column's block, and `signs` the sign of each vector of Θ."""
    return (
        FullColumnShare(a, block_of, signs) if isinstance(a, np.ndarray) else ColumnShare(a, block_of, signs)
    )
