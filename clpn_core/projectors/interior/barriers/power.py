"""The barrier −log(φ − z) − log(φ + z) − β·log x − α·log y of the power cone, where φ = x^α·y^β."""

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.power import Power
from clpn_core.projectors.interior.barriers.curved import Shape, curved_barrier


def _shape(cone: Power, point: Floats) -> Shape:
    x, y, z = point
    mean, size = cone.mean(x, y), np.abs(z)
    return Shape(
        alpha=cone.alpha,
        weights=(cone.beta, cone.alpha),
        sign=np.copysign(1.0, z),
        near=mean - size,
        far=mean + size,
        lean=0.0,
        bend=cone.alpha * cone.beta * mean,
    )


BARRIER = curved_barrier(_shape)
