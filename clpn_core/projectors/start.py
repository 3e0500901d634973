"""The first iterate of the interior projector."""

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.orthant import Orthant
from clpn_core.linalg.normal import NormalMatrix
from clpn_core.projectors.barrier import Barrier, Shape
from clpn_core.stacked import Part, Stacked


def starting_point(
    problem: Stacked, shape: Shape, normal: NormalMatrix, distant: bool
) -> tuple[Floats, Floats, Floats]:
    """p, q and λ."""
    if distant:
        sizes = (1e3, 1e2) if problem.has_objective else (10.0, 10.0)
        return *central_point(shape, *sizes), np.zeros(len(problem.b))
    if not shape.has_matrices:
        p, q, multipliers = _least_squares(problem, shape, normal, _identity(shape))
        return *_enter_boxes(shape, p, q), multipliers
    # A multiple of the identity that nearly fits A x = b is the natural start. Otherwise err on the far side.
    image = problem.A.apply(_identity(shape)[: shape.n])
    fit = float(image @ problem.b) / (float(image @ image) or 1.0)
    if fit > 0 and np.linalg.norm(fit * image - problem.b) < 0.3 * np.linalg.norm(problem.b):
        return *central_point(shape, fit, 0.5), np.zeros(len(problem.b))
    order = max(part.cone.degree / part.cone.count for part in shape.parts)
    return *central_point(shape, order**0.5, 10), np.zeros(len(problem.b))


def central_point(shape: Shape, primal: float, dual: float) -> tuple[Floats, Floats]:
    """Those multiples of the identity, as far as the boxes allow."""
    identity = _identity(shape)
    return _enter_boxes(shape, primal * identity, dual * identity)


def _identity(shape: Shape) -> Floats:
    identity = np.zeros(shape.size)
    for part in shape.parts:
        for span in shape.spans(part):
            identity[span] = part.cone.identity()
    return identity


def _enter_boxes(shape: Shape, p: Floats, q: Floats) -> tuple[Floats, Floats]:
    mu = float(p @ q) / max(shape.degree, 1)
    for part in shape.parts:
        if part.sides == 2:
            _enter_box(part, shape.upper(part), p, q, mu)
    return p, q


def _least_squares(
    problem: Stacked, shape: Shape, normal: NormalMatrix, identity: Floats
) -> tuple[Floats, Floats, Floats]:
    """Mehrotra's point, without the upper sides: the shortest x and z that fit, moved into the cone."""
    n, unit = shape.n, Barrier(shape, identity, identity, free_weight=1.0)
    normal.factor(unit.metrics, 1e-10)
    x = unit.apply(problem.A.adjoint(normal.solve(problem.b)))
    multipliers = normal.solve(problem.A.apply(unit.apply(problem.c)))
    z = problem.A.adjoint(multipliers) - problem.c
    z[shape.free] = 0
    e, parts = identity[:n], [part for part in shape.parts if part.sides]
    for v in (x, z):
        least = min((part.cone.eigenvalues(v[part.span])[:, 0].min() for part in parts), default=0.0)
        v += max(-1.5 * least, 0) * e
    product = float(x @ z)
    moves = [0.5 * product / max(float(other @ e), 1e-300) for other in (z, x)]
    x += max(moves[0], 0.02) * e
    z += max(moves[1], 0.02) * e
    return np.append(x, x[shape.boxed]), np.append(z, z[shape.boxed]), multipliers


def _enter_box(part: Part, upper: slice, p: Floats, q: Floats, mu: float) -> None:
    """Puts a cone's x on the box's diagonal, half way at most, and both multipliers on the central path.

    A scalar keeps its x, and a singular width is thickened. The projector closes either difference as it
    does any residual.
    """
    cone, width = part.cone, part.width
    assert width is not None
    if isinstance(cone, Orthant):
        p[upper] = np.maximum(width - p[part.span], p[part.span])
        q[upper] = p[part.span] * q[part.span] / p[upper]
        return
    wanted, values = cone.trace(p[part.span]), cone.eigenvalues(width)
    thin = values[:, 0] <= 1e-9 * values[:, -1]
    thickness = np.where(thin, np.where(values[:, -1] > 0, values[:, -1], wanted), 0)
    width = width + cone.spread(thickness) * cone.identity()
    x = width * cone.spread(np.minimum(wanted / cone.trace(width), 0.5))
    p[part.span], p[upper] = x, width - x
    q[part.span], q[upper] = mu * cone.inverse(x), mu * cone.inverse(width - x)
