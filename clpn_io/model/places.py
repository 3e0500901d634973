"""Naming a constraint or a variable as the user's file does."""

import numpy as np

from clpn_io.model import Blocks, Group, Kind, Model
from clpn_io.model.slacks import first_slack, slack_names

#: The kinds of block whose coordinates are separate constraints.
LINEAR = (Kind.FREE, Kind.NONNEG, Kind.NONPOS, Kind.ZERO)


def variable_name(model: Model, coordinate: int) -> str:
    blocks = model.variables
    if name := _group_name(model.variable_groups, blocks, coordinate):
        return f"variable {name}"
    if coordinate >= (first := first_slack(model)):
        return slack_names(model)[coordinate - first]
    if model.source.format != "sdpa":
        return _cbf_name(blocks, coordinate, "variable", "PSDVAR")
    block = _block_of(blocks, coordinate)
    if blocks.kinds[block] == Kind.PSD:
        return f"block {block + 1}"
    return f"block {block + 1}, entry {coordinate - blocks.starts[block] + 1}"


def row_name(model: Model, coordinate: int) -> str:
    blocks = model.rows
    for bound in model.declared:
        if bound.start <= coordinate < bound.stop:
            words = f"the {bound.side} bound on {bound.name}"
            if bound.stop - bound.start == 1 or blocks.kinds[_block_of(blocks, coordinate)] not in LINEAR:
                return words
            return f"{words} ({variable_name(model, int(model.A.indices[model.A.indptr[coordinate]]))})"
    if name := _group_name(model.row_groups, blocks, coordinate):
        return name
    if model.source.format == "sdpa":
        return f"constraint {coordinate + 1}"
    return _cbf_name(blocks, coordinate, "row", "PSDCON")


def _group_name(groups: tuple[Group, ...], blocks: Blocks, coordinate: int) -> str | None:
    group = next((group for group in groups if group.start <= coordinate < group.stop), None)
    if group is None:
        return None
    block, position = _block_of(blocks, coordinate), coordinate - group.start
    if blocks.kinds[block] not in LINEAR:
        # A loop gives one name to several cones of a size.
        size = blocks.sizes[block]
        return group.name if group.stop - group.start == size else f"{group.name}[{position // size}]"
    if not group.shape:
        return group.name
    if group.symmetric:
        index = tuple(axis[position] for axis in np.triu_indices(group.shape[0]))
    else:
        index = np.unravel_index(position, group.shape)
    return f"{group.name}[{', '.join(map(str, index))}]"


def _cbf_name(blocks: Blocks, coordinate: int, scalar: str, matrix: str) -> str:
    block = _block_of(blocks, coordinate)
    if blocks.kinds[block] == Kind.PSD:
        return f"{matrix} {np.count_nonzero(blocks.kinds[:block] == Kind.PSD)}"
    if blocks.kinds[block] in LINEAR:
        return f"{scalar} {coordinate}"
    return f"{scalar}s {blocks.starts[block]}-{blocks.starts[block + 1] - 1}"


def _block_of(blocks: Blocks, coordinate: int) -> int:
    return int(np.searchsorted(blocks.starts, coordinate, side="right")) - 1
