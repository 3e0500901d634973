"""The problem as its file states it, whatever the format.

    minimise or maximise  c·x + ½xᵀQx + offset    with  x in K_variables  and  A x + b in K_rows

A symmetric matrix, as a variable or as a row, is its lower triangle by columns, unscaled. `c` and `A` act
on those coordinates as they stand, so ⟨F, X⟩ puts 2·F[r, s] in the column of an off-diagonal entry.
Doubling is exact, so a file's values can be written back bit for bit.

Multipliers y, one for each row coordinate, follow CBF. With w = `rows.weights()`:

    dual value = offset − b·(w y) − ½xᵀQx
    reduced costs s = (c + Qx − Aᵀ(w y)) / `variables.weights()`

y and s lie in the dual cones when minimising, and their negatives do when maximising. An SDPA file is
"maximise F0•Y with Fi•Y − ci = 0", which makes y its vector x, and −s its slack matrix.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import Literal

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, highest, lowest, nonzero, offsets, packed_index, packed_size, spans
from clpn_core.cached import cached_property

#: The name of a row in the table of formats, such as "cbf".
Format = str


class Naming(Enum):
    """How users refer to a model's variables, in a bounds file, in an answer and in messages."""

    #: By the names in the file, which the reader gives as `variable_groups`.
    NAMES = auto()
    #: By blocks that count from 1, as in SDPA.
    BLOCKS = auto()
    #: By scalars and by matrices, which each count from 0, as in CBF.
    INDICES = auto()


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
    """A product of cones. Each cone is a block, which covers the next coordinates of a vector.

    For example, the kinds (NONNEG, PSD) with the dims (4, 2) are four nonnegative numbers and then a matrix
    of order 2, which make 4 + 3 coordinates.
    """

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

    def has(self, kind: Kind) -> bool:
        return kind in self._present

    @cached_property
    def _present(self) -> frozenset[int]:
        return frozenset(nonzero(np.bincount(self.kinds)).tolist())

    @cached_property
    def sizes(self) -> Ints:
        if not self.has(Kind.PSD):
            return self.dims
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
        weights = np.where(matrix, 2.0, 1.0).repeat(self.sizes)
        orders = self.dims[matrix]
        along = spans(np.zeros_like(orders), orders)
        diagonal = packed_index(orders.repeat(orders), along, along)
        weights[self.starts[:-1][matrix].repeat(orders) + diagonal] = 1.0
        return weights


@dataclass(frozen=True)
class Group:
    """The variables or rows `start:stop`, under the name and in the shape that the user gave them.

    A symmetric matrix has the shape (n, n), but its coordinates are only those of its lower triangle.
    """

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


@dataclass(frozen=True, eq=False)
class ComplexForm:
    """What is complex in a SeDuMi file. The model is real, and this leads back to the file's x and y."""

    #: The blocks of x as the file states them.
    blocks: Blocks
    #: The scalars of x that are complex, the blocks that are Hermitian, and the rows that are complex.
    entries: Ints
    hermitian: Ints
    rows: Ints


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
    #: The coordinates that are marked as integer. They are variables, except in an SDPA model. There the
    #: marks belong to the vector x, whose entries are the multipliers of our rows, so they are rows.
    integers: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    variable_groups: tuple[Group, ...] = ()
    row_groups: tuple[Group, ...] = ()
    declared: tuple[DeclaredBound, ...] = ()
    #: The objective's term ½xᵀQx, with both triangles stored. Q is PSD when minimising, and −Q is otherwise.
    Q: sparse.csr_array | None = None
    complex_form: ComplexForm | None = None

    @property
    def naming(self) -> Naming:
        if self.variable_groups:
            return Naming.NAMES
        return Naming.BLOCKS if self.source.format == "sdpa" else Naming.INDICES

    @cached_property
    def stated_rows(self) -> int:
        """The number of row coordinates before those of the declared bounds."""
        return min((bound.start for bound in self.declared), default=self.rows.size)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the largest size among the nonzeros of A, b and c. Both are 1 if there is none."""
        sizes = np.abs(np.concatenate((self.A.data, self.b[self.b != 0], self.c[self.c != 0])))
        return (lowest(sizes), highest(sizes)) if len(sizes) else (1.0, 1.0)

    def gradient(self, x: Floats) -> Floats:
        """The objective's gradient at x, which is c + Qx."""
        return self.c if self.Q is None else self.c + self.Q @ x
