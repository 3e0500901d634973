"""From a file in any of our formats to a model."""

import os
import re
from collections.abc import Mapping
from itertools import islice
from textwrap import dedent
from typing import get_args

from clpn_io.files.collector import collector_paused
from clpn_io.files.entries import Duplicates
from clpn_io.files.errors import InputError
from clpn_io.files.text import first_bytes, plain_lines, plain_suffix, read_text
from clpn_io.formats import table
from clpn_io.formats.table import BinaryReader, TextReader
from clpn_io.model import Format, Model

__all__ = ["Duplicates", "Params", "is_problem_file", "may_load_others", "parse_model", "read_model"]

Params = Mapping[str, object]

#: The start of a line that is neither blank nor a comment in any format. No opening needs more of it.
_STATEMENT = re.compile(r'^[^\S\n]*([^\s#*"%].{0,80})', re.MULTILINE)
#: CBF and MPS may both begin with OBJSENSE and its value, so it takes a third line to tell them apart.
_OPENING_LINES = 3
#: What messages call a model that came as a string.
_TEXT = "<text>"
_NO_PARAMS = "only a DSL model has params to set"


def read_model(
    path: str | os.PathLike[str],
    *,
    format: Format | None = None,
    duplicates: Duplicates = "error",
    params: Params | None = None,
) -> Model:
    """Read a problem file. Without `format`, its content decides the format, and failing that its suffix.

    `duplicates` says what a position given twice means: an error, the sum of the values, or the last one.
    """
    _validate(format, duplicates, params)
    name = os.fspath(path)
    try:
        return _read(name, format, duplicates, params)
    except MemoryError:
        raise InputError("the model is too large for the memory available", name) from None


def parse_model(text: str, format: Format | None, duplicates: Duplicates, params: Params | None) -> Model:
    """The same for the text of a file. A `load` in it looks in the current folder."""
    _validate(format, duplicates, params)
    if not isinstance(text, str):
        raise ValueError(f"text must be a string, not a {type(text).__name__}; to read a file, use read")
    # A string in a program is often indented as a whole.
    text = plain_lines(dedent(plain_lines(text)))
    if not text or text.isspace():
        raise InputError("the text is empty", _TEXT, 1)
    reader = table.by_name(format).reader if format else _detect(text, _TEXT)
    if isinstance(reader, BinaryReader):
        raise ValueError(f"format must name a text format, and {format!r} is binary")
    return _from_text(reader, text, _TEXT, duplicates, params)


def _validate(format: Format | None, duplicates: Duplicates, params: Params | None) -> None:
    if format is not None and format not in table.source_names():
        raise ValueError(f"format must be one of {', '.join(table.source_names())}, not {format!r}")
    if duplicates not in get_args(Duplicates):
        raise ValueError(f"duplicates must be one of {', '.join(get_args(Duplicates))}, not {duplicates!r}")
    if params is not None and not isinstance(params, Mapping):
        raise ValueError(f"params must be a dict from names to values, not a {type(params).__name__}")


def is_problem_file(path: str) -> bool:
    """Whether a file found in a folder has the suffix of a problem, and is not a stored result."""
    row = table.by_suffix(plain_suffix(path))
    if row is None or row.results is None:
        return row is not None
    try:
        return not row.results.is_result.load()(path)
    except InputError:
        return True  # Reading it as a problem will report the fault.


def may_load_others(path: str) -> bool:
    """Whether reading this file might open other files. It may say yes wrongly, but never no."""
    if table.by_signature(first_bytes(path)):
        return False
    text = read_text(path)
    return any(reader.loading_word and reader.loading_word in text for reader in _text_readers().values())


def _read(path: str, format: Format | None, duplicates: Duplicates, params: Params | None) -> Model:
    row = table.by_name(format) if format else table.by_signature(first_bytes(path))
    reader = row.reader if row else None
    if isinstance(reader, BinaryReader):
        if params:
            raise InputError(_NO_PARAMS, path)
        return reader.read.load()(path)
    try:
        text = read_text(path)
        if not text or text.isspace():
            raise InputError("the file is empty", path, 1)
        reader = reader or _detect(text, path)
    except InputError:
        # The reader of the binary format that the suffix names can better say what is wrong.
        row = None if reader or not os.path.isfile(path) else table.by_suffix(plain_suffix(path))
        if row and isinstance(row.reader, BinaryReader):
            return row.reader.read.load()(path)
        raise
    return _from_text(reader, text, path, duplicates, params)


@collector_paused()
def _from_text(
    reader: TextReader, text: str, path: str, duplicates: Duplicates, params: Params | None
) -> Model:
    if not params:
        return reader.read.load()(text, path, duplicates)
    if reader.with_params is None:
        raise InputError(_NO_PARAMS, path)
    return reader.with_params.load()(text, path, duplicates, params)


def _text_readers() -> dict[str, TextReader]:
    """The reader of each text format, by the format's title."""
    return {row.title: row.reader for row in table.FORMATS if isinstance(row.reader, TextReader)}


def _detect(text: str, path: str) -> TextReader:
    statements = list(islice(_STATEMENT.finditer(text), _OPENING_LINES))
    opening = "\n".join(statement[1] for statement in statements)
    readers = _text_readers()
    for reader in readers.values():
        if re.match(reader.opening, opening):
            return reader
    row = table.by_suffix(plain_suffix(path))
    if row and isinstance(row.reader, TextReader):
        return row.reader
    line = text.count("\n", 0, statements[0].start()) + 1 if statements else 1
    message = f"the file does not begin like {table.one_of(readers)}; name its format with --format"
    raise InputError(message, path, line)
