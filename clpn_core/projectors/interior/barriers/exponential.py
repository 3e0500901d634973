"""The barrier −log(y·log(x/y) − z) − log x − log y of the exponential cone."""

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.exponential import Exponential
from clpn_core.projectors.interior.barriers.curved import Shape, curved_barrier


def _shape(cone: Exponential, point: Floats) -> Shape:
    x, y, z = point
    return Shape(
        alpha=0.0, weights=(1.0, 1.0), sign=1.0, near=y * np.log(x / y) - z, far=np.inf, lean=y, bend=y
    )


BARRIER = curved_barrier(_shape)
