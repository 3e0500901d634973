"""Building a sparse matrix from the coefficients that a file lists, some of which may be listed twice."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, packed_index
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.rows import Rows

Duplicates = Literal["error", "sum", "last"]

#: Mirror entries that differ by at most this share are one value, computed twice or printed to seven digits.
MIRROR_ROUNDING = 1e-6
#: So are two that differ by at most this share of their matrix's largest entry, as a computed zero does.
_MIRROR_NOISE = 1e-13


@dataclass(frozen=True)
class Entries:
    """Coefficients in the file's order, one for each of `source`'s rows."""

    source: Rows
    row: Ints
    column: Ints
    value: Floats
    #: Which entries of a symmetric matrix were written below its diagonal.
    below: Mask | None = None

    def doubled(self, off_diagonal: Mask) -> "Entries":
        """The entries of a symmetric F as the coefficients of ⟨F, X⟩, where off-diagonal ones count twice."""
        with np.errstate(over="ignore"):
            value = self.value * (off_diagonal + np.uint8(1))
        self.source.refuse(np.isinf(value), lambda _: "the value is too large: twice it is infinite")
        return replace(self, value=value)

    def matrix(self, shape: tuple[int, int], duplicates: Duplicates) -> sparse.csr_array:
        """The matrix in canonical CSR form: sorted, with no repeated position and no stored zero."""
        matrix = sparse.csr_array((self.value, (self.row, self.column)), shape=shape)
        # SciPy has added any repeats, so there were none if no entry is missing.
        if matrix.nnz < len(self.value):
            kept, value = self._settle(shape[1], duplicates)
            matrix = sparse.csr_array((value, (self.row[kept], self.column[kept])), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def _settle(self, width: int, duplicates: Duplicates) -> tuple[Ints, Floats]:
        """Apply the rule for duplicates. Returns one entry for each position, and its final value.

        A symmetric matrix may be listed in both triangles. Where the two agree, the value counts once.
        By default so does their mean, with a warning, where they differ only in the last digits.
        """
        key = self.row.astype(np.int64) * width + self.column
        order = np.argsort(key, kind="stable")
        starts = np.flatnonzero(np.diff(key[order], prepend=-1))
        counts = np.diff(starts, append=len(order))
        last = order[starts + counts - 1]
        if duplicates == "last":
            return last, self.value[last]

        value = self.value[order]
        below = np.zeros(len(order), dtype=bool) if self.below is None else self.below[order]
        with np.errstate(over="ignore", invalid="ignore"):
            lower = np.add.reduceat(np.where(below, value, 0.0), starts)
            upper = np.add.reduceat(np.where(below, 0.0, value), starts)
            total = np.where(lower == upper, upper, lower + upper)
        if duplicates == "error":
            mirrored = (counts == 2) & (below[starts] != below[starts + counts - 1])
            # If all earlier values at a position are zero, the sum is the last value, so nothing is in doubt.
            earlier = np.add.reduceat(value != 0, starts, dtype=np.int64) - (self.value[last] != 0)
            doubtful = np.flatnonzero(~(mirrored & (lower == upper)) & (earlier > 0))
            doubtful = doubtful[np.argsort(last[doubtful])]
            rounded = mirrored[doubtful] & self._agree(lower[doubtful], upper[doubtful], last[doubtful])
            for group in doubtful[~rounded][:1]:
                raise self._repeat_error(order[starts[group] : starts[group] + counts[group]])
            for group in doubtful[:1]:
                self._warn_of_rounding(int(order[starts[group]]), int(last[group]), len(doubtful))
            total[doubtful] = lower[doubtful] / 2 + upper[doubtful] / 2
        if not np.isfinite(total).all():
            line = self.source.line_of(int(last[np.isfinite(total).argmin()]))
            raise InputError("the values at this position add up to infinity", self.source.path, line)
        return last, total

    def _agree(self, lower: Floats, upper: Floats, entries: Ints) -> Mask:
        """Which of the values below and above the diagonal are the same number, but for rounding."""
        largest = np.zeros(int(self.row.max()) + 1)
        np.maximum.at(largest, self.row, np.abs(self.value))
        allowed = MIRROR_ROUNDING * np.minimum(np.abs(lower), np.abs(upper))
        return (
            np.abs(lower / 2 - upper / 2)
            <= np.maximum(allowed, _MIRROR_NOISE * largest[self.row[entries]]) / 2
        )

    def _warn_of_rounding(self, first: int, second: int, count: int) -> None:
        message = (
            f"this entry and its mirror on line {self.source.line_of(first)} differ in their last digits, "
            f"so their mean is used{f'; {count:,} pairs are like that' if count > 1 else ''}"
        )
        doubt = InputError(message, self.source.path, self.source.line_of(second))
        warnings.warn(str(doubt), InputWarning, stacklevel=2)

    def _repeat_error(self, repeats: Ints) -> InputError:
        second = int(repeats[-1])
        same_side = repeats if self.below is None else repeats[self.below[repeats] == self.below[second]]
        mirror = len(same_side) == 1 and len(repeats) == 2
        first = int(same_side[0] if len(same_side) > 1 else repeats[0])
        lines = self.source.line_of(first), self.source.line_of(second)
        how = ", as mirror entries with different values" if mirror else ""
        return InputError(
            f"one position is given twice, on line {lines[0]} and line {lines[1]}{how}; "
            "use --duplicates sum to add the values, or --duplicates last to keep the last",
            self.source.path,
            lines[1],
        )


def triangle_position(order: Ints, row: Ints, column: Ints) -> Ints:
    """The coordinate, within its matrix, of an entry from either triangle. Indices start at 0."""
    position: Ints = packed_index(order, np.maximum(row, column), np.minimum(row, column))
    return position
