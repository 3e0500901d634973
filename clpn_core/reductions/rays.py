"""A homogeneous problem cut off at e·x ≤ 1, so that its best ray is a solution like any other."""

import numpy as np
from scipy import sparse

from clpn_core.box import Box
from clpn_core.layout import Layout
from clpn_core.problem import BoxCLP, Point, Step


class Uncut:
    """The cut is the last row, and its slack the first variable."""

    def restore(self, point: Point) -> Point:
        return Point(point.x[1:], point.multipliers[:-1], point.ray)


def bounded_rays(problem: BoxCLP) -> tuple[BoxCLP, Step]:
    box, layout = problem.box, problem.layout
    cut = np.zeros(layout.size)
    cut[layout.diagonal] = (box.has_lower * 1.0 - box.has_upper)[layout.block_of(layout.diagonal)]
    a = sparse.block_array(
        [[None, problem.A], [sparse.csr_array([[1.0]]), sparse.csr_array(cut[None])]], format="csr"
    )
    wider = Box(
        Layout(layout.scalars + 1, layout.lorentz, layout.psd),
        np.append(0, box.lower),
        np.append(np.inf, box.upper),
    )
    return BoxCLP(np.append(0, problem.c), a, np.append(problem.b, 1), wider), Uncut()
