"""The form that the search works on: every variable is a scalar, and every cone is a block of rows.

An integer can then be bounded or fixed wherever it stands, even inside a cone.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask
from clpn_core.cached import cached_property
from clpn_core.integers.propagation import Inequalities, Range, propagate
from clpn_core.integers.scales import Scales, scales_of
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import embedded, marked, row_counts
from clpn_core.problem.box import Box
from clpn_core.problem.layout import Layout, arrange
from clpn_core.problem.statement import Point, Statement


@dataclass(frozen=True, eq=False)
class Form:
    statement: Statement
    integer: Mask
    #: Where the user's rows went.
    stated_rows: Ints

    @classmethod
    def of(cls, stated: Statement, integers: Ints) -> "Form":
        n, scalars = len(stated.c), stated.variables.layout.scalars
        cones = sparse.eye_array(n, format="csr")[scalars:]
        statement, places = with_rows(stated, cones, np.zeros(n - scalars), _cones_of(stated.variables))
        inside = np.arange(n) >= scalars
        box = stated.variables
        free = Box(Layout.of(n), np.where(inside, -np.inf, box.lower), np.where(inside, np.inf, box.upper))
        return cls(replace(statement, variables=free), marked(n, integers), places[: len(stated.b)])

    @cached_property
    def scales(self) -> Scales:
        return scales_of(self.statement, self.integer)

    @cached_property
    def inequalities(self) -> Inequalities:
        return Inequalities.of(self.statement)

    @cached_property
    def range(self) -> Range | None:
        """Bounds on all the variables that every integer point keeps, or None if no point can."""
        box = self.statement.variables
        return self.narrow(Range(box.lower, box.upper))

    def widen(self, point: Point) -> Point:
        """A point of the user's statement. The multipliers of its variables' cones are its reduced costs."""
        p, y = self.statement, np.zeros(len(self.statement.b))
        y[self.stated_rows] = point.multipliers
        gradient = 0 * p.c if point.ray else p.c if p.Q is None else p.c - p.Q @ point.x
        added = ~marked(len(y), self.stated_rows)
        y[added] = p.A[added] @ (gradient - p.A.T @ y)
        return replace(point, multipliers=y)

    def narrow(self, within: Range) -> Range | None:
        return propagate(self.inequalities, within, self.integer)

    @cached_property
    def integer_bounds(self) -> Mask:
        """The rows that only bound an integer, which `range` has taken in."""
        a, scalars = self.statement.A, self.statement.rows.layout.scalars
        single = np.flatnonzero(row_counts(a)[:scalars] == 1)
        return marked(a.shape[0], single[self.integer[a.indices[a.indptr[single]]]])


def _cones_of(box: Box) -> Box:
    layout = box.layout
    return Box(layout.with_scalars(0), box.lower[layout.scalars :], box.upper[layout.scalars :])


def with_rows(p: Statement, a: sparse.csr_array, b: Floats, box: Box) -> tuple[Statement, Ints]:
    """The statement with the further rows a x − b in the box, and where the old and the new rows went."""
    old, new = p.rows.layout, box.layout
    layout, order = arrange(
        np.append(old.kinds, new.kinds),
        np.append(old.dims, new.dims),
        np.append(old.exponents, new.exponents),
    )
    rows = Box(layout, np.append(p.rows.lower, box.lower)[order], np.append(p.rows.upper, box.upper)[order])
    stacked = sparse.vstack([p.A, a], format="csr")[order]
    return replace(p, A=stacked, b=np.append(p.b, b)[order], rows=rows), np.argsort(order)


def with_variable(p: Statement, cost: float) -> Statement:
    """A statement of scalars with a further one, which is not negative and is in no row."""
    box = Box(
        Layout.of(len(p.c) + 1), np.append(p.variables.lower, 0.0), np.append(p.variables.upper, np.inf)
    )
    a = Csr((p.A.data, p.A.indices, p.A.indptr), shape=(len(p.b), len(p.c) + 1))
    return replace(p, c=np.append(p.c, cost), A=a, variables=box, Q=embedded(p.Q, len(p.c) + 1))
