"""The modelling language of `.clp` files: text → statements → sparse affine arrays → model."""

import re
from bisect import bisect_right
from functools import partial

import numpy as np

from clpn_io.dsl.building import Builder
from clpn_io.dsl.nodes import Mistake
from clpn_io.dsl.parsing import parse
from clpn_io.errors import InputError
from clpn_io.model import Model

__all__ = ["read_clp"]

# How much of a long line to show on each side of the caret.
_MARGIN = 70


def read_clp(text: str, path: str) -> Model:
    """Build the model that `text` states. Messages cite `path`, and `load` looks beside it."""
    starts = [0, *(match.end() for match in re.finditer("\n", text))]
    line_of = partial(bisect_right, starts)
    try:
        # Overflow and inf - inf are reported where a value is used, with its place.
        with np.errstate(all="ignore"):
            return Builder(str(path), line_of).build(parse(text))
    except Mistake as mistake:
        at = min(mistake.at or 0, len(text))
        line = line_of(at)
        start = starts[line - 1]
        message = mistake.message + _excerpt(text, start, at)
        raise InputError(message, str(path), line, at - start + 1) from None


def _excerpt(text: str, line_start: int, at: int) -> str:
    """The line, with a caret under the offset `at`."""
    before = text[line_start:at] if at - line_start <= _MARGIN else "..." + text[at - _MARGIN : at]
    after = text[at : at + _MARGIN + 1].partition("\n")[0]
    after = after if len(after) <= _MARGIN else after[:_MARGIN] + "..."
    shown = "".join(letter if letter.isprintable() else " " for letter in before + after).rstrip()
    return f"\n    {shown}\n    {' ' * len(before)}^" if shown else ""
