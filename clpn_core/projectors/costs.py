"""The predicted time and memory of a projector's step, for a problem with PSD blocks.

Times are rough nanoseconds on one core. They come from operation counts, so no choice depends on a clock.
Other cones are left out. They give both projectors a sparse factor of the same pattern.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clpn_core.arrays import Floats, nonzero, sums
from clpn_core.cones.psd import Psd
from clpn_core.linalg.sparse_ops import entry_rows
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.reductions.chordal.merging import block_time


@dataclass(frozen=True)
class StepCost:
    """The fill of a sparse factor is not known before it is analysed, so the time is a range."""

    least: float
    most: float
    #: In bytes, at least.
    memory: float


class Shape:
    """How the rows meet the PSD blocks. The arrays have an entry for each block."""

    def __init__(self, problem: BoxCLP) -> None:
        a, layout, at = problem.A, problem.layout, problem.layout.span(Psd)
        self.rows, self.entries = a.shape[0], a.nnz
        self.orders: Floats = layout.dims[at].astype(float)
        self.sides = 1 + problem.box.has_upper[at]
        self.stacks = len(np.unique(2 * self.orders + self.sides))
        # A run is a row's entries in one block.
        blocks, rows, count = layout.block_of(a.indices) - at.start, entry_rows(a), len(self.orders)
        runs = nonzero(np.diff(blocks, prepend=-1) | np.diff(rows, prepend=-1))
        lengths, blocks, rows = np.diff(runs, append=a.nnz), blocks[runs], rows[runs]
        inside = (blocks >= 0) & (blocks < count)
        lengths, blocks, rows = lengths[inside], blocks[inside], rows[inside]
        self.touching, self.nonzeros = sums(blocks, np.ones(len(blocks)), count), sums(blocks, lengths, count)
        #: The rows whose first, and whose last, block this is.
        self.opened = np.bincount(blocks[np.diff(rows, prepend=-1) > 0], minlength=count)
        self.closed = np.bincount(blocks[np.diff(rows, append=self.rows) > 0], minlength=count)


def interior_step(shape: Shape) -> StepCost:
    """The rows that touch a block make a dense part of the normal matrix."""
    n, r = shape.orders, shape.touching
    blocks = float(block_time(n, r, shape.nonzeros, shape.sides).sum()) + 6e5 * shape.stacks
    # Eliminating the rows block by block fills no more than those that are open at the time.
    front = np.cumsum(shape.opened - shape.closed) + shape.closed
    least = float(r.max()) ** 3 / 110
    most = max(min(0.05 * float(shape.closed @ front.astype(float) ** 2), shape.rows**3 / 110), least)
    return StepCost(blocks + least, blocks + most, 8 * float(r.max()) ** 2 + 200 * float(shape.sides @ n**2))


def projection_time(order: Any) -> Any:
    """That of an eigendecomposition and of the products around it."""
    return 0.18 * order**3 + 120 * order**2 + 3e3


def split_step(shape: Shape) -> StepCost:
    """An eigendecomposition for each block, and a product each with A and Aᵀ."""
    n = shape.orders
    time = float(projection_time(n).sum()) + 2 * shape.entries + 30 * shape.rows
    time += 5e4 * (2 + shape.stacks)
    return StepCost(time, time, 250 * float(n @ n))
