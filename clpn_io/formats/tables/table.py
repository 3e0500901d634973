"""Tables of numbers, such as CSV files, as spreadsheets and people save them.

The delimiter, the decimal mark, headings and row labels are worked out from the content, unless an option
states them. `doubts.py` then looks for rows and columns of numbers that may not be data.
"""

import re
from itertools import islice, pairwise

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.files.errors import InputError
from clpn_io.files.rows import quote
from clpn_io.formats.tables.cells import Cells
from clpn_io.formats.tables.doubts import Reading, review
from clpn_io.formats.tables.options import TableOptions
from clpn_io.formats.tables.splitting import MISSING, Row, Sheet, find_delimiter, is_value

_COMMA_HINT = "; with decimal commas, separate the columns by semicolons"
_QUOTED_INTEGERS = re.compile(r'(?:"[0-9]*"[,;|\s]*)+')
#: A row that starts with a quoted name, as R writes it, and goes on with a number that is not quoted.
_ROW_NAME = re.compile(r'"[^",]+"[,;|\s]+[^",;|\s]')


def read_table(text: str, path: str, options: TableOptions) -> Floats:
    reading = _Table(Sheet(text.split("\n"), path, options)).read()
    review(reading)
    return reading.numbers


class _Table:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._options = sheet.options
        self._delimiter = find_delimiter(sheet)
        self._stop = self._end_of_data()
        self._headings, self._first = self._top()
        self._heading = self._headings[-1] if self._headings else None

    def read(self) -> Reading:
        numbers = self._plain()
        if numbers is not None:
            rows, left = [self._first], 0
        else:
            rows = self._body()
            left = self._label_columns([row for row in rows if row.cells])
            rows, numbers = self._by_cells(rows, left)
        self._require_names(left, numbers.shape[1])
        return Reading(self._sheet, self._delimiter, self._headings, rows, left, numbers)

    def _end_of_data(self) -> int:
        """The first line of the footer, or the one after the file's last."""
        stop = len(self._sheet.lines) + 1
        upwards = (row for row in self._sheet.rows(self._delimiter, range(stop - 1, 0, -1)) if row.cells)
        return min((row.line for row in islice(upwards, min(self._options.footer or 0, stop))), default=stop)

    def _top(self) -> tuple[list[Row], Row]:
        """The rows above the data, and the first row of data."""
        headings: list[Row] = []
        stated = self._options.header
        for row in self._sheet.rows(self._delimiter, range(1, self._stop)):
            if not row.cells:
                continue
            if not (self._is_heading(row, headings) if stated is None else len(headings) < stated):
                return headings, row
            headings.append(row)
        is_cut = stated or self._options.footer
        message = (
            "no rows are left between the header and the footer" if is_cut else "the file holds no numbers"
        )
        raise self._sheet.error(message, headings[-1].line if headings else 1)

    def _is_heading(self, row: Row, above: list[Row]) -> bool:
        if row.cells == ["", *map(str, range(len(row.cells) - 1))]:
            # This is pandas's header, unless the columns have names already.
            return not any(len(other.cells) == len(row.cells) and other.cells[0] for other in above)
        if not any(map(is_value, row.cells)):
            return not (row.cells[0] and all(map(MISSING.fullmatch, row.cells)) and row.line > 1)
        below = next(self._sheet.rows(self._delimiter, range(row.line + 1, self._stop)), None)
        if below is None or not below.cells:
            return False
        # Numbers are names if only they are quoted, or if the corner above the row labels is empty.
        if _QUOTED_INTEGERS.fullmatch(row.text) and '"' not in below.text[-1] and len(row.cells) > 1:
            return True
        return not row.cells[0] and bool(below.cells[0]) and not is_value(below.cells[0])

    def _plain(self) -> Floats | None:
        """Read a table that holds nothing but numbers, in one call. Returns None if it needs more care."""
        options, first = self._options, self._first
        if options.labels or options.trailing or options.decimal or self._label_columns([first]):
            return None
        top = self._heading.line if self._heading else 0
        if any(self._sheet.content(range(top + 1, first.line))):
            return None
        lines = self._sheet.lines[first.line - 1 : self._stop - 1]
        while not lines[-1].strip():
            lines.pop()
        # Between semicolons, a point may be a decimal mark or may group thousands.
        if self._delimiter == ";":
            if any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        try:
            table = np.loadtxt(lines, delimiter=self._delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        has_gaps = table.shape[1] == 1 and len(table) < len(lines)
        return table if np.isfinite(table).all() and not has_gaps else None

    def _body(self) -> list[Row]:
        """The rows of data. One without cells stands for a row whose values are all missing."""
        top = self._heading.line if self._heading else 0
        rows = list(self._sheet.rows(self._delimiter, range(top + 1, self._stop)))
        filled = [row for row in rows if row.cells]
        first, last = filled[0].line, filled[-1].line
        if max(len(row.cells) for row in filled) > 1:
            # Spreadsheets pad a table with empty rows, above and below.
            gaps = [row for row in rows if not row.cells and first < row.line < last]
        else:
            # In a single column, CSV writers put "" for an empty cell, and spreadsheets a blank line.
            gaps = [row for row in rows if not row.cells and (row.text == '""' or first < row.line < last)]
            if not all(below.line > above.line + 1 for above, below in pairwise(filled)) or len(filled) < 3:
                lines = self._sheet.lines
                gaps += [Row(at, [], "") for at in range(first, last) if not lines[at - 1].strip()]
        gaps.sort(key=lambda row: row.line)
        if self._options.missing is not None:
            return sorted(filled + gaps, key=lambda row: row.line)
        for gap in sorted(gaps, key=lambda row: row.text != '""')[:1]:
            is_sure = gap.text == '""'
            cause = "a value is missing" if is_sure else "this empty row is left out, but may be missing data"
            self._sheet.doubt(f"{cause}; {self._options.cure_for_missing}", gap.line, is_sure)
        return filled

    def _label_columns(self, rows: list[Row]) -> int:
        """The number of columns on the left that are empty, or that hold a label in every row."""
        if self._options.labels is not None:
            return self._options.labels
        names = self._heading.cells if self._heading else None
        empty = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
        is_labelled = not any(is_value(row.cells[empty]) for row in rows if empty < len(row.cells))
        if names and len(names) == len(rows[0].cells) and all(names) and not is_labelled:
            # A column that has a name is not padding: its values are missing.
            empty = 0
        column = [row.cells[empty] for row in rows if empty < len(row.cells)]
        if not any(map(is_value, column)):
            return empty + (not all(map(MISSING.fullmatch, column)))
        # R and pandas write no name above the row labels, which may be numbers.
        if names and not names[0] and rows[0].cells[0]:
            return 1
        is_short = names is not None and len(names) == len(rows[0].cells) - 1
        return 1 if is_short and all(_ROW_NAME.match(row.text) for row in rows) else empty

    def _by_cells(self, rows: list[Row], left: int) -> tuple[list[Row], Floats]:
        """The rows that are kept, and their numbers."""
        missing, trailing = self._options.missing, self._options.trailing or 0
        # An empty cell at the end of a row was cut off with the padding, so only the longest row is whole.
        width = len(self._first.cells) if missing is None else max(len(row.cells) for row in rows)
        if trailing:
            width = max(len(row.cells) for row in [*rows, *self._headings[-1:]])
        if width - trailing <= left:
            raise self._row_error(self._first, "this row has no values beside its labels", rows)
        reader = Cells(self._sheet, rows, slice(left, width - trailing), self._delimiter)
        kept, table = [], []
        for row in rows:
            self._require_width(row, width, left, rows)
            values = []
            for column in range(left, width - trailing):
                cell = row.cells[column] if column < len(row.cells) else ""
                if missing is not None and MISSING.fullmatch(cell):
                    values.append(missing)
                    continue
                try:
                    values.append(reader.number(cell, row.line))
                except ValueError as error:
                    raise self._cell_error(row, column, str(error), rows) from None
            if missing != "skip" or "skip" not in values:
                kept.append(row)
                table.append(values)
        if not table:
            raise self._sheet.error("every row has a missing value", self._first.line)
        return kept, np.array(table)

    def _require_width(self, row: Row, width: int, left: int, rows: list[Row]) -> None:
        if len(row.cells) == width or not row.cells:
            return
        if self._delimiter and len(row.cells) < width <= self._written_width(row):
            return
        if len(row.cells) > width and self._delimiter and len(row.cells) <= self._written_width(self._first):
            raise self._cell_error(self._first, width, "", rows)
        if self._options.trailing and len(row.cells) == len(self._first.cells) and self._heading:
            raise self._sheet.error(
                f"this row has {len(row.cells)} cells, but the table has {width} columns", row.line
            )
        model = next(other for other in rows if len(other.cells) == width)
        counts = f"has {width - left} values, but this row has {max(len(row.cells) - left, 0)}"
        raise self._row_error(
            row, f"line {model.line} {counts}{_COMMA_HINT * (self._delimiter == ',')}", rows
        )

    def _written_width(self, row: Row) -> int:
        """The number of cells in a row, with the empty ones at its end."""
        return re.sub(r'"[^"]*"', "", self._sheet.lines[row.line - 1]).count(self._delimiter or " ") + 1

    def _cell_error(self, row: Row, column: int, reason: str, rows: list[Row]) -> InputError:
        cell = row.cells[column] if column < len(row.cells) else ""
        if not MISSING.fullmatch(cell):
            cause = f"column {column + 1}: {reason}"
            if not any(is_value(other.cells[column]) for other in rows if column < len(other.cells)):
                after = len(row.cells) - column
                is_left = not any(map(is_value, row.cells[1:column])) and after > 1
                option = ("labels", column + 1) if is_left else ("trailing", after)
                cure = f"to leave out the column, write {self._options.spell(*option)}"
                return self._sheet.error(f"{cause}; {cure}", row.line)
            return self._row_error(row, cause, rows)
        cause = f"column {column + 1}: {reason}" if cell else f"column {column + 1} is empty"
        message = f"{cause}; if the value is missing, {self._options.cure_for_missing}"
        return self._row_error(row, message, rows)

    def _row_error(self, row: Row, message: str, rows: list[Row]) -> InputError:
        """A fault at the top or the bottom of the data may be a header or a footer that went unseen."""
        at = rows.index(row)
        if len(rows) > 1 and (at == 0 or (at == 1 and len(row.cells) != len(rows[0].cells))):
            option = self._options.spell("header", len(self._headings) + 1)
            message += f"; if line {self._first.line} is a title or a header, write {option}"
        if at and (at == len(rows) - 1 or not any(is_value(c) for r in rows[at:] for c in r.cells)):
            count = sum(bool(other.cells) for other in rows[at:]) + (self._options.footer or 0)
            message += f"; if the data ends above this row, write {self._options.spell('footer', count)}"
        return self._sheet.error(message, row.line)

    def _require_names(self, left: int, width: int) -> None:
        """Between commas, more values than names are a sign of decimal commas, or of row labels."""
        options, heading = self._options, self._heading
        is_stated = options.delimiter or options.decimal or options.labels is not None
        if heading and self._delimiter == "," and 1 < len(heading.cells) < width and not is_stated:
            labels, plain = (
                options.spell("labels", left + width - len(heading.cells)),
                options.spell("delimiter", ","),
            )
            raise self._sheet.error(
                f"this row has {width} values, but line {heading.line} names {len(heading.cells)} columns"
                f"{_COMMA_HINT}; write {labels} if the rows begin with labels, or {plain} if "
                f"{quote(heading.text)} is a title",
                self._first.line,
            )
