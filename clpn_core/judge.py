"""The errors of a point, and the worth of a certificate, on the problem as the user stated it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.box import Box
from clpn_core.linalg.sparse_ops import magnitudes
from clpn_core.problem import Point, Statement
from clpn_core.result import Errors

#: A certificate's value must be at least this share of the terms that it is the sum of.
_CLEAR_OF_ROUNDING = 1e-10
#: A certificate must rule out every point whose terms are less than the inverse of this times the data.
_FAR_BEYOND = 1e-11


@dataclass(frozen=True)
class Measure:
    objective: float
    dual_objective: float
    errors: Errors


def _block_norms(box: Box, v: Floats) -> Floats:
    return np.sqrt(box.layout.reduce(np.add, v * v))


def _largest(v: Floats) -> float:
    return float(v.max(initial=0))


class Judge:
    """With s = c − Aᵀλ, the dual objective is b·λ + σ_rows(λ) + σ_variables(s)."""

    def __init__(self, statement: Statement) -> None:
        self.problem = statement

    @cached_property
    def _sizes(self) -> sparse.csr_array:
        return magnitudes(self.problem.A)

    @cached_property
    def _row_units(self) -> Floats:
        """1, or the size of a row's coefficients where they are smaller."""
        sums = _block_norms(self.problem.rows, self._sizes @ np.ones(len(self.problem.c)))
        return np.where(sums > 0, np.minimum(sums, 1), 1.0)

    def measure(self, point: Point) -> Measure:
        """Each residual counts twice: as a whole against the data, as in the DIMACS errors, and block by
        block against its own terms, so that one large entry of b or c cannot hide the others."""
        p, x, y = self.problem, point.x, point.multipliers
        slack, s = p.A @ x - p.b, p.c - p.A.T @ y
        off_rows, off_box = p.rows.distance(slack), p.variables.distance(x)
        primal = max(
            float(np.hypot(np.linalg.norm(off_rows), np.linalg.norm(off_box))) / (1 + p.b_size),
            _largest(
                off_rows / (self._row_units + _block_norms(p.rows, np.abs(p.b) + self._sizes @ np.abs(x)))
            ),
            _largest(off_box / (1 + _block_norms(p.variables, x))),
        )
        off_signs, off_costs = p.rows.escape(y), p.variables.escape(s)
        dual = max(
            float(np.hypot(np.linalg.norm(off_signs), np.linalg.norm(off_costs))) / (1 + p.c_size),
            _largest(off_costs / (1 + _block_norms(p.variables, np.abs(p.c) + self._sizes.T @ np.abs(y)))),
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

    def farkas(self, y: Floats) -> tuple[float, float]:
        """The value −b·λ − σ(λ) − σ(−Aᵀλ), positive in a proof of infeasibility, and the proof's error."""
        p = self.problem
        s = -(p.A.T @ y)
        terms = np.concatenate([p.b * y, p.rows.support(y), p.variables.support(s)])
        value = -float(terms.sum())
        if not value > 0:
            return value, np.inf
        sizes = self._sizes.T @ np.abs(y)
        total = float(np.abs(terms).sum() + sizes @ np.abs(p.variables.anchor))
        off = np.append(p.rows.escape(y), p.variables.escape(s))
        return value, _ray_error(
            value, total, off, np.append(_block_norms(p.rows, y), _block_norms(p.variables, sizes))
        )

    def ray(self, x: Floats) -> tuple[float, float]:
        """The value c·x, positive along an improving ray, and the ray's error."""
        p = self.problem
        value = float(p.c @ x)
        if not value > 0:
            return value, np.inf
        off = np.append(p.rows.recession().distance(p.A @ x), p.variables.recession().distance(x))
        sizes = np.append(_block_norms(p.rows, self._sizes @ np.abs(x)), _block_norms(p.variables, x))
        return value, _ray_error(value, float(np.abs(p.c) @ np.abs(x)), off, sizes)


def _ray_error(value: float, total: float, off: Floats, sizes: Floats) -> float:
    """A small residual alone proves nothing: a problem with a distant solution has such near-rays.

    So each block's violation must also be small beside the terms that made it, by a margin that grows
    with the cancellation in the value. No scaling of rows, columns or ray changes that test. The plain
    residual, for a ray of value 1, counts too unless the violations are mere rounding.
    """
    if not (value > _CLEAR_OF_ROUNDING * total and np.isfinite(sizes).all()):
        return np.inf
    backward = _largest(off / np.where(off > 0, sizes, 1.0))
    plain = float(np.linalg.norm(off)) / value
    if backward < 2e-15:
        return min(plain, backward * total / value, 1e-8)
    return plain if backward * total / value <= _FAR_BEYOND else np.inf
