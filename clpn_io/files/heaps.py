"""A guard for HDF5's *global heaps*, which hold its strings of variable length.

They are the one structure of an HDF5 file that has no checksum. libhdf5 walks a heap by the sizes of its
entries, and never returns if damage has made one of them 0.
"""

import io
import struct
from typing import Any, BinaryIO

_SIGNATURE = b"GCOL\x01"
#: A heap's header ends in its size. An entry's has its number, and ends in the size of its content.
_HEADER = struct.Struct("<H6xQ")


class Guarded(io.RawIOBase):
    """A stream for h5py. It raises ValueError in place of handing over a damaged heap."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._length = stream, stream.seek(0, io.SEEK_END)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        stream, start = self._stream, self._stream.tell()
        if (header := stream.read(_HEADER.size)).startswith(_SIGNATURE) and len(header) == _HEADER.size:
            size = _HEADER.unpack(header)[1]
            if not (
                _HEADER.size <= size <= self._length - start and _is_whole(stream.read(size - _HEADER.size))
            ):
                raise ValueError(f"the strings at byte {start} are damaged")
        stream.seek(start)
        return int(stream.readinto(buffer))  # type: ignore[attr-defined]


def _is_whole(entries: bytes) -> bool:
    at = 0
    while at + _HEADER.size <= len(entries):
        number, size = _HEADER.unpack_from(entries, at)
        # Entry 0 is the free space, whose size counts its header. The others are padded to 8 bytes.
        if not number and size < _HEADER.size:
            return False
        at += _HEADER.size + -(-size // 8) * 8 if number else size
    return at <= len(entries)
