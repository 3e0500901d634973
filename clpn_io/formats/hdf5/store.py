"""Opening our HDF5 files, and moving checked arrays in and out of them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BufferedReader, BytesIO
from typing import Any, BinaryIO, Literal, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from clpn_core.arrays import Floats, Ints
from clpn_io.files import limits
from clpn_io.files.errors import InputError
from clpn_io.files.heaps import Guarded
from clpn_io.files.output import atomic_write
from clpn_io.files.text import read_bytes
from clpn_io.formats import table

#: A file states the oldest version that can hold its content, so that older releases open what they can.
FIRST_VERSION = 1
#: This version added the quadratic objective, which a reader of the first would silently leave out.
QUADRATIC_VERSION = 2
#: This version added the result of a search over integers, whose bound an earlier reader would take as
#: proved.
SEARCH_VERSION = 3
FORMAT_VERSION = SEARCH_VERSION

#: Below this many entries, the index of a compressed dataset outweighs what it saves.
_WORTH_COMPRESSING = 4096

_Word = TypeVar("_Word", bound=str)


@contextmanager
def building(image: BytesIO, content: Literal["model", "result"]) -> Iterator[h5py.File]:
    """A new file in memory, because libhdf5 cannot close a file cleanly once the disk is full."""
    # The format of HDF5 1.8 has checksums on its structure, so a reader finds damage and does not follow it.
    with h5py.File(image, "w", libver=("v108", "v108")) as file:
        file.attrs["format_version"] = FIRST_VERSION
        file.attrs["content"] = content
        yield file


@contextmanager
def writing(path: str | os.PathLike[str], content: Literal["model", "result"]) -> Iterator[h5py.File]:
    """A new file, which reaches the disk only if the block succeeds."""
    image = BytesIO()
    with building(image, content) as file:
        yield file
    with atomic_write(path) as temporary:
        temporary.write_bytes(image.getbuffer())


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[h5py.File]:
    """Open one of our files. Whatever is missing or malformed in the block becomes an `InputError`."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as stream, h5py.File(Guarded(_unpacked(stream, name)), "r") as file:
            if "format_version" not in file.attrs or "content" not in file.attrs:
                raise InputError("this HDF5 file was not written by clpn: it has no format_version", name)
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                message = f"the file has format version {version}, and this release reads {FORMAT_VERSION}"
                raise InputError(f"{message}; upgrade clpn", name)
            yield file
    except (OSError, KeyError, ValueError, TypeError, OverflowError, RuntimeError) as error:
        if isinstance(error, OSError) and error.filename is not None:
            raise InputError(f"cannot read: {error.strerror}", name) from None
        reason = error.args[0] if isinstance(error, KeyError) else error
        raise InputError(f"not a whole HDF5 file of clpn's: {reason}", name) from None


def _unpacked(stream: BufferedReader, name: str) -> BinaryIO:
    """The file itself, or its decompressed content if it does not begin like a binary format."""
    return stream if table.by_signature(stream.peek()) else BytesIO(read_bytes(name))


def require(condition: object, fault: str) -> None:
    """Refuse the file unless the condition holds. `reading` turns the error into an `InputError`."""
    if not condition:
        raise ValueError(fault)


def put_repetitive(group: h5py.Group, name: str, values: NDArray[Any]) -> None:
    """Store an array that is mostly zeros or infinities in a large sparse model."""
    group.create_dataset(name, data=values, compression=1 if values.size >= _WORTH_COMPRESSING else None)


def put_strings(group: h5py.Group, name: str, strings: Sequence[str]) -> None:
    group.create_dataset(name, data=[storable(text) for text in strings], dtype=h5py.string_dtype())


def storable(text: str) -> str:
    """A file name may hold bytes that are not UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def floats(group: h5py.Group, name: str, length: int | None = None) -> Floats:
    return _dataset(group, name, "fiu", length)[()].astype(np.float64, copy=False)


def ints(group: h5py.Group, name: str, length: int | None = None, below: int | None = None) -> Ints:
    """Read a vector of integers, which must be at least 0 and less than `below`."""
    values = _dataset(group, name, "iub", length)[()].astype(np.int64, copy=False)
    within = values.min(initial=0) >= 0 and (below is None or values.max(initial=-1) < below)
    require(within, f"{_full_name(group, name)} has a value out of range")
    return values


def strings(group: h5py.Group, name: str, length: int | None = None) -> list[str]:
    return _dataset(group, name, "OS", length).asstr("utf-8")[()].tolist()


def word(group: h5py.Group, name: str, choices: Sequence[_Word]) -> _Word:
    """An attribute that is one of a few words."""
    value = group.attrs[name]
    value = value.decode() if isinstance(value, bytes) else str(value)
    require(value in choices, f"the attribute {name} is {value!r}, not one of {', '.join(choices)}")
    return choices[choices.index(value)]


def member(group: h5py.Group, name: str) -> Any:
    """A member that is stored in this file. Links are refused, since they can lead to other files."""
    require(isinstance(group.get(name, getlink=True), h5py.HardLink), f"{_full_name(group, name)} is missing")
    return group[name]


def subgroup(group: h5py.Group, name: str) -> h5py.Group:
    found = member(group, name)
    require(isinstance(found, h5py.Group), f"{_full_name(group, name)} is not a group")
    return found


def _dataset(group: h5py.Group, name: str, kinds: str, length: int | None) -> h5py.Dataset:
    data, where = member(group, name), _full_name(group, name)
    require(isinstance(data, h5py.Dataset) and data.ndim == 1, f"{where} is not a vector")
    require(not (data.external or data.is_virtual), f"{where} is stored in another file")
    require(data.dtype.kind in kinds, f"{where} has the wrong type, {data.dtype}")
    require(length in (None, len(data)), f"{where} has {len(data)} entries, and the model needs {length}")
    require(8 * len(data) <= limits.MAX_BYTES, f"{where} is past the limit of {limits.MAX_BYTES >> 30} GiB")
    return data


def _full_name(group: h5py.Group, name: str) -> str:
    return f"{group.name.rstrip('/')}/{name}"
