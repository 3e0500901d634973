"""Printing that works in any encoding, and also when the reader of a pipe has gone away."""

import codecs
import errno
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import is_dataclass
from typing import Any, TextIO

from clpn_io.files import display
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.words import escaped

_IN_ASCII = str.maketrans(
    {
        "γ": "gamma",
        "≤": "<=",
        "≥": ">=",
        "⪯": "<<",
        "⪰": ">>",
        "−": "-",
        "×": "x",
        "•": ".",
        "·": ".",
        "…": "...",
    }
)
_PLACE = re.compile(r"(.*?:\d+(:\d+)?: )?")


@contextmanager
def prepared() -> Iterator[None]:
    """Within this, any character can be printed, and a warning about an input is one plain line."""
    codecs.register_error("clpn", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="clpn")
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _show_warning
        yield


def log(text: str) -> None:
    """Print one line to standard error. If that fails, the work goes on."""
    with suppress(OSError):
        _write(sys.stderr, escaped(text))


def log_lines(text: str) -> None:
    """Print a message in which each line break is meant."""
    for line in text.split("\n"):
        log(line)


def show(text: str) -> None:
    """Print to standard output. It is no error if the reader has closed the pipe, as `head` does."""
    try:
        _write(sys.stdout, "\n".join(map(escaped, text.split("\n"))))
    except OSError as error:
        # Windows reports a pipe without a reader as an invalid argument.
        left = isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
        if not left:
            raise InputError(f"cannot write to standard output: {error.strerror}") from None


def show_json(value: object) -> None:
    """Strict JSON, in which a number that is not finite is null."""
    show(json.dumps(_plain(value), indent=2, allow_nan=False))


def show_fields(fields: Iterable[display.Field]) -> None:
    """Labelled lines, leaving out those that have no text."""
    show(display.as_text(fields))


def log_notes(notes: Iterable[str]) -> None:
    for note in notes:
        log(f"note: {note}")


def table(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """Columns, with a `<` or `>` in `alignment` for each."""
    rows = [[escaped(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    specs = [f"{side}{width}" for side, width in zip(alignment, widths, strict=True)]
    return "\n".join("  ".join(map(format, row, specs)).rstrip() for row in rows)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError:
        # Python flushes again at exit, and would print a complaint and change the exit code.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_IN_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    log_lines(_PLACE.sub(r"\g<0>warning: ", str(message), count=1))


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value
