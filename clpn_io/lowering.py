"""From a model to one Box-CLP, and back.

model → statement (same problem, the core's coordinates) → a slack for each inequality → bounds that rows
state become the box → the dual, if that is smaller.
"""

from dataclasses import replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.linalg.memory import require_memory
from clpn_core.problem import Lineage, Point, Statement, restore
from clpn_core.reductions.dual import dual_is_smaller, dualise
from clpn_core.reductions.presolve import find_box
from clpn_core.reductions.slacks import add_slacks
from clpn_io.coordinates import Coordinates
from clpn_io.model import Model


class Lowering:
    """`primal` is the model as a Box-CLP; `box_clp` is that or its dual."""

    def __init__(self, model: Model) -> None:
        coordinates = model.variables.size + model.rows.size
        require_memory(120.0 * coordinates + 60.0 * model.A.nnz, f"a model of {coordinates:,} coordinates")
        self.model, self.sign = model, 1.0 if model.maximize else -1.0
        self.variables, self.rows = Coordinates(model.variables), Coordinates(model.rows)
        self.statement = self._statement()
        with np.errstate(all="ignore"):
            slacked, self.slacks = add_slacks(self.statement)
            self.primal, self.box_steps = find_box(slacked)
            self.dualised = dual_is_smaller(self.primal)
            chosen, self.dual_steps = dualise(self.primal) if self.dualised else (self.primal, ())
        self.steps = (self.slacks, *self.box_steps, *self.dual_steps)
        self.box_clp = replace(chosen, lineage=Lineage(self.statement, self.steps, self.dualised))
        if not self.dualised:
            self.primal = self.box_clp

    def _statement(self) -> Statement:
        model = self.model
        a = self.rows.rows(self.variables.columns(model.A, -1))
        if not (a.has_sorted_indices and a.data.all()):
            a = a.sorted_indices()
            a.eliminate_zeros()
        return Statement(
            c=self.sign * self.variables.functional(model.c),
            A=a,
            b=-self.rows.value(model.b),
            variables=self.variables.box(),
            rows=self.rows.box(),
            offset=self.sign * model.offset,
            b_size=float(np.abs(model.b[: model.stated_rows]).max(initial=0)),
            c_size=float(np.abs(model.c / self.variables.roots**2).max(initial=0)),
        )

    def lift(self, point: Point) -> tuple[Floats, Floats]:
        """The model's x and y."""
        point = restore(self.steps, point)
        return self.variables.restore(point.x) + 0.0, self.sign * self.rows.restore(point.multipliers) + 0.0
