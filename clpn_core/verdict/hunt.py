"""Finding a certificate in iterates that run off to infinity.

Such an iterate is a ray plus a bounded part. A certificate must hold entry by entry, so the entries that the
ray does not have must be exactly zero. We try it with its small entries cut at several heights: first in the
loop's own coordinates, and then in the user's, since undoing presolve brings new rounding errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, norm
from clpn_core.problem.result import Errors
from clpn_core.problem.statement import Lineage, Point, Step, restore
from clpn_core.projectors.base import Projection
from clpn_core.reductions.stacked import Stacked
from clpn_core.verdict.certificates import Weight, weigh_farkas, weigh_ray
from clpn_core.verdict.judge import Judge

#: An iterate is tried once the data is below this share of its objective.
_DROWNED = 1e-4
#: An iterate is not tried while the parts of its gap are below this share of its objective.
_SETTLED = 0.1
#: A ray has Qx = 0, so x is tried only while its quadratic term is below this share of its objective.
_STRAIGHT = 0.1
#: The shares of the largest entry below which entries are cut.
_CUTS = (1e-18, 1e-13, 1e-10, 1e-7, 1e-4)
#: No tolerance lets a certificate have a larger error than this.
_MOST_ERROR = 1e-7
#: A value below this share of its terms has few digits, so the loop gets this many steps to better it.
_FIRM, _GRACE = 1e-7, 3


@dataclass(frozen=True, eq=False)
class Certificate:
    """Scaled to the value 1."""

    #: Whether it shows that the user's problem is infeasible. Otherwise it is an improving ray of that.
    farkas: bool
    #: As a ray of the Box-CLP, and as one of the statement. The second is the one that was judged.
    point: Point
    stated: Point
    errors: Errors
    #: Its value over the size of that value's terms.
    share: float


@dataclass
class Reach:
    """The largest norms that near-certificates have shown any feasible x, or any multiplier, to need."""

    x: float = 0.0
    multipliers: float = 0.0


def _settled(now: Projection, value: float) -> bool:
    """Whether the iterate is near a solution, whose objective may drown the data just as a ray's does.

    A ray λ has a value of at most |λ·(b − Ax)| at any x of the box, and a ray x one of at most |x·excess|.
    """
    parts = now.dual_objective - value, now.multipliers.dot(now.residual), now.x.dot(now.excess)
    return all(abs(part) < _SETTLED * abs(value) for part in parts)


class Hunt:
    """`steps` lead from the loop's problem back to the Box-CLP."""

    def __init__(
        self, problem: Stacked, steps: tuple[Step, ...], lineage: Lineage, judge: Judge, reach: Reach
    ) -> None:
        self.problem, self.steps, self.lineage = problem, steps, lineage
        self.judge, self.reach = judge, reach
        self.best: Certificate | None = None
        #: Whether an iterate has looked like an improving ray of the user's problem, and was none.
        self.false_ray = False
        self._waited = 0

    @property
    def done(self) -> bool:
        return self.best is not None and (self.best.share >= _FIRM or self._waited > _GRACE)

    def examine(self, now: Projection, value: float, cut_off: bool) -> None:
        """`value` is the iterate's objective. An x that is `cut_off` stands for a ray, however short."""
        problem, rays = self.problem, []
        drowned = now.dual_objective < 0 and norm(problem.c - now.excess) < -_DROWNED * now.dual_objective
        if drowned and not _settled(now, value):
            rays += [Point(np.zeros(problem.size), y, ray=True) for y in self._cut(now.multipliers, False)]
        straight = now.curvature < _STRAIGHT * value
        drowned = straight and value > 0 and norm(problem.b - now.residual) < _DROWNED * value
        if value > 0 and (cut_off or (drowned and not _settled(now, value))):
            endless = now.x.copy()
            endless[min((p.span.start for p in problem.parts if p.sides == 2), default=problem.size) :] = 0
            rays += [Point(x, np.zeros(len(problem.b)), ray=True) for x in self._cut(endless, True)]
        for ray in rays:
            if self._try(ray):
                break
        self._waited += self.best is not None

    def _try(self, ray: Point) -> bool:
        point = restore(self.steps, ray)
        stated = restore(self.lineage.steps, point)
        farkas = bool(ray.multipliers.any()) != self.lineage.mirrored
        for v in self._stated_cuts(stated.multipliers if farkas else stated.x, farkas):
            weight = (weigh_farkas if farkas else weigh_ray)(self.judge, v)
            if weight.error <= min(self.judge.tol, _MOST_ERROR):
                self._keep(farkas, point, v, weight)
                return True
            if farkas:
                self.reach.x = max(self.reach.x, weight.reach)
            else:
                self.reach.multipliers = max(self.reach.multipliers, weight.reach)
            # Cutting mends only a ray that nearly holds as a whole.
            if not weight.residual < _DROWNED * weight.value:
                break
        self.false_ray |= not farkas
        return False

    def _keep(self, farkas: bool, point: Point, v: Floats, weight: Weight) -> None:
        if self.best is not None and self.best.share >= weight.share:
            return
        (m, n), v = self.judge.problem.A.shape, v / weight.value
        self.best = Certificate(
            farkas,
            Point(point.x / weight.value, point.multipliers / weight.value, ray=True),
            Point(np.zeros(n), v, ray=True) if farkas else Point(v, np.zeros(m), ray=True),
            Errors(dual=weight.error) if farkas else Errors(primal=weight.error),
            weight.share,
        )

    def _cut(self, v: Floats, in_cones: bool) -> Iterator[Floats]:
        """In a cone, whole axes are cut, which keeps the rest inside."""
        top, kept = np.abs(v).max(initial=0), -1
        for cut in _CUTS:
            keep = 1.0 * (np.abs(v) > cut * top)
            for part in self.problem.parts if in_cones else ():
                keep[part.span] = part.cone.magnitudes(keep[part.span])
            if (count := int(np.count_nonzero(keep))) not in (kept, 0):
                kept = count
                yield v * keep / top

    def _stated_cuts(self, v: Floats, farkas: bool) -> Iterator[Floats]:
        """v itself, then without its small axes, and without its small entries on the other axes too."""
        yield v
        stated, units = self.judge.problem, self.judge.units
        layout = (stated.rows if farkas else stated.variables).layout
        sizes, seen = np.abs(v) / (units.multipliers if farkas else units.x), {0, np.count_nonzero(v)}
        for cut in _CUTS[1:]:
            large = sizes > cut * sizes.max(initial=0)
            on_large_axes = layout.magnitudes(1.0 * large[layout.diagonal]) > 0
            for keep in (on_large_axes, on_large_axes & large):
                if (count := np.count_nonzero(v * keep)) not in seen:
                    seen.add(count)
                    yield v * keep
