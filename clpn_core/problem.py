"""The Box-CLP, and the record of the problem that it stands for."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.box import Box
from clpn_core.inference import Enclosure, infer
from clpn_core.layout import Layout
from clpn_core.linalg.sparse_ops import magnitudes


@dataclass(frozen=True, eq=False)
class Point:
    """Primal and dual values. In a `ray`, both are directions, and either may be zero."""

    x: Floats
    multipliers: Floats
    ray: bool = False


class Step(Protocol):
    """The inverse of a reduction."""

    def restore(self, point: Point) -> Point: ...


def restore(steps: tuple[Step, ...], point: Point) -> Point:
    for step in reversed(steps):
        point = step.restore(point)
    return point


@dataclass(frozen=True, eq=False)
class Statement:
    """Maximise c·x + offset with x in `variables` and A x − b in `rows`: what answers are judged on."""

    c: Floats
    A: sparse.csr_array
    b: Floats
    variables: Box
    rows: Box
    offset: float
    #: The largest entries of b and c as the user wrote them, which errors are relative to.
    b_size: float
    c_size: float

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


@dataclass(frozen=True, eq=False)
class BoxCLP:
    """Maximise c·x + offset with A x = b and x in the box. A is canonical CSR without stored zeros."""

    c: Floats
    A: sparse.csr_array
    b: Floats
    box: Box
    offset: float = 0.0
    lineage: Lineage | None = field(default=None, repr=False)

    @property
    def layout(self) -> Layout:
        return self.box.layout

    @property
    def a_bar(self) -> sparse.csr_array:
        """The paper's Ā: A, then c as its last row."""
        return sparse.vstack([self.A, sparse.csr_array(self.c[None])], format="csr")

    @cached_property
    def enclosure(self) -> Enclosure:
        return infer(self.A, self.b, self.box)

    def statement(self) -> Statement:
        """The problem as its own judge."""
        zero = np.zeros(len(self.b))
        b_size, c_size = (float(np.abs(v).max(initial=0)) for v in (self.b, self.c))
        return Statement(
            self.c, self.A, self.b, self.box, Box(Layout(len(zero)), zero, zero), self.offset, b_size, c_size
        )

    def without_objective(self) -> "BoxCLP":
        """Solvable exactly where this one is feasible."""
        return replace(self, c=np.zeros(len(self.c)), offset=0.0)

    def homogeneous(self) -> "BoxCLP":
        """Always feasible, and unbounded exactly where this one has an improving ray."""
        return replace(self, b=np.zeros(len(self.b)), box=self.box.recession(), offset=0.0)

    def bound(self, multipliers: Floats) -> float | None:
        """D(λ) = b·λ + σ(c − Aᵀλ), rounded up: a bound on the optimum for every λ. None without a box."""
        enclosure = self.enclosure
        if not enclosure.proven:
            return None
        value = self.offset + self.b @ multipliers + enclosure.support(self.c - self.A.T @ multipliers)
        terms = np.abs(self.c) + abs(self.A).T @ np.abs(multipliers)
        size = abs(self.offset) + np.abs(self.b) @ np.abs(multipliers) + enclosure.largest_product(terms)
        value += 2e-15 * size * np.log2(4 + self.A.nnz)
        return float(value) if np.isfinite(value) else None
