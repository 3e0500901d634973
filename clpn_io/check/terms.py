"""How far a vector lies outside its cones, against the size of the terms that it was summed from.

The row 1e9·x + y ≥ 1e9 can miss by 1 and hold to nine digits, which the row y ≥ 1 cannot. So a scalar is
divided by the total size of its own terms. A cone may be scaled only in ways that leave it the same cone. A
matrix, for one, becomes DXD, with the diagonal D that brings the terms on its diagonal to 1.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask
from clpn_io.check import cones
from clpn_io.check.curved import least_move, sizes_within
from clpn_io.model import Blocks, Kind

#: Takes the place of a size of zero, beside which any entry but zero is a fault.
_LEAST_SIZE = 1e-150
#: A scaled entry is cut to this size, where it is still a gross fault and cannot overflow.
_GROSS = 1e3
#: A sum that should be zero comes out within this share of its terms.
_RESIDUE = 1e-15
_CURVED = (Kind.EXP, Kind.EXP_DUAL, Kind.POW, Kind.POW_DUAL)


@dataclass(frozen=True, eq=False)
class Fault:
    #: For each coordinate, the shortfall of its scaled cell.
    relative: Floats
    #: A change, in the vector's own units, that would mend every cell.
    repair: Floats


def against_terms(blocks: Blocks, u: Floats, terms: Floats) -> Fault:
    sizes = scales(blocks, np.maximum(terms, _LEAST_SIZE))
    curved, off_axes = np.isin(blocks.kinds, _CURVED), ~on_diagonal(blocks)
    # What rounding leaves of a zero would look gross beside an axis that has hardly any terms.
    u = np.where((np.abs(u) <= _RESIDUE * terms) & off_axes, 0.0, u)
    # Beside an axis with none at all, an entry must be zero. It is measured as an equation is.
    pinned = off_axes & (scales(blocks, terms) == 0) & ~np.isin(cones.coordinate_kinds(blocks), _CURVED)
    misses, u = np.where(pinned, u, 0.0), np.where(pinned, 0.0, u)
    scaled = np.clip(np.nan_to_num(u / sizes, nan=-_GROSS), -_GROSS, _GROSS)
    others = Blocks(np.where(curved, Kind.FREE, blocks.kinds), blocks.dims)
    relative, repair = cones.shortfall(others, scaled), np.zeros(len(u))
    if relative.any():
        repair = np.where(relative > 0, (cones.project(others, scaled) - scaled) * sizes, 0.0)
    for stack in _curved_stacks(blocks):
        relative[stack.index], repair[stack.index] = least_move(stack, u[stack.index], sizes[stack.index])
    if misses.any():
        shares = np.fmin(np.abs(misses) / np.maximum(terms, _LEAST_SIZE), _GROSS)
        return Fault(np.maximum(relative, cones.cell_max(blocks, shares)), repair - misses)
    return Fault(relative, repair)


def _curved_stacks(blocks: Blocks) -> list[cones.Stack]:
    if not np.isin(blocks.kinds, _CURVED).any():
        return []
    return [stack for stack in cones.stacks(blocks) if stack.kind in _CURVED]


def axes(blocks: Blocks) -> tuple[Ints, Ints]:
    """For each coordinate, the coordinates of its two *axes*.

    Each axis can be given a unit of its own without changing the cone. Entry (i, j) of a matrix has the axes
    (i, i) and (j, j). Those of a rotated cone are its first two members, and any other cell has one axis.
    """
    cell = cones.cells(blocks)
    first = np.flatnonzero(np.diff(cell, prepend=-1))[cell]
    second = first + (cones.coordinate_kinds(blocks) == Kind.ROTATED)
    heads = blocks.starts[:-1][blocks.kinds == Kind.ROTATED]
    second[heads], first[heads + 1] = heads, heads + 1
    matrices = blocks.kinds == Kind.PSD
    for order in np.unique(blocks.dims[matrices]).tolist():
        rows, columns = np.triu_indices(order)
        index = blocks.starts[:-1][matrices & (blocks.dims == order), None] + np.arange(len(rows))
        diagonal = index[:, rows == columns]
        first[index], second[index] = diagonal[:, rows], diagonal[:, columns]
    return first, second


def scales(blocks: Blocks, sizes: Floats) -> Floats:
    """The size that each coordinate can have: the geometric mean of its axes', or its cone's largest."""
    first, second = axes(blocks)
    several = np.isin(cones.coordinate_kinds(blocks), (Kind.PSD, Kind.ROTATED))
    result = np.where(several, np.sqrt(sizes[first]) * np.sqrt(sizes[second]), cones.cell_max(blocks, sizes))
    for stack in _curved_stacks(blocks):
        result[stack.index] = sizes_within(stack, sizes[stack.index])
    return result


def on_diagonal(blocks: Blocks) -> Mask:
    """The coordinates that are axes. Raising one moves its cell towards the inside of its cone."""
    first, second = axes(blocks)
    return (first == second) & (first == np.arange(blocks.size))


def largest(values: Floats) -> float:
    """The largest size, with NaN counting as infinite."""
    size = float(np.abs(values).max(initial=0))
    return size if size == size else np.inf
