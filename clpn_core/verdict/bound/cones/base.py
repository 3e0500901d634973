"""All that the proof needs to know of a cone."""

from abc import ABC, abstractmethod

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_core.cones.base import Cone
from clpn_core.problem.layout import Layout

#: A block that lies outside by less than this, relative to its own entries, is on the boundary.
BOUNDARY = 1e-9


class ConeProof(ABC):
    """The blocks of one kind in a layout. Every vector holds just their coordinates, in packed form."""

    #: Whether `margins` does better when it is told which coordinates are bounded.
    asks_known = False

    def __init__(self, layout: Layout, cone: type[Cone]) -> None:
        self.layout, self.blocks = layout, layout.span(cone)
        self.first = int(layout.starts[self.blocks.start])
        self.size = int(layout.starts[self.blocks.stop]) - self.first
        self.starts, self.dims = layout.starts[self.blocks] - self.first, layout.dims[self.blocks]

    @abstractmethod
    def margins(self, z: Floats, doubt: Floats, known: Mask) -> Floats:
        """An m with z′·x ≥ Σ m[k]·|x[k]| for every x in the cones, and every z′ with |z′ − z| ≤ doubt.

        Where z lies inside the dual cone, m should be positive on enough coordinates for `confine` to bound
        the rest. A negative m costs least on the coordinates that are `known` to be bounded.
        """

    @abstractmethod
    def confine(self, up: Floats, down: Floats) -> None:
        """Given −down ≤ x ≤ up, with both at least 0, lowers them in place as far as the cones allow."""


def lower_both(up: Floats, down: Floats, limit: Floats) -> None:
    np.fmin(up, limit, out=up)
    np.fmin(down, limit, out=down)
