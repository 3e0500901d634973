"""The sections RHS, RANGES and BOUNDS, which give the sides of the rows and of the columns."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask
from clpn_io.files.rows import quote
from clpn_io.formats.mps.cards import Cards, Fields
from clpn_io.formats.mps.matrix import Columns, Relation, RowList
from clpn_io.formats.mps.reading import Reading, joined

#: From this size on, a side stands for infinity. Programs write 1e20 or 1e30 for it.
INFINITE = 1e20


class _Bound(IntEnum):
    """The types of bound. Those before FR take a value."""

    LO = 0
    UP = 1
    FX = 2
    LI = 3
    UI = 4
    FR = 5
    MI = 6
    PL = 7
    BV = 8


_BOUNDS = {bound.name: int(bound) for bound in _Bound}
_REFUSED = {"SC": "semicontinuous", "SI": "semi-integer"}
_SETS_LOWER = (_Bound.LO, _Bound.FX, _Bound.LI, _Bound.FR, _Bound.MI, _Bound.BV)
_SETS_UPPER = (_Bound.UP, _Bound.FX, _Bound.UI, _Bound.FR, _Bound.PL, _Bound.BV)
_INTEGER = (_Bound.LI, _Bound.UI, _Bound.BV)


@dataclass(frozen=True)
class Sides:
    """By row. A side may be infinite, and a row without a range has NaN."""

    rhs: Floats
    ranges: Floats


@dataclass(frozen=True)
class Bounds:
    """By column."""

    lower: Floats
    upper: Floats
    integer: Mask
    #: The first line that makes a column integer.
    integer_line: int | None


def read_sides(reading: Reading, rows: RowList) -> Sides:
    rhs, ranges = np.zeros(len(rows.relations)), np.full(len(rows.relations), np.nan)
    row, value, lines = _by_row(reading, "RHS", "right-hand side")
    relations = rows.relations[row]
    # The objective's right-hand side is minus its constant, which is a number like any other.
    value = np.where(relations == Relation.N, value, _opened(value))
    open_side = np.where(value > 0, relations == Relation.L, relations == Relation.G)
    reading.refuse(
        lines,
        np.isinf(value) & ~open_side,
        lambda k: f"the right-hand side of {reading.row_name(row[k])} is infinite, so nothing meets it",
    )
    rhs[row] = value

    ranged, widths, lines = _by_row(reading, "RANGES", "range")
    idle = rows.relations[ranged] == Relation.N
    reading.doubt(
        lines[idle], lambda k: f"{reading.row_name(ranged[idle][k])} has type N, so its range is left out"
    )
    reading.refuse(
        lines,
        np.isinf(rhs[ranged]),
        lambda k: f"{reading.row_name(ranged[k])} has a range, but no finite right-hand side",
    )
    ranges[ranged[~idle]] = _opened(widths[~idle])
    return Sides(rhs, ranges)


def _opened(values: Floats) -> Floats:
    return np.where(abs(values) >= INFINITE, np.copysign(np.inf, values), values)


def _by_row(reading: Reading, keyword: str, what: str) -> tuple[Ints, Floats, Ints]:
    """The rows that the section lists, each once, with their values and lines."""
    parts, sets = [], _Sets(reading, keyword)
    for cards in reading.cards(*reading.named(keyword)):
        cards.require(cards.counts > 1, "'[set] row value [row value]'")
        # A card with an even number of fields has no name for its set, or else it has lost a field.
        unnamed = cards.counts % 2 == 0
        if unnamed.any():
            lost = (cards.field(0).find(reading.rows) < 0) & (cards.field(1).find(reading.rows) >= 0)
            cards.require(~(unnamed & lost), "'[set] row value [row value]'")
        sets.add(cards.field(0)[~unnamed])
        _, names, values = cards.pairs()
        parts.append((names.indices(reading.rows, "row"), values.numbers(infinite=True), names.lines))
    row, value, lines = joined(parts, np.int32, np.float64, np.int64)
    kept, settled = reading.settle(row, value, lines, lambda k: f"the {what} of {reading.row_name(row[k])}")
    return row[kept], settled, lines[kept]


class _Sets:
    """Watches the names of a section's sets. HiGHS reads them all as one, unlike most programs."""

    def __init__(self, reading: Reading, keyword: str) -> None:
        self._reading, self._keyword = reading, keyword
        self._first: str | None = None
        self._warned = False

    def add(self, names: Fields) -> None:
        if self._warned or not len(names.words):
            return
        first = self._first = self._first or names.words[0]
        others = names[names.words != first]
        self._warned = bool(len(others.words))
        self._reading.doubt(
            others.lines[:1],
            lambda _: (
                f"{self._keyword} has a second set, {quote(others.words[0])} after {quote(first)}; "
                "all sets are read as one, although some programs read only the first"
            ),
        )


