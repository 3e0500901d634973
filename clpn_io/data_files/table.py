"""Tables of numbers as spreadsheets and people save them. What could be read in two ways is refused."""

import csv
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.data_files.numbers import parse_number
from clpn_io.errors import InputError, InputWarning
from clpn_io.readers.rows import quote

# Starts as a number does, or is what programs write for a missing one. Such a cell is never a label.
_NUMERIC = re.compile(r"[-+−($€£'=]*[.,]?\d.*|[-+−.]?(inf|infinity|∞|nan)|#?n/?a|null|none|#[\w/]+[!?]", re.I)
_WORDY = re.compile(r"[^\W\d]{2}|^[0-9]+[DWMQY]$|[0-9][-/][0-9]+[-/][0-9]")
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?")
# "0,05" is no pair of numbers that anyone writes.
_PADDED_SECOND = re.compile(r",0[0-9]")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?P<fraction>\{other}[0-9]+)?")
    for mark, other in (".,", ",.")
}
_SPACE_IN_NUMBER = re.compile(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}(?![0-9]))")
_QUOTED = re.compile(r'"[^"]*"')
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?', re.I)
_COMMA_HINT = "; with decimal commas, separate the columns by semicolons"
# How many lines to look at for the delimiter.
_SAMPLE = 50


@dataclass(frozen=True, slots=True)
class _Row:
    line: int
    cells: list[str]


def read_table(text: str, path: str) -> Floats:
    lines = text.split("\n")
    delimiter = _delimiter(lines)
    rows = _rows(lines, delimiter, path)
    header = None
    for first in rows:
        if not _is_heading(first):
            break
        header = first
    else:
        raise InputError("the file holds no numbers", path, header.line if header else 1)

    # R and pandas leave the corner empty above a column of row labels, which may be numbers.
    indexed = header is not None and not header.cells[0] and bool(first.cells[0])
    table = None if indexed else _plain(lines[first.line - 1 :], delimiter)
    if table is None:
        table = _Cells([first, *rows], delimiter, path, indexed).numbers()
    if delimiter == "," and header and 1 < len(header.cells) < table.shape[1]:
        found = (
            f"this row has {table.shape[1]} values, but line {header.line} names {len(header.cells)} columns"
        )
        raise InputError(found + _COMMA_HINT, path, first.line)
    if header is None and _may_be_column_numbers(first, table):
        doubt = "this row is read as data; if it numbers the columns, as pandas does, remove it"
        warnings.warn(f"{path}:{first.line}: {doubt}", InputWarning, stacklevel=2)
    return table


def _may_be_column_numbers(first: _Row, table: Floats) -> bool:
    counts_up = first.cells == [str(column) for column in range(table.shape[1])]
    return counts_up and bool((table != table.round()).any())


def _content(lines: list[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, start=1):
        stripped = line.strip()
        is_comment = stripped.startswith("#") and not _NUMERIC.fullmatch(re.split(r"[,;\s]", stripped)[0])
        if stripped and not is_comment and not _SEPARATOR_LINE.fullmatch(stripped):
            yield number, line


def _delimiter(lines: list[str]) -> str | None:
    """None stands for any white space."""
    if declared := _SEPARATOR_LINE.fullmatch(lines[0].strip()):
        return declared[1] if declared[1] in ",;\t|" else None
    sample = [line for _, line in islice(_content(lines), _SAMPLE)]
    # A title may hold any punctuation, so it has no say.
    shares = {line: _share_of_values(line) for line in sample}
    data = [line for line in sample if shares[line] > 0.5] or [line for line in sample if shares[line]]
    joined = "\n".join(_QUOTED.sub("cell", line).strip() for line in data)
    if ";" in joined or "|" in joined:
        return ";" if ";" in joined else "|"
    if "\t" in joined and not re.search(r",\s|\s,", joined):
        return "\t"
    if "," not in joined:
        return None
    if re.search(r"[0-9] +[-+]?[0-9]", joined) and not re.search(r"(?<![0-9]),|,(?![0-9])", joined):
        return None
    # One column with decimal commas looks like two columns of integers.
    if all(_DECIMAL_COMMA.fullmatch(line) for line in joined.split("\n")):
        heading = sample[sample.index(data[0]) - 1] if sample[0] != data[0] else ","
        if "," not in heading or _PADDED_SECOND.search(joined):
            return ";"
    return ","


def _share_of_values(line: str) -> float:
    words = re.findall(r'[^;|,"\s]+', line[:1000])
    return sum(map(_is_value, words)) / max(len(words), 1)


def _rows(lines: list[str], delimiter: str | None, path: str) -> Iterator[_Row]:
    for number, line in _content(lines):
        if '"' not in line:
            cells = line.split(delimiter)
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"the row cannot be split: {error}", path, number) from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield _Row(number, cells)


