"""The first iterate of the interior projector."""

import numpy as np

from clpn_core.arrays import Floats, joined, norm
from clpn_core.cones.orthant import Orthant
from clpn_core.problem.statement import Point
from clpn_core.projectors.interior.product import ProductBarrier, Shape, product_barrier
from clpn_core.projectors.interior.step_matrix import StepMatrix
from clpn_core.reductions.stacked import Part, Stacked

#: A warm start is mixed with a point that is well inside (Skajaa, Andersen and Ye, 2013). That point's share
#: is the square root of the start's residual, but within these limits.
_LEAST_SHARE, _MOST_SHARE = 0.003, 0.1
#: A start with a larger residual than this says little about the sizes of x and z. The data has the size 1.
_FAR = 0.5
#: No first iterate has a smaller multiple of the identity than this in it.
_LEAST_SIZE = 0.02


def starting_point(problem: Stacked, shape: Shape, matrix: StepMatrix) -> tuple[Floats, Floats, Floats]:
    """p, q and λ."""
    if not shape.has_matrices:
        p, q, multipliers = _least_squares(problem, shape, matrix, _identity(shape))
        return *_enter_boxes(shape, p, q), multipliers
    # A multiple of the identity that nearly fits A x = b is the natural start. Otherwise err on the far side.
    image = problem.A.apply(_identity(shape)[: shape.n])
    fit = float(image @ problem.b) / (float(image @ image) or 1.0)
    if fit > 0 and np.linalg.norm(fit * image - problem.b) < 0.3 * np.linalg.norm(problem.b):
        return *central_point(shape, fit, 0.5), np.zeros(len(problem.b))
    order = max(part.cone.degree / part.cone.count for part in shape.parts)
    return *central_point(shape, order**0.5, 10), np.zeros(len(problem.b))


def warmed(problem: Stacked, shape: Shape, matrix: StepMatrix, start: Point) -> tuple[Floats, Floats, Floats]:
    """A given point, moved into the cones and then a little towards their middle."""
    p, q = np.zeros(shape.size), np.zeros(shape.size)
    reduced = problem.gradient(start.x) - problem.A.adjoint(start.multipliers)
    for part in shape.parts:
        x, s, inside = start.x[part.span], reduced[part.span], part.cone.positive_part
        p[part.span] = inside(x) if part.sides else x
        if part.sides == 1:
            q[part.span] = part.cone.dual.positive_part(-s)
        elif part.width is not None:
            w = part.interval.upper_multiplier(s)
            p[shape.upper(part)], q[shape.upper(part)], q[part.span] = (
                inside(part.width - x),
                inside(w),
                inside(w - s),
            )
    excess = reduced + q[: shape.n]
    excess[shape.boxed] -= q[shape.n :]
    residual = max(norm(problem.b - problem.A.apply(start.x)), norm(excess))
    if residual < _FAR:
        e = _identity(shape)
        middle = central_point(
            shape, *(max(float(v.dot(e)) / max(shape.degree, 1), _LEAST_SIZE) for v in (p, q))
        )
        middle[0][shape.free] = p[shape.free]
        inner = *middle, start.multipliers
    else:
        inner = starting_point(problem, shape, matrix)
    share = min(max(residual**0.5, _LEAST_SHARE), _MOST_SHARE)
    p, q, multipliers = (v + share * (w - v) for v, w in zip((p, q, start.multipliers), inner, strict=True))
    return p, q, multipliers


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
    problem: Stacked, shape: Shape, matrix: StepMatrix, identity: Floats
) -> tuple[Floats, Floats, Floats]:
    """Mehrotra's point, without the upper sides: the shortest x and z that fit, moved into the cone."""
    n, unit = shape.n, product_barrier(shape, identity, identity, free_weight=1.0)
    matrix.factor(unit.metrics, 1e-10)
    x = _nearest(problem, unit, matrix, np.zeros(n), problem.b)[0]
    gradient = problem.gradient(x)
    multipliers = _nearest(problem, unit, matrix, gradient, np.zeros(len(problem.b)))[1]
    z = problem.A.adjoint(multipliers) - gradient
    z[shape.free] = 0
    e, parts = identity[:n], [part for part in shape.parts if part.sides]
    for v, cones in ((x, [part.cone for part in parts]), (z, [part.cone.dual for part in parts])):
        depths = (cone.depth_below(v[part.span]) for cone, part in zip(cones, parts, strict=True))
        v += 1.5 * max(depths, default=0.0) * e
    product = float(x @ z)
    moves = [0.5 * product / max(float(other @ e), 1e-300) for other in (z, x)]
    x += max(moves[0], _LEAST_SIZE) * e
    z += max(moves[1], _LEAST_SIZE) * e
    return joined(x, x[shape.boxed]), joined(z, z[shape.boxed]), multipliers


def _nearest(
    problem: Stacked, unit: ProductBarrier, matrix: StepMatrix, force: Floats, b: Floats
) -> tuple[Floats, Floats]:
    """The x = Θ(force − Aᵀλ) with A x = b, and its λ."""
    x = unit.apply(force)
    x[matrix.explicit] = 0
    multipliers, own = matrix.solve(problem.A.apply(x) - b, force[matrix.explicit])
    x -= unit.apply(problem.A.adjoint(multipliers))
    x[matrix.explicit] = own
    return x, multipliers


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
