"""Whether a ray proves the user's problem infeasible, or improves it without end.

A small residual alone proves nothing. For t ≥ x² and x ≥ 1e6, there is a near-ray whose residual is 1e-12,
and all it shows is that t must be about 1e12. So a ray must hold entry by entry, to within `_BACKWARD` of
each entry's own terms. It is then exact for data that differs from the user's by that share. Its value must
also be so large that changing the data by that share could not have produced it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, Mask, highest
from clpn_core.cached import cached_property
from clpn_core.cones.base import TINY
from clpn_core.linalg.sparse_ops import magnitudes
from clpn_core.problem.box import Box
from clpn_core.problem.layout import Layout
from clpn_core.verdict.judge import EPSILON, Judge
from clpn_core.verdict.violations import Violation, escaping, outside

#: The largest relative change of the data for which a ray must be exact.
_BACKWARD = 1e-11
#: The value must exceed what that change could do to it by this factor...
_MARGIN = 1e7
#: ...and must not be a mere remnant of terms that cancel.
_LEAST_SHARE = 1e-10
#: An entry of size √ε along a curved boundary violates it by ε only. The value must exceed what such
#: entries could supply by this factor.
_CURVATURE_MARGIN = 30
#: That does not apply to a ray that lies inside its cones by this many times its errors.
_DEPTH = 1e4
#: A sum that should be zero comes out within this share of its terms.
_RESIDUE = 5e-16


@dataclass(frozen=True)
class Weight:
    """What a ray is worth."""

    #: Positive in a proof.
    value: float
    #: The ray's error relative to its value, or infinity where it proves nothing.
    error: float = np.inf
    #: The value over the residual. Even a flawed ray shows that no solution has a smaller norm.
    reach: float = 0.0
    #: How far the ray and its image lie outside their cones.
    residual: float = np.inf
    #: The value over the size of its terms.
    share: float = 0.0


@dataclass(frozen=True, eq=False)
class _Member:
    """A vector that should lie in a cone, with the size of each entry's terms."""

    box: Box
    vector: Floats
    terms: Floats
    #: Whether the cone is that of the directions in which the box has a finite support, or the box itself.
    polar: bool

    def violation(self, depth: float = 0.0) -> Violation:
        """With a `depth`, each cone's point is first moved outwards by that share of its terms."""
        # What rounding leaves of a zero would look gross beside an axis that has hardly any terms.
        v, layout = np.where(np.abs(self.vector) > _RESIDUE * self.terms, self.vector, 0.0), self.box.layout
        v[layout.diagonal] = self.vector[layout.diagonal]
        misses = np.abs(v) * self._pinned
        v[self._pinned] = 0
        if depth:
            inwards = layout.identity * self.terms * (np.arange(len(v)) >= layout.scalars)
            v = v + (depth if self.polar else -depth) * inwards
        found = (escaping if self.polar else outside)(self.box, v, self.terms)
        return replace(
            found,
            distance=found.distance + layout.reduce(np.maximum, misses),
            relative=np.maximum(
                found.relative, layout.reduce(np.maximum, misses / np.maximum(self.terms, TINY))
            ),
        )

    @cached_property
    def _pinned(self) -> Mask:
        """Beside an axis with no terms at all, an entry must be zero. It is measured as an equation is."""
        layout = self.box.layout
        beside = layout.magnitudes(self.terms[layout.diagonal]) == 0
        beside[layout.diagonal] = False
        return beside & layout.spread(~layout.curved & ~self.box.has_upper)

    @property
    def curved(self) -> bool:
        return bool(self.terms[self.box.layout.scalars :].any())

    def lies_deep(self, depth: float) -> bool:
        """Only a symmetric cone keeps its centre when each axis is scaled on its own."""
        layout = self.box.layout
        if self.terms[layout.spread(layout.curved)].any():
            return False
        return highest(self.violation(depth).relative[layout.scalars :]) <= depth / _DEPTH


def weigh_farkas(judge: Judge, y: Floats) -> Weight:
    """A proof of infeasibility has the value −b·λ − σ(λ) − σ(−Aᵀλ)."""
    p = judge.problem
    s = -(p.A.T @ y)
    terms = np.concatenate([p.b * y, p.rows.support(y), p.variables.support(s)])
    value = -float(terms.sum())
    if not value > 0:
        return Weight(value)
    sizes = _sizes(p.rows, y)
    image_terms = p.sizes.T @ sizes
    total = float(np.abs(terms).sum() + image_terms @ np.abs(p.variables.anchor))
    members = [_Member(p.rows, y, sizes, True), _Member(p.variables, s, image_terms, True)]
    return _weigh(value, total, members, p.b, lambda: judge.units.multipliers)


def weigh_ray(judge: Judge, x: Floats) -> Weight:
    """An improving ray has the value c·x, and Qx = 0."""
    p = judge.problem
    value = float(p.c @ x)
    if not value > 0:
        return Weight(value)
    sizes = _sizes(p.variables, x)
    members = [
        _Member(p.variables.recession(), x, sizes, False),
        _Member(p.rows.recession(), p.A @ x, p.sizes @ sizes, False),
    ]
    if p.Q is not None:
        zero = np.zeros(len(x))
        members.append(_Member(Box(Layout.of(len(x)), zero, zero), p.Q @ x, magnitudes(p.Q) @ sizes, False))
    return _weigh(value, float(np.abs(p.c) @ np.abs(x)), members, p.c, lambda: judge.units.x)


def _sizes(box: Box, v: Floats) -> Floats:
    """Within a cone, an entry is as uncertain as its axes are large."""
    return np.maximum(np.abs(v), box.layout.magnitudes(np.abs(v[box.layout.diagonal])))


def _weigh(
    value: float, total: float, members: list[_Member], data: Floats, units: Callable[[], Floats]
) -> Weight:
    """The `members` are the ray, its image under A, and any under Q.

    The value is the ray times the `data`, and `total` is the size of that sum's terms.
    """
    violations = [each.violation() for each in members]
    backward = max(highest(each.relative) for each in violations)
    residual = float(np.linalg.norm([np.linalg.norm(each.distance) for each in violations]))
    flawed = Weight(value, reach=value / max(residual, EPSILON * total), residual=residual)
    if not (backward <= _BACKWARD and value > max(_LEAST_SHARE, _MARGIN * backward) * total):
        return flawed
    quadratic = len(members) > 2
    if quadratic or any(each.curved for each in members):
        sizes, error = members[0].terms, backward + EPSILON
        used = sizes > 0
        unit = units()[used]
        span = highest(np.abs(data[used]) * unit) * highest(sizes[used] / unit)
        if value < _CURVATURE_MARGIN * np.sqrt(error) * span and (
            quadratic or not all(each.lies_deep(_DEPTH * error) for each in members)
        ):
            return flawed
    return Weight(value, backward * total / value, np.inf, residual, value / total)
