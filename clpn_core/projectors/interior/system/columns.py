"""The term of A Θ Aᵀ where Θ is a diagonal plus a few signed outer products for each block.

The term is B diag(weights) Bᵀ, where B has A's columns, then A u for each block of each vector u. A short
column adds its outer product. A long one would fill a sparse matrix, so there it borders it instead:
eliminating the last row of [[M, √d b], [√d bᵀ, ∓1]] gives M ± d b bᵀ.

The bordered matrix must stay quasi-definite, which a subtracted vector u would spoil if it took away from M
what A's long columns no longer add to it. So its entries c = u/√d on those columns meet their border rows
directly, and its own pivot is 1 − c·c.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from clpn_core.arrays import Floats, Ints, distinct, nonzero, offsets, spans
from clpn_core.cached import cached_property
from clpn_core.linalg import dense
from clpn_core.linalg.compressed import Csc, Csr, add_product
from clpn_core.linalg.operators import Columns
from clpn_core.projectors.interior.system.share import Cost, Pattern, Share

#: An outer product of this many entries is small whatever the matrix.
_SHORT = 30


@dataclass(eq=False, slots=True)
class LowRank:
    """Θ = diag(diagonal) + Σ ± u uᵀ over the blocks of each vector. It stays definite without any of them."""

    diagonal: Floats
    vectors: tuple[Floats, ...] = ()


class HasLowRank(Protocol):
    def low_rank(self) -> LowRank: ...


def _longest_short(counts: Ints, m: int) -> float:
    """Outer products are the stabler way, so columns border the matrix only to keep those few."""
    limit, allowed = min(max(50, 3 * m**0.5), 10 + m / 4, 500), 2e4 + 8 * counts.sum()
    while limit > _SHORT and (counts[counts <= limit] ** 2).sum() > 2 * allowed:
        limit /= 1.5
    if limit <= _SHORT or not len(middling := counts[(counts > _SHORT) & (counts <= limit)]):
        return limit
    # A few columns may still make most of the entries, as each site's does in a model of facility location.
    others = (counts[counts <= _SHORT] ** 2).sum() + counts[counts > limit].sum()
    few = len(middling) <= middling.mean()
    return _SHORT if few and (middling**2).sum() > 4 * others + 1e4 else limit


class _Columns:
    """The pattern of a set of columns, sorted into short and long."""

    def __init__(self, starts: Ints, rows: Ints, m: int, also_long: Ints | None = None) -> None:
        self.m, self.starts, self.rows, self.counts = (
            m,
            starts,
            rows,
            (starts[1:] - starts[:-1]).astype(np.int64),
        )
        long = self.counts > _longest_short(self.counts, m)
        long[[] if also_long is None else also_long] = True
        self.long, self.short = nonzero(long), nonzero(~long)
        self.long_entries = spans(starts[self.long], self.counts[self.long])
        self.long_place = np.arange(len(self.long)).repeat(self.counts[self.long])
        self.pair_counts = np.where(long, 0, self.counts * (self.counts + 1) // 2)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """Every two entries, first ≤ second, of each short column."""
        counts = self.counts[self.short]
        entries = spans(self.starts[self.short], counts)
        later = self.starts[self.short + 1].repeat(counts) - entries
        return entries.repeat(later), spans(entries, later)

    @cached_property
    def support(self) -> Ints:
        """The rows that the long columns touch, or all rows if those are most of them."""
        touched = nonzero(np.bincount(self.rows[self.long_entries]))
        return touched if 3 * len(touched) < 2 * self.m else np.arange(self.m)

    def long_matrix(self, values: Floats) -> Floats:
        """The long columns, as the rows of a dense matrix over the `support`."""
        matrix = np.zeros((len(self.long), len(self.support)))
        matrix.reshape(-1)[self._long_slots] = values[self.long_entries]
        return matrix

    @cached_property
    def _long_slots(self) -> Ints:
        return self.long_place * len(self.support) + self.support.searchsorted(self.rows[self.long_entries])

    def add_long(self, matrix: Floats, long: Floats, sign: float = 1.0) -> None:
        """Adds ± the outer products of the rows of a `long_matrix`."""
        if len(self.support) == self.m:
            dense.add_gram(matrix, long, sign)
        else:
            matrix.reshape(-1)[self._square_slots] += sign * dense.gram(long.T[None]).reshape(-1)

    @cached_property
    def _square_slots(self) -> Ints:
        return np.add.outer(self.support * self.m, self.support).reshape(-1)


class ColumnShare(Share):
    def __init__(self, a: sparse.csc_array, block_of: Ints | None, signs: tuple[int, ...]) -> None:
        m, n = a.shape
        self.a, self.signs = a, signs
        self.plain = _Columns(a.indptr, a.indices, m)
        self.groups = [self.plain]
        if block_of is not None:
            keys, slot = distinct(block_of.repeat(self.plain.counts) * m + a.indices)
            #: Takes a vector u to the entries of A u, block by block.
            self.combine = Csc((a.data, slot, a.indptr), shape=(len(keys), n))
            starts, hosts = offsets(np.bincount(keys // max(m, 1))), block_of[self.plain.long]
            self.mixed = _Columns(starts, keys % max(m, 1), m, hosts)
            #: For each long column of A, the place of its block among the long columns A u.
            self.hosts = self.mixed.long.searchsorted(hosts)
            self.groups.append(self.mixed)

    def cost(self) -> Cost:
        m, copies = self.plain.m, [1, len(self.signs)]
        pairs = sum(float(group.pair_counts.sum()) for group in self.groups)
        grams, squares, crossing = 0.0, 0.0, np.zeros(m)
        for group, times in zip(self.groups, copies, strict=False):
            if not len(group.long):
                continue
            grams += times * len(group.long) * len(group.support) * (2 + len(group.support) / 35)
            squares += times * float((group.counts[group.long] ** 2).sum())
            crossing += times * np.bincount(group.rows[group.long_entries], minlength=m)
        bordered = 0.4 * min(float(crossing @ crossing), squares) + 20 * crossing.sum()
        return Cost(6 * pairs + bordered, 3 * pairs + grams, 60 * pairs)

    @cached_property
    def _short_pattern(self) -> tuple[Ints, Ints]:
        rows, columns = (np.concatenate([g.rows[g.pairs[side]] for g in self.groups]) for side in (0, 1))
        return rows.astype(np.int64), columns.astype(np.int64)

    @cached_property
    def _plain_products(self) -> Floats:
        first, second = self.plain.pairs
        return self.a.data[first] * self.a.data[second]

    def _plain_map(self, slots: Ints, size: int) -> sparse.csc_array:
        """Takes Θ's diagonal to the short columns' outer products, which begin the pattern of these slots."""
        starts = offsets(self.plain.pair_counts)
        return Csc((self._plain_products, slots[: starts[-1]], starts), shape=(size, len(starts) - 1))

    def _mixed_values(self, mixed: list[Floats]) -> Floats:
        first, second = self.mixed.pairs
        total = np.zeros(len(first))
        for sign, entries in zip(self.signs, mixed, strict=True):
            total += (sign * entries).take(first) * entries.take(second)
        return total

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
        diagonal, others = self.sparse_values(metric)
        return np.concatenate([self._plain_products * diagonal.repeat(self.plain.pair_counts), *others])

    def adder(self, slots: Ints, size: int) -> Callable[[Floats, Any], None]:
        plain = self._plain_map(slots, size)
        slots = slots[plain.nnz :]

        def add(data: Floats, values: tuple[Floats, list[Floats]]) -> None:
            add_product(plain, values[0], data)
            if others := values[1]:
                np.add.at(data, slots, others[0] if len(others) == 1 else np.concatenate(others))

        return add

    def sparse_values(self, metric: HasLowRank) -> tuple[Floats, list[Floats]]:
        """Θ's diagonal, and the values at the positions after the short columns' outer products."""
        theta, long = metric.low_rank(), self.plain.long
        if not (self.signs or len(long)):
            return theta.diagonal, []
        roots, mixed, crossings, inner = np.sqrt(theta.diagonal[long]), [], [], []
        for sign, vector in zip(self.signs, theta.vectors, strict=True):
            if sign < 0 and len(long):
                crossings.append(vector[long] / roots)
                inner += [crossings[-1], *(-crossings[-1] * other for other in crossings)]
                vector = vector.copy()
                vector[long] = 0
            mixed.append(self.combine @ vector)
        values = [self._mixed_values(mixed)] if mixed else []
        if len(self._corner):
            values.append(self.a.data[self.plain.long_entries] * roots[self.plain.long_place])
            values += [*(entries[self.mixed.long_entries] for entries in mixed), *inner, self._corner]
        return theta.diagonal, values

    @cached_property
    def _plain_long(self) -> Floats:
        return self.plain.long_matrix(self.a.data)

    @cached_property
    def _dense_slots(self) -> Ints:
        rows, columns = self._short_pattern
        return rows * self.plain.m + columns

    @cached_property
    def _dense_map(self) -> sparse.csc_array:
        return self._plain_map(self._dense_slots, self.plain.m**2)

    def dense_values(self, metric: HasLowRank, dtype: DTypeLike = np.float64) -> LowRank:
        return metric.low_rank()

    def add_to(self, matrix: Floats, values: LowRank) -> None:
        mixed = [self.combine @ vector for vector in values.vectors]
        flat = matrix.reshape(-1)
        add_product(self._dense_map, values.diagonal, flat)
        if mixed:
            short = self._mixed_values(mixed).astype(matrix.dtype, copy=False)
            np.add.at(flat, self._dense_slots[self._dense_map.nnz :], short)
        if len(self.plain.long):
            self.plain.add_long(matrix, self._plain_long * np.sqrt(values.diagonal[self.plain.long, None]))
        if mixed and len(self.mixed.long):
            for sign, entries in zip(self.signs, mixed, strict=True):
                self.mixed.add_long(matrix, self.mixed.long_matrix(entries), sign)


class FullColumnShare(Share):
    """Every column is long, and the normal matrix is dense."""

    def __init__(self, a: Floats, block_of: Ints | None, signs: tuple[int, ...]) -> None:
        self.transposed, self.signs = np.ascontiguousarray(a.T), signs
        if block_of is not None:
            self.order, self.starts = block_of.argsort(kind="stable"), offsets(np.bincount(block_of))

    def cost(self) -> Cost:
        return Cost(np.inf, 0.0, 16.0 * self.transposed.size)

    def dense_values(self, metric: HasLowRank, dtype: DTypeLike = np.float64) -> LowRank:
        return metric.low_rank()

    def add_to(self, matrix: Floats, values: LowRank) -> None:
        dense.add_gram(matrix, self.transposed * np.sqrt(values.diagonal[:, None]))
        for sign, vector in zip(self.signs, values.vectors, strict=True):
            by_block = Csr((vector[self.order], self.order, self.starts))
            dense.add_gram(matrix, by_block @ self.transposed, sign)


def column_share(a: Columns, block_of: Ints | None = None, signs: tuple[int, ...] = ()) -> Share:
    """`block_of` gives each column's block, and `signs` the sign of each vector of Θ."""
    return (
        FullColumnShare(a, block_of, signs) if isinstance(a, np.ndarray) else ColumnShare(a, block_of, signs)
    )
