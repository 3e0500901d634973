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

from clpn_io.errors import InputError
from clpn_io.model import Model
from clpn_io.output import atomic_write
from clpn_io.text import plain_suffix
from clpn_io.writers.cbf import cbf_text
from clpn_io.writers.sdpa import sdpa_text

__all__ = ["check_suffix", "write_model"]

_TEXT_FORMATS = {".cbf": cbf_text, ".dat-s": sdpa_text, ".sdpa": sdpa_text}
_HDF5_SUFFIXES = (".h5", ".hdf5")
_COMPRESSORS: dict[str, Callable[[IO[bytes]], AbstractContextManager[Any]]] = {
    # With no name or time in its header, the same model gives the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb", preset=3),
}


def check_suffix(path: str | os.PathLike[str]) -> None:
    """Raise unless `path` names a format that `write_model` can write."""
    if Path(path).suffix.lower() not in _HDF5_SUFFIXES and plain_suffix(path) not in _TEXT_FORMATS:
        raise InputError(
            "the suffix names no format that can be written: use .cbf or .dat-s, with .gz after it "
            "if you wish, or .h5",
            os.fspath(path),
        )


def write_model(model: Model, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write CBF, sparse SDPA or HDF5, whole or not at all.

    Returns notes on any reformulation, which are also the file's opening comment. Raises `InputError`
    where the format cannot hold the model.
    """
    check_suffix(path)
    suffix = Path(path).suffix.lower()
    try:
        if suffix in _HDF5_SUFFIXES:
            from clpn_io.hdf5 import write_model_h5

            write_model_h5(model, path)
            return ()
        pieces, notes = _TEXT_FORMATS[plain_suffix(path)](model)
        compress = _COMPRESSORS.get(suffix, nullcontext)
        with atomic_write(path) as temporary, temporary.open("wb") as file, compress(file) as stream:
            stream.writelines(piece.encode("ascii") for piece in pieces)
    except MemoryError:
        raise InputError(
            "cannot write: the model is too large for the memory available", os.fspath(path)
        ) from None
    return tuple(notes)
