"""Numbers as text, many at a time."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_io.files.errors import QUOTED_LENGTH, InputError

#: This many rows are formatted in one call, which is fast and still needs little memory.
_CHUNK = 1 << 15
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_FORTRAN = str.maketrans("dD", "ee")


def write_rows(out: TextIO, template: str, *columns: Floats | Ints) -> None:
    """Write `template % row` for each row, formatting a chunk of rows in one call."""
    for start in range(0, len(columns[0]), _CHUNK):
        count = min(_CHUNK, len(columns[0]) - start)
        fields: list[float] = [0.0] * (count * len(columns))
        for position, column in enumerate(columns):
            fields[position :: len(columns)] = column[start : start + count].tolist()
        out.write(template * count % tuple(fields))


@dataclass(frozen=True)
class Passage:
    """A run of a file's text, which begins on the given line."""

    text: str
    path: str
    line: int = 1

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error at the passage's start, or at its `row`-th line that is not blank."""
        return InputError(message, self.path, self.line if row is None else self.line_of(row))

    def line_of(self, row: int) -> int:
        return next(line for count, (line, _) in enumerate(self._rows()) if count == row)

    def sections(self, heading: re.Pattern[str]) -> Iterator[tuple[re.Match[str], "Passage"]]:
        """Each heading, with the text from its end to the next heading."""
        matches = list(heading.finditer(self.text))
        before = self.text[: matches[0].start()] if matches else self.text
        if before.strip():
            raise self.error(f"expected a heading, found {before.split()[0][:QUOTED_LENGTH]!r}", 0)
        line, position = self.line, 0
        for match, stop in zip(matches, [*(m.start() for m in matches[1:]), len(self.text)], strict=False):
            line += self.text.count("\n", position, match.end())
            position = match.end()
            yield match, Passage(self.text[position:stop], self.path, line)

    def numbers(self) -> Floats:
        """Every number, however they are spread over the lines."""
        try:
            values = np.array(self.text.translate(_FORTRAN).split(), dtype=float)
        except ValueError:
            raise self._fault() from None
        if not np.isfinite(values).all() or "_" in self.text:
            raise self._fault()
        return values

    def table(self, width: int) -> Floats:
        """The lines, each of `width` numbers."""
        if not self.text or self.text.isspace():
            return np.zeros((0, width))
        try:
            values = np.loadtxt(io.StringIO(self.text.translate(_FORTRAN)), ndmin=2, comments=None)
        except ValueError:
            raise self._fault(width) from None
        if values.shape[1] != width or not np.isfinite(values).all():
            raise self._fault(width)
        return values

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, text in enumerate(io.StringIO(self.text), self.line):
            if fields := text.split():
                yield line, fields

    def _fault(self, width: int | None = None) -> InputError:
        for line, fields in self._rows():
            for field in fields:
                if not (_NUMBER.fullmatch(field) and math.isfinite(float(field.translate(_FORTRAN)))):
                    return InputError(
                        f"expected a finite number, found {field[:QUOTED_LENGTH]!r}", self.path, line
                    )
            if width is not None and len(fields) != width:
                return InputError(f"expected {width} numbers, found {len(fields)}", self.path, line)
        return self.error("expected numbers, separated by spaces")
