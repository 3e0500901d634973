"""A matrix from tiles, as `block`, `hstack` and `vstack` build it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from clpn_io.formats.clp import limits
from clpn_io.formats.clp.affine import Affine, as_matrix, joined, passes_of
from clpn_io.formats.clp.nodes import Mistake
from clpn_io.model.boxes import describe


@dataclass(frozen=True)
class Tile:
    value: Affine
    at: int | None = None
    #: Whether it was written as a plain 0, which takes the size that its neighbours leave.
    stretches: bool = False


def tiled(rows: Sequence[Sequence[Tile]]) -> Affine:
    """As `numpy.block`, and more lenient: a vector beside a taller matrix is a column, and 0 has any size."""
    heights = [_height(row) for row in rows]
    fitted = [[_fitted(tile, height) for tile in row] for row, height in zip(rows, heights, strict=True)]
    widths = [[_width(fitted, row, place) for place in range(len(row))] for row in fitted]
    shape = (sum(heights), sum(widths[0]))
    for number, (row, own) in enumerate(zip(rows, widths, strict=True), start=1):
        if sum(own) != shape[1]:
            found = f"row {number} of the blocks is {sum(own)} wide, but row 1 is {shape[1]} wide"
            raise Mistake(f"shapes do not fit: {found}", row[0].at)
    limits.require(max(shape), limits.LENGTH, "entries along a side")

    values = [tile.value for row in fitted for tile in row]
    passes = passes_of(values, shape)
    limits.require(sum(value.terms_as(passes, value.shape) for value in values), limits.NONZEROS, "nonzeros")
    parts, entries, top = [], [], 0
    for row, height, own in zip(fitted, heights, widths, strict=True):
        left = 0
        for tile, width in zip(row, own, strict=True):
            parts.append(tile.value.broadcast(passes, tile.value.shape))
            turn, down, across = parts[-1].coordinates()
            entries.append((turn * shape[0] + top + down) * shape[1] + left + across)
            left += width
        top += height
    return joined(passes, shape, parts, entries)


def _height(row: Sequence[Tile]) -> int:
    return next((tile.value.shape[0] for tile in row if len(tile.value.shape) == 2), 1)


def _fitted(tile: Tile, height: int) -> Tile:
    """The tile as a matrix of this height."""
    shape = tile.value.shape
    matrix = (height, 1) if shape == (height,) else as_matrix(shape)
    if matrix[0] != height and not tile.stretches:
        hint = "" if shape else f"; for a multiple of the identity, multiply it by eye({height})"
        found = f"this is {describe(shape)}, but its row of the blocks is {height} high"
        raise Mistake(f"shapes do not fit: {found}{hint}", tile.at)
    return replace(tile, value=tile.value.reshaped(matrix))


def _width(rows: Sequence[Sequence[Tile]], row: Sequence[Tile], place: int) -> int:
    """A 0 is as wide as the tiles above and below it."""
    if not row[place].stretches:
        return row[place].value.shape[1]
    column = (other[place] for other in rows if len(other) == len(row))
    return next((tile.value.shape[1] for tile in column if not tile.stretches), 1)
