"""From a file in any of our formats to a model."""

import os
import re
from itertools import islice
from typing import get_args

from clpn_io.errors import InputError
from clpn_io.model import Format, Model
from clpn_io.readers.entries import Duplicates
from clpn_io.text import is_hdf5, plain_suffix, read_text

__all__ = ["SUFFIXES", "Duplicates", "read_model"]

SUFFIXES: dict[str, Format] = {
    ".dat-s": "sdpa",
    ".dat": "sdpa",
    ".sdpa": "sdpa",
    ".cbf": "cbf",
    ".clp": "clp",
}

_STATEMENT = re.compile(r'^[^\S\n]*([^\s#*"%].{0,80})', re.MULTILINE)
#: How each format's first two lines begin, leaving out comments.
_OPENINGS: dict[Format, str] = {
    "cbf": r"(?i:VER|OBJSENSE|(PSD)?(VAR|CON)|POW\*?CONES|INT|\w+COORD)[^\S\n]*(#|\n|$)",
    "sdpa": r"[{( ]*\+?[0-9].*\n[{( ]*\+?[0-9]",
    "clp": r"(?i:(param|var)[^\S\n]+[^\W\d]|m(in|ax)imi[sz]e\b|subject\b)",
}


def read_model(
    path: str | os.PathLike[str], *, format: Format | None = None, duplicates: Duplicates = "error"
) -> Model:
    """Read an SDPA, CBF, DSL or HDF5 file. Without `format`, the content decides, and then the suffix.

    `duplicates` says what a position given twice means: an error, the sum of the values, or the last one.
    """
    if format is not None and format not in get_args(Format):
        raise ValueError(f"format must be one of {', '.join(get_args(Format))}, not {format!r}")
    if duplicates not in get_args(Duplicates):
        raise ValueError(f"duplicates must be one of {', '.join(get_args(Duplicates))}, not {duplicates!r}")
    name = os.fspath(path)
    try:
        return _read(name, format, duplicates)
    except MemoryError:
        raise InputError("the model is too large for the memory available", name) from None


def _read(path: str, format: Format | None, duplicates: Duplicates) -> Model:
    # Each reader is imported only when needed, to keep the start of a small run short.
    if format is None and is_hdf5(path):
        from clpn_io.hdf5 import read_model_h5

        return read_model_h5(path)
    text = read_text(path)
    if not text or text.isspace():
        raise InputError("the file is empty", path, 1)
    match format or _detect(text, path):
        case "sdpa":
            from clpn_io.readers.sdpa import read_sdpa

            return read_sdpa(text, path, duplicates)
        case "cbf":
            from clpn_io.readers.cbf import read_cbf

            return read_cbf(text, path, duplicates)
        case "clp":
            from clpn_io.dsl import read_clp

            return read_clp(text, path)


def _detect(text: str, path: str) -> Format:
    statements = list(islice(_STATEMENT.finditer(text), 2))
    opening = "\n".join(statement[1] for statement in statements)
    for format, pattern in _OPENINGS.items():
        if re.match(pattern, opening):
            return format
    if by_suffix := SUFFIXES.get(plain_suffix(path)):
        return by_suffix
    line = text.count("\n", 0, statements[0].start()) + 1 if statements else 1
    message = "the file does not begin like SDPA, CBF or the DSL; name its format with --format"
    raise InputError(message, path, line)
