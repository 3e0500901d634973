"""A CBF file as its sections, each checked against the count in its header."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from lark import Token, Tree
from numpy.typing import NDArray

from clpn_io.files.errors import QUOTED_LENGTH, InputError
from clpn_io.files.parse import parse, rows_of
from clpn_io.files.rows import Rows, Syntax, is_numeric, quote, to_integer, to_number

_SYNTAX = Syntax(comments="#")
#: A keyword is suggested from this similarity, on difflib's scale from 0 to 1. It is high because many
#: keywords resemble each other.
_LEAST_SIMILARITY = 0.75
_KEYWORDS = (
    *("VER", "POWCONES", "POW*CONES", "OBJSENSE", "PSDVAR", "VAR", "INT", "PSDCON", "CON"),
    *("OBJFCOORD", "OBJACOORD", "OBJBCOORD", "FCOORD", "ACOORD", "BCOORD", "HCOORD", "DCOORD"),
)
_RANK_ONE = "asks for matrices of rank one (a SCIP-SDP extension), which is not convex and is not supported"
_REFUSED = {
    "CHANGE": "starts a further problem in the same file; only one is read, so give each its own file",
    "PSDVARRANK1": _RANK_ONE,
    "PSDCONRANK1": _RANK_ONE,
}


@dataclass(frozen=True)
class Section:
    keyword: str
    line: int
    #: The line after the keyword.
    header: Token
    body: Rows

    def error(self, message: str) -> InputError:
        """A fault in the header line."""
        return InputError(f"{self.keyword} {message}", self.body.path, self.header.line)

    def value(self) -> float:
        return self._header_values(("value",), to_number)[0]

    def counts(self, *names: str) -> list[int]:
        counts = [int(count) for count in self._header_values(names, to_integer)]
        if min(counts) < 0:
            raise self.error(f"has a negative count, {min(counts)}")
        return counts

    def table(
        self, layout: Sequence[str], count: int | None = None, code: Callable[[str], int] | None = None
    ) -> list[NDArray[Any]]:
        """The columns of the body, which must have `count` rows. By default the header gives the count."""
        if count is None:
            (count,) = self.counts("count")
        columns = self.body.table(layout, code)
        if (found := len(columns[0])) != count:
            hint = ": the section is cut off, or its count is wrong" if found < count else ""
            raise self.error(f"declares {count} lines, but has {found}{hint}")
        return columns

    def _header_values(self, names: Sequence[str], convert: Callable[[str], float]) -> list[float]:
        fields = _SYNTAX.clean(self.header).split()
        if len(fields) != len(names):
            raise self.error(f"must be followed by '{' '.join(names)}', found {quote(self.header)}")
        try:
            return [convert(field) for field in fields]
        except ValueError as error:
            raise InputError(f"{self.keyword}: {error}", self.body.path, self.header.line) from None


def read_sections(text: str, path: str) -> dict[str, Section]:
    """The file's sections by keyword, in upper case."""
    sections: dict[str, Section] = {}
    for tree in parse("cbf", text, path, _explain).children:
        assert isinstance(tree, Tree)
        keyword, header, *runs = (child for child in tree.children if isinstance(child, Token))
        section = Section(keyword.upper(), keyword.line or 1, header, rows_of(runs, text, path, _SYNTAX))
        if earlier := sections.get(section.keyword):
            message = f"{section.keyword} is given twice, on line {earlier.line} and line {section.line}"
            raise InputError(message, path, section.line)
        sections[section.keyword] = section
    for required in ("VER", "OBJSENSE"):
        if required not in sections:
            raise InputError(f"the file has no {required} section, which CBF requires", path, 1)
    return sections


def _explain(line: str, before: list[Token]) -> str:
    keywords = [token.upper() for token in before if token.type.endswith("_KEYWORD")]
    word = line.split()[0].upper() if line else ""
    if before and before[-1].type.endswith("_KEYWORD"):
        if word and is_numeric(word) and keywords[-1] != "OBJSENSE":
            return f"{quote(line)} is not a finite number: NaN and infinity are not allowed"
        wanted = "MIN or MAX" if keywords[-1] == "OBJSENSE" else "a line of numbers"
        found = quote(line) if line else "the end of the file, which is cut off"
        return f"expected {wanted} after {keywords[-1]}, found {found}"
    if word in _REFUSED:
        return f"{word} {_REFUSED[word]}"
    if word in _KEYWORDS:
        return f"the keyword {word} must stand alone on its line, found {quote(line)}"
    if re.fullmatch(r"\w+\*?CONES", word):
        return f"unknown keyword {quote(line)}: a table of another program's cones, which are not supported"
    if keywords and keywords[-1] in ("VAR", "CON") and not re.fullmatch(r"[A-Za-z]{4,}", line):
        return f"expected 'cone size' or a keyword, found {quote(line)}"
    if re.fullmatch(r"[A-Za-z][\w*]*", line):
        from difflib import get_close_matches

        nearest = get_close_matches(word[:QUOTED_LENGTH], _KEYWORDS, n=1, cutoff=_LEAST_SIMILARITY)
        return f"unknown keyword {quote(line)}" + (f"; did you mean {nearest[0]}?" if nearest else "")
    within = f"a row of {keywords[-1]} or " if before and before[0].type == "TABLE_KEYWORD" else ""
    return f"expected {within}a keyword, found {quote(line)}"
