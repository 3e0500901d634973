"""A model's blocks in the core's coordinates: an orthonormal change, so errors keep their size.

Blocks are sorted by kind, the off-diagonal entries of a matrix are multiplied by √2, and a rotated cone
(u₀, u₁, ...) becomes the Lorentz cone ((u₀ + u₁)/√2, (u₀ − u₁)/√2, ...).
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.box import Box
from clpn_core.layout import arrange
from clpn_core.linalg.sparse_ops import row_counts, with_data
from clpn_io.model import Blocks, Kind

_HALF = np.sqrt(0.5)


class Coordinates:
    def __init__(self, blocks: Blocks) -> None:
        kinds = blocks.kinds
        self.blocks = blocks
        family = np.where(kinds == Kind.PSD, 2, (kinds == Kind.LORENTZ) | (kinds == Kind.ROTATED))
        self.layout, order = arrange(family, blocks.dims)
        #: The model's coordinate at each of the core's.
        self.order = slice(None) if (order[1:] > order[:-1]).all() else order
        self.roots = np.sqrt(blocks.weights()) if (kinds == Kind.PSD).any() else np.ones(1)
        self.turned = blocks.starts[:-1][(kinds == Kind.ROTATED) & (blocks.dims > 1)]

    def box(self) -> Box:
        """The blocks' own cones."""
        kinds, sizes = self.blocks.kinds, self.blocks.sizes
        lower = np.where((kinds == Kind.FREE) | (kinds == Kind.NONPOS), -np.inf, 0.0)
        upper = np.where((kinds == Kind.ZERO) | (kinds == Kind.NONPOS), 0.0, np.inf)
        return Box(self.layout, np.repeat(lower, sizes)[self.order], np.repeat(upper, sizes)[self.order])

    def _turn(self, v: Floats) -> Floats:
        """In place. The rotation is its own inverse."""
        first, second = v[self.turned], v[self.turned + 1]
        v[self.turned], v[self.turned + 1] = (first + second) * _HALF, (first - second) * _HALF
        return v

    def value(self, v: Floats) -> Floats:
        """A point, or a multiplier, in the core's coordinates."""
        return self._turn(v * self.roots)[self.order]

    def functional(self, c: Floats) -> Floats:
        """The coefficients of a linear function in the core's coordinates."""
        return self._turn(c / self.roots)[self.order]

    def unsort(self, v: np.ndarray) -> np.ndarray:
        out = np.empty_like(v)
        out[self.order] = v
        return out

    def restore(self, v: Floats) -> Floats:
        """The inverse of `value`."""
        return self._turn(self.unsort(v)) / self.roots

    def columns(self, a: sparse.csr_array, power: int) -> sparse.csr_array:
        """Changes each row of a as a `value` (power 1) or as a `functional` (power −1)."""
        if len(self.roots) > 1:
            a = sparse.csr_array(
                (a.data * (self.roots if power > 0 else 1 / self.roots)[a.indices], a.indices, a.indptr),
                shape=a.shape,
            )
        if len(self.turned):
            diagonal, beside = np.ones(a.shape[1]), np.zeros(a.shape[1] - 1)
            diagonal[self.turned], diagonal[self.turned + 1], beside[self.turned] = _HALF, -_HALF, _HALF
            a = a @ sparse.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1], format="csr")
        return a if isinstance(self.order, slice) else a[:, self.order]

    def rows(self, a: sparse.csr_array) -> sparse.csr_array:
        """Changes each column of a as a `value`."""
        if len(self.turned) or not isinstance(self.order, slice):
            return self.columns(a.T.tocsr(), 1).T.tocsr()
        return a if len(self.roots) == 1 else with_data(a, a.data * np.repeat(self.roots, row_counts(a)))
