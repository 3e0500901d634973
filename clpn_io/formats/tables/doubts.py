"""Rows and columns of numbers that may not be data: a header of years, row numbers, totals.

Nothing here changes what was read. Strong evidence refuses the table, and weaker evidence gives a warning.
Each message names the option that settles the doubt either way.
"""

import re
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_io.files.rows import quote
from clpn_io.formats.tables.splitting import Row, Sheet

_FIRST_YEAR, _LAST_YEAR = 1900, 2100
#: The years of a header lie at most this far apart. Wider steps, as in 1900, 2000, 2100, suggest amounts.
_LONGEST_STEP = 25
_INTEGER = re.compile(r"[0-9]+")
_SUMMARY = re.compile(
    r"(grand |sub-?|row |column )?(totals?|sums?|mean|average)( \(.*\))?:?|all|avg|Σ"
    r"|summe|gesamt|insgesamt|somme|suma|totale|totaal|summa|razem|итого|всего|合计|总计|合計",
    re.I,
)
_INDEX_NAME = re.compile(r"id|index|idx|row|row[._ ]?names?|no\.?|nr\.?|unnamed: 0|\.\.\.1", re.I)
#: A run of this many numbers, such as 1 to 5, is seldom there by chance.
_LONG_RUN = 5
#: A sum must agree with its stated total to this share of its terms, which allows for rounding in doubles.
_SUM_TOLERANCE = 1e-9
#: An unlabelled row passes for totals if chance would give such sums less than once in this many tables.
_ODDS = 20


@dataclass(frozen=True, eq=False)
class Reading:
    sheet: Sheet
    delimiter: str | None
    headings: list[Row]
    #: The rows of data. If the table holds nothing but numbers, only the first.
    rows: list[Row]
    #: The number of columns on the left that were left out.
    left: int
    numbers: Floats

    @property
    def names(self) -> list[str]:
        """The cells of the last row above the data."""
        return self.headings[-1].cells if self.headings else []

    @property
    def has_names(self) -> bool:
        """Whether that row has a name for each column of numbers, as a title would not."""
        width = self.numbers.shape[1]
        return width <= len(self.names) and (
            self.delimiter is not None or len(self.names) <= self.left + width
        )


def review(reading: Reading) -> None:
    options = reading.sheet.options
    with np.errstate(all="ignore"):
        if options.header is None:
            _header_of_numbers(reading)
        if options.labels is None and not reading.left:
            _row_numbers(reading)
        if options.footer is None:
            _row_of_totals(reading)
        if options.trailing is None:
            _last_column(reading)
        if options.header is None and options.missing is None:
            _label_without_values(reading)


def _header_of_numbers(reading: Reading) -> None:
    first, table = reading.rows[0], reading.numbers
    if len(table) < 2 or not all(map(_INTEGER.fullmatch, first.cells[reading.left :])):
        return
    top, body = table[0], table[1:]
    steps = np.diff(top)
    is_sure = False
    if _heads_years(reading):
        kind = "years"
        is_run = len(top) > 2 and (abs(steps) == 1).all()
        is_sure = is_run and len(body) > 1 and not reading.has_names and not _are_years(body).any()
    elif reading.has_names:
        return
    elif top[0] in (0, 1) and (steps == 1).all() and _counts_columns(reading):
        kind = "column numbers"
    elif len(top) > 3 and len(body) > 1 and (steps > 0).all() and _fractions(body).any(axis=0).all():
        kind = "numbers"
    else:
        return
    spell, above = reading.sheet.options.spell, len(reading.headings)
    cause = "this row looks like" if is_sure else "this row is read as data, but may be"
    cure = f"write {spell('header', above + 1)} to leave it out, or {spell('header', above)} if it is data"
    reading.sheet.doubt(f"{cause} a header of {kind}; {cure}", first.line, bool(is_sure))


def _heads_years(reading: Reading) -> bool:
    """Whether the first row is a series of years, and the rows below it are not."""
    top, body = reading.numbers[0], reading.numbers[1:]
    if not _are_years(top).all() or (_are_years(body) & ~_fractions(body)).all():
        return False
    if len(top) == 1:
        return not reading.has_names and abs(body).max() < _FIRST_YEAR / 2
    steps = np.diff(top)
    return bool(abs(steps).max() <= _LONGEST_STEP and ((steps > 0).all() or (steps < 0).all()))


def _are_years(values: Floats) -> Mask:
    return (values >= _FIRST_YEAR) & (values <= _LAST_YEAR)


def _fractions(values: Floats) -> Mask:
    return values != values.round()


def _counts_columns(reading: Reading) -> bool:
    """Whether a first row 0, 1, 2, ... or 1, 2, 3, ... is unlike the rows below it."""
    table = reading.numbers
    top, body = table[0], table[1:]
    width, from_zero = len(top), bool(top[0] == 0)
    if width == 1:
        # pandas heads a column with 0, and writes a point in every number below it.
        below = reading.sheet.content(range(reading.rows[0].line + 1, len(reading.sheet.lines) + 1))
        return (
            from_zero
            and bool(_fractions(body).any())
            and all("." in line or "," in line for _, line in below)
        )
    if len(table) == width and ((abs(table) == abs(table.T)).all() or not table.diagonal().any()):
        return False
    if _fractions(body).any():
        return from_zero or (width > 2 and bool(_fractions(body).any(axis=0).all()))
    is_counted = (np.diff(table.ravel()) == 1).all() or (table == table[:, :1] + top - top[0]).all()
    if is_counted or (table == table[:, :1] * top).all() or np.isin(body, top).all():
        return False
    if from_zero:
        return width > 2 or (len(body) > 1 and not np.isin(body, top).any())
    return width >= _LONG_RUN or (width > 2 and len(body) > 1 and abs(body).min() >= 10)


