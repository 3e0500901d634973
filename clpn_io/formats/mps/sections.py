"""An MPS file as its sections."""

import re
from dataclasses import dataclass

from lark import Token, Tree

from clpn_io.files.errors import InputError
from clpn_io.files.parse import parse
from clpn_io.files.rows import quote
from clpn_io.files.suggestions import nearest
from clpn_io.formats.mps.cards import Deck

KEYWORDS = (
    *("NAME", "OBJSENSE", "OBJNAME", "ROWS", "LAZYCONS", "USERCUTS", "COLUMNS", "RHS", "RANGES", "BOUNDS"),
    *("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "ENDATA"),
)
#: The sections of other programs, by what they state.
_REFUSED = {
    "special ordered sets": ("SOS", "SETS"),
    "indicator constraints": ("INDICATORS",),
    "general constraints": ("GENCONS",),
    "piecewise-linear functions": ("PWLOBJ", "PWLNAM", "PWLCON", "PWL"),
    "scenarios": ("SCENARIOS",),
    "rows that are added during a search": ("DELAYEDROWS", "MODELCUTS"),
    "a model in full SIF, beyond its MPS part": (
        "VARIABLES",
        "GROUPS",
        "CONSTRAINTS",
        "CONSTANTS",
        "HESSIAN",
    ),
}
_REFUSAL = {keyword: what for what, keywords in _REFUSED.items() for keyword in keywords}
_LATE_SECTION = re.compile(rf"^({'|'.join(KEYWORDS[1:-1])})\b", re.MULTILINE)
_SENSE_IN_COMMENT = re.compile(r"^\*\s?(?:OBJ)?SENSE:?\s*MAX", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Section:
    keyword: str
    #: The rest of the heading. For OBJSENSE and OBJNAME it is their value, whichever line that is on.
    argument: str
    line: int
    deck: Deck

    def error(self, message: str) -> InputError:
        return InputError(message, self.deck.path, self.line)


def read_sections(text: str, path: str) -> tuple[list[Section], list[InputError]]:
    """The sections in the file's order, and doubts about what lies outside them."""
    *trees, end = (tree for tree in parse("mps", text, path, _explain).children if isinstance(tree, Tree))
    sections = [_section(tree, text, path) for tree in trees]
    for required in ("ROWS", "COLUMNS"):
        if all(section.keyword != required for section in sections):
            raise InputError(f"the file has no {required} section, which MPS requires", path, 1)

    doubts = []
    (rest,) = end.children
    assert isinstance(rest, Token)
    if late := _LATE_SECTION.search(rest):
        line = (rest.line or 1) + rest.count("\n", 0, late.start())
        doubts.append(InputError(f"this {late[1]} section comes after ENDATA, so it is not read", path, line))
    head = min(section.deck.start for section in sections if section.keyword == "ROWS")
    stated = any(section.keyword == "OBJSENSE" for section in sections)
    if not stated and (comment := _SENSE_IN_COMMENT.search(text, 0, head)):
        message = (
            "only a comment says to maximise, so the objective is minimised; add the line 'OBJSENSE MAX'"
        )
        doubts.append(InputError(message, path, text.count("\n", 0, comment.start()) + 1))
    return sections, doubts


def _section(tree: Tree[Token], text: str, path: str) -> Section:
    heading, *rest = (each for each in tree.children if isinstance(each, Token) and each.type != "COMMENTS")
    keyword, *argument = " ".join([heading, *rest]).strip().split(maxsplit=1)
    line, start = heading.line or 1, heading.end_pos or 0
    stop = (rest[-1].end_pos or 0) if rest and tree.data == "table" else start
    keyword = keyword.upper().replace("OBJSENSE", "OBJSENS").replace("OBJSENS", "OBJSENSE")
    return Section(keyword, "".join(argument), line, Deck(text, start, stop, line + 1, path))


def refusal(word: str) -> str | None:
    """Why a section of this name is not read, if it is one of another program's."""
    what = _REFUSAL.get(word.upper())
    return what and f"the {word.upper()} section states {what}, which clpn cannot solve"


def unknown_section(word: str) -> str:
    return refusal(word) or f"unknown section {quote(word)}{nearest(word, KEYWORDS)}"


def _explain(line: str, before: list[Token]) -> str:
    if not line:
        return "the file ends without ENDATA, so it is cut off"
    word, *others = line.split()
    if word.upper() in KEYWORDS:
        return f"the keyword {word.upper()} must start its line and stand alone, found {quote(line)}"
    return f"expected a section such as ROWS, found {quote(line)}" if others else unknown_section(word)