def _is_value(cell: str) -> bool:
    """Whether a cell was meant as a number. Names such as `10Y` and `3-month` were not."""
    if not _NUMERIC.fullmatch(cell):
        return False
    return not (cell[0].isdigit() and _WORDY.search(cell))


def _is_heading(row: _Row) -> bool:
    if row.cells == ["", *map(str, range(len(row.cells) - 1))]:
        return True
    return not any(map(_is_value, row.cells))


def _plain(lines: list[str], delimiter: str | None) -> Floats | None:
    """The quick way, for a table with nothing but numbers. Between semicolons, a point needs thought."""
    if delimiter == ";":
        if any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        table = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if np.isfinite(table).all() else None


class _Cells:
    """The careful way, cell by cell."""

    def __init__(self, rows: list[_Row], delimiter: str | None, path: str, indexed: bool) -> None:
        self._path = path
        self._delimiter = delimiter
        # Columns on the left that are empty, or that hold a label in every row.
        self._skipped = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
        if indexed or not any(
            self._skipped < len(row.cells) and _is_value(row.cells[self._skipped]) for row in rows
        ):
            self._skipped += 1
        self._rows = [_Row(row.line, row.cells[self._skipped :]) for row in rows]

    def numbers(self) -> Floats:
        first = self._rows[0]
        decimal = self._decimal_mark()
        table = []
        for row in self._rows:
            if len(row.cells) != len(first.cells) or not row.cells:
                message = (
                    f"line {first.line} has {len(first.cells)} values, but this row has {len(row.cells)}"
                )
                if self._delimiter == ",":
                    message += _COMMA_HINT
                raise InputError(message, self._path, row.line)
            table.append([self._number(row, column, decimal) for column in range(len(row.cells))])
        return np.array(table)

    def _decimal_mark(self) -> str:
        """The first cell that can be read in only one way decides for the whole file."""
        doubtful = None
        for row in self._rows:
            for cell in row.cells:
                for mark, other in (".,", ",."):
                    if mark not in cell:
                        continue
                    grouped = _GROUPED[mark].fullmatch(cell)
                    if grouped and not grouped["fraction"] and cell.count(mark) == 1:
                        doubtful = doubtful or (row.line, cell, mark)
                    elif grouped:
                        return other
                    elif other not in cell:
                        return mark
        if doubtful is None:
            return "."
        line, cell, mark = doubtful
        # Semicolons go with decimal commas, and the other delimiters with points.
        if mark == ("," if self._delimiter == ";" else "."):
            return mark
        raise self._ambiguous(cell, mark, line)

    def _ambiguous(self, cell: str, mark: str, line: int) -> InputError:
        whole, fraction = cell.replace(mark, ""), cell.replace(mark, ".")
        message = (
            f"{quote(cell)} is ambiguous: it may mean {whole} or {fraction}; "
            "save the file with one decimal mark and no thousands separators"
        )
        return InputError(message, self._path, line)

    def _number(self, row: _Row, column: int, decimal: str) -> float:
        written = row.cells[column]
        place = f"column {self._skipped + column + 1}"
        if not written:
            raise InputError(f"{place} is empty; write 0 if that is meant", self._path, row.line)
        cell = _SPACE_IN_NUMBER.sub("", written)
        thousands = "," if decimal == "." else "."
        if thousands in cell:
            grouped = _GROUPED[thousands].fullmatch(cell)
            if grouped and not grouped["fraction"] and cell.count(thousands) == 1:
                raise self._ambiguous(cell, thousands, row.line)
            if not grouped and _is_value(cell):
                message = f"{place}: {quote(written)} lacks the file's decimal mark, '{decimal}'"
                raise InputError(message, self._path, row.line)
            cell = cell.replace(thousands, "") if grouped else cell
        try:
            return parse_number(cell.replace(decimal, "."))
        except ValueError as error:
            raise InputError(f"{place}: {error}", self._path, row.line) from None
