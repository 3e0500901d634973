"""Reading many lines of numbers at once.

NumPy converts the lines in bulk. Only where that fails are they read one by one, to find the line at fault or
to accept a spelling that NumPy does not know.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clpn_core.arrays import Floats, Ints, Mask
from clpn_io.files.decimals import plain_numbers, plain_table
from clpn_io.files.errors import QUOTED_LENGTH, InputError

#: This many characters are converted at a time. They fit the processor's cache, and if they hold a fault,
#: reading them again line by line is quick.
_CHUNK = 1 << 18
#: From this many characters on, `decimals` is faster than `numpy.loadtxt`.
_LONG = 1 << 15
#: Indices are stored as 32-bit integers, which halves their memory.
_LARGEST_INDEX = np.iinfo(np.int32).max
#: A quotation is drawn from this many characters, which leaves enough once runs of spaces are closed up.
_QUOTE_SOURCE_LENGTH = 200
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)|[-+]?1\.#(INF|IND|[QS]NAN).*", re.IGNORECASE)
#: This matches the rest of a line after a comment mark. A mark that touches a number starts a comment only if
#: a word follows. So 1.5*^-3, 2*3, 5% and 1.#INF are refused, and not read as 1.5, 2, 5 and 1.
_COMMENT = r"(?:(?<![0-9.].)|(?=[ \t]*[^\W\d])(?!INF|IND|[QS]NAN)).*"
#: A label is text after the numbers of a line, as in "3 = mDIM". The "e-3" of "1.5 e-3" is not one: it is an
#: exponent that has come apart from its number.
_LABEL = re.compile(r"(?![eEdD][-+]?[0-9]+$)([^\W\d]|[=!:<\[']|//|/\*)")


def _c_exponents(text: str) -> str:
    """Fortran writes 1.0D+03 for 1.0e+03."""
    return text.replace("D", "e").replace("d", "e")


def quote(text: str) -> str:
    """A piece of the input, fit for a one-line message."""
    text = " ".join(text[:_QUOTE_SOURCE_LENGTH].split())
    return repr(text if len(text) <= QUOTED_LENGTH else text[: QUOTED_LENGTH - len("...")] + "...")


def is_numeric(field: str) -> bool:
    """Whether a field was meant as a number."""
    return field.lstrip("+-.")[:1].isdigit() or bool(_NOT_FINITE.fullmatch(field))


def is_label(field: str) -> bool:
    """Whether a field after the last number can be passed over, with the rest of its line."""
    return bool(_LABEL.match(field)) and not is_numeric(field)


def to_number(field: str) -> float:
    """A finite number in C's or Fortran's spelling. The `ValueError` otherwise is worded for the user."""
    if _NOT_FINITE.fullmatch(field):
        raise ValueError(f"{quote(field)} is not a finite number: NaN and infinity are not allowed")
    if not _NUMBER.fullmatch(field):
        hint = "; write a decimal point, not a comma" if _NUMBER.fullmatch(field.replace(",", ".")) else ""
        raise ValueError(f"{quote(field)} is not a number{hint}")
    value = float(_c_exponents(field))
    if math.isinf(value):
        raise ValueError(f"{quote(field)} is too large: it is infinite in double precision")
    return value


def to_integer(field: str) -> int:
    """A count or an index, which MATLAB and spreadsheets may spell as 3.0 or 3e0."""
    value = to_number(field)
    if not value.is_integer():
        raise ValueError(f"{quote(field)} is not a whole number")
    if abs(value) > _LARGEST_INDEX:
        raise ValueError(f"{quote(field)} is too large: it is past the limit for a count or an index")
    return int(value)


@dataclass(frozen=True)
class Syntax:
    """What a format allows around its numbers."""

    #: The characters that start a comment.
    comments: str
    #: The characters that count as white space.
    punctuation: str = ""
    #: Whether words may follow the last field of a row.
    labels: bool = False

    @cached_property
    def line(self) -> re.Pattern[str]:
        """Matches a comment line, or else, as group 1, a line from its first character of data."""
        blank, comments = re.escape(self.punctuation), re.escape(self.comments)
        return re.compile(rf"[{comments}].*|([^\s{blank}].*)")

    def clean(self, text: str) -> str:
        """`text` with the same lines, but without comments and punctuation."""
        for mark in self.comments:
            if mark in text:
                text = re.sub(re.escape(mark) + _COMMENT, "", text)
        for mark in self.punctuation:
            text = text.replace(mark, " ")
        return text.replace("\N{MINUS SIGN}", "-")


@dataclass(frozen=True)
class Rows:
    """The lines `text[start:stop]` of the file `path`. Blank lines and comments do not count as rows."""

    text: str
    path: str
    syntax: Syntax
    start: int
    stop: int

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def error_at(self, position: int, message: str) -> InputError:
        return InputError(message, self.path, self.line_at(position))

    def lines(self) -> Iterator[re.Match[str]]:
        return (
            line for line in self.syntax.line.finditer(self.text, self.start, self.stop) if line.lastindex
        )

    def fields(self, line: re.Match[str]) -> list[str]:
        return self.syntax.clean(line[0]).split()

    def after(self, line: re.Match[str]) -> "Rows":
        return replace(self, start=line.end() + 1)

    def line_of(self, row: int) -> int:
        return self.line_at(next(islice(self.lines(), row, None)).start())

    def refuse(self, faulty: Mask, message: Callable[[int], str]) -> None:
        """Raise at the first faulty row, if there is one."""
        if faulty.any():
            row = int(faulty.argmax())
            raise InputError(message(row), self.path, self.line_of(row))

    def check_range(self, name: str, indices: Ints, first: int, last: Ints | int) -> None:
        """Raise unless first <= index <= last in every row."""

        def message(row: int) -> str:
            top = np.broadcast_to(last, indices.shape)[row]
            allowed = f"it must be from {first} to {top}" if top >= first else "none is declared"
            return f"{name} {indices[row]} is out of range: {allowed}"

        self.refuse((indices < first) | (indices > last), message)

    def table(self, layout: Sequence[str], code: Callable[[str], int] | None = None) -> list[NDArray[Any]]:
        """Read the rows as a table, and return its columns.

        `layout` names the columns, as in ("row", "column", "value"). The one called "value" holds floats, and
        the others hold integers. Where the first column holds words, `code` turns each into an integer, or
        raises `ValueError`.
        """
        dtype = np.dtype([(name, np.float64 if name == "value" else np.int32) for name in layout])
        parts = [[np.zeros(0, dtype[name]) for name in layout]]
        for chunk in self._chunks():
            text = chunk._cleaned()
            plain = len(text) >= _LONG and layout[-1] == "value" and code is None
            columns = plain_table(text, len(layout) - 1) if plain else None
            if columns is None:
                table = _bulk_table(text, dtype, code)
                table = chunk._table_by_line(dtype, code) if table is None else table
                columns = [table[name] for name in layout]
            parts.append(columns)
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def numbers(self) -> Floats:
        """All the numbers, whatever lines they are on."""
        parts: list[Floats] = [np.zeros(0)]
        for chunk in self._chunks():
            text = _c_exponents(chunk._cleaned())
            part = plain_numbers(text) if len(text) >= _LONG else None
            if part is None:
                # Lines of one length convert faster as they are than joined.
                part = _load(text.split("\n"), np.dtype(np.float64))
            if part is None:
                part = _load([text.replace("\n", " ")], np.dtype(np.float64))
            if part is None or not np.isfinite(part).all():
                part = np.array([value for line in chunk.lines() for value in chunk._numbers_on(line)])
            parts.append(part.ravel())
        return np.concatenate(parts)

    def line_of_field(self, index: int) -> int:
        """The line of `numbers()[index]`."""
        for line in self.lines():
            index -= len(self.fields(line))
            if index < 0:
                return self.line_at(line.start())
        return self.line_at(self.stop - 1)

    def _chunks(self) -> Iterator["Rows"]:
        start = self.start
        while start < self.stop:
            stop = self.text.find("\n", start + _CHUNK, self.stop) + 1 or self.stop
            yield replace(self, start=start, stop=stop)
            start = stop

    def _cleaned(self) -> str:
        return self.syntax.clean(self.text[self.start : self.stop])

    def _table_by_line(self, dtype: np.dtype[Any], code: Callable[[str], int] | None) -> NDArray[Any]:
        layout = dtype.names or ()
        converters: list[Callable[[str], float]] = [to_number if n == "value" else to_integer for n in layout]
        if code is not None:
            converters[0] = code
        table = []
        for line in self.lines():
            fields = self.fields(line)
            extra = fields[len(layout) :]
            try:
                if len(fields) < len(layout) or (extra and not (self.syntax.labels and is_label(extra[0]))):
                    raise ValueError(f"expected '{' '.join(layout)}', found {quote(line[0])}")
                table.append(tuple(convert(f) for convert, f in zip(converters, fields, strict=False)))
            except ValueError as error:
                raise self.error_at(line.start(), str(error)) from None
        return np.array(table, dtype)

    def _numbers_on(self, line: re.Match[str]) -> list[float]:
        try:
            return [to_number(field) for field in self.fields(line)]
        except ValueError as error:
            raise self.error_at(line.start(), str(error)) from None


def _bulk_table(text: str, dtype: np.dtype[Any], code: Callable[[str], int] | None) -> NDArray[Any] | None:
    lines = (text if code else _c_exponents(text)).split("\n")
    table = _load(lines, dtype, code)
    if table is None:
        table = _load_float_indices(lines, dtype, code)
    if table is None or ("value" in (dtype.names or ()) and not np.isfinite(table["value"]).all()):
        return None
    return table


def _load(
    lines: list[str], dtype: np.dtype[Any], code: Callable[[str], int] | None = None
) -> NDArray[Any] | None:
    converters: dict[int | str, Callable[[str], int]] | None = None if code is None else {0: code}
    with warnings.catch_warnings():
        # Before version 2.3, NumPy only warns when it truncates 1.5 to an integer.
        warnings.filterwarnings("error", message="loadtxt")
        try:
            return np.loadtxt(lines, dtype, comments=None, converters=converters, ndmin=1)
        except (ValueError, Warning):
            return None


def _load_float_indices(
    lines: list[str], dtype: np.dtype[Any], code: Callable[[str], int] | None
) -> NDArray[Any] | None:
    """Read a table whose indices are written as floats, such as 3.0. Returns None unless all are whole."""
    names = dtype.names or ()
    floats = _load(lines, np.dtype([(name, np.float64) for name in names]), code)
    if floats is None:
        return None
    with np.errstate(invalid="ignore"):
        table = floats.astype(dtype)
    return table if all(np.array_equal(table[name], floats[name]) for name in names) else None
