"""Dropping rows, and columns held at a value: what most reductions end in."""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, padded, sums
from clpn_core.linalg.sparse_ops import magnitudes, principal, snap, submatrix
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point, Step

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

    def carry(self, point: Point) -> Point:
        return Point(point.x[self.columns], point.multipliers[self.rows])


@dataclass(frozen=True, eq=False)
class Restricting:
    """The base of the steps that end in a restriction of `problem`."""

    problem: BoxCLP
    restriction: Restriction

    def carry(self, point: Point) -> Point:
        return self.restriction.carry(point)


@dataclass(frozen=True, eq=False)
class Appended:
    """The inverse of adding variables, or rows at the end, is to drop them."""

    #: Where the earlier variables went, and the earlier number of rows.
    places: Ints | slice
    m: int
    wider: BoxCLP

    def restore(self, point: Point) -> Point:
        return Point(point.x[self.places], point.multipliers[: self.m], point.ray)

    def carry(self, point: Point) -> Point:
        """An added variable is the slack of one row at most."""
        a, x = self.wider.A, np.zeros(len(self.wider.c))
        x[self.places] = point.x
        lengths = sums(a.indices, a.data**2, len(x))
        x = a.T @ (self.wider.b - a @ x) / np.where(lengths > 0, lengths, 1.0)
        x[self.places] = point.x
        return Point(x, padded(point.multipliers, 0, a.shape[0] - self.m))


def restrict(problem: BoxCLP, rows: Mask, blocks: Mask, values: Floats) -> tuple[BoxCLP, Restriction]:
    """Keeps the marked rows and blocks. The other blocks stay at their `values`."""
    columns = problem.layout.spread(blocks)
    values, b = np.where(columns, 0.0, values), problem.b
    if values.any():
        b = snap(b - problem.A @ values, np.abs(b) + magnitudes(problem.A) @ np.abs(values))
    box = problem.box.take(problem.layout.select(blocks), columns)
    c = problem.gradient(values)
    offset = problem.offset + float((problem.c + c) @ values) / 2
    a, q = submatrix(problem.A, rows, columns), principal(problem.Q, columns)
    smaller = BoxCLP(c[columns], a, b[rows], box, offset, q)
    return smaller, Restriction(rows, columns, values)


def reduced_costs(problem: BoxCLP, point: Point) -> Floats:
    s = -(problem.A.T @ point.multipliers)
    return s if point.ray else s + problem.gradient(point.x)
