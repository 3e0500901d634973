"""The step length α, once γ no longer sets it.

The residual v − x has a part across the equations, which is x's infeasibility, and a part along them, which
is α times that of λ. A longer step shrinks the second at the expense of the first. So α is moved to where
the two are equal on average.
"""

import math
from statistics import fmean

from clpn_core.arrays import Floats
from clpn_core.projectors.split.plane import Plane
from clpn_core.projectors.split.splitting import Iterate, length

#: The residual is sampled once in this many steps, since a sample costs a step on the equations.
_SAMPLE_EVERY = 5
#: The samples behind each of the first few decisions. Later ones wait longer, so that α comes to rest.
_FIRST_WINDOW, _DECISIONS_A_LEVEL = 4, 4
#: A change wipes the acceleration's memory, so none is made by less than the first factor.
_LEAST_CHANGE, _MOST_CHANGE = 2.0, 30.0
#: α stays within this factor of `natural_step`. A residual that cannot vanish would drive it anywhere.
_LEASH = 300.0
#: Stands in for an x or a reduced cost of zero. The problem's data has the size 1.
_SMALL = 1e-4


def natural_step(plane: Plane, x: Floats, normal: Floats) -> float:
    """The α at which x and α times the normal, the two parts of z, are equally long."""
    return max(length(x[plane.frame.sides.free.stop :]), _SMALL) / max(length(normal), _SMALL)


class Balance:
    def __init__(self, plane: Plane) -> None:
        self.plane, self.steps, self.decisions = plane, 0, 0
        self.samples: list[float] = []

    def advise(self, now: Iterate) -> float | None:
        """Is shown every iterate. Returns another α where that is worth a restart."""
        self.steps += 1
        if self.steps % _SAMPLE_EVERY:
            return None
        self.samples.append(self._imbalance(now))
        if len(self.samples) < _FIRST_WINDOW * (1 + self.decisions // _DECISIONS_A_LEVEL):
            return None
        ratio, natural = (
            math.exp(fmean(self.samples)),
            natural_step(self.plane, now.x, now.normal) / now.alpha,
        )
        self.samples, self.decisions = [], self.decisions + 1
        ratio = _within(_within(ratio, natural, _LEASH), 1.0, _MOST_CHANGE)
        return None if ratio == _within(ratio, 1.0, _LEAST_CHANGE) else ratio * now.alpha

    def _imbalance(self, now: Iterate) -> float:
        """The logarithm of the part along the equations over the part across them."""
        across = self.plane.correction(now.x)[0]
        self.plane.weigh(across)
        floor = 1e-6 * now.norm + 1e-300
        return math.log((length(now.residual - across) + floor) / (length(across) + floor))


def _within(value: float, centre: float, factor: float) -> float:
    return min(max(value, centre / factor), centre * factor)
