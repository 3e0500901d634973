"""The six DIMACS errors of a primal-dual pair, on the model as its file states it.

A row in a cone counts as an equation whose slack is exact, so what it lacks shows among the cone errors.
For an SDPA file these are the errors that CSDP prints.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_io.check.cones import cell_max, coordinate_kinds, dual, shortfall
from clpn_io.check.places import worst_violation
from clpn_io.check.verdict import Dimacs, Verdict
from clpn_io.model import Blocks, Kind, Model
from clpn_io.solution.values import dual_slack


def measure_solution(model: Model, x: Floats, y: Floats, slack: Floats | None, tol: float) -> Verdict:
    """`slack` is the dual slack as a file states it; without it, the one that y implies is used."""
    implied = dual_slack(model, y)
    cost_scale = 1 + _largest(model.c / model.variables.weights())
    data_scale = 1 + _largest(model.b[: model.stated_rows])
    # A loose declared bound must not excuse the file's own rows, so it sets the scale of its own rows alone.
    row_scale = np.maximum(data_scale, 1 + cell_max(model.rows, model.b))

    variables = _Member.of(model.variables, x)
    rows = _Member.of(model.rows, model.A @ x + model.b)
    costs = _Member.of(dual(model.variables), implied if slack is None else slack)
    multipliers = _Member.of(dual(model.rows), -y if model.maximize else y)
    mismatch = 0.0 if slack is None else _sum_of_block_norms(model.variables, implied - slack)

    objective = float(model.c @ x) + model.offset
    dual_objective = model.offset - float(model.b @ (model.rows.weights() * y))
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
    return Verdict(
        claim="optimal",
        error=_largest(np.array(dimacs)),
        tol=tol,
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
        return _largest((self.shortfall / scale)[~self.equations])

    def product(self, other: "_Member") -> float:
        """The inner product with a member of the dual cones, leaving out what is zero on either side."""
        conic = ~(self.equations | other.equations)
        return float((self.blocks.weights() * self.values)[conic] @ other.values[conic])


def _largest(values: Floats) -> float:
    """The largest size, with NaN counting as infinite."""
    largest = float(np.abs(values).max(initial=0))
    return largest if largest == largest else np.inf


def _sum_of_block_norms(blocks: Blocks, values: Floats) -> float:
    block = np.repeat(np.arange(len(blocks)), blocks.sizes)
    return float(np.sqrt(np.bincount(block, blocks.weights() * values**2)).sum())
