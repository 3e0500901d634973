"""The cone of positive semidefinite matrices.

A packed block is its lower triangle by columns, with the entries off the diagonal multiplied by √2 so that
dot products agree. A stack holds each matrix in full.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, nonzero, packed_entry, packed_index, packed_size, spans
from clpn_core.cached import cached_property
from clpn_core.cones.base import Cone, Interval, Stack
from clpn_core.linalg import dense
from clpn_core.linalg.dense import congruence, multiply, transpose


@dataclass(frozen=True)
class Psd(Cone):
    name = "psd"

    @classmethod
    def packed_sizes(cls, dims: Ints) -> Ints:
        return packed_size(dims)

    @classmethod
    def identity_coordinates(cls, starts: Ints, dims: Ints) -> Ints:
        along = spans(np.zeros_like(dims), dims)
        return starts.repeat(dims) + packed_index(dims.repeat(dims), along, along)

    @classmethod
    def axis_counts(cls, dims: Ints) -> Ints:
        return dims

    @classmethod
    def axes(cls, dims: Ints, places: Ints) -> tuple[Ints, Ints]:
        return packed_entry(dims, places)

    @classmethod
    def gather(
        cls, blocks: Ints, starts: Ints, dims: Ints, exponents: Floats, pieces: int
    ) -> Iterator[Stack]:
        for order in sorted(set(dims.tolist())):
            alike = nonzero(dims == order)
            along = np.arange(order)
            index = packed_index(order, along[:, None], along)
            index = np.where(along[:, None] >= along, index, index.T).ravel()
            factor = np.full(order * order, np.sqrt(0.5))
            factor[:: order + 1] = 1
            parts = len(alike) if order >= dense.LARGE_ORDER else max(min(pieces, len(alike) // 2), 1)
            for group in np.array_split(alike, parts):
                places = (starts[group, None] + index).ravel()
                yield Stack(cls(len(group), order), blocks[group], places, np.tile(factor, len(group)))

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count, self.dim, self.dim)

    @property
    def size(self) -> int:
        return self.count * self.dim**2

    @property
    def degree(self) -> int:
        return self.count * self.dim

    def identity(self) -> Floats:
        return np.tile(np.eye(self.dim).ravel(), self.count)

    def trace(self, v: Floats) -> Floats:
        return np.einsum("kii->k", self.blocks(v))

    def magnitudes(self, sizes: Floats) -> Floats:
        roots = np.sqrt(np.einsum("kii->ki", self.blocks(sizes)))
        return self.flat(roots[:, :, None] * roots[:, None, :])

    def eigenvalues(self, v: Floats) -> Floats:
        return dense.eigenvalues(self.blocks(v))

    def positive_part(self, v: Floats) -> Floats:
        values, vectors = dense.eigen(self.blocks(v))
        return _gram(vectors * np.sqrt(np.maximum(values, 0))[:, None, :])

    def inverse(self, v: Floats) -> Floats:
        return self.flat(dense.Definite(self.blocks(v)).inverse())

    def distance(self, v: Floats) -> Floats:
        return np.zeros(self.count) if self.contains(v) else super().distance(v)

    def contains(self, v: Floats) -> bool:
        """Whether every block lies in the cone up to rounding, at a tenth of the price of eigenvalues."""
        shifted = self.blocks(v).copy()
        diagonal = np.einsum("kii->ki", shifted)
        diagonal += 4e-15 * diagonal.max(axis=1, keepdims=True) + 1e-300
        try:
            dense.cholesky(shifted)
        except np.linalg.LinAlgError:
            return False
        return True

    def unit_support(self, s: Floats, excess: Floats | None = None) -> Floats:
        if excess is None:
            return np.zeros(self.count) if self.contains(-s) else super().unit_support(s)
        # The positive eigenvalues of s sum to at most the nuclear norm of the excess.
        rows = excess.reshape(self.count, -1)
        return np.sqrt(self.dim * np.einsum("ki,ki->k", rows, rows))

    def interval(self, width: Floats) -> Interval:
        return PsdInterval(self, width)


def _gram(root: Floats) -> Floats:
    return dense.symmetrise(multiply(root, transpose(root))).reshape(-1)


class PsdInterval(Interval):
    """With width = V Vᵀ and x = V Z Vᵀ, the box is 0 ⪯ Z ⪯ I, which acts on the eigenvalues of Vᵀ s V."""

    def __init__(self, cone: Psd, width: Floats) -> None:
        self.cone, self.width = cone, cone.blocks(width)

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        values, vectors = dense.eigen(self.width)
        return np.maximum(values, 0)[:, None, :], vectors

    @cached_property
    def _root(self) -> Floats:
        values, vectors = self._spectrum
        return vectors * np.sqrt(values)

    def maximize(self, s: Floats) -> Floats:
        values, vectors = dense.eigen(congruence(transpose(self._root), self.cone.blocks(s)))
        return _gram(multiply(self._root, vectors * (values > 0)[:, None, :]))

    def support(self, s: Floats) -> Floats:
        if self.cone.contains(-s):
            return np.zeros(self.cone.count)
        values = dense.eigenvalues(congruence(transpose(self._root), self.cone.blocks(s)))
        return np.maximum(values, 0).sum(axis=1)

    def upper_multiplier(self, s: Floats) -> Floats:
        if self.cone.contains(-s):
            return np.zeros_like(s)
        widths, basis = self._spectrum
        # On a singular width the dual is not attained, so the width is thickened by a hair.
        top = widths[:, :, -1:]
        roots = np.sqrt(np.maximum(widths, np.where(top > 0, 1e-14 * top, 1.0)))
        # Largest first: the reduction to tridiagonal form then keeps the small eigenvalues accurate.
        roots, basis = roots[:, :, ::-1], basis[:, :, ::-1]
        values, vectors = dense.eigen(congruence(transpose(basis * roots), self.cone.blocks(s)))
        return _gram(multiply(basis / roots, vectors * np.sqrt(np.maximum(values, 0))[:, None, :]))
