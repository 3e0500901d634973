"""From a model to one Box-CLP, and back.

model → statement (same problem, the core's coordinates) → a slack for each inequality → bounds that rows
state become the box → the dual, if that is smaller.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.linalg.memory import require_memory
from clpn_core.linalg.sparse_ops import with_data
from clpn_core.problem.box import Box
from clpn_core.problem.statement import Lineage, Point, Statement, Step
from clpn_core.reductions.dual import dual_is_smaller, dualise
from clpn_core.reductions.presolve import find_box
from clpn_core.reductions.restriction import Appended
from clpn_core.reductions.slacks import add_slacks, slacks_like
from clpn_core.reductions.squares import squares_on_scalars
from clpn_io.model import Kind, Model
from clpn_io.model.coordinates import Coordinates, linked
from clpn_io.model.rounding.rows import without_residue


def _same_constraints(one: Model, other: Model) -> bool:
    def arrays(m: Model) -> tuple[np.ndarray, ...]:
        return (
            m.A.indptr,
            m.A.indices,
            m.A.data,
            m.variables.kinds,
            m.variables.dims,
            m.rows.kinds,
            m.rows.dims,
        )

    def others(m: Model) -> tuple[object, ...]:
        return m.variables.powers, m.rows.powers, m.Q is None

    return others(one) == others(other) and all(map(np.array_equal, arrays(one), arrays(other)))


class Lowering:
    """`primal` is the model as a Box-CLP; `box_clp` is that or its dual.

    What depends only on the cones and on A is taken from an `earlier` lowering, if those are the same.
    """

    def __init__(self, model: Model, earlier: "Lowering | None" = None) -> None:
        coordinates = model.variables.size + model.rows.size
        require_memory(120.0 * coordinates + 60.0 * model.A.nnz, f"a model of {coordinates:,} coordinates")
        self.model, self.sign = model, 1.0 if model.maximize else -1.0
        self._meant = without_residue(model)
        self.variables: Coordinates
        self.rows: Coordinates
        self._widening: Appended
        if earlier is not None and _same_constraints(earlier._meant, self._meant):
            self.variables, self.rows, last = earlier.variables, earlier.rows, earlier.statement
            self.statement: Statement = self._statement(last.A, last.variables, last.rows)
            slacked, self._widening = slacks_like(self.statement, earlier._widening)
        else:
            self.statement = self._statement(self._matrix(), self.variables.box(), self.rows.box())
            slacked, self._widening = add_slacks(self.statement)
        self.slacks = self._widening
        with np.errstate(all="ignore"):
            if copied := squares_on_scalars(slacked):
                places = np.asarray(copied[1].places)[self.slacks.places]
                slacked, self.slacks = copied[0], replace(self.slacks, places=places, wider=copied[0])
            self.primal, self.box_steps = find_box(slacked)
            self.dualised = dual_is_smaller(self.primal)
            chosen, self.dual_steps = dualise(self.primal) if self.dualised else (self.primal, ())
        self.steps = (*self._first_steps(), self.slacks, *self.box_steps, *self.dual_steps)
        self.box_clp = replace(chosen, lineage=Lineage(self.statement, self.steps, self.dualised))
        if not self.dualised:
            self.primal = self.box_clp

    @property
    def box_sign(self) -> float:
        """The model's objective over the Box-CLP's."""
        return -self.sign if self.dualised else self.sign

    def _first_steps(self) -> tuple[Step, ...]:
        """Steps within the statement's own coordinates, which a point takes last before it is judged."""
        return ()

    def as_stated(self, row: int | None, variable: int | None) -> tuple[Model, int | None, int | None]:
        """The user's model, and its own row or variable for one of `model`."""
        return self.model, row, variable

    def _matrix(self) -> sparse.csr_array:
        """Chooses the coordinates, and gives A in them."""
        model, a = self.model, with_data(self._meant.A, self._meant.A.data)
        # Turning both sides of Q would round its entries by more than the proof of a bound allows for.
        turnable = model.Q is None and model.variables.has(Kind.LORENTZ)
        self.variables = Coordinates(
            model.variables, a.T.tocsr() if turnable else None, model.rows, Kind.FREE
        )
        self.rows = Coordinates(model.rows, a, model.variables, Kind.ZERO)
        a = self.rows.rows(self.variables.columns(linked(a, self.rows, self.variables)))
        if not (a.has_sorted_indices and a.data.all()):
            a = a.sorted_indices()
            a.eliminate_zeros()
        return a

    def _statement(self, a: sparse.csr_array, variables: Box, rows: Box) -> Statement:
        model = self._meant
        return Statement(
            c=self.sign * self.variables.functional(model.c),
            A=a,
            b=-self.rows.value(model.b),
            variables=variables,
            rows=rows,
            offset=self.sign * model.offset,
            b_size=float(np.abs(model.b[: model.stated_rows]).max(initial=0)),
            c_size=float(np.abs(model.c / self.variables.roots[: len(model.c)] ** 2).max(initial=0)),
            Q=self._curvature(),
        )

    def _curvature(self) -> sparse.csr_array | None:
        """The core's Q, which is PSD whatever the model's sense."""
        if self.model.Q is None or not self.model.Q.nnz:
            return None
        q = with_data(self.model.Q, -self.sign * self.model.Q.data)
        q = self.variables.columns(self.variables.columns(q).T.tocsr())
        q.sort_indices()
        return q

    def in_model(self, point: Point) -> tuple[Floats, Floats]:
        """The model's x and y at a point of the statement."""
        return self.variables.restore(point.x) + 0.0, self.sign * self.rows.restore(point.multipliers) + 0.0

    def in_statement(self, x: Floats, y: Floats, ray: bool = False) -> Point:
        """The inverse of `in_model`."""
        return Point(self.variables.value(x), self.sign * self.rows.value(y), ray)
