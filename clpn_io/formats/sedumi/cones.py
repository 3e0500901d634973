"""The struct K, which says what cones make up x, and how SeDuMi's x lies in a model's coordinates.

SeDuMi's x has the free entries first, then the nonnegative ones, the Lorentz cones, the rotated cones, and
last each PSD matrix in full, by columns. A model has the same blocks in the same order, with these
differences:

- A matrix is only its triangle.
- A Hermitian matrix X of order n is a real PSD matrix Y of order 2n, with X = (Y₁₁ + Y₂₂)/2 + i(Y₂₁ − Y₁₂)/2.
  Every PSD Y gives a PSD X, and every PSD X comes from one, so no equation has to tie the blocks of Y
  together.
- A complex scalar has a second coordinate for its imaginary part. Under a norm, that comes at the end of its
  cone. Any other is free, and comes after the free entries.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, offsets
from clpn_io.files.entries import triangle_position
from clpn_io.files.errors import InputError
from clpn_io.files.limits import MAX_COORDINATES
from clpn_io.formats.sedumi.matfile import vector
from clpn_io.formats.sedumi.values import Value
from clpn_io.model import Blocks, Kind
from clpn_io.model.sizes import size_fault

FIELDS = {"f": Kind.FREE, "l": Kind.NONNEG, "q": Kind.LORENTZ, "r": Kind.ROTATED, "s": Kind.PSD}
_LISTS = ("xcomplex", "scomplex", "ycomplex")


@dataclass(frozen=True)
class Cones:
    """K. Indices count from 0."""

    #: The blocks as the file has them. With complex entries, the first is the free one, even if it is empty.
    stated: Blocks
    #: The entries of x that are complex scalars.
    complex_entries: Ints
    #: Which blocks are Hermitian.
    hermitian: Mask

    @classmethod
    def real(cls, blocks: Blocks) -> "Cones":
        return cls(blocks, np.zeros(0, dtype=np.int64), np.zeros(len(blocks), dtype=bool))

    @cached_property
    def starts(self) -> Ints:
        """Where each block starts in SeDuMi's x, and then the length of x."""
        kinds, dims = self.stated.kinds, self.stated.dims
        return offsets(np.where(kinds == Kind.PSD, dims * dims, dims))

    @cached_property
    def _hosts(self) -> Ints:
        """The block that holds each complex scalar's imaginary part."""
        block = self._block_of(self.complex_entries)
        kinds, within = self.stated.kinds[block], self.complex_entries - self.starts[block]
        return np.where(
            (kinds == Kind.LORENTZ) & (within > 0) | (kinds == Kind.ROTATED) & (within > 1), block, 0
        )

    @cached_property
    def _real(self) -> Blocks:
        dims = self.stated.dims * (1 + self.hermitian) + np.bincount(self._hosts, minlength=len(self.stated))
        return Blocks(self.stated.kinds, dims)

    @property
    def blocks(self) -> Blocks:
        """The model's variables."""
        filled = self._real.dims > 0
        return Blocks(self._real.kinds[filled], self._real.dims[filled])

    def terms(self, entries: Ints) -> list[tuple[Ints, Ints, complex]]:
        """SeDuMi's x at these entries, as sums of the model's coordinates.

        Each item (k, coordinates, factor) adds those coordinates, times the factor, to x[entries[k]].
        """
        block = self._block_of(entries)
        within, first = entries - self.starts[block], self._real.starts[block]
        square, doubled = self.stated.kinds[block] == Kind.PSD, self.hermitian[block]

        k = np.flatnonzero(~square)
        terms: list[tuple[Ints, Ints, complex]] = [(k, first[k] + within[k], 1.0)]
        if len(self.complex_entries):
            k = k[np.isin(entries[k], self.complex_entries)]
            terms.append((k, self._imaginary[np.searchsorted(self.complex_entries, entries[k])], 1j))

        k = np.flatnonzero(square & ~doubled)
        n = self.stated.dims[block[k]]
        terms.append((k, first[k] + triangle_position(n, within[k] % n, within[k] // n), 1.0))

        if len(k := np.flatnonzero(doubled)):
            n = self.stated.dims[block[k]]
            i, j = within[k] % n, within[k] // n
            for row, column, factor in (
                (i, j, 0.5),
                (i + n, j + n, 0.5),
                (i + n, j, 0.5j),
                (i, j + n, -0.5j),
            ):
                terms.append((k, first[k] + triangle_position(2 * n, row, column), factor))
        return terms

    def is_complex(self, entries: Ints) -> Mask:
        return self.hermitian[self._block_of(entries)] | np.isin(entries, self.complex_entries)

    @cached_property
    def _imaginary(self) -> Ints:
        """The coordinate of each complex scalar's imaginary part."""
        order = np.argsort(self._hosts, kind="stable")
        hosts = self._hosts[order]
        places = np.empty_like(order)
        rank = np.arange(len(hosts)) - np.searchsorted(hosts, hosts)
        places[order] = self._real.starts[hosts] + self.stated.dims[hosts] + rank
        return places

    def _block_of(self, entries: Ints) -> Ints:
        return np.searchsorted(self.starts, entries, side="right") - 1


def read_cones(K: Mapping[str, Value], path: str) -> Cones:
    kinds, dims = [], []
    for name, kind in FIELDS.items():
        sizes = whole_numbers(K, name, path)
        if kind in (Kind.FREE, Kind.NONNEG):
            sizes = sizes.sum(keepdims=True)
        elif kind == Kind.ROTATED and (sizes == 1).any():
            raise InputError(
                "K.r lists a rotated cone of size 1, and such a cone has at least 2 members", path
            )
        kinds.append(np.full(len(sizes), kind, dtype=np.int64))
        dims.append(sizes)
    stated = Blocks(np.concatenate(kinds), np.concatenate(dims))
    _require_size(stated, path)
    scalar = stated.kinds != Kind.PSD
    hermitian = np.zeros(len(stated), dtype=bool)
    hermitian[scalar.sum() + indices(K, "scomplex", len(dims[-1]), "PSD blocks", path)] = True
    cones = Cones(stated, indices(K, "xcomplex", stated.dims[scalar].sum(), "scalars", path), hermitian)
    _require_size(cones.blocks, path)
    return cones


def _require_size(blocks: Blocks, path: str) -> None:
    if fault := size_fault(blocks):
        raise InputError(f"K: {fault[1]}", path)


def whole_numbers(K: Mapping[str, Value], name: str, path: str) -> Ints:
    """A field's numbers without its zeros. SeDuMi takes a missing field, an empty one and 0 alike."""
    if name not in K:
        return np.zeros(0, dtype=np.int64)
    values: Floats = vector(K[name], f"K.{name}", path).data
    values = values[values != 0]
    if len(bad := values[(values != np.floor(values.real)) | (values.real < 0)]):
        raise InputError(
            f"K.{name} must hold whole numbers that are not negative, and holds {bad[0]:g}", path
        )
    if values.real.max(initial=0) > MAX_COORDINATES:
        raise InputError(f"K.{name} holds {values.real.max():g}, and the limit is {MAX_COORDINATES}", path)
    return values.real.astype(np.int64)


def indices(K: Mapping[str, Value], name: str, count: int, what: str, path: str) -> Ints:
    """A field that lists some of `count` things, counting from 1. The result counts from 0."""
    listed = np.unique(whole_numbers(K, name, path))
    if listed.max(initial=0) > count:
        raise InputError(f"K.{name} lists {listed[-1]}, and there are only {count} {what}", path)
    return listed - 1


def foreign_fields(K: Mapping[str, Value]) -> list[str]:
    """The fields that SeDuMi does not define, where they hold anything but zeros."""
    return [
        f"K.{name}"
        for name, value in K.items()
        if name not in (*FIELDS, *_LISTS) and isinstance(value, np.ndarray) and value.any()
    ]
