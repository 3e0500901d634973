"""A homogeneous problem cut off at e·x ≤ 1, so that its best ray is a solution like any other."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import joined
from clpn_core.linalg.compressed import Csr
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point, Step


class Uncut:
    """The cut is the last row, and its slack the first variable."""

    def restore(self, point: Point) -> Point:
        return Point(point.x[1:], point.multipliers[:-1], point.ray)

    def carry(self, point: Point) -> Point:
        return Point(joined(0, point.x), joined(point.multipliers, 0))


def bounded_rays(problem: BoxCLP) -> tuple[BoxCLP, Step]:
    box, layout = problem.box, problem.layout
    cut = layout.identity * layout.spread(box.has_lower * 1.0 - box.has_upper)
    a = sparse.block_array([[None, problem.A], [Csr([[1.0]]), Csr(cut[None])]], format="csr")
    wider = Box(
        layout.with_scalars(layout.scalars + 1),
        joined(0, box.lower),
        joined(np.inf, box.upper),
    )
    return BoxCLP(joined(0, problem.c), a, joined(problem.b, 1), wider), Uncut()
