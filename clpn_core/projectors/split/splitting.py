"""Douglas and Rachford's iteration between the box and the equations.

    x = the projection of z on the box
    v = the step on the equations from 2x − z, with the step length α
    z ← z + v − x

At a fixed point v = x, and (z − x)/α is both c − Qx − Aᵀλ and a normal of the box at x. So x is optimal.
"""

import math
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cached import cached_property
from clpn_core.projectors.split.anderson import Anderson
from clpn_core.projectors.split.plane import Plane

#: An accelerated iterate is given up if its residual is this many times the last one.
_SAFEGUARD = 2.0
#: The projection is rough while the residual is above this share of z, which single precision resolves.
_ROUGH = 2e-5
#: Steering never cuts α by more than this factor in a step, which keeps it positive.
_STEEPEST = 0.5


def length(v: Floats) -> float:
    return math.sqrt(v @ v)


@dataclass(frozen=True, eq=False)
class Iterate:
    z: Floats
    x: Floats
    #: z + v − x.
    following: Floats
    #: v − x, weighted as in the distance, and its length.
    residual: Floats
    norm: float
    alpha: float
    #: αλ.
    y: Floats

    @property
    def normal(self) -> Floats:
        """The normal of the box at x, which tends to the reduced cost."""
        return (self.z - self.x) / self.alpha


class Splitting:
    """The `homogeneous` problem has b = 0 and c = 0, and only the endless directions of the box."""

    def __init__(self, plane: Plane, z: Floats, y: Floats, alpha: float, homogeneous: bool = False) -> None:
        frame = plane.frame
        self.plane, self.sides, self.b, self.c = plane, frame.sides, frame.b, frame.c
        if homogeneous:
            self.sides, self.b, self.c = frame.sides.recession(), np.zeros(len(y)), np.zeros(len(z))
        self.anderson, self.rough = Anderson(len(z)), True
        self._begin(z, y, alpha)

    def _begin(self, z: Floats, y: Floats, alpha: float) -> None:
        self.z, self.y, self.alpha = z, y, alpha
        #: αc − Aᵀy.
        self.push = alpha * self.c - self.plane.frame.adjoint(y)
        self.now: Iterate | None = None
        self.anderson.clear()

    @cached_property
    def slope(self) -> tuple[Floats, Floats, Floats]:
        """How v, y and `push` change with α, given no Q. The first is c's part along the equations."""
        push = self.c.copy()
        v, y = self.plane.step(np.zeros(len(push)), np.zeros(len(self.b)), 1.0, np.zeros(len(self.b)), push)
        return v, y, push

    def step(self, gamma: float | None = None) -> Iterate:
        """With `gamma`, α is chosen so that c·v = γ. That makes v a projection on {Av = b, c·v = γ}."""
        z, last = self.z, self.now
        x = self.sides.project(z, self.rough)
        w = x - z
        w += x
        v, self.y = self.plane.step(w, self.b, self.alpha, self.y, self.push)
        if gamma is not None:
            along, y, push = self.slope
            more = max(float((gamma - self.c @ v) / (self.c @ along)), -_STEEPEST * self.alpha)
            v += more * along
            self.push += more * push
            self.y, self.alpha = self.y + more * y, self.alpha + more
        v -= x
        following = z + v
        self.plane.weigh(v)
        norm = length(v)
        if not math.isfinite(norm):
            raise np.linalg.LinAlgError
        if last is not None and z is not last.following and norm > _SAFEGUARD * last.norm:
            self.anderson.clear()
            self.z = last.following
            return last
        self.rough = self.rough and norm > _ROUGH * length(z)
        self.z = self.anderson.extrapolate(following, v, norm)
        self.now = Iterate(z, x, following, v, norm, self.alpha, self.y)
        return self.now

    def restart(self, now: Iterate, alpha: float) -> None:
        """Goes on from the same x and multipliers, with another step length and no memory."""
        ratio = alpha / now.alpha
        self._begin(now.following if ratio == 1 else now.x + ratio * (now.z - now.x), ratio * now.y, alpha)
