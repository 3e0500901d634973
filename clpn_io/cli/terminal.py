"""Standard output and standard error, whatever their encoding and whoever has stopped reading them."""

import codecs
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

from clpn_io.errors import InputError, InputWarning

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
    """To standard error. The work goes on even if nobody can read this."""
    with suppress(OSError):
        _write(sys.stderr, text)


def show(text: str) -> None:
    """To standard output. A reader that has left, as `head` does, is no fault."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"cannot write to standard output: {error.strerror}") from None


def show_json(value: object) -> None:
    """Strict JSON, in which a number that is not finite is null."""
    show(json.dumps(_plain(value), indent=2, allow_nan=False))


def show_fields(fields: Iterable[tuple[str, str | None]]) -> None:
    """Labelled lines, leaving out those that have no text."""
    show("\n".join(f"{label:<16}{text}" for label, text in fields if text))


def log_notes(notes: Iterable[str]) -> None:
    for note in notes:
        log(f"note: {note}")


def table(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """Columns, with a `<` or `>` in `alignment` for each."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    specs = [f"{side}{width}" for side, width in zip(alignment, widths, strict=True)]
    return "\n".join("  ".join(map(format, row, specs)).rstrip() for row in rows)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], most: int) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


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
    log(_PLACE.sub(r"\g<0>warning: ", str(message), count=1))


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