def read_bounds(reading: Reading, columns: Columns) -> Bounds:
    sets = _Sets(reading, "BOUNDS")
    parts = [_bound_cards(reading, cards, sets) for cards in reading.cards(*reading.named("BOUNDS"))]
    table = joined(parts, np.int32, np.int32, np.float64, np.int64)
    kept = _unrepeated(reading, table[0], table[1], table[3])
    kind, column, value, lines = (each[kept] for each in table)

    lower, upper = np.zeros(len(columns.marked)), np.where(columns.marked, 1.0, np.inf)
    upper[column] = np.inf
    below, above, binary = np.isin(kind, _SETS_LOWER), np.isin(kind, _SETS_UPPER), kind == _Bound.BV
    valued = kind < _Bound.FR
    reading.refuse(
        lines,
        valued & np.isinf(value) & np.where(value > 0, below, above),
        lambda k: f"this bound on {reading.column_name(column[k])} is infinite, so nothing meets it",
    )
    lower[column[below]] = np.select([valued, binary], [value, 0.0], -np.inf)[below]
    upper[column[above]] = np.select([valued, binary], [value, 1.0], np.inf)[above]

    negative = np.flatnonzero(above & (value < 0) & valued & ~np.isin(column, column[below]))
    reading.doubt(
        lines[negative],
        lambda k: (
            f"{reading.column_name(column[negative[k]])} has a negative upper bound and no lower bound; "
            "the lower bound stays 0, so the problem is infeasible; for minus infinity, add an MI bound"
        ),
    )
    unlisted = np.setdiff1d(np.flatnonzero(columns.marked), column)
    reading.doubt(
        columns.lines[unlisted],
        lambda k: (
            f"the integer column {reading.column_name(unlisted[k])} has no bounds, so it is taken as 0 or 1; "
            "if it has no upper bound, add a PL bound"
        ),
    )
    integer, makes_integer = columns.marked.copy(), np.isin(kind, _INTEGER)
    integer[column[makes_integer]] = True
    first = np.concatenate([columns.lines[columns.marked][:1], lines[makes_integer][:1]])
    return Bounds(lower, upper, integer, int(first[0]) if len(first) else None)


def _bound_cards(reading: Reading, cards: Cards, sets: _Sets) -> tuple[Ints, Ints, Floats, Ints]:
    """The type, column, value and line of each card."""
    types, counts = cards.field(0), cards.counts
    kind = types.codes(_BOUNDS)
    types.refuse(kind < 0, _unknown_bound)
    valued = kind < _Bound.FR
    sound = (counts >= 2 + valued) & (counts <= 4)
    named = (counts == 4) | ((counts == 3) & ~valued)
    # Three fields may be a set and a column, or a column and a value.
    if (three := counts == 3).any():
        second, third = (cards.field(place).find(reading.columns) >= 0 for place in (1, 2))
        sound &= ~(three & valued & third & ~second)
        named &= ~(three & second & ~third)
    cards.require(sound, "a bound as 'type [set] column value'")
    sets.add(cards.field(1)[named])
    column = cards.field(1 + named).indices(reading.columns, "column")
    value, given = np.zeros(len(cards)), counts == 3 + named
    value[given] = _opened(cards.field(2 + named)[given].numbers(infinite=True))
    return kind, column, value, cards.lines


def _unknown_bound(word: str) -> str:
    if what := _REFUSED.get(word.upper()):
        return f"the bound type {word.upper()} makes a variable {what}, which clpn cannot solve"
    return f"unknown bound type {quote(word)}: the types are {', '.join(_BOUNDS)}"


def _unrepeated(reading: Reading, kind: Ints, column: Ints, lines: Ints) -> Mask:
    """Which cards count. One that sets a side which is already set is left out whole, as in HiGHS."""
    below, above = np.isin(kind, _SETS_LOWER), np.isin(kind, _SETS_UPPER)
    kept = np.ones(len(kind), dtype=bool)
    size = len(reading.columns)
    crowded = np.maximum(*(np.bincount(column[side], minlength=size) for side in (below, above))) > 1
    if reading.duplicates == "last":
        return kept  # Later values overwrite earlier ones.
    taken: set[tuple[int, str]] = set()
    for card in np.flatnonzero(crowded[column]).tolist():
        sides = {
            (column.item(card), side) for side, sets in (("lower", below), ("upper", above)) if sets[card]
        }
        kept[card] = taken.isdisjoint(sides)
        if kept[card]:
            taken |= sides
    reading.doubt(
        lines[~kept],
        lambda k: (
            f"this sets a bound on {reading.column_name(column[~kept][k])} that an earlier line has set, "
            "so it is left out; --duplicates last lets it overrule that line"
        ),
    )
    return kept
