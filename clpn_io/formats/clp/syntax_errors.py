"""Lark's syntax errors, in the user's words."""

import re
from difflib import get_close_matches

from lark import UnexpectedInput

from clpn_io.formats.clp.nodes import Mistake

_WORD = re.compile(r"\w+|[=<>!]=|<<|>>|.", re.DOTALL)
_NO_RANGE = re.compile(r"\bfor(?: +\w+(?: +in)?)?$")
_KEYWORDS = ("param", "var", "let", "maximize", "minimize", "subject", "for")
_FORMS = {
    "param": "a param reads `param NAME = VALUE`",
    "var": "a variable reads `var NAME: KIND(SIZE)`, then perhaps `in [LOWER, UPPER]`",
    "let": "a named expression reads `let NAME = EXPRESSION`",
    "for": "a loop reads `for NAME in range(STOP): CONSTRAINT`",
    "subject": "the constraints come after `subject to`",
}
_HINTS = {
    "=": "equality is written ==",
    "<": "write <=, or << for the PSD order",
    ">": "write >=, or >> for the PSD order",
    "≤": "write <=",
    "≥": "write >=",
    "!=": "the relations are ==, <=, >=, << and >>",
    "^": "a constant's power is written **, and a sum of squares sum_squares(e)",
    ";": "put each statement on a line of its own, and write a matrix as [[1, 2], [3, 4]]",
    '"': 'quotes come in pairs, and only around an argument, as in load("FILE")',
    "'": 'quotes come in pairs, and only around an argument, as in load("FILE"); a transpose is written .T',
    "|": "an absolute value is written abs(e), and a norm norm(e)",
    "if": "a loop has no condition; choose its range, or multiply by a param of zeros and ones",
}


def explain(lines: str, error: UnexpectedInput) -> Mistake:
    at = min(error.pos_in_stream or 0, len(lines) - 1)
    start = lines.rfind("\n", 0, at) + 1
    before = lines[start:at].rstrip()
    first = _word(before.lstrip(), 0)
    word = _word(lines, at)
    if word == "\n":
        found, at = "the statement ends too soon", start + len(before)
    else:
        found = f"unexpected {word[:40]!r}"
    if before.lstrip() == first and first not in _KEYWORDS and (word[0].isalpha() or word == "\n"):
        for keyword in get_close_matches(first.lower(), _KEYWORDS, n=1):
            return Mistake(
                f"unknown keyword '{first}'; did you mean '{keyword}'?", at - _gap(lines, at, first)
            )
    hint = _hint(first, before, word)
    return Mistake(f"{found}: {hint}" if hint else found, at)


def _gap(lines: str, at: int, word: str) -> int:
    return at - lines.rfind(word, 0, at)


def _word(text: str, at: int) -> str:
    match = _WORD.match(text, at)
    return match.group() if match else ""


def _hint(first: str, before: str, word: str) -> str | None:
    """The likeliest cause, given a statement's first word, its text so far, and the word that is wrong."""
    declares = first in _FORMS and not (first == "for" and ":" in before)
    if _NO_RANGE.search(before):
        return "a loop reads `for NAME in range(STOP)`"
    if word in _HINTS and not (declares and word == "="):
        return _HINTS[word]
    if before.endswith(tuple("+-*/@=<>")):
        return "a value is missing here"
    if word in ("==", "<=", ">=", "<<", ">>") and not declares:
        return "a relation belongs in a constraint, and each constraint has just one"
    if declares and not (first in ("param", "let") and "=" in before):
        return _FORMS[first]
    if word == "for":
        return _FORMS["for"]
    if word == "\n" and first.lower()[:3] not in ("max", "min"):
        return "a constraint needs one of ==, <=, >=, << and >>"
    if word[0].isalnum() or word == "(":
        return "an operator or a comma is missing before it"
    return None
