"""Measuring a primal-dual pair on the model as its file states it: six DIMACS errors, then stricter tests.

A row in a cone counts as an equation whose slack is exact, so what it lacks shows among the cone errors.
For an SDPA file these are the errors that CSDP prints.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_io.check.cones import cell_max, coordinate_kinds, dual, shortfall
from clpn_io.check.places import worst_violation
from clpn_io.check.sides import Sides
from clpn_io.check.strict import StrictTests
from clpn_io.check.terms import largest
from clpn_io.check.verdict import Dimacs, Finding, Verdict
from clpn_io.model import Blocks, Kind
from clpn_io.model.solution import dual_slack

_ONLY_ROUNDING = (
    "a DIMACS error is above the tolerance, but only by what rounding leaves in terms of this size"
)


def measure_solution(sides: Sides, x: Floats, y: Floats, slack: Floats | None, tol: float) -> Verdict:
    """`slack` is the dual slack as a file states it; without it, the one that y implies is used."""
    model = sides.model
    implied = dual_slack(model, x, y)
    bend = np.zeros(len(x)) if model.Q is None else model.Q @ x
    cost_scale = 1 + largest(np.maximum(abs(model.c), abs(bend)) / model.variables.weights())
    data_scale = 1 + largest(model.b[: model.stated_rows])
    # A loose declared bound must not excuse the file's own rows, so it sets the scale of its own rows alone.
    row_scale = np.maximum(data_scale, 1 + cell_max(model.rows, model.b))

    variables = _Member.of(model.variables, x)
    rows = _Member.of(model.rows, model.A @ x + model.b)
    costs = _Member.of(dual(model.variables), implied if slack is None else slack)
    multipliers = _Member.of(dual(model.rows), -y if model.maximize else y)
    mismatch = 0.0 if slack is None else _sum_of_block_norms(model.variables, implied - slack)

    objective = float((model.c + bend / 2) @ x) + model.offset
    dual_objective = model.offset - float(model.b @ (model.rows.weights() * y) + x @ bend / 2)
    gap = dual_objective - objective if model.maximize else objective - dual_objective
    gap_scale = 1 + abs(objective) + abs(dual_objective)

    dimacs = Dimacs(
        primal_equations=float(np.hypot(variables.residual(), rows.residual())) / data_scale,
        primal_cones=max(variables.outside(data_scale), rows.outside(row_scale)),
        dual_equations=(float(np.hypot(costs.residual(), multipliers.residual())) + mismatch) / cost_scale,
        dual_cones=max(costs.outside(cost_scale), multipliers.outside(cost_scale)),
        gap=gap / gap_scale,
        complementarity=(variables.product(costs) + rows.product(multipliers)) / gap_scale,
    )
    dual_shortfall = costs.shortfall if slack is None else np.maximum(costs.shortfall, abs(implied - slack))
    error = normwise = largest(np.array(dimacs))
    findings: tuple[Finding, ...] = ()
    notes: list[str] = []
    if np.isfinite(normwise):
        strict = StrictTests(sides, x, y, (data_scale, cost_scale), tol)
        findings = strict.findings()
        stricter = max(finding.error for finding in findings)
        error = max(normwise, stricter)
        if stricter <= tol < normwise:
            error = max(stricter, strict.dimacs_beyond_rounding(), mismatch / cost_scale)
            if error <= tol:
                notes.append(_ONLY_ROUNDING)
    return Verdict(
        claim="optimal",
        error=error,
        tol=tol,
        normwise_error=normwise,
        findings=findings,
        notes=tuple(notes),
        dimacs=dimacs,
        objective=objective,
        dual_objective=dual_objective,
        worst=worst_violation(model, variables.shortfall, rows.shortfall),
        worst_dual=worst_violation(model, dual_shortfall, multipliers.shortfall),
    )


@dataclass(frozen=True)
class _Member:
    """A vector that should lie in a product of cones."""

    blocks: Blocks
    values: Floats
    shortfall: Floats
    equations: Mask

    @classmethod
    def of(cls, blocks: Blocks, values: Floats) -> "_Member":
        short = shortfall(blocks, values) if np.isfinite(values).all() else np.full(len(values), np.inf)
        return cls(blocks, values, short, coordinate_kinds(blocks) == Kind.ZERO)

    def residual(self) -> float:
        return float(np.linalg.norm(self.shortfall[self.equations]))

    def outside(self, scale: float | Floats) -> float:
        return largest((self.shortfall / scale)[~self.equations])

    def product(self, other: "_Member") -> float:
        """The inner product with a member of the dual cones, leaving out what is zero on either side."""
        conic = ~(self.equations | other.equations)
        return float((self.blocks.weights() * self.values)[conic] @ other.values[conic])


def _sum_of_block_norms(blocks: Blocks, values: Floats) -> float:
    block = np.repeat(np.arange(len(blocks)), blocks.sizes)
    return float(np.sqrt(np.bincount(block, blocks.weights() * values**2)).sum())
