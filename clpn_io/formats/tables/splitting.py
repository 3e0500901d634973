"""From the lines of a CSV file to rows of cells."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from clpn_io.files.errors import InputError, InputWarning
from clpn_io.formats.tables.options import TableOptions

#: A cell that starts like a number, or that is what programs write for a missing number, such as N/A. It is
#: never taken for a label, so that a damaged number is reported and not skipped.
_NUMERIC = re.compile(r"[-+−($€£'=]*[.,]?\d.*|[-+−.]?(inf|infinity|∞|nan)|#?n/?a|null|none|#[\w/]+[!?]", re.I)
#: A cell that starts with a digit and is a label all the same, such as 3-month, 10Y or a date.
_WORDY = re.compile(r"[^\W\d]{2}|^[0-9]+[DWMQY]$|[0-9][-/][0-9]+[-/][0-9]")
_DECIMAL_COMMA = re.compile(r"[-+−]?[0-9]+(,[0-9]+)?([eE][-+]?[0-9]+)?")
#: Nobody writes the two numbers 0 and 5 as "0,05", so a comma before a padded number is a decimal comma.
_PADDED_SECOND = re.compile(r",0[0-9]")
_PAIR = re.compile(r"[0-9]+,[0-9]+")
_QUOTED = re.compile(r'"[^"]*"')
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?', re.I)
#: What programs and people write where a number is missing.
MISSING = re.compile(r"|[-–—?.]|<na>|#?n/?a|nan|null|none|missing", re.I)
#: The delimiter is chosen from this many lines, which reaches past any title and keeps a large file quick.
_SAMPLE = 50
#: This many characters of a line are enough to tell data from a title.
_SAMPLE_WIDTH = 1000
#: A line is data if more than this share of its words are numbers. A title may hold a few, such as a year.
_DATA_SHARE = 0.5


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    #: Without the empty cells at the end, so a row of nothing but delimiters has none.
    cells: list[str]
    text: str


@dataclass(frozen=True)
class Sheet:
    """A CSV file, with what its user said about it."""

    lines: list[str]
    path: str
    options: TableOptions

    def error(self, message: str, line: int) -> InputError:
        return InputError(message, self.path, line)

    def doubt(self, message: str, line: int, is_sure: bool = False) -> None:
        """Refuse a reading that is almost certainly wrong, and warn of one that may be."""
        if is_sure:
            raise self.error(message, line)
        warnings.warn(f"{self.path}:{line}: {message}", InputWarning, stacklevel=2)

    def content(self, numbers: Iterable[int] | None = None) -> Iterator[tuple[int, str]]:
        """The lines that are neither blank nor comments, with their numbers."""
        for number in range(1, len(self.lines) + 1) if numbers is None else numbers:
            line = self.lines[number - 1]
            stripped = line.strip()
            is_comment = stripped.startswith("#") and not _NUMERIC.fullmatch(re.split(r"[,;\s]", stripped)[0])
            if stripped and not is_comment and not _SEPARATOR_LINE.fullmatch(stripped):
                yield number, line

    def rows(self, delimiter: str | None, numbers: Iterable[int] | None = None) -> Iterator[Row]:
        for number, line in self.content(numbers):
            if '"' not in line:
                cells = line.split(delimiter)
            else:
                spaced = line if delimiter else line.replace("\t", " ")
                try:
                    cells = next(csv.reader([spaced], delimiter=delimiter or " ", skipinitialspace=True))
                except csv.Error as error:
                    raise self.error(f"the row cannot be split: {error}", number) from None
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            yield Row(number, cells, line.strip())


def is_value(cell: str) -> bool:
    """Whether a cell was meant as a number. Names such as `10Y` and `3-month` were not."""
    if not _NUMERIC.fullmatch(cell):
        return False
    return not (cell[0].isdigit() and _WORDY.search(cell))


def find_delimiter(sheet: Sheet) -> str | None:
    """The character that separates the columns, or None if white space does."""
    options = sheet.options
    if options.delimiter:
        return None if options.delimiter == " " else options.delimiter
    if declared := _SEPARATOR_LINE.fullmatch(sheet.lines[0].strip()):
        return declared[1] if declared[1] in ",;\t|" else None
    skipped = min(options.header or 0, len(sheet.lines))
    sample = list(islice(sheet.content(), skipped + _SAMPLE))
    # A title may hold any punctuation, so only the lines of data are asked.
    shares = {at: _share_of_values(sample[at][1]) for at in range(skipped, len(sample))}
    data = [at for at in shares if shares[at] > _DATA_SHARE] or [at for at in shares if shares[at]]
    joined = "\n".join(_QUOTED.sub("cell", sample[at][1]).strip() for at in data)
    heading = sample[data[0] - 1][1] if data and data[0] else None
    if ";" in joined or "|" in joined:
        return ";" if ";" in joined else "|"
    if "\t" in joined and not re.search(r",\s|\s,", joined):
        return "\t"
    if "," not in joined:
        return None
    if re.search(r"[0-9] +[-+]?[0-9]", joined) and not re.search(r"(?<![0-9]),|,(?![0-9])", joined):
        return None
    # One column with decimal commas looks like two columns of integers.
    if options.decimal == "." or not all(_DECIMAL_COMMA.fullmatch(line) for line in joined.split("\n")):
        return ","
    if options.decimal == "," or _PADDED_SECOND.search(joined):
        return ";"
    if heading is None or "," in heading:
        return ","
    _doubt_decimal_commas(sheet, joined.split("\n"), sample[data[0]][0])
    return ";"


def _doubt_decimal_commas(sheet: Sheet, data: list[str], line: int) -> None:
    """One name above lines such as 1,5 may head a column of decimals, or be the title of a list of pairs."""
    if not all("," in text for text in data):
        return
    # In a list of edges, most of the numbers after the commas also stand before one.
    left, right = (set(side) for side in zip(*(text.split(",") for text in data), strict=True))
    like_edges = len(right) > 2 and all(map(_PAIR.fullmatch, data)) and 2 * len(left & right) > len(right)
    pairs, decimals = sheet.options.spell("delimiter", ","), sheet.options.spell("decimal", ",")
    reading = "may be a pair or a decimal" if like_edges else "is read as a decimal, but may be a pair"
    cause = f"under a title or a single name, '{data[0]}' {reading}"
    sheet.doubt(f"{cause}; write {pairs} for two columns, or {decimals} for one", line, like_edges)


def _share_of_values(line: str) -> float:
    words = re.findall(r'[^;|,"\s]+', line[:_SAMPLE_WIDTH])
    return sum(map(is_value, words)) / max(len(words), 1)
