"""The errors of a point on the problem as the user stated it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.box import Box
from clpn_core.problem import Point, Statement
from clpn_core.result import Errors


@dataclass(frozen=True)
class Measure:
    objective: float
    dual_objective: float
    errors: Errors


def block_norms(box: Box, v: Floats) -> Floats:
    return np.sqrt(box.layout.reduce(np.add, v * v))


def largest(v: Floats) -> float:
    return float(v.max(initial=0))


class Judge:
    """With s = c − Aᵀλ, the dual objective is b·λ + σ_rows(λ) + σ_variables(s)."""

    def __init__(self, statement: Statement) -> None:
        self.problem = statement

    @cached_property
    def _row_units(self) -> Floats:
        """1, or the size of a row's coefficients where they are smaller."""
        sums = block_norms(self.problem.rows, self.problem.sizes @ np.ones(len(self.problem.c)))
        return np.where(sums > 0, np.minimum(sums, 1), 1.0)

    def measure(self, point: Point) -> Measure:
        """Each residual counts twice: as a whole against the data, as in the DIMACS errors, and block by
        block against its own terms, so that one large entry of b or c cannot hide the others."""
        p, x, y = self.problem, point.x, point.multipliers
        slack, s = p.A @ x - p.b, p.c - p.A.T @ y
        off_rows, off_box = p.rows.distance(slack), p.variables.distance(x)
        primal = max(
            float(np.hypot(np.linalg.norm(off_rows), np.linalg.norm(off_box))) / (1 + p.b_size),
            largest(
                off_rows
                / (self._row_units + block_norms(p.rows, np.abs(p.b) + self.problem.sizes @ np.abs(x)))
            ),
            largest(off_box / (1 + block_norms(p.variables, x))),
        )
        off_signs, off_costs = p.rows.escape(y), p.variables.escape(s)
        dual = max(
            float(np.hypot(np.linalg.norm(off_signs), np.linalg.norm(off_costs))) / (1 + p.c_size),
            largest(
                off_costs / (1 + block_norms(p.variables, np.abs(p.c) + self.problem.sizes.T @ np.abs(y)))
            ),
        )
        row_support, box_support = p.rows.support(y).sum(), p.variables.support(s).sum()
        objective, dual_objective = (
            float(p.c @ x + p.offset),
            float(p.b @ y + row_support + box_support + p.offset),
        )
        size = 1 + abs(objective) + abs(dual_objective)
        # The gap is the sum of these two, and can be small by their cancellation.
        slackness = max(abs(row_support - y @ slack), abs(box_support - s @ x))
        errors = Errors(primal, dual, abs(dual_objective - objective) / size, float(slackness) / size)
        return Measure(objective, dual_objective, errors)
