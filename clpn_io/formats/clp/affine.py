"""Sparse arrays whose entries are affine in the variables. Constants are the case with no variable.

A loop is evaluated once, not once a pass: every array has a leading axis over the passes, of length 1
where its value is the same in all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, spans
from clpn_io.formats.clp import limits
from clpn_io.formats.clp.nodes import Mistake

Shape = tuple[int, ...]

#: The column of a constant term. The model's variable j has column j + 1.
CONSTANT = 0


@dataclass(frozen=True, eq=False)
class Affine:
    """Term k adds `values[k]` times the variable `columns[k]` to the entry `entries[k]`.

    Entries count through (passes, *shape) in row-major order. Terms are sorted by entry and then by
    column; none is repeated and none is zero.
    """

    passes: int
    shape: Shape
    entries: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of_terms(cls, passes: int, shape: Shape, entries: Ints, columns: Ints, values: Floats) -> "Affine":
        """From terms in any order. Those in the same place are added."""
        if len(entries) > 1:
            order, first = _sort_pairs(entries, columns)
            starts = np.flatnonzero(first)
            values = np.add.reduceat(values[order], starts)
            entries, columns = entries[order[starts]], columns[order[starts]]
        return cls(passes, shape, entries, columns, values).with_values(values)

    @classmethod
    def constant(cls, value: float | Floats | sparse.coo_array) -> "Affine":
        if isinstance(value, sparse.coo_array):
            entries = np.ravel_multi_index(value.coords, value.shape)
            return cls.of_terms(1, value.shape, entries, np.zeros_like(entries), value.data)
        array = np.asarray(value, dtype=np.float64)
        flat = array.ravel()
        entries = flat.nonzero()[0]
        return cls(1, array.shape, entries, np.zeros(len(entries), dtype=np.int64), flat[entries])

    @classmethod
    def by_pass(cls, values: Ints | Floats) -> "Affine":
        """A number for each pass."""
        return replace(cls.constant(values.astype(np.float64)), passes=len(values), shape=())

    @classmethod
    def variables(cls, first: int, passes: int, shape: Shape) -> "Affine":
        """A variable in each entry, from the column `first` on."""
        entries = np.arange(passes * prod(shape))
        return cls(passes, shape, entries, first + entries, np.ones(len(entries)))

    @property
    def size(self) -> int:
        """The number of entries in one pass."""
        return prod(self.shape)

    @property
    def terms(self) -> int:
        return len(self.entries)

    @cached_property
    def is_constant(self) -> bool:
        return not self.columns.any()

    def dense(self) -> Floats:
        """The constant terms, with the shape (passes, *shape)."""
        limits.require(self.passes * self.size, limits.NONZEROS, "entries")
        array = np.zeros(self.passes * self.size)
        constant = self.columns == CONSTANT
        array[self.entries[constant]] = self.values[constant]
        return array.reshape(self.passes, *self.shape)

    def reshaped(self, shape: Shape) -> "Affine":
        return Affine(self.passes, shape, self.entries, self.columns, self.values)

    def regrouped(self, passes: int, shape: Shape) -> "Affine":
        """The same entries in the same order, divided differently between passes and shape."""
        return Affine(passes, shape, self.entries, self.columns, self.values)

    def in_passes(self, passes: Ints) -> "Affine":
        """Only these passes, which are distinct and in order."""
        if len(passes) == self.passes:
            return self
        turn, picked = self.within(passes * self.size, (passes + 1) * self.size)
        entries = turn * self.size + self.entries[picked] % self.size
        return Affine(len(passes), self.shape, entries, self.columns[picked], self.values[picked])

    def with_values(self, values: Floats) -> "Affine":
        changed = Affine(self.passes, self.shape, self.entries, self.columns, values)
        return changed if values.all() else changed.keeping(values != 0)

    def keeping(self, terms: Mask) -> "Affine":
        return Affine(self.passes, self.shape, self.entries[terms], self.columns[terms], self.values[terms])

    def moved(self, shape: Shape, entries: Ints) -> "Affine":
        """The same terms, each in a new entry."""
        return Affine.of_terms(self.passes, shape, entries, self.columns, self.values)

    def __neg__(self) -> "Affine":
        return Affine(self.passes, self.shape, self.entries, self.columns, -self.values)

    def coordinates(self) -> tuple[Ints, Ints, Ints]:
        """Each term's pass, row and column. A vector counts as one row."""
        rows, columns = as_matrix(self.shape)
        line, column = np.divmod(self.entries, columns)
        return *np.divmod(line, rows), column

    @cached_property
    def transposed(self) -> "Affine":
        if len(self.shape) < 2:
            return self
        rows, columns = self.shape
        turn, row, column = self.coordinates()
        return self.moved((columns, rows), (turn * columns + column) * rows + row)

    def within(self, starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
        """The terms whose entries lie in the ranges [start, stop): each one's range, and its position."""
        first = self.entries.searchsorted(starts)
        counts = self.entries.searchsorted(stops) - first
        limits.require(counts.sum(), limits.NONZEROS, "nonzeros")
        return np.arange(len(counts)).repeat(counts), spans(first, counts)

    def broadcast(self, passes: int, shape: Shape) -> "Affine":
        if passes == self.passes and prod(shape) == self.size:
            return self.reshaped(shape)
        limits.require(self.terms_as(passes, shape), limits.NONZEROS, "nonzeros")
        if not self.terms:
            return replace(self, passes=passes, shape=shape)
        entries = np.zeros((self.terms, 1), dtype=np.int64)
        for along, own, wanted in zip(
            self.coordinates(), self._axes, (passes, *as_matrix(shape)), strict=True
        ):
            steps = np.arange(1 if own == wanted else wanted)
            entries = ((entries * wanted + along[:, None])[:, :, None] + steps).reshape(self.terms, -1)
        copies = entries.shape[1]
        return Affine.of_terms(
            passes, shape, entries.ravel(), self.columns.repeat(copies), self.values.repeat(copies)
        )

    def terms_as(self, passes: int, shape: Shape) -> int:
        """How many terms `broadcast` would give."""
        return self.terms * passes * prod(shape) // max(self.passes * self.size, 1)

    def facing(self, other: "Affine") -> tuple[Ints, Ints]:
        """Pair each term of `other` with our terms that broadcast to its entry: their positions, and ours."""
        entries = np.zeros(other.terms, dtype=np.int64)
        for along, own in zip(other.coordinates(), self._axes, strict=True):
            if own > 1:
                entries = entries * own + along
        return self.within(entries, entries + 1)

    @property
    def _axes(self) -> Shape:
        return self.passes, *as_matrix(self.shape)


class Ragged(Exception):
    """A shape differs between passes. Those with the same key can be evaluated together."""

    def __init__(self, keys: Ints) -> None:
        self.keys = keys


def as_matrix(shape: Shape) -> Shape:
    return (1, 1, *shape)[-2:]


def passes_of(values: Sequence[Affine], shape: Shape) -> int:
    """The passes of a result of this shape, once it is known to be within the limits."""
    passes = max(value.passes for value in values)
    limits.require(passes * prod(shape), limits.ENTRIES, "entries")
    return passes


def joined(passes: int, shape: Shape, parts: Sequence[Affine], entries: Sequence[Ints]) -> Affine:
    """The terms of all the parts, in the given entries of one array."""
    return Affine.of_terms(
        passes,
        shape,
        np.concatenate(entries),
        np.concatenate([part.columns for part in parts]),
        np.concatenate([part.values for part in parts]),
    )


def label_pairs(major: Ints, minor: Ints) -> tuple[Ints, Ints, Ints]:
    """Number the distinct pairs in order: each pair's number, then the two halves of each number's pair."""
    order, first = _sort_pairs(major, minor)
    labels = np.empty(len(order), dtype=np.int64)
    labels[order] = first.cumsum() - 1
    return labels, major[order[first]], minor[order[first]]


def _sort_pairs(major: Ints, minor: Ints) -> tuple[Ints, Mask]:
    """The order that sorts pairs, and in that order the first of each run of equal ones."""
    width = int(minor.max()) + 1
    if int(major.max()) * width < 2**62:
        # One key sorts much faster than two, and a stable sort is linear on sorted runs.
        order = (major * width + minor).argsort(kind="stable")
    else:
        order = np.lexsort((minor, major))
    major, minor = major[order], minor[order]
    first = np.ones(len(order), dtype=bool)
    first[1:] = (major[1:] != major[:-1]) | (minor[1:] != minor[:-1])
    return order, first


def require_finite(value: Affine, at: int) -> None:
    if not np.isfinite(value.values).all():
        raise Mistake("a coefficient here is infinite or undefined; `inf` belongs only in `in [l, u]`", at)