def _row_numbers(reading: Reading) -> None:
    table, names = reading.numbers, reading.names
    column, width = table[:, 0], table.shape[1]
    if width < 2 or len(table) < 2 or _fractions(column).any() or len(np.unique(column)) < len(column):
        return
    counts = column[0] in (0, 1) and (np.diff(column) == 1).all()
    text = reading.rows[0].text
    # A single name may be a title. R would write it above numbers from 1, and without commas.
    is_like_r = counts and column[0] == 1 and reading.delimiter != ","
    if len(names) == width - 1 and (is_like_r or (reading.delimiter and width > 2)):
        reason = f"line {reading.headings[-1].line} has no name for it"
    elif len(names) == width and (_INDEX_NAME.fullmatch(names[0]) or (counts and names[0] == "X")):
        reason = f"it is named {quote(names[0])}"
    elif counts and text.startswith('"') and not text.endswith('"'):
        reason = "it is quoted"
    else:
        return
    spell = reading.sheet.options.spell
    cure = f"write {spell('labels', 1)} to leave it out, or {spell('labels', 0)} if it is data"
    cause = f"the first column is read as data, but may hold row names, since {reason}"
    reading.sheet.doubt(f"{cause}; {cure}", reading.rows[0].line)


def _row_of_totals(reading: Reading) -> None:
    sheet, table = reading.sheet, reading.numbers
    spell = sheet.options.spell
    cure = f"write {spell('footer', 1)} to leave it out, or {spell('footer', 0)} if it is data"
    labelled = [row for row in reading.rows if any(map(_SUMMARY.fullmatch, row.cells[: reading.left]))]
    adds_up = _adds_up(table)
    if labelled and len(table) > 1:
        row = labelled[0]
        if row is reading.rows[-1] and adds_up:
            sheet.doubt(f"this row holds the totals of the rows above it; {cure}", row.line, is_sure=True)
        if row is not reading.rows[-1]:
            below = reading.rows[-len(labelled) :] == labelled
            remedy = f"write {spell('footer', len(labelled))}" if below else "remove it"
            cure = f"{remedy} to leave it out, or write {spell('footer', 0)} if it is data"
        sheet.doubt(f"this row is read as data, but its label speaks of a total or a mean; {cure}", row.line)
    elif adds_up and _is_beyond_chance(table):
        line = next(
            row.line for row in sheet.rows(reading.delimiter, range(len(sheet.lines), 0, -1)) if row.cells
        )
        sheet.doubt(f"this row is read as data, but is the total of the rows above it; {cure}", line)


def _adds_up(table: Floats) -> bool:
    """Whether the last row is the sum of the others."""
    error = abs(table[:-1].sum(axis=0) - table[-1])
    return len(table) > 1 and bool(
        (error <= _SUM_TOLERANCE * abs(table).sum(axis=0)).all() and np.isfinite(error).all()
    )


def _is_beyond_chance(table: Floats) -> bool:
    """Whether the sums say much. Those of [[1, 0], [0, 1], [1, 1]] and of 1, 2, 3 do not.

    Chance hits a whole number near t about once in t tries, and one with a fraction ten times less often.
    """
    terms = np.count_nonzero(table[:-1], axis=0)
    telling = terms >= (2 if table.shape[1] > 1 else 3)
    tries = np.maximum(abs(table[-1]), 1) * np.where(_fractions(table).any(axis=0), 10, 1)
    return bool(tries[telling].prod() >= _ODDS)


def _last_column(reading: Reading) -> None:
    sheet, table, names = reading.sheet, reading.numbers, reading.names
    spell, width = sheet.options.spell, table.shape[1]
    if not reading.has_names:
        return
    line, absent = reading.headings[-1].line, len(names) - reading.left - width
    if absent > 0 and reading.delimiter and reading.rows[0].text.endswith(reading.delimiter):
        cure = f"write {spell('trailing', absent)} to leave it out without this warning"
        sheet.doubt(f"the column {quote(names[-1])} is left out, since its values are missing; {cure}", line)
    elif width > 2 and _SUMMARY.fullmatch(names[-1]) and _adds_up(table.T):
        cure = f"write {spell('trailing', 1)} to leave it out, or {spell('trailing', 0)} if it is data"
        sheet.doubt(
            f"the column {quote(names[-1])} is read as data, but holds each row's total; {cure}", line
        )


def _label_without_values(reading: Reading) -> None:
    """A first row that has a label and no values was taken for a heading."""
    if not reading.left or len(reading.headings) < 2:
        return
    names, row = reading.headings[-2:]
    if len(row.cells) == reading.left and len(names.cells) == reading.left + reading.numbers.shape[1]:
        spell, above = reading.sheet.options.spell, len(reading.headings)
        cure = f"write {spell('header', above)} if it is one, or {spell('header', above - 1)} if it is data"
        reading.sheet.doubt(
            f"this row is taken for a heading, but its values may be missing; {cure}", row.line
        )
