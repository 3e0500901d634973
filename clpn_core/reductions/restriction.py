"""Dropping rows, and columns held at a value: what most reductions end in."""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_core.linalg.sparse_ops import magnitudes, snap, submatrix
from clpn_core.problem import BoxCLP, Point, Step

Reduced = tuple[BoxCLP, Step] | None


@dataclass(frozen=True, eq=False)
class Restriction:
    rows: Mask
    columns: Mask
    #: Zero on the kept columns.
    values: Floats

    def restore(self, point: Point) -> Point:
        x = np.zeros(len(self.columns)) if point.ray else self.values.copy()
        multipliers = np.zeros(len(self.rows))
        x[self.columns], multipliers[self.rows] = point.x, point.multipliers
        return Point(x, multipliers, point.ray)


def restrict(problem: BoxCLP, rows: Mask, blocks: Mask, values: Floats) -> tuple[BoxCLP, Restriction]:
    """Keeps the marked rows and blocks. The other blocks stay at their `values`."""
    columns = problem.layout.spread(blocks)
    values, b = np.where(columns, 0.0, values), problem.b
    if values.any():
        b = snap(b - problem.A @ values, np.abs(b) + magnitudes(problem.A) @ np.abs(values))
    box = problem.box.take(problem.layout.select(blocks), columns)
    offset = problem.offset + float(problem.c @ values)
    smaller = BoxCLP(problem.c[columns], submatrix(problem.A, rows, columns), b[rows], box, offset)
    return smaller, Restriction(rows, columns, values)


def reduced_costs(problem: BoxCLP, point: Point) -> Floats:
    s = -(problem.A.T @ point.multipliers)
    return s if point.ray else s + problem.c
