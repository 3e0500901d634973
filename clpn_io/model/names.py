"""The names that a user knows a model's variables, rows and bounds by, and values looked up by them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.model import Blocks, Group, Kind, Model, Naming

#: The DSL begins the names of its helper variables and rows with this, which no name of the user's can do.
HELPER_MARK = "~"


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


def own(model: Model, groups: tuple[Group, ...]) -> tuple[Group, ...]:
    """Those of the model's groups that the user wrote, without the helpers for `abs`, `max` and the like."""
    if model.source.format != "clp":
        return groups
    return tuple(group for group in groups if not group.name.startswith(HELPER_MARK))


def variable_names(model: Model) -> tuple[Group, ...]:
    """The names under which an answer gives the variables.

    They are the file's own, if it has any. SDPA has `block 1`, `block 2` and so on. CBF has `scalars`, and
    then `block 0`, `block 1` and so on for its matrices.
    """
    if model.naming is Naming.NAMES:
        return model.variable_groups
    blocks = model.variables
    if model.naming is Naming.BLOCKS:
        return _numbered(blocks, "block", range(len(blocks)), first=1)
    return _scalars_then_matrices(blocks, len(blocks), "scalars", "block")


def row_names(model: Model) -> tuple[Group, ...]:
    """The names under which an answer gives the multipliers, leaving out those of declared bounds.

    They are the file's own, if it has any. Otherwise the scalar rows are `constraints`, and the matrix
    inequalities are `psdcon 0`, `psdcon 1` and so on.
    """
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
