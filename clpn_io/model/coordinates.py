"""A model's blocks in the core's coordinates. The change is orthonormal, so errors keep their size.

Blocks are sorted by kind, and the off-diagonal entries of a matrix are multiplied by √2.

Modelling tools write a rotated cone as the Lorentz cone (p + q, p − q, x). For t ≥ x², CVXPY has
(t + 1, t − 1, 2x), in which a large t drowns the 1. Such a block is *turned* back into a rotated cone: its
first coordinate u and its partner v become (u + v)/√2 and (u − v)/√2. In a file in standard form, the
same cone is a block of variables that the rows meet only as u + v and u − v, and that is turned too.

A long power cone becomes a tree of short ones. That adds coordinates, which are numbered after the model's.
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, joined, nonzero, offsets, padded, spans
from clpn_core.cones import CONES
from clpn_core.cones.exponential import DualExponential, Exponential
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.power import DualPower, Power
from clpn_core.cones.psd import Psd
from clpn_core.cones.rotated import Rotated
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.ordering import positions
from clpn_core.linalg.sparse_ops import first_of_each, less_product, lines, magnitudes, row_counts, with_data
from clpn_core.problem.box import Box
from clpn_core.problem.layout import arrange
from clpn_io.model import Blocks, Kind
from clpn_io.model.power_trees import PowerTrees

_HALF = np.sqrt(0.5)
#: The core's cone for each kind of block that is not a run of scalars.
_CONES = {
    Kind.LORENTZ: Lorentz,
    Kind.ROTATED: Rotated,
    Kind.PSD: Psd,
    Kind.EXP: Exponential,
    Kind.EXP_DUAL: DualExponential,
    Kind.POW: Power,
    Kind.POW_DUAL: DualPower,
}
# By kind: the place of its cone in `CONES`, and the two ends of its box.
_FAMILIES = np.array([CONES.index(_CONES[kind]) if kind in _CONES else 0 for kind in Kind])
_LOWER = np.array([-np.inf if kind in (Kind.FREE, Kind.NONPOS) else 0.0 for kind in Kind])
_UPPER = np.array([0.0 if kind in (Kind.ZERO, Kind.NONPOS) else np.inf for kind in Kind])


def _hidden_rotations(blocks: Blocks, a: sparse.csr_array) -> tuple[Ints, Ints]:
    """The Lorentz blocks whose first coordinate has a partner, which differs from it only in signs.

    `a` has a row for each coordinate. Rows are compared by a hash. A false match would do no harm, since
    turning keeps any Lorentz cone whole.
    """
    lorentz = nonzero((blocks.kinds == Kind.LORENTZ) & (blocks.dims > 1))
    lorentz = lorentz[row_counts(a)[blocks.starts[lorentz]] > 0]
    hashes = magnitudes(a) @ (2 + np.sin(np.arange(a.shape[1]) * 12.9898))
    lengths = blocks.dims[lorentz] - 1
    owners, tails = lorentz.repeat(lengths), spans(blocks.starts[lorentz] + 1, lengths)
    same = nonzero(hashes[tails] == hashes[blocks.starts[owners]])
    same = same[first_of_each(owners[same])]
    return owners[same], tails[same]


def _padded(a: sparse.csr_array, m: int, n: int) -> sparse.csr_array:
    if a.shape == (m, n):
        return a
    return Csr((a.data, a.indices, np.pad(a.indptr, (0, m - a.shape[0]), "edge")), shape=(m, n))


def linked(a: sparse.csr_array, rows: "Coordinates", variables: "Coordinates") -> sparse.csr_array:
    """The model's A, with the entries that hold the two ends of each link equal."""
    if not (rows.added or variables.added):
        return a
    (m, n), down, across = a.shape, len(rows.owners), len(variables.owners)
    in_rows, in_columns = np.arange(2 * down), np.arange(2 * across)
    places = (
        joined(m + in_rows, m + 2 * down + in_columns // 2),
        joined(n + 2 * across + in_rows // 2, n + in_columns),
    )
    shape = rows.short.size, variables.short.size
    values = joined(np.ones(2 * down), (-1.0) ** in_columns)
    return _padded(a, *shape) + Csr((values, places), shape=shape)


class Coordinates:
    """The `coefficients` have a row for each coordinate, and show the blocks to turn.

    Each link in the trees of the `other` side needs a coordinate of the kind `link` here: an equation for a
    link between variables, and a free variable for one between rows.
    """

    def __init__(
        self, blocks: Blocks, coefficients: sparse.csr_array | None, other: Blocks, link: Kind
    ) -> None:
        trees, none = PowerTrees(blocks), np.zeros(0, dtype=np.int64)
        links = len(PowerTrees(other).owners) if other.powers else 0
        kinds = joined(trees.blocks.kinds, int(link))
        self.blocks, self.owners = blocks, trees.owners
        #: The blocks that the core gets, and how many coordinates they have beyond the model's.
        self.short = Blocks(kinds, joined(trees.blocks.dims, links))
        self.added = self.short.size - blocks.size
        self.partners: Ints
        turned, self.partners = (
            (none, none)
            if coefficients is None or not blocks.has(Kind.LORENTZ)
            else _hidden_rotations(blocks, coefficients)
        )
        self.heads = blocks.starts[turned]
        family = _FAMILIES[kinds]
        family[turned] = CONES.index(Rotated)
        self.layout, order = arrange(family, self.short.dims, joined(trees.exponents, 0))
        self._sorting = order
        if trees.members is not None:
            order = joined(trees.members, trees.size + np.arange(links))[order]
        if len(turned):
            swap = np.arange(len(order))
            swap[self.heads + 1], swap[self.partners] = self.partners, self.heads + 1
            order = swap[order]
        #: The model's coordinate at each of the core's.
        self.order = slice(None) if (order[1:] > order[:-1]).all() else order
        self.roots: Floats = np.ones(1)
        if blocks.has(Kind.PSD):
            self.roots = joined(np.sqrt(blocks.weights()), np.ones(self.added))

    def box(self) -> Box:
        """The blocks' own cones."""
        kinds, sizes = self.short.kinds, self.short.sizes
        return Box(self.layout, *(end[kinds].repeat(sizes)[self._sorting] for end in (_LOWER, _UPPER)))

    def _widen(self, v: Floats) -> Floats:
        return padded(v, 0, self.added) if self.added else v

    def _turn(self, v: Floats) -> Floats:
        """In place. Turning is its own inverse."""
        if not len(self.heads):
            return v
        first, second = v[self.heads], v[self.partners]
        v[self.heads], v[self.partners] = (first + second) * _HALF, (first - second) * _HALF
        return v

    def value(self, v: Floats) -> Floats:
        """A point, or a multiplier, in the core's coordinates."""
        return self._turn(self._widen(v) * self.roots)[self.order]

    def functional(self, c: Floats) -> Floats:
        """The coefficients of a linear function in the core's coordinates."""
        return self._turn(self._widen(c) / self.roots)[self.order]

    def unsort(self, v: np.ndarray) -> np.ndarray:
        """The entries of the model's own coordinates, in its order."""
        return self._unsort(v)[: self.blocks.size]

    def _unsort(self, v: np.ndarray) -> np.ndarray:
        out = np.empty_like(v)
        out[self.order] = v
        return out

    def restore(self, v: Floats) -> Floats:
        """The inverse of `value`."""
        return (self._turn(self._unsort(v)) / self.roots)[: self.blocks.size]

    def columns(self, a: sparse.csr_array) -> sparse.csr_array:
        """Changes each row of a as a `functional`."""
        a = _padded(a, a.shape[0], self.short.size)
        if len(self.heads):
            a = self._turn_rows(a.T.tocsr()).T.tocsr()
        if len(self.roots) > 1:
            a = with_data(a, a.data * (1 / self.roots)[a.indices])
        if isinstance(self.order, slice):
            return a
        return Csr((a.data, positions(self.order)[a.indices], a.indptr), shape=a.shape).sorted_indices()

    def rows(self, a: sparse.csr_array) -> sparse.csr_array:
        """Changes each column of a as a `value`."""
        a = _padded(a, self.short.size, a.shape[1])
        if len(self.heads):
            a = self._turn_rows(a)
        if len(self.roots) > 1:
            a = with_data(a, a.data * self.roots.repeat(row_counts(a)))
        return a if isinstance(self.order, slice) else Csr(lines(a, self.order), shape=a.shape)

    def _turn_rows(self, a: sparse.csr_array) -> sparse.csr_array:
        """Sums and differences come first, so that equal coefficients cancel exactly."""
        m, pairs = a.shape[0], joined(self.heads, self.partners)
        signs, factors, mates = np.ones(m), np.ones(m), np.zeros(m, dtype=np.int64)
        signs[self.partners], factors[pairs], mates[pairs] = -1, _HALF, joined(self.partners, self.heads)
        paired = factors != 1
        across = Csr((np.full(len(pairs), -1.0), mates[paired], offsets(paired)), shape=(m, m))
        a = less_product(with_data(a, a.data * signs.repeat(row_counts(a))), across, a, noise=0.0)
        return with_data(a, a.data * factors.repeat(row_counts(a)))
