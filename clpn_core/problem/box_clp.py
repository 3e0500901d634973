"""The Box-CLP: the one form of problem that the method solves."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Mask, highest
from clpn_core.cached import cached_property
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import row_counts
from clpn_core.problem.box import Box
from clpn_core.problem.implied_bounds import Enclosure, infer
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Lineage, Statement


@dataclass(frozen=True, eq=False)
class BoxCLP:
    """Maximise c·x − ½xᵀQx + offset with A x = b and x in the box.

    A is canonical CSR without stored zeros. Q is None, or a symmetric PSD matrix that touches scalars only.
    """

    c: Floats
    A: sparse.csr_array
    b: Floats
    box: Box
    offset: float = 0.0
    Q: sparse.csr_array | None = None
    lineage: Lineage | None = field(default=None, repr=False)

    @property
    def layout(self) -> Layout:
        return self.box.layout

    @property
    def a_bar(self) -> sparse.csr_array:
        """The paper's Ā: A, then c as its last row."""
        return sparse.vstack([self.A, Csr(self.c[None])], format="csr")

    @cached_property
    def quadratic(self) -> Mask:
        """The coordinates that Q touches."""
        return np.zeros(len(self.c), dtype=bool) if self.Q is None else row_counts(self.Q) > 0

    def gradient(self, x: Floats) -> Floats:
        """The objective's gradient c − Qx."""
        return self.c if self.Q is None else self.c - self.Q @ x

    @cached_property
    def enclosure(self) -> Enclosure:
        return infer(self.A, self.b, self.box)

    def statement(self) -> Statement:
        """The problem as its own judge."""
        zero = np.zeros(len(self.b))
        b_size, c_size = (highest(np.abs(v)) for v in (self.b, self.c))
        return Statement(
            self.c,
            self.A,
            self.b,
            self.box,
            Box(Layout.of(len(zero)), zero, zero),
            self.offset,
            b_size,
            c_size,
            self.Q,
        )

    def without_objective(self) -> "BoxCLP":
        """Solvable exactly where this one is feasible."""
        return replace(self, c=np.zeros(len(self.c)), offset=0.0, Q=None)

    def homogeneous(self) -> "BoxCLP":
        """Always feasible, and unbounded exactly where this one has an improving ray, which needs Qx = 0."""
        a = self.A if self.Q is None else sparse.vstack([self.A, self.Q[self.quadratic]], format="csr")
        return BoxCLP(self.c, a, np.zeros(a.shape[0]), self.box.recession())
