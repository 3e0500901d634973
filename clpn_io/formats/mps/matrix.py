"""The sections ROWS and COLUMNS, which declare the names and give the linear coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints, Mask
from clpn_io.files.rows import quote
from clpn_io.formats.mps.cards import Cards, Fields
from clpn_io.formats.mps.reading import Reading, joined


class Relation(IntEnum):
    """A row's type: no constraint, =, ≤ or ≥."""

    N = 0
    E = 1
    L = 2
    G = 3


_RELATIONS = {relation.name: int(relation) for relation in Relation}
_MARKER = "'MARKER'"
_MARKS = {"'INTORG'": 1, "'INTEND'": 0, "'SOSORG'": 2, "'SOSEND'": 2}


@dataclass(frozen=True)
class RowList:
    relations: Ints
    #: The row that is the objective, or −1 if the file has no row of type N.
    objective: int


@dataclass(frozen=True)
class Columns:
    #: A row for each of the file's, the objective among them.
    matrix: sparse.csr_array
    #: Which columns stand between integer markers.
    marked: Mask
    #: The first line of each column.
    lines: Ints


def read_rows(reading: Reading) -> RowList:
    """Declare the rows. Lazy constraints and cuts are constraints like any others."""
    parts = []
    for cards in reading.cards(*reading.named("ROWS", "LAZYCONS", "USERCUTS")):
        cards.require(cards.counts == 2, "a row as 'type name'")
        types, names = cards.field(0), cards.field(1)
        relations = types.codes(_RELATIONS)
        types.refuse(
            relations < 0, lambda word: f"unknown row type {quote(word)}: the types are N, E, L and G"
        )
        known = len(reading.rows)
        numbers = _declare(reading.rows, names)
        names.refuse(
            numbers != known + np.arange(len(numbers)),
            lambda name: f"the row {quote(name)} is declared twice",
        )
        parts.append((relations, cards.lines))
    relations, lines = joined(parts, np.int32, np.int64)
    return RowList(relations, _objective(reading, relations, lines))


def _objective(reading: Reading, relations: Ints, lines: Ints) -> int:
    free = np.flatnonzero(relations == Relation.N)
    objective, rule = int(free[0]) if len(free) else -1, "the first"
    for section in reading.named("OBJNAME"):
        objective, rule = reading.rows.get(section.argument, -1), "which OBJNAME names"
        if objective < 0 or relations[objective] != Relation.N:
            raise section.error(f"OBJNAME names {quote(section.argument)}, which is not a row of type N")
    others = free[free != objective]
    reading.doubt(
        lines[others],
        lambda k: (
            f"there are several rows of type N; the objective is {reading.row_name(objective)}, {rule}, "
            f"and {reading.row_name(others[k])} is left out"
        ),
    )
    return objective


def _declare(numbers: dict[str, int], names: Fields) -> Ints:
    """Each name's number. A new name gets the next."""
    number = numbers.setdefault
    return np.array([number(name, len(numbers)) for name in names.words.tolist()], dtype=np.int32)


def read_columns(reading: Reading) -> Columns:
    entries, runs = [], []
    previous, integer = None, False
    for cards in reading.cards(*reading.named("COLUMNS")):
        cards, marked, integer = _without_markers(cards, integer)
        cards.require((cards.counts > 1) & (cards.counts % 2 == 1), "'column row value [row value]'")
        if not len(cards):
            continue
        # A column's cards follow each other, so a name is looked up only where it changes.
        names = cards.field(0)
        changes = np.append(True, names.words[1:] != names.words[:-1])
        numbers = _declare(reading.columns, names[changes])
        columns = numbers[np.cumsum(changes) - 1]
        changes[0] = names.words[0] != previous
        previous = names.words[-1]
        runs.append((columns[changes], cards.lines[changes], marked[changes]))
        owners, rows, values = cards.pairs()
        entries.append((rows.indices(reading.rows, "row"), columns[owners], values.numbers(), rows.lines))

    column, lines, marked = joined(runs, np.int32, np.int64, bool)
    resumed = np.append(False, column[1:] <= np.maximum.accumulate(column)[:-1])[: len(column)]
    reading.doubt(
        lines[resumed],
        lambda k: (
            f"the column {reading.column_name(column[resumed][k])} is taken up again after another; "
            "its entries are read as one column"
        ),
    )
    any_marked = np.bincount(column[marked], minlength=len(reading.columns)) > 0
    return Columns(_matrix(reading, entries), any_marked, lines[~resumed])


def _without_markers(cards: Cards, integer: bool) -> tuple[Cards, Mask, bool]:
    """The cards that are no markers, which of those are integer, and whether the next card would be."""
    markers = cards.field(1).words == _MARKER
    # In fixed form a marker's own name may be blank, and an SOS marker may have a type before its name.
    if (even := cards.counts % 2 == 0).any():
        markers |= even & (cards.field(cards.counts - 2).words == _MARKER)
    if not markers.any():
        return cards, np.full(len(cards), integer), integer
    marks = cards.field(cards.counts - 1)[markers]
    codes = marks.codes(_MARKS)
    marks.refuse(codes < 0, lambda word: f"unknown marker {quote(word)}: expected 'INTORG' or 'INTEND'")
    marks.refuse(codes > 1, lambda word: f"{word} marks a special ordered set (SOS), which clpn cannot solve")
    states = np.append(integer, codes == 1)
    return cards[~markers], states[np.cumsum(markers)[~markers]], bool(states[-1])


def _matrix(reading: Reading, entries: Sequence[tuple[np.ndarray, ...]]) -> sparse.csr_array:
    row, column, value = joined(entries, np.int32, np.int32, np.float64)
    shape = len(reading.rows), len(reading.columns)
    matrix = sparse.csr_array((value, (row, column)), shape=shape)
    # SciPy has added any repeats, so there were none if no entry is missing.
    if matrix.nnz < len(value):
        kept, settled = reading.settle(
            column.astype(np.int64) * shape[0] + row,
            value,
            np.concatenate([part[-1] for part in entries]),
            lambda k: (
                f"the entry of column {reading.column_name(column[k])} in row {reading.row_name(row[k])}"
            ),
        )
        matrix = sparse.csr_array((settled, (row[kept], column[kept])), shape=shape)
    matrix.eliminate_zeros()
    return matrix
