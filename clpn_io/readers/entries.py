"""From listed coefficients to a sparse matrix, settling the positions that are given twice."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, packed_index
from clpn_io.errors import InputError
from clpn_io.readers.rows import Rows

Duplicates = Literal["error", "sum", "last"]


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
        """As the coefficients of an inner product, where an off-diagonal entry counts twice."""
        with np.errstate(over="ignore"):
            value = self.value * (off_diagonal + np.uint8(1))
        self.source.refuse(np.isinf(value), lambda _: "the value is too large: twice it is infinite")
        return replace(self, value=value)

    def matrix(self, shape: tuple[int, int], duplicates: Duplicates) -> sparse.csr_array:
        """Canonical CSR."""
        matrix = sparse.csr_array((self.value, (self.row, self.column)), shape=shape)
        # SciPy has added any repeats, so there were none if no entry is missing.
        if matrix.nnz < len(self.value):
            kept, value = self._settle(shape[1], duplicates)
            matrix = sparse.csr_array((value, (self.row[kept], self.column[kept])), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def _settle(self, width: int, duplicates: Duplicates) -> tuple[Ints, Floats]:
        """One entry for each position, and the value that the position gets."""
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
            mirrored = (counts == 2) & (below[starts] != below[starts + counts - 1]) & (lower == upper)
            # After nothing but zeros, adding and keeping the last agree.
            earlier = np.add.reduceat(value != 0, starts, dtype=np.int64) - (self.value[last] != 0)
            ambiguous = np.flatnonzero(~mirrored & (earlier > 0))
            if len(ambiguous):
                group = ambiguous[last[ambiguous].argmin()]
                raise self._repeat_error(order[starts[group] : starts[group] + counts[group]])
        if not np.isfinite(total).all():
            line = self.source.line_of(int(last[np.isfinite(total).argmin()]))
            raise InputError("the values at this position add up to infinity", self.source.path, line)
        return last, total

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
