"""A new origin for x and for the multipliers, where the data holds large offsets.

In a fit to heights near 1e6 m whose residuals are centimetres, the data suggests the unit 1e6 m, and its
fourth power for the objective. The optimum is then lost in rounding. Measured from the least-squares fit, the
same data is of the size of the residuals.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, highest, padded
from clpn_core.linalg.least_squares import least_squares
from clpn_core.linalg.sparse_ops import magnitudes, snap, submatrix
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point
from clpn_core.reductions.restriction import Reduced

#: An origin is moved if that leaves less than this share of most of the numbers that it affects.
_LEFT = 0.03
_REFINEMENTS = 3


@dataclass(frozen=True, eq=False)
class Origin:
    x: Floats
    multipliers: Floats

    def restore(self, point: Point) -> Point:
        return point if point.ray else Point(point.x + self.x, point.multipliers + self.multipliers)

    def carry(self, point: Point) -> Point:
        return Point(point.x - self.x, point.multipliers - self.multipliers)


def move_origin(problem: BoxCLP, guide: Point) -> Reduced:
    """The problem should be in its natural units, which weigh the rows. `guide` is a rough solution."""
    a, box, (m, n) = problem.A, problem.box, problem.A.shape
    if not problem.layout.has_powers:
        return None
    free = padded(box.free[: problem.layout.scalars], 0, n - problem.layout.scalars)
    x = box.anchor.copy()
    x[free] = least_squares(submatrix(a, np.ones(m, dtype=bool), free), problem.b - a @ x, _REFINEMENTS)
    if not (_shrinks(problem.b, a, x) and _near(guide.x, x)):
        x = np.zeros(n)
    gradient, turned = problem.gradient(x), a.T.tocsr()
    multipliers = least_squares(turned, gradient, _REFINEMENTS)
    if not (_shrinks(gradient, turned, multipliers) and _near(guide.multipliers, multipliers)):
        multipliers = np.zeros(m)
    return moved(problem, Origin(x, multipliers)) if x.any() or multipliers.any() else None


def moved(problem: BoxCLP, origin: Origin) -> tuple[BoxCLP, Origin]:
    """On the plane A x = b, the cost Aᵀλ is the constant b·λ."""
    a, box, x, multipliers = problem.A, problem.box, origin.x, origin.multipliers
    gradient, b = problem.gradient(x), _less(problem.b, a, x)
    offset = problem.offset + float((problem.c + gradient) @ x / 2 + b @ multipliers)
    c, box = _less(gradient, a.T.tocsr(), multipliers), Box(box.layout, box.lower - x, box.upper - x)
    return BoxCLP(c, a, b, box, offset, problem.Q), origin


def _less(data: Floats, a: sparse.csr_array, v: Floats) -> Floats:
    return snap(data - a @ v, np.abs(data) + magnitudes(a) @ np.abs(v))


def _near(guide: Floats, origin: Floats) -> bool:
    """Free variables can often fit the data exactly, at a point that is nowhere near the solution."""
    large = np.abs(origin) > _LEFT * highest(np.abs(origin))
    return bool(np.median(np.abs(guide[large] / origin[large] - 1)) < _LEFT)


def _shrinks(data: Floats, a: sparse.csr_array, v: Floats) -> bool:
    affected = (data != 0) & (a @ v != 0)
    return bool(affected.any() and np.median(np.abs(data - a @ v)[affected] / np.abs(data[affected])) < _LEFT)
