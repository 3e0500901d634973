"""Find where statements end, before parsing.

Comments and the line breaks inside a statement become spaces, so every character keeps its offset.
"""

import re

from clpn_io.formats.clp import limits
from clpn_io.formats.clp.nodes import Mistake

_CLOSING = {"(": ")", "[": "]"}
# What word processors and web pages put in place of a minus sign and of quotes.
_LOOKALIKES = str.maketrans("−–“”‘’", "--\"\"''")

_STRING = r"""["“”][^"“”\n]*["“”]|['‘’][^'‘’\n]*['‘’]"""
#: The look ahead spares most characters the trial of each alternative.
_NOISE = re.compile(
    rf"(?=[^\n !$-&(-\[\]-~])"
    rf"(?:(?P<string>{_STRING})|#[^\n]*|\\(?=[^\S\n]*\n)[^\S\n]*\n|[^\S \n]|(?P<minus>[−–]))"
)
#: A string, a bracket, or a stretch of a line whose brackets plainly pair up, which is skipped in one step.
_STRUCTURE = re.compile(
    r""""[^"\n]*"|'[^'\n]*'|(?P<paired>(?:\[[^()\[\]"'\n]*+\][^()\[\]"']*+)++)|[()\[\]]"""
)
_SIGNS = re.compile(rf"[-+](?: *+[-+]){{{limits.NESTING}}}")
_LOOPS = re.compile(rf"for (?>[^\n]*?: *for ){{{limits.NESTING}}}")
_RELATION = re.compile(r"[=<>]=|<<|>>")
_UNFINISHED = re.compile(r"(?:[-+*/@=<>,:]|\b(?:max|min)imi[sz]e)$", re.IGNORECASE)
_HEADING = re.compile(r"subject +to *:?$", re.IGNORECASE)
_DECLARATION = re.compile(r"(?:param|var|(?i:(?:max|min)imi[sz]e))\b|let +[^\W\d]\w* *=(?!=)")


def one_statement_a_line(text: str) -> str:
    text = _NOISE.sub(_quieten, text)
    text = _join_continuations(_join_brackets(text))
    # The parser would take long to find these, as it meets them only at the end of the statement.
    if nested := _SIGNS.search(text) or _LOOPS.search(text):
        raise limits.too_deep(nested.start())
    return text


def _quieten(match: re.Match[str]) -> str:
    found = match.group()
    if match.lastgroup == "string":
        return found[0].translate(_LOOKALIKES) + found[1:-1] + found[-1].translate(_LOOKALIKES)
    return "-" if match.lastgroup == "minus" else " " * len(found)


def _join_brackets(text: str) -> str:
    """Check that brackets pair up, and blank the line breaks between them."""
    opened: list[int] = []
    pieces = []
    copied = 0
    for match in _STRUCTURE.finditer(text):
        mark, at = match.group(), match.start()
        if mark[0] in _CLOSING:
            if len(opened) == limits.NESTING:
                raise limits.too_deep(at)
            if not match.lastgroup:
                opened.append(at)
        elif len(mark) == 1:
            if not opened:
                raise Mistake(f"this '{mark}' closes nothing", at)
            start = opened.pop()
            if _CLOSING[text[start]] != mark:
                raise Mistake(f"this '{text[start]}' is closed by '{mark}'", start)
            if not opened and text.find("\n", start, at) >= 0:
                pieces += [text[copied:start], text[start:at].replace("\n", " ")]
                copied = at
    if opened:
        raise Mistake(f"this '{text[opened[-1]]}' is never closed", opened[-1])
    return "".join([*pieces, text[copied:]])


def _join_continuations(text: str) -> str:
    """Join the lines that an operator ties together.

    A line that starts with a sign could also start a constraint. It does if it holds a relation and the
    statement above needs none, since a constraint has exactly one.
    """
    pieces = []
    unfinished = needs_relation = False
    for line in text.split("\n"):
        words = line.strip()
        if not words:
            pieces += [" ", line]
            continue
        relates = _RELATION.search(words) is not None
        declares = _DECLARATION.match(words) is not None
        heading = _HEADING.match(words) is not None
        if words[0] in "+-":
            continues = unfinished or needs_relation or not relates
        else:
            continues = (unfinished or words[0] in "*/@=<>") and not (declares or heading)
        if not continues:
            needs_relation = not (declares or heading)
        needs_relation &= not relates
        unfinished = not heading and not words[-1].isdigit() and bool(_UNFINISHED.search(words[-10:]))
        pieces += [" " if continues else "\n", line]
    return "".join(pieces[1:]) + "\n"
