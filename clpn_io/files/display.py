"""The words and numbers in which an answer is shown: by the command, by `print` and in a notebook."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from textwrap import wrap

from clpn_io.files.words import escaped

#: A label and its text. One without a text is left out.
Field = tuple[str, str | None]

#: Objectives are printed with this many digits, a few more than the default tolerance makes right.
_DIGITS = 10
#: The longest label, "declared bounds", and a space.
_LABEL_WIDTH = 16
#: A paragraph is wrapped to about the width of the lines above it.
TEXT_WIDTH = 100
_MEANINGS = {
    "infeasible": "no point meets the constraints, and a certificate of that was checked",
    "unbounded": "the objective improves without end along a ray, which was checked",
    "inaccurate": "progress ended near the tolerance; this is the best point",
    "stalled": "progress ended far from the tolerance; this is the best point",
    "limit": "out of time or iterations; this is the best point",
    "interrupted": "this is the best point",
}


def status_in_words(status: str) -> str:
    return f"{status}: {_MEANINGS[status]}" if status in _MEANINGS else status


def number(value: float | None) -> str | None:
    return None if value is None else f"{value + 0.0:.{_DIGITS}g}"


def bound_in_words(bound: float, maximize: bool) -> str:
    """Rounded outwards, so that the printed number is a bound too."""
    side, rounding = ("most", ROUND_CEILING) if maximize else ("least", ROUND_FLOOR)
    return f"the optimum is at {side} {number(float(Context(_DIGITS, rounding).create_decimal(str(bound))))}"


def as_text(fields: Iterable[Field]) -> str:
    return "\n".join(f"{label:<{_LABEL_WIDTH}}{_wrapped(escaped(text))}" for label, text in fields if text)


def _wrapped(text: str) -> str:
    """Only sentences are wrapped, so that a list of files or of numbers stays on its line."""
    if not text.endswith("."):
        return text
    return f"\n{' ' * _LABEL_WIDTH}".join(wrap(text, TEXT_WIDTH - _LABEL_WIDTH, break_on_hyphens=False))


def as_html(fields: Iterable[Field]) -> str:
    from html import escape

    left = 'style="text-align: left"'
    cells = ((label, escape(escaped(text))) for label, text in fields if text)
    rows = (f"<tr><th {left}>{label}</th><td {left}>{text}</td></tr>" for label, text in cells)
    return f"<table>{''.join(rows)}</table>"
