"""The names that a user knows a model's variables, rows and bounds by, and values looked up by them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.model import Blocks, Group, Kind, Model


class Values(Mapping[str, Floats]):
    """A vector of coordinates, seen by name. A symmetric matrix is unpacked only when it is asked for."""

    def __init__(self, groups: Iterable[Group], coordinates: Floats) -> None:
        self._groups = {group.name: group for group in groups}
        self._coordinates = coordinates

    def __getitem__(self, name: str) -> Floats:
        group = self._groups[name]
        values = self._coordinates[group.start : group.stop]
        if not group.symmetric:
            return values.reshape(group.shape).copy()
        matrix = np.empty(group.shape)
        upper = np.triu_indices(group.shape[0])
        matrix[upper] = matrix.T[upper] = values
        return matrix

    def __contains__(self, name: object) -> bool:
        return name in self._groups

    def __iter__(self) -> Iterator[str]:
        return iter(self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    def __repr__(self) -> str:
        return f"Values({list(self._groups)})"


def variable_names(model: Model) -> tuple[Group, ...]:
    """The DSL's names; SDPA's `block 1` onwards; CBF's `scalars`, then `block 0` onwards for PSDVARs."""
    if model.variable_groups:
        return model.variable_groups
    blocks = model.variables
    if model.source.format == "sdpa":
        return _numbered(blocks, "block", range(len(blocks)), first=1)
    return _scalars_then_matrices(blocks, len(blocks), "scalars", "block")


def row_names(model: Model) -> tuple[Group, ...]:
    """The DSL's names; otherwise `constraints`, then `psdcon 0` onwards. Declared bounds are left out."""
    if model.row_groups:
        return tuple(group for group in model.row_groups if group.stop <= model.stated_rows)
    stated = int(np.searchsorted(model.rows.starts, model.stated_rows))
    return _scalars_then_matrices(model.rows, stated, "constraints", "psdcon")


def bound_names(model: Model) -> tuple[Group, ...]:
    """One name for each of `model.declared`, such as `block 2 upper`; a repeat gets `(2)` and so on."""
    rows = model.rows
    blocks = np.searchsorted(rows.starts, [bound.start for bound in model.declared]).tolist()
    seen: Counter[str] = Counter()
    groups = []
    for bound, block in zip(model.declared, blocks, strict=True):
        name = f"{bound.name} {bound.side}"
        seen[name] += 1
        if seen[name] > 1:
            name += f" ({seen[name]})"
        if block < len(rows) and rows.kinds[block] == Kind.PSD and rows.starts[block + 1] == bound.stop:
            groups.append(_whole_block(rows, block, name))
        else:
            groups.append(Group(name, bound.start, bound.stop, (bound.stop - bound.start,)))
    return tuple(groups)


def _scalars_then_matrices(blocks: Blocks, count: int, scalars: str, matrix: str) -> tuple[Group, ...]:
    matrices = np.flatnonzero(blocks.kinds[:count] == Kind.PSD).tolist()
    length = int(blocks.starts[matrices[0] if matrices else count])
    leading = (Group(scalars, 0, length, (length,)),) if length else ()
    return leading + _numbered(blocks, matrix, matrices, first=0)


def _numbered(blocks: Blocks, word: str, chosen: Iterable[int], first: int) -> tuple[Group, ...]:
    return tuple(
        _whole_block(blocks, block, f"{word} {number}") for number, block in enumerate(chosen, first)
    )


def _whole_block(blocks: Blocks, block: int, name: str) -> Group:
    dim, symmetric = blocks.dims.item(block), blocks.kinds.item(block) == Kind.PSD
    shape = (dim, dim) if symmetric else (dim,)
    return Group(name, blocks.starts.item(block), blocks.starts.item(block + 1), shape, symmetric)
