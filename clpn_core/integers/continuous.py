"""The continuous problem that is left when the integers are held within a range. Our loop solves it."""

from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, highest
from clpn_core.cones.exponential import DualExponential, Exponential
from clpn_core.integers.form import Form
from clpn_core.integers.propagation import Inequalities, Range, propagate
from clpn_core.linalg.sparse_ops import magnitudes, principal, row_counts, snap, submatrix
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import Layout
from clpn_core.problem.result import Errors, Result, Status
from clpn_core.problem.statement import Lineage, Point, Statement
from clpn_core.reductions.dual import dual_is_smaller, dualise
from clpn_core.reductions.presolve import find_box
from clpn_core.reductions.slacks import add_slacks
from clpn_core.reductions.squares import squares_on_scalars
from clpn_core.verdict.judge import floors
from clpn_core.verdict.violations import outside

_MIRRORED: dict[Status, Status] = {"infeasible": "unbounded", "unbounded": "infeasible"}
#: A row of integers alone is exact but for rounding. However large its terms, it may be off by no more than
#: this share of its smallest coefficient: 1e9·x + y ≤ 1e9 does not allow x = y = 1.
_OF_A_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Solved:
    """The outcome of one continuous problem, in the coordinates of the form."""

    status: Status
    point: Point
    errors: Errors
    #: The objective at the point, which need not be feasible unless the status is `optimal`.
    objective: float = -np.inf
    #: No point within the range is better. It is infinite where the solve failed and proved nothing.
    bound: float = np.inf
    proven: float = np.inf


class Restriction:
    """Fixed integers become constants. A row x ≤ M(1 − z) with z = 1 is then judged as x ≤ 0, which it is,
    and not beside terms of the size M."""

    def __init__(self, form: Form, within: Range) -> None:
        p, layout = form.statement, form.statement.rows.layout
        self.form, self.open = form, ~(form.integer & (within.lower == within.upper))
        self.fixed = np.where(self.open, 0.0, within.lower)
        self.terms = np.abs(p.b) + p.sizes @ np.abs(self.fixed)
        self.b = snap(p.b - p.A @ self.fixed, self.terms)
        self.constant: Mask = ~layout.reduce(np.logical_or, p.sizes @ self.open > 0)
        blocks = ~(self.constant | p.rows.free | form.integer_bounds[layout.starts[:-1]])
        self.rows = layout.spread(blocks)
        lower = np.where(form.integer, within.lower, p.variables.lower)[self.open]
        upper = np.where(form.integer, within.upper, p.variables.upper)[self.open]
        c = p.c if p.Q is None else p.c - p.Q @ self.fixed
        self.statement = Statement(
            c=c[self.open],
            A=submatrix(p.A, self.rows, self.open),
            b=self.b[self.rows],
            variables=Box(Layout.of(len(lower)), lower, upper),
            rows=p.rows.take(layout.select(blocks), self.rows),
            offset=p.offset + float((p.c + c) @ self.fixed) / 2,
            b_size=p.b_size,
            c_size=max(p.c_size, highest(np.abs(c))),
            Q=principal(p.Q, self.open),
        )

    def broken(self, tol: float) -> bool:
        """Whether a block of rows that has become constant fails."""
        p, n = self.form.statement, self.form.statement.rows.layout.scalars
        found = outside(p.rows, -self.b, self.terms)
        failing = found.relative > tol
        steps = np.minimum.reduceat(np.append(magnitudes(p.A).data, np.inf), p.A.indptr[:-1])
        failing[:n] |= found.distance[:n] > _OF_A_STEP * np.where(row_counts(p.A) > 0, steps, np.inf)[:n]
        return bool((failing & self.constant).any())

    def pinched(self) -> bool:
        """Whether linear rows hold a cone's axis at 0, and keep from 0 a coordinate that needs that axis.

        An integer of 0 often does that, as in x·y ≥ 1. Such a problem has no certificate for the loop to
        find.
        """
        p = self.statement
        axes, dependents = _vanishing(p.rows.layout)
        if not len(axes):
            return False
        box, integer = p.variables, self.form.integer[self.open]
        within = propagate(Inequalities.of(p), Range(box.lower, box.upper), integer)
        if within is None:
            return True
        lowest, highest = (
            sign * Inequalities(sign * p.A, sign * p.b).least_excess(within) for sign in (1, -1)
        )
        return bool(((highest[axes] <= 0) & ((lowest > 0) | (highest < 0))[dependents]).any())

    def violation(self, x: Floats) -> float:
        """How far x is from feasible, each row beside its own terms. A row without a constant is also
        measured against its natural unit, where that is below 1."""
        p, scales, x = self.statement, self.form.scales, x[self.open]
        terms = np.abs(p.b) + p.sizes @ np.abs(x) + floors(p.b) * np.minimum(scales.rows[self.rows], 1)
        rows = outside(p.rows, p.A @ x - p.b, terms)
        bounds = outside(p.variables, x, np.abs(x) + np.minimum(scales.x[self.open], 1))
        return max(highest(rows.relative), highest(bounds.relative))

    def widen(self, point: Point) -> Point:
        x, multipliers = self.fixed * (not point.ray), np.zeros(len(self.rows))
        x[self.open], multipliers[self.rows] = point.x, point.multipliers
        return Point(x, multipliers, point.ray)

    def settled(self, status: Status) -> Solved:
        """The outcome where no solve is needed."""
        value = self.statement.offset if status == "optimal" else -np.inf
        return Solved(status, Point(self.fixed, np.zeros(len(self.rows))), Errors(), value, value, value)


def _vanishing(layout: Layout) -> tuple[Ints, Ints]:
    """Pairs of coordinates. Within the cones, where the first of a pair is at most 0, the second is 0."""
    coordinates = np.arange(layout.scalars, layout.size)
    blocks, (first, second) = layout.block_of(coordinates), layout.axes(coordinates)
    # These coordinates are bounded by a mean of two axes.
    mixed = (first != second) & ~(layout.holds(Exponential, blocks) | layout.holds(DualExponential, blocks))
    # In u₀ ≥ u₁·exp(u₂/u₁), the head can vanish only with u₁.
    heads = layout.starts[:-1][layout.span(Exponential)]
    return (
        np.concatenate([layout.diagonal[first[mixed]], layout.diagonal[second[mixed]], heads]),
        np.concatenate([coordinates[mixed], coordinates[mixed], heads + 1]),
    )


def lowered(statement: Statement) -> BoxCLP:
    slacked, slacks = add_slacks(statement)
    copied = squares_on_scalars(slacked)
    primal, steps = find_box(copied[0] if copied else slacked)
    mirrored = dual_is_smaller(primal)
    chosen, more = dualise(primal) if mirrored else (primal, ())
    return replace(
        chosen, lineage=Lineage(statement, (slacks, *(copied[1:] if copied else ()), *steps, *more), mirrored)
    )


def lifted(problem: BoxCLP, result: Result) -> Solved:
    """The result of solving `lowered(statement)`, in the terms of that statement."""
    lineage, status = problem.lineage, result.status
    assert lineage is not None
    point = result.stated
    if result.objective is None or result.dual_objective is None:
        status = _MIRRORED[status] if lineage.mirrored else status
        return Solved(status, point, result.errors, bound=-np.inf if status == "infeasible" else np.inf)
    objective, dual = result.objective, result.dual_objective
    if lineage.mirrored:
        objective, dual = -dual, -objective
    bound = max(objective, dual) if status == "optimal" else np.inf
    return Solved(status, point, result.errors, objective, bound)
