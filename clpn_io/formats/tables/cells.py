"""From cells to numbers, one at a time. This is slow, but copes with any decimal mark."""

import re

from clpn_io.files.errors import InputError
from clpn_io.files.rows import quote
from clpn_io.formats.tables.numbers import parse_number
from clpn_io.formats.tables.splitting import Row, Sheet, is_value

#: For each mark, a number that uses it to group thousands, such as 1,234,567.8.
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?P<fraction>\{other}[0-9]+)?")
    for mark, other in (".,", ",.")
}
_SPACE_IN_NUMBER = re.compile(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}(?![0-9]))")


class Cells:
    """Reads the cells of some columns, with the one decimal mark that they share."""

    def __init__(self, sheet: Sheet, rows: list[Row], columns: slice, delimiter: str | None) -> None:
        self._sheet = sheet
        self._decimal = sheet.options.decimal or self._decimal_mark(rows, columns, delimiter)

    def _decimal_mark(self, rows: list[Row], columns: slice, delimiter: str | None) -> str:
        """The first cell that can be read in only one way decides for the whole file."""
        doubtful = None
        for row in rows:
            for cell in row.cells[columns]:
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
        if mark == ("," if delimiter == ";" else "."):
            return mark
        raise self._ambiguous(cell, mark, line)

    def _ambiguous(self, cell: str, mark: str, line: int) -> InputError:
        whole, fraction = cell.replace(mark, ""), cell.replace(mark, ".")
        message = (
            f"{quote(cell)} is ambiguous: it may mean {whole} or {fraction}; name the decimal mark, "
            f"as in {self._sheet.options.spell('decimal', mark)}"
        )
        return self._sheet.error(message, line)

    def number(self, written: str, line: int) -> float:
        """Raises a `ValueError` that is worded for the user, if the cell is no number."""
        cell = _SPACE_IN_NUMBER.sub("", written)
        thousands = "," if self._decimal == "." else "."
        if thousands in cell:
            grouped = _GROUPED[thousands].fullmatch(cell)
            is_doubtful = grouped and not grouped["fraction"] and cell.count(thousands) == 1
            if is_doubtful and not self._sheet.options.decimal:
                raise self._ambiguous(cell, thousands, line)
            if not grouped and is_value(cell):
                raise ValueError(f"{quote(written)} lacks the file's decimal mark, '{self._decimal}'")
            cell = cell.replace(thousands, "") if grouped else cell
        return parse_number(cell.replace(self._decimal, "."))
