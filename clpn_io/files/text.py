"""The one place where input is opened, decompressed and decoded."""

import bz2
import codecs
import gzip
import lzma
import os
import stat
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from io import BufferedIOBase, BufferedReader, BytesIO
from pathlib import PurePath
from typing import IO

from clpn_io.files import limits
from clpn_io.files.errors import InputError

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")

#: No signature of a binary format, or of a compressor, is longer than this many bytes.
_SIGNATURE_LENGTH = 128

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_UNSUPPORTED = {b"PK\x03\x04": "a zip archive", b"\x28\xb5\x2f\xfd": "compressed with zstd"}
#: The byte-order marks that name an encoding. UTF-32's little-endian mark starts with UTF-16's, so it must be
#: tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: A stream is read this many bytes at a time, so that the limits on size are checked as it grows.
_PIECE = 1 << 22
#: This many bytes at the start of a file are enough to show the pattern of zeros that UTF-16 has.
_ENCODING_SAMPLE = 256


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, compressed or not, with "\\n" ending every line, the last one included."""
    name = os.fspath(path)
    try:
        return plain_lines(_decode(read_bytes(name), name))
    except MemoryError:
        raise InputError("the file is too large for the memory available", name) from None


def plain_lines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have byte-order marks in the middle, and DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text if text.endswith("\n") or not text else text + "\n"


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, after gzip, bzip2 or xz decompression if its first bytes ask for that."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            return _unpack(_read_all(file, name), name)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}", name) from None
    except MemoryError:
        raise InputError("the file is too large for the memory available", name) from None


def first_bytes(path: str | os.PathLike[str]) -> bytes:
    """How a file begins after decompression, which is what identifies a binary format.

    A pipe gives nothing, because looking at its bytes would use them up.
    """
    if not os.path.isfile(path):
        return b""
    try:
        with open(path, "rb") as file, ExitStack() as cleanup:
            # On macOS, every opening of /dev/stdin shares one position, so it is put back.
            cleanup.callback(os.lseek, file.fileno(), file.tell(), os.SEEK_SET)
            opener = _decompressor(file.peek(_SIGNATURE_LENGTH))
            stream = cleanup.enter_context(opener(file)) if opener else file
            return stream.read(_SIGNATURE_LENGTH)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        return b""  # Reading the whole file will report the fault.


def plain_suffix(path: str | os.PathLike[str]) -> str:
    """The suffix that names a file's format, in lower case: ".cbf" for "A.CBF.gz"."""
    name = PurePath(os.fspath(path).lower())
    return PurePath(name.stem).suffix if name.suffix in COMPRESSED_SUFFIXES else name.suffix


def _read_all(file: BufferedReader, name: str) -> bytes:
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode) and status.st_size:
        _check_size(status.st_size, name)
        return file.read()
    # A pipe or a device may never end. As its size, macOS and Windows give only what is waiting in it.
    content = BytesIO()
    while piece := file.read(_PIECE):
        content.write(piece)
        _check_size(content.tell(), name)
    return content.getvalue()


def _check_size(size: int, name: str) -> None:
    if size > limits.MAX_BYTES:
        raise InputError(f"the file holds more than the limit of {limits.MAX_BYTES >> 30} GiB", name)


def _check_expansion(size: int, consumed: int, name: str) -> None:
    for free, factor in limits.MAX_EXPANSION:
        if size > max(free, factor * consumed):
            raise InputError(
                f"the file decompresses to more than {free >> 20} MiB at over {factor} times its size, "
                "which is past the limit; if you trust it, decompress it first",
                name,
            )


def _decompressor(data: bytes) -> Callable[[IO[bytes]], BufferedIOBase] | None:
    return next((opener for magic, opener in _DECOMPRESSORS.items() if data.startswith(magic)), None)


def _unpack(data: bytes, name: str) -> bytes:
    for magic, what in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise InputError(f"the file is {what}; unpack it, or use gzip, bzip2 or xz", name)
    opener = _decompressor(data)
    if opener is None:
        return data
    packed, content = BytesIO(data), BytesIO()
    try:
        with opener(packed) as stream:
            while piece := stream.read(_PIECE):
                content.write(piece)
                _check_size(content.tell(), name)
                _check_expansion(content.tell(), packed.tell(), name)
    except EOFError:
        raise InputError("the compressed file is cut off", name) from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the compressed file is damaged: {error}", name) from None
    return content.getvalue()


def _decode(data: bytes, name: str) -> str:
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"the {encoding.upper()} text is damaged or cut off", name, line) from None
        # All syntax is ASCII, so the choice of code page affects only comments and names.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError("found a NUL byte: the file is binary or damaged, not text", name, line)
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every second byte of mostly ASCII text.
    even, odd = data[0:_ENCODING_SAMPLE:2], data[1:_ENCODING_SAMPLE:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return "utf-8"
