"""From a model to a file, in the format that its suffix names."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import IO, Any

from clpn_io.files.errors import InputError
from clpn_io.files.output import atomic_write
from clpn_io.files.text import plain_suffix
from clpn_io.formats import table
from clpn_io.model import Model

__all__ = ["write_model", "writer_for"]

# The levels for gzip and xz are below Python's defaults, which take much longer to save a little more.
_COMPRESSORS: dict[str, Callable[[IO[bytes]], AbstractContextManager[Any]]] = {
    # The header gets no name and no time, so that the same model always gives the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb", preset=3),
}


def writer_for(path: str | os.PathLike[str]) -> table.Writer:
    """The writer that the suffix of `path` selects. Raises `InputError` if there is none."""
    for writer in table.writers():
        if (plain_suffix(path) if writer.compressible else Path(path).suffix.lower()) in writer.suffixes:
            return writer
    message = f"the suffix names no format that can be written: use {table.model_suffixes_in_words()}"
    raise InputError(message, os.fspath(path))


def write_model(model: Model, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write the model, either whole or not at all.

    Returns notes on any reformulation, which are also a text file's opening comment. Raises `InputError`
    where the format cannot hold the model.
    """
    content = writer_for(path).content.load()
    compress = _COMPRESSORS.get(Path(path).suffix.lower(), nullcontext)
    try:
        pieces, notes = content(model)
        with atomic_write(path) as temporary, temporary.open("wb") as file, compress(file) as stream:
            stream.writelines(piece.encode() if isinstance(piece, str) else piece for piece in pieces)
    except MemoryError:
        raise InputError(
            "cannot write: the model is too large for the memory available", os.fspath(path)
        ) from None
    return tuple(notes)
