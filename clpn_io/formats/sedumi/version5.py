"""MAT-files of the versions 5 to 7, which all have one layout.

SciPy reads these too, but it trusts the tags in the file, so that one damaged byte can crash the process.

After a header, the file is a list of *elements*, each a tag with a type and a size, and then its bytes. A
variable is an element that holds further elements: flags, dimensions, a name, and then what its class needs.
"""

import struct
import zlib
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clpn_io.formats.sedumi.values import (
    DEEPEST_STRUCT,
    Damage,
    Value,
    as_complex,
    by_columns,
    check_expansion,
    require,
)

HEADER_LENGTH = 128
_TAG_LENGTH = 8
#: The types of element. 16 is UTF-8, which some programs use for names.
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    16: "u1",
}
_VARIABLE, _COMPRESSED = 14, 15
#: The classes of variable.
_STRUCT, _TEXT, _SPARSE, _DENSE = 2, 4, 5, range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


class _Elements:
    """Reads elements one after another. `order` is the byte order, "<" or ">"."""

    def __init__(self, data: memoryview, order: str) -> None:
        self.data, self.order, self.position = data, order, 0

    def next(self) -> tuple[int, memoryview]:
        require(self.position + _TAG_LENGTH <= len(self.data), "it is cut off")
        kind, size = struct.unpack_from(f"{self.order}II", self.data, self.position)
        start = self.position + _TAG_LENGTH
        if kind >> 16:
            # Up to four bytes may share the tag's place.
            kind, size, start = kind & 0xFFFF, kind >> 16, start - 4
            require(size <= 4, "an element has a wrong size")
            self.position += _TAG_LENGTH
        else:
            self.position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        require(start + size <= len(self.data), "it is cut off")
        return kind, self.data[start : start + size]

    def numbers(self) -> NDArray[Any]:
        kind, data = self.next()
        require(kind in _NUMBERS, "an element that should hold numbers does not")
        dtype = np.dtype(self.order + _NUMBERS[kind])
        require(len(data) % dtype.itemsize == 0, "an element has a wrong size")
        return np.frombuffer(data, dtype)

    def counts(self) -> list[int]:
        counts = self.numbers()
        whole = counts.dtype.kind in "iu" and counts.itemsize <= 4
        require(whole and len(counts) and counts.min() >= 0, "a variable has a wrong header")
        return counts.tolist()

    def values(self, is_complex: bool) -> NDArray[Any]:
        return as_complex(self.numbers(), self.numbers()) if is_complex else self.numbers()


def read_version5(data: bytes, order: str) -> dict[str, Value]:
    elements, variables, total = _Elements(memoryview(data)[HEADER_LENGTH:], order), {}, 0
    while elements.position < len(elements.data):
        kind, content = elements.next()
        if kind == _COMPRESSED:
            kind, content = _Elements(_expanded(content, order, total), order).next()
        require(kind == _VARIABLE, "it holds something that is no variable")
        total += len(content)
        name, value = _variable(_Elements(content, order), depth=0)
        variables[name] = value
    return variables


def _expanded(packed: memoryview, order: str, before: int) -> memoryview:
    """The element within a compressed one. Its tag gives its size, which is checked first."""
    try:
        tag = zlib.decompressobj().decompress(packed, _TAG_LENGTH)
        require(len(tag) == _TAG_LENGTH, "it is cut off")
        size = _TAG_LENGTH + struct.unpack(f"{order}II", tag)[1]
        check_expansion(before + size, before + len(packed))
        stream = zlib.decompressobj()
        # The room for padding lets the stream reach its end, where the checksum is.
        content = stream.decompress(packed, size + _TAG_LENGTH)
    except zlib.error:
        raise Damage("a compressed variable cannot be expanded") from None
    require(stream.eof, "a compressed variable does not end where it should")
    return memoryview(content)


def _variable(elements: _Elements, depth: int) -> tuple[str, Value]:
    if not len(elements.data):
        return "", np.zeros((0, 0))
    flags = elements.counts()[0]
    family, is_complex = flags & 0xFF, bool(flags & _COMPLEX_FLAG)
    if family > _DENSE[-1]:
        return "", None  # Functions and MATLAB's own objects have other headers.
    shape, name = elements.counts(), _text(elements.numbers())
    if family == _STRUCT and prod(shape) == 1 and depth < DEEPEST_STRUCT:
        return name, _fields(elements, depth + 1)
    if len(shape) != 2:
        return name, None
    if family == _TEXT:
        # Only ASCII is of use here. Without its zeros, that reads the same in each of MATLAB's encodings.
        return name, bytes(elements.next()[1]).replace(b"\0", b"").decode(errors="replace") if prod(
            shape
        ) else ""
    if family == _SPARSE:
        rows, starts = elements.numbers(), elements.numbers()
        require(len(starts) == shape[1] + 1, "a sparse matrix does not fit its dimensions")
        # MATLAB tags the bytes of a logical matrix as doubles. Whatever is stored is true.
        values = np.ones(len(rows)) if flags & _LOGICAL_FLAG else elements.values(is_complex)
        return name, by_columns(values, rows, starts, shape[0])
    if family in _DENSE:
        values = elements.values(is_complex)
        require(len(values) == prod(shape), "a matrix does not fit its dimensions")
        return name, values.reshape(shape, order="F")
    return name, None


def _fields(elements: _Elements, depth: int) -> dict[str, Value]:
    width, names = elements.counts()[0], elements.numbers()
    fields = {}
    for start in range(0, len(names), max(width, 1)):
        kind, content = elements.next()
        require(kind == _VARIABLE, "a field of a struct is no variable")
        fields[_text(names[start : start + width])] = _variable(_Elements(content, elements.order), depth)[1]
    return fields


def _text(codes: NDArray[Any]) -> str:
    return codes.tobytes().partition(b"\0")[0].decode(errors="replace")
