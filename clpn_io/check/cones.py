"""How far a vector lies from a product of cones, in a model's coordinates.

A *cell* is a part of the product that cannot be split: one scalar of a linear block, or any other block.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask
from clpn_io.model import Blocks, Kind

LINEAR = (Kind.FREE, Kind.NONNEG, Kind.NONPOS, Kind.ZERO)
SYMMETRIC = (Kind.LORENTZ, Kind.ROTATED, Kind.PSD)

_DUAL_PAIRS = ((Kind.FREE, Kind.ZERO), (Kind.EXP, Kind.EXP_DUAL), (Kind.POW, Kind.POW_DUAL))


def dual(blocks: Blocks) -> Blocks:
    kinds = blocks.kinds.copy()
    for one, other in _DUAL_PAIRS:
        kinds[blocks.kinds == one], kinds[blocks.kinds == other] = other, one
    return Blocks(kinds, blocks.dims, blocks.powers)


def coordinate_kinds(blocks: Blocks) -> Ints:
    return np.repeat(blocks.kinds.astype(np.int8), blocks.sizes)


def cells(blocks: Blocks) -> Ints:
    """The number of each coordinate's cell."""
    opens = np.repeat(np.isin(blocks.kinds, LINEAR), blocks.sizes)
    opens[blocks.starts[:-1][blocks.sizes > 0]] = True
    return np.cumsum(opens) - 1


def cell_max(blocks: Blocks, values: Floats) -> Floats:
    """For each coordinate, the largest size of a value in its cell."""
    cell = cells(blocks)
    largest = np.zeros(len(cell))
    np.maximum.at(largest, cell, np.abs(values))
    return largest[cell]


def shortfall(blocks: Blocks, u: Floats) -> Floats:
    """For each coordinate, the least t ≥ 0 that puts its cell's u + t·e in the cone, e being the identity.

    In a symmetric cone that is max(0, −λ_min). On an equation it is |u|.
    """
    short = np.abs(u - _clip_scalars(blocks, u))
    for stack in stacks(blocks):
        short[stack.index] = stack.shortfall(u[stack.index])[:, None]
    return short


def pushed_inside(blocks: Blocks, u: Floats) -> Floats:
    """u, with each cell moved along the identity by its shortfall."""
    inside = _clip_scalars(blocks, u)
    for stack in stacks(blocks):
        inside[stack.index] += stack.shortfall(u[stack.index])[:, None] * stack.identity()
    return inside


def project(blocks: Blocks, u: Floats) -> Floats:
    """The nearest point of the linear and symmetric cones. Exponential and power cones are left alone."""
    nearest = _clip_scalars(blocks, u)
    for stack in stacks(blocks):
        part = u[stack.index]
        if stack.kind == Kind.PSD:
            nearest[stack.index] = pack(positive_part(unpack(part, stack.dim)))
        elif stack.kind == Kind.LORENTZ:
            nearest[stack.index] = lorentz_projection(part)
        elif stack.kind == Kind.ROTATED:
            nearest[stack.index] = rotate(lorentz_projection(rotate(part)))
    return nearest


def unpack(packed: Floats, order: int) -> Floats:
    """Symmetric matrices from their triangles, along the last axis."""
    matrices = np.empty((*packed.shape[:-1], order, order))
    rows, columns = np.triu_indices(order)
    matrices[..., rows, columns] = matrices[..., columns, rows] = packed
    return matrices


def pack(matrices: Floats) -> Floats:
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns]


def positive_part(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.maximum(values, 0)[..., None, :]) @ vectors.swapaxes(-1, -2)


def rotate(u: Floats) -> Floats:
    """The reflection that takes the rotated cone to the Lorentz cone, and back."""
    turned = u.copy()
    turned[..., 0] = (u[..., 0] + u[..., 1]) / np.sqrt(2)
    turned[..., 1] = (u[..., 0] - u[..., 1]) / np.sqrt(2)
    return turned


def lorentz_projection(u: Floats) -> Floats:
    head, tail = u[..., :1], u[..., 1:]
    radius = np.linalg.norm(tail, axis=-1, keepdims=True)
    high, low = np.maximum(head + radius, 0), np.maximum(head - radius, 0)
    direction = tail / np.where(radius > 0, radius, 1)
    return np.concatenate([(high + low) / 2, (high - low) / 2 * direction], axis=-1)


def _clip_scalars(blocks: Blocks, u: Floats) -> Floats:
    kinds = coordinate_kinds(blocks)
    zero = kinds == Kind.ZERO
    outside = zero | ((kinds == Kind.NONNEG) & (u < 0)) | ((kinds == Kind.NONPOS) & (u > 0))
    return np.where(outside, 0.0, u)


@dataclass(frozen=True)
class Stack:
    """Cones of one kind and size. `index` has a row of coordinates for each."""

    kind: Kind
    dim: int
    index: Ints
    powers: tuple[float, ...] = ()

    def identity(self) -> Floats:
        """A point well inside the cone."""
        if self.kind == Kind.PSD:
            return pack(np.eye(self.dim))
        if self.kind in (Kind.EXP, Kind.EXP_DUAL):
            return np.array([1.0, 1.0, -1.0])
        point = np.zeros(self.dim)
        point[: len(self.powers) or 1] = 1.0
        return rotate(point) if self.kind == Kind.ROTATED else point

    def shortfall(self, u: Floats) -> Floats:
        if self.kind == Kind.PSD:
            return np.maximum(-np.linalg.eigvalsh(unpack(u, self.dim))[:, 0], 0)
        if self.kind in SYMMETRIC:
            u = rotate(u) if self.kind == Kind.ROTATED else u
            return np.maximum(np.linalg.norm(u[:, 1:], axis=1) - u[:, 0], 0)
        # No closed form, so bisect. The cone holds every point within 1/4 of e in the 1-norm.
        identity = self.identity()
        low, high = np.zeros(len(u)), 4 * np.abs(u).sum(axis=1)
        for _ in range(60):
            middle = (low + high) / 2
            inside = self._interior(u + middle[:, None] * identity)
            low, high = np.where(inside, low, middle), np.where(inside, middle, high)
        return low

    @np.errstate(all="ignore")
    def _interior(self, u: Floats) -> Mask:
        if self.kind == Kind.EXP:
            return (u[:, 1] > 0) & (u[:, 0] > u[:, 1] * np.exp(u[:, 2] / u[:, 1]))
        if self.kind == Kind.EXP_DUAL:
            return (u[:, 2] < 0) & (u[:, 0] > -u[:, 2] * np.exp(u[:, 1] / u[:, 2] - 1))
        weights = np.array(self.powers) / sum(self.powers)
        head, tail = u[:, : len(weights)], u[:, len(weights) :]
        mean = np.prod((head if self.kind == Kind.POW else head / weights) ** weights, axis=1)
        return (head > 0).all(axis=1) & (mean > np.linalg.norm(tail, axis=1))


def stacks(blocks: Blocks) -> Iterator[Stack]:
    members: dict[tuple[int, int, tuple[float, ...]], list[int]] = {}
    for block in np.flatnonzero(~np.isin(blocks.kinds, LINEAR) & (blocks.dims > 0)).tolist():
        key = (blocks.kinds.item(block), blocks.dims.item(block), tuple(blocks.powers.get(block, ())))
        members.setdefault(key, []).append(block)
    for (kind, dim, powers), chosen in members.items():
        index = blocks.starts[chosen][:, None] + np.arange(blocks.sizes[chosen[0]])
        yield Stack(Kind(kind), dim, index, powers)
