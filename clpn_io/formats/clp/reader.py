"""The modelling language of `.clp` files: text → statements → sparse affine arrays → model."""

import re
import warnings
from bisect import bisect_right
from collections.abc import Mapping
from functools import partial

import numpy as np

from clpn_io.files.entries import Duplicates
from clpn_io.files.errors import EXCERPT, InputError, InputWarning
from clpn_io.files.words import listed
from clpn_io.formats.clp.building import Builder
from clpn_io.formats.clp.doubts import Doubts
from clpn_io.formats.clp.layout import one_statement_a_line
from clpn_io.formats.clp.nodes import Mistake
from clpn_io.model import Model

__all__ = ["read_clp"]

# How much of a long line to show on each side of the caret.
_MARGIN = 70
# A warning is given once, and names this many of the other lines that it applies to.
_MOST_LINES = 5


def read_clp(
    text: str, path: str, duplicates: Duplicates = "error", params: Mapping[str, object] | None = None
) -> Model:
    """Build the model that `text` states. Messages cite `path`, and `load` looks beside it.

    `params` replaces params by numbers, arrays or data files. Every reader takes `duplicates`. It has no
    effect here, since a model lists no positions.
    """
    starts = [0, *(match.end() for match in re.finditer("\n", text))]
    line_of, doubts = partial(bisect_right, starts), Doubts(text)
    try:
        # Overflow and inf - inf are reported where a value is used, with its place.
        with np.errstate(all="ignore"):
            return Builder(str(path), line_of, doubts).build(one_statement_a_line(text), params or {})
    except Mistake as mistake:
        at = min(mistake.at or 0, len(text))
        line = line_of(at)
        start = starts[line - 1]
        message = mistake.message + _excerpt(text, start, at)
        raise InputError(message, str(path), line, at - start + 1) from None
    finally:
        # A doubt may also explain a mistake, as a missing comma explains a wrong shape.
        for warning, places in doubts.places.items():
            first, *others = dict.fromkeys(map(line_of, sorted(places)))
            lines = f"line{'s' * (len(others) > 1)} {listed(list(map(str, others)), _MOST_LINES)}"
            place = f"{path}:{first}:{min(places) - starts[first - 1] + 1}"
            warnings.warn(f"{place}: {warning}" + f" (also on {lines})" * bool(others), InputWarning, 2)


def _excerpt(text: str, line_start: int, at: int) -> str:
    """The line, with a caret under the offset `at`."""
    before = text[line_start:at] if at - line_start <= _MARGIN else "..." + text[at - _MARGIN : at]
    after = text[at : at + _MARGIN + 1].partition("\n")[0]
    after = after if len(after) <= _MARGIN else after[:_MARGIN] + "..."
    shown = "".join(letter if letter.isprintable() else " " for letter in before + after).rstrip()
    return f"{EXCERPT}{shown}{EXCERPT}{' ' * len(before)}^" if shown else ""
