"""Plain sums such as `3 * x[1] - y + 2`, read in bulk without a syntax tree."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, offsets, packed_index
from clpn_io.formats.clp.affine import CONSTANT, Affine, as_matrix
from clpn_io.formats.clp.generated.lines import NAME, NUMBER, Line
from clpn_io.model import Group, Kind

#: The characters that are converted in one step, which bounds the memory that their pieces take.
_CHUNK = 1_000_000

_INDEX = "[0-9]{1,9}"
_ENTRY = rf"{NAME}(?: *+\[ *+{_INDEX} *+(?:, *+{_INDEX} *+)?+\])?+"
_PRODUCT = rf"(?:{NUMBER}(?: *+\* *+{_ENTRY})?+|{_ENTRY})"
_SUM = rf"[-+ ]*+{_PRODUCT}(?: *+[-+][-+ ]*+{_PRODUCT})*+ *+"
_PLAIN_SUM = re.compile(_SUM)
_PLAIN_CONSTRAINT = re.compile(rf"({_SUM})([<>=])=({_SUM})")
#: One term of a sum that is known to be plain: its signs, factor, name and indices, and the sum's end.
_TERM = re.compile(
    rf"([-+ ]*+)(?=[\w.])({NUMBER})?+[ *]*+({NAME})?+(?: *+\[ *+([0-9]++)[ ,]*+([0-9]*+) *+\])?+ *+(\n?)"
)


@dataclass(frozen=True)
class PlainRows:
    """Each line's row is a pass of `value`, and lies in the cone of its kind."""

    lines: list[Line]
    value: Affine
    kinds: Ints


class Sums:
    def __init__(self, variables: Sequence[Group]) -> None:
        # A term without a name is a constant, which is taken for a variable in the constants' column.
        groups = [*variables, Group("", CONSTANT - 1, CONSTANT, ())]
        self._positions = {group.name: position for position, group in enumerate(groups)}
        table = [(1 + each.start, len(each.shape), *as_matrix(each.shape), each.symmetric) for each in groups]
        self._table = np.array(table, dtype=np.int64).T

    def objective(self, line: Line) -> Affine | None:
        if not _PLAIN_SUM.fullmatch(line.body):
            return None
        owners, columns, values, valid = self._terms([line.body])
        value = Affine.of_terms(1, (), owners, columns, values)
        return value if valid.all() and np.isfinite(value.values).all() else None

    def constraints(self, lines: Sequence[Line], others: list[Line]) -> Iterator[PlainRows]:
        """The rows of the plain lines. The rest go to `others`."""
        for chunk in _chunks(lines):
            plain, relations = [], []
            sides: list[str] = []
            for line in chunk:
                if match := _PLAIN_CONSTRAINT.fullmatch(line.body):
                    plain.append(line)
                    sides += [match[1], match[3]]
                    relations.append(match[2])
                else:
                    others.append(line)
            if plain:
                yield self._rows(plain, sides, np.array(relations), others)

    def _rows(
        self, lines: list[Line], sides: list[str], relations: np.ndarray, others: list[Line]
    ) -> PlainRows:
        owners, columns, values, valid = self._terms(sides)
        rows, is_right = np.divmod(owners, 2)
        values = np.where(is_right == (relations == "<")[rows], values, -values)
        value = Affine.of_terms(len(lines), (), rows, columns, values)
        taken = np.ones(len(lines), dtype=bool)
        taken[rows[~valid]] = taken[value.entries[~np.isfinite(value.values)]] = False
        others += [lines[row] for row in np.flatnonzero(~taken).tolist()]
        kept = np.flatnonzero(taken)
        kinds = np.where(relations[kept] == "=", Kind.ZERO, Kind.NONNEG)
        return PlainRows([lines[row] for row in kept.tolist()], value.in_passes(kept), kinds)

    def _terms(self, sums: list[str]) -> tuple[Ints, Ints, Floats, Mask]:
        """For each term: its sum, its column, its coefficient, and whether it names a variable's entry."""
        signs, factors, names, firsts, seconds, ends = zip(*_TERM.findall("\n".join(sums)), strict=True)
        values = np.array([float(factor or 1) for factor in factors])
        values[np.array([sign.count("-") for sign in signs]) % 2 == 1] *= -1
        positions = np.array([self._positions.get(name, -1) for name in names])
        first, second = (np.array([int(index or -1) for index in part]) for part in (firsts, seconds))

        start, axes, height, width, symmetric = self._table[:, positions]
        row, column = np.where(second < 0, 0, first), np.where(second < 0, first, second).clip(0)
        fits = (axes == (first >= 0).astype(np.int64) + (second >= 0)) & (row < height) & (column < width)
        packed = packed_index(width, np.maximum(row, column), np.minimum(row, column))
        columns = start + np.where(symmetric, packed, row * width + column)
        owners = offsets(np.array([len(end) for end in ends]))[:-1]
        return owners, columns, values, fits & (positions >= 0)


def _chunks(lines: Sequence[Line]) -> Iterator[Sequence[Line]]:
    first = 0
    for position, line in enumerate(lines):
        if line.start - lines[first].start > _CHUNK:
            yield lines[first:position]
            first = position
    yield lines[first:]
