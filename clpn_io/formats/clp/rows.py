"""The rows of a model. They are built in any order, and assembled in the order of the file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, offsets, spans
from clpn_io.formats.clp import limits
from clpn_io.formats.clp.affine import CONSTANT, Shape
from clpn_io.model import Blocks, Group


class Label(NamedTuple):
    """The name of the next `size` rows. `at` is where their constraint stands in the file."""

    name: str
    at: int
    size: int
    shape: Shape = ()
    symmetric: bool = False


@dataclass(frozen=True)
class Rows:
    """The terms of some rows, counted from the first, with their names and the blocks that they form."""

    rows: Ints
    columns: Ints
    values: Floats
    labels: Sequence[Label]
    kinds: Ints
    dims: Ints
    #: Where the constraint of each block stands in the file.
    places: Ints


@dataclass(frozen=True)
class Assembled:
    A: sparse.csr_array
    b: Floats
    blocks: Blocks
    groups: tuple[Group, ...]


class RowList:
    def __init__(self) -> None:
        self.size = self._terms = 0
        self._parts: list[Rows] = []
        self._starts: list[int] = []

    def add(self, part: Rows) -> None:
        size, terms = self.size + sum(label.size for label in part.labels), self._terms + len(part.values)
        limits.require(size, limits.LENGTH, "rows in the model")
        limits.require(terms, limits.NONZEROS, "nonzeros in the model")
        self._parts.append(part)
        self._starts.append(self.size)
        self.size, self._terms = size, terms

    def columns(self) -> Ints:
        return _joined([part.columns for part in self._parts])

    def assemble(self, variable_of: Ints, width: int) -> Assembled:
        """`variable_of` gives the model's variable for each column of an expression."""
        parts = self._parts
        labels = [label for part in parts for label in part.labels]
        sizes = np.array([label.size for label in labels], dtype=np.int64)
        order = np.argsort(np.array([label.at for label in labels], dtype=np.int64), kind="stable")
        starts = offsets(sizes[order])
        groups = tuple(
            Group(label.name, start, start + label.size, label.shape, label.symmetric)
            for label, start in zip(map(labels.__getitem__, order.tolist()), starts.tolist(), strict=False)
        )
        moved = spans(starts[order.argsort()], sizes)
        rows = moved[_joined([start + part.rows for start, part in zip(self._starts, parts, strict=True)])]

        columns, values = self.columns(), np.concatenate([np.zeros(0), *(part.values for part in parts)])
        constant, linear = columns == CONSTANT, columns != CONSTANT
        b = np.zeros(self.size)
        b[rows[constant]] = values[constant]
        A = sparse.csr_array(
            (values[linear], (rows[linear], variable_of[columns[linear]])), shape=(self.size, width)
        )
        order = _joined([part.places for part in parts]).argsort(kind="stable")
        kinds, dims = _joined([part.kinds for part in parts]), _joined([part.dims for part in parts])
        return Assembled(A, b, Blocks(kinds[order], dims[order]), groups)


def _joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int64), *parts])
