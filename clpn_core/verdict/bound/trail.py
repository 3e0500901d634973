"""The iterates of a run that the proof of a bound may want."""

import math

from clpn_core.arrays import Floats, norm
from clpn_core.problem.statement import Point, Step
from clpn_core.projectors.base import Projection

#: A residual of the scaled problem below this is rounding, and no better than one of this size.
_ROUNDING = 1e-15


class _Least:
    """The point with the least score so far."""

    def __init__(self) -> None:
        self.point: Point | None = None
        self.score = math.inf

    def offer(self, point: Point, score: float) -> None:
        if score < self.score:
            self.point, self.score = point, score


class Trail:
    """`steps` lead from the run's own coordinates to those of the Box-CLP that is being solved."""

    def __init__(self, steps: tuple[Step, ...]) -> None:
        self.steps = steps
        self.lowest_cut: Point | None = None
        self.latest: Point | None = None
        self._gamma = math.inf
        self._dual, self._primal = _Least(), _Least()

    def keep(self, now: Projection, gamma: float) -> None:
        """Is shown every iterate, with the lowest cut so far."""
        self.latest = point = Point(now.x, now.multipliers)
        if gamma != self._gamma:
            self.lowest_cut, self._gamma = point, gamma
        if now.complementarity > 0:
            self._dual.offer(point, _residual(now.excess) / now.complementarity)
            self._primal.offer(point, _residual(now.residual) / now.complementarity)

    def innermost(self, mirrored: bool) -> Point | None:
        """The iterate whose multipliers lie furthest inside their cones, measured by their residual.

        Where the Box-CLP is the dual of the user's problem, the user's multipliers are its x.
        """
        return (self._primal if mirrored else self._dual).point


def _residual(v: Floats) -> float:
    return norm(v) + _ROUNDING
