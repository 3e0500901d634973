"""The errors of a point on the problem as the user stated it.

Every false `optimal` comes from measuring a small thing against a large neighbour. So each residual is
measured three times: against the data as a whole, as the DIMACS errors do; against its own terms; and by
what it could do to the objective.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from clpn_core.arrays import Floats, highest, norm
from clpn_core.cached import cached_property
from clpn_core.cones.psd import Psd
from clpn_core.linalg.sparse_ops import magnitudes
from clpn_core.problem.box import Box
from clpn_core.problem.result import ErrorName, Errors, Shortfall
from clpn_core.problem.statement import Point, Statement
from clpn_core.reductions.units import Units, natural_units
from clpn_core.verdict.violations import Violation, escaping, outside

EPSILON = float(np.finfo(float).eps)
#: A constant this far below the largest one may be rounding noise, so it does not set its row's size.
NOISE = 1e-14
#: The share of a sum's terms that rounding, in a whole solve, may leave as a residual.
_ROUNDING = 1e-13
#: A value counts as a term only up to this many times its natural unit. An iterate that has run off to
#: infinity would otherwise excuse any residual.
_NATURAL = 1e4
#: What may rightly tend to zero is measured against 1, or against this share of a natural unit that is large.
_ZERO = 1e-6


@dataclass(frozen=True)
class Measure:
    objective: float
    dual_objective: float
    errors: Errors
    #: An estimate of the objective's error: the gap's parts and the residuals' effects, without cancellation.
    doubt: float
    shortfall: Shortfall
    #: The largest DIMACS error, with nothing excused as rounding.
    plain: float


def _least(constants: Floats) -> float:
    """The least constant that is not noise."""
    return float(np.abs(constants[floors(constants) == 0]).min(initial=np.inf))


def floors(constants: Floats) -> Floats:
    """1 where a row has no constant, since its terms may then all tend to zero together. Elsewhere 0."""
    sizes = np.abs(constants)
    return 1.0 * (sizes <= NOISE * highest(sizes))


class Judge:
    """With s = c − Qx − Aᵀλ, the dual objective is b·λ + ½xᵀQx + σ_rows(λ) + σ_variables(s)."""

    def __init__(self, statement: Statement, tol: float) -> None:
        self.problem, self.tol = statement, tol

    @cached_property
    def units(self) -> Units:
        return natural_units(self.problem)

    def measure(self, point: Point) -> Measure:
        p, x, y = self.problem, point.x, point.multipliers
        bend = np.zeros(len(x)) if p.Q is None else p.Q @ x
        slack, s = p.A @ x - p.b, p.c - bend - p.A.T @ y
        x_terms, y_terms = np.abs(x), np.abs(y)
        row_terms, cost_terms = self._terms(x_terms, y_terms)
        rows, bounds, signs, costs = self._violations(point, slack, s, row_terms, cost_terms)

        row_support, box_support = p.rows.support(y), p.variables.support(s)
        row_gaps = row_support - p.rows.layout.reduce(np.add, y * slack)
        box_gaps = box_support - p.variables.layout.reduce(np.add, s * x)
        objective = float((p.c - bend / 2) @ x)
        dual_objective = float(p.b @ y + x @ bend / 2 + row_support.sum() + box_support.sum())
        # A constant must not excuse a gap, and one that cancels the objective must not hide it either.
        size = 1 + min(abs(objective + shift) + abs(dual_objective + shift) for shift in (0, p.offset))
        # The gap is the sum of a part from the rows and one from the variables, which could cancel.
        gaps = np.abs([dual_objective - objective, row_gaps.sum(), box_gaps.sum()])

        def whole_errors(rounding: tuple[Floats, Floats, Floats, Floats] | None) -> Floats:
            """The DIMACS errors, less what rounding in sums of these terms could explain."""
            found, boxes = (rows, bounds, signs, costs), (p.rows, p.variables) * 2
            norms = [_norm(*each) for each in zip(boxes, found, rounding or (None,) * 4, strict=True)]
            noise = (
                0.0
                if rounding is None
                else _ROUNDING * float(rounding[2] @ rounding[0] + rounding[1] @ rounding[3])
            )
            primal, dual = (
                np.hypot(norms[0], norms[1]) / (1 + p.b_size),
                np.hypot(norms[2], norms[3]) / (1 + max(p.c_size, highest(np.abs(bend)))),
            )
            return np.array([primal, dual, *np.maximum(gaps - noise, 0) / size])

        whole = plain = whole_errors(None)
        if (
            self.tol < highest(whole)
            and _ROUNDING * max(highest(row_terms), highest(cost_terms), float(y_terms @ row_terms))
            > 1e-3 * self.tol
        ):
            x_size, y_size = self._sane_sizes(point)
            row_size, cost_size = self._terms(x_size, y_size)
            whole = whole_errors((row_size, x_size, y_size, cost_size))
        errors = Errors(
            primal=float(max(whole[0], highest(rows.relative), highest(bounds.relative))),
            dual=float(max(whole[1], highest(signs.relative), highest(costs.relative))),
            gap=float(whole[2]),
            complementarity=highest(whole[3:]),
        )
        # Effects below the gap, or far below the tolerance, are not worth a second look.
        slight = max(float(gaps.sum()), 0.1 * self.tol * abs(objective))
        by_row = np.abs(row_gaps) + (
            self._effects(outside, p.rows, slack, row_terms, rows, y, slight)
            + self._effects(escaping, p.rows, y, y_terms, signs, slack, slight)
        )
        by_variable = np.abs(box_gaps) + (
            self._effects(outside, p.variables, x, x_terms, bounds, s, slight)
            + self._effects(escaping, p.variables, s, cost_terms, costs, x, slight)
        )
        doubt = float(by_row.sum() + by_variable.sum()) + EPSILON * float(y_terms @ row_terms) / 4
        blame = {"primal": (rows.relative, bounds.relative), "dual": (signs.relative, costs.relative)}
        name = max(get_args(ErrorName), key=lambda name: getattr(errors, name))
        shortfall = self._locate(Shortfall(name, errors.worst), *blame.get(name, (by_row, by_variable)))
        return Measure(
            objective + p.offset, dual_objective + p.offset, errors, doubt, shortfall, highest(plain)
        )

    def _violations(
        self, point: Point, slack: Floats, s: Floats, row_terms: Floats, cost_terms: Floats
    ) -> list[Violation]:
        """Those of the rows, of x, of the multipliers and of the reduced costs, against their own terms.

        The natural units take time to find, so they are consulted only where they could change the verdict.
        """
        p, x, y = self.problem, point.x, point.multipliers

        def against(terms: tuple[Floats, Floats], zeros: Sequence[Floats | float]) -> list[Violation]:
            found = [
                outside(p.rows, slack, terms[0] + floors(p.b) * zeros[0]),
                outside(p.variables, x, np.abs(x) + zeros[1]),
                escaping(p.rows, y, np.abs(y) + zeros[2]),
                escaping(p.variables, s, terms[1] + floors(p.c) * zeros[3]),
            ]
            for each in zip(found, (p.rows, p.variables) * 2, (slack, x, y, s), strict=True):
                _allow_for_rounding(*each)
            return found

        if "units" not in vars(self):
            found = against((row_terms, cost_terms), (1.0,) * 4)
            if (
                max(highest(each.relative) for each in found) <= self.tol
                and highest(found[0].distance) <= _NATURAL * self.tol * _least(p.b)
                and highest(found[3].distance) <= _NATURAL * self.tol * _least(p.c)
            ):
                return found
        x_units, y_units = self.units.x, self.units.multipliers
        rows, costs = self._terms(x_units, y_units)
        zeros = [np.maximum(1.0, _ZERO * units) for units in (rows, x_units, y_units, costs)]
        rows, costs = self._terms(*self._sane_sizes(point))
        return against((np.maximum(rows, np.abs(slack)), np.maximum(costs, np.abs(s))), zeros)

    def _effects(
        self,
        test: Callable[[Box, Floats, Floats], Violation],
        box: Box,
        v: Floats,
        terms: Floats,
        found: Violation,
        partner: Floats,
        slight: float,
    ) -> Floats | float:
        """What mending each cone of v could do to the objective. For scalars, the gap holds that.

        Any repair bounds the effect. The one `found` takes a tiny axis for one that tends to zero, and moves
        it freely, although its partner may be huge. So a repair within v's own terms is tried as well.
        """
        layout = box.layout
        if layout.count == layout.scalars or not found.change.any():
            return 0.0
        effects = 2 * np.abs(layout.reduce(np.add, found.change * partner))
        effects[: layout.scalars] = 0
        if effects.sum() > slight:
            own = test(box, v, terms)
            others = 2 * np.abs(layout.reduce(np.add, own.change * partner))
            effects = np.where((own.relative <= self.tol) & (others < effects), others, effects)
        return effects

    def _sane_sizes(self, point: Point) -> tuple[Floats, Floats]:
        x, y = np.abs(point.x), np.abs(point.multipliers)
        return np.minimum(x, _NATURAL * self.units.x), np.minimum(y, _NATURAL * self.units.multipliers)

    def _terms(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The total size of the terms of each row and of each reduced cost, for values of these sizes."""
        p = self.problem
        costs = np.abs(p.c) + p.sizes.T @ y
        return np.abs(p.b) + p.sizes @ x, costs if p.Q is None else costs + magnitudes(p.Q) @ x

    def _locate(self, shortfall: Shortfall, by_row: Floats, by_variable: Floats) -> Shortfall:
        if highest(by_row) > highest(by_variable):
            return replace(shortfall, row=int(self.problem.rows.layout.starts[by_row.argmax()]))
        if highest(by_variable) > 0:
            return replace(
                shortfall, variable=int(self.problem.variables.layout.starts[by_variable.argmax()])
            )
        return shortfall


def _allow_for_rounding(found: Violation, box: Box, v: Floats) -> None:
    """Anyone who checks a matrix finds its eigenvalues only to within rounding of its largest entry."""
    if len(box.layout.dims_of(Psd)):
        at = box.layout.span(Psd)
        unsure = EPSILON / 4 * box.layout.reduce(np.maximum, np.abs(v))[at]
        found.distance[at] = np.maximum(found.distance[at], unsure)


def _norm(box: Box, found: Violation, terms: Floats | None) -> float:
    if terms is None:
        return norm(found.distance)
    return norm(np.maximum(found.distance - _ROUNDING * box.layout.reduce(np.add, terms), 0))
