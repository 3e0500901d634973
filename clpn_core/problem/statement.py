"""The problem as its user stated it, and the way back to it from a Box-CLP."""

from dataclasses import dataclass
from typing import Protocol

from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.cached import cached_property
from clpn_core.linalg.sparse_ops import magnitudes
from clpn_core.problem.box import Box


@dataclass(frozen=True, eq=False)
class Point:
    """Primal and dual values. In a `ray`, both are directions, and either may be zero."""

    x: Floats
    multipliers: Floats
    ray: bool = False


class Step(Protocol):
    """How a reduction maps points."""

    def restore(self, point: Point) -> Point:
        """From the reduced problem back to the earlier one. A solution gives a solution, and a ray a ray."""
        ...

    def carry(self, point: Point) -> Point:
        """The other way, for a starting point. It need only be close."""
        ...


def carry(steps: tuple[Step, ...], point: Point) -> Point:
    for step in steps:
        point = step.carry(point)
    return point


def restore(steps: tuple[Step, ...], point: Point) -> Point:
    for step in reversed(steps):
        point = step.restore(point)
    return point


@dataclass(frozen=True, eq=False)
class Statement:
    """Maximise c·x − ½xᵀQx + offset with x in `variables` and A x − b in `rows`.

    Every answer is judged on this form. Q is symmetric and PSD, or None.

    The bound is proved on it too. So it must be an exact rewrite of the user's problem but for at most 8
    roundings in each entry, relative to that entry, and none in an entry that touches only scalars.
    """

    c: Floats
    A: sparse.csr_array
    b: Floats
    variables: Box
    rows: Box
    offset: float
    #: The largest entries of b and c as the user wrote them, which errors are relative to.
    b_size: float
    c_size: float
    Q: sparse.csr_array | None = None

    @cached_property
    def sizes(self) -> sparse.csr_array:
        """|A|."""
        return magnitudes(self.A)


@dataclass(frozen=True, eq=False)
class Lineage:
    """The reductions that led from a statement to a Box-CLP. `mirrored` says that one took the dual."""

    statement: Statement
    steps: tuple[Step, ...] = ()
    mirrored: bool = False
