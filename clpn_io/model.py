"""The problem as its file states it, whatever the format.

    minimise or maximise  c·x + offset    with  x in K_variables  and  A x + b in K_rows

A symmetric matrix, as a variable or as a row, is its lower triangle by columns, unscaled. `c` and `A` act
on those coordinates as they stand, so ⟨F, X⟩ puts 2·F[r, s] in the column of an off-diagonal entry.
Doubling is exact, so a file's values can be written back bit for bit.

Multipliers y, one for each row coordinate, follow CBF. With w = `rows.weights()`:

    dual value = offset − b·(w y)        reduced costs s = (c − Aᵀ(w y)) / `variables.weights()`

y and s lie in the dual cones when minimising, and their negatives do when maximising. An SDPA file is
"maximise F0•Y with Fi•Y − ci = 0", which makes y its vector x, and −s its slack matrix.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, offsets, packed_index, packed_size, spans

Format = Literal["sdpa", "cbf", "clp"]


class Kind(IntEnum):
    """The cone of a block. The numbers are stored in HDF5 files, so they never change."""

    FREE = 0
    NONNEG = 1
    NONPOS = 2
    ZERO = 3
    LORENTZ = 4
    ROTATED = 5
    PSD = 6
    EXP = 7
    EXP_DUAL = 8
    POW = 9
    POW_DUAL = 10


@dataclass(frozen=True, eq=False)
class Blocks:
    """A product of cones over consecutive coordinates. `dims` is a matrix's order, or else a length."""

    kinds: Ints
    dims: Ints
    #: The weights of each power cone as the file gives them, by block.
    powers: Mapping[int, tuple[float, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, *blocks: tuple[Kind, int]) -> "Blocks":
        table = np.array(blocks, dtype=np.int64).reshape(-1, 2)
        return cls(table[:, 0], table[:, 1])

    def __len__(self) -> int:
        return len(self.kinds)

    @cached_property
    def sizes(self) -> Ints:
        return np.where(self.kinds == Kind.PSD, packed_size(self.dims), self.dims)

    @cached_property
    def starts(self) -> Ints:
        """Each block's first coordinate, then the number of coordinates."""
        return offsets(self.sizes)

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def weights(self) -> Floats:
        """Each coordinate's weight in an inner product: 2 off the diagonal of a matrix, else 1."""
        matrix = self.kinds == Kind.PSD
        weights = np.repeat(np.where(matrix, 2.0, 1.0), self.sizes)
        orders = self.dims[matrix]
        along = spans(np.zeros_like(orders), orders)
        diagonal = packed_index(np.repeat(orders, orders), along, along)
        weights[np.repeat(self.starts[:-1][matrix], orders) + diagonal] = 1.0
        return weights


@dataclass(frozen=True)
class Group:
    """A run of variables or rows that the user named. A shape (n, n) with `symmetric` is a triangle."""

    name: str
    start: int
    stop: int
    shape: tuple[int, ...]
    symmetric: bool = False


@dataclass(frozen=True)
class DeclaredBound:
    """A bound from a bounds file or from `in [l, u]`, held as the rows `start:stop`: x − l or u − x."""

    #: What it bounds, in the user's words: "block 2", "variable 3-5", "X".
    name: str
    side: Literal["lower", "upper"]
    start: int
    stop: int


@dataclass(frozen=True)
class Source:
    """Where a model came from, and the lines that a refusal to solve it should cite."""

    path: str
    format: Format
    integer_line: int | None = None
    #: The line of the first exponential or power cone.
    cone_line: int | None = None
    #: The other files that were read to build the model: a bounds file, and loaded data.
    loaded: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """See the module's docstring. `A` is canonical CSR: sorted, without duplicates or stored zeros.

    In a CBF model, the scalar blocks come first and the matrices after them, each in the file's order.
    The rows of declared bounds come after all others.
    """

    source: Source
    maximize: bool
    c: Floats
    offset: float
    A: sparse.csr_array
    b: Floats
    variables: Blocks
    rows: Blocks
    #: The coordinates marked as integer. In an SDPA model they are rows: its vector side has the marks.
    integers: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    variable_groups: tuple[Group, ...] = ()
    row_groups: tuple[Group, ...] = ()
    declared: tuple[DeclaredBound, ...] = ()

    @property
    def stated_rows(self) -> int:
        """The number of row coordinates before those of the declared bounds."""
        return min((bound.start for bound in self.declared), default=self.rows.size)
