"""Moment problems, sums of squares, and the worst cases of first-order methods."""

import cvxpy as cp
import numpy as np
from numpy.polynomial import Polynomial

from benchmarks.models.case import Stated, Units, model


def _hankel(moments: cp.Expression, order: int, shift: int = 0) -> cp.Expression:
    return cp.bmat([[moments[i + j + shift] for j in range(order)] for i in range(order)])


@model("the least value at the roots of the derivative")
def polynomial_by_squares(u: Units) -> Stated:
    p = Polynomial.fromroots([-3, -2, -0.5, 1, 2, 3.5, 4, 6])
    gram, floor = u.variable((5, 5), PSD=True), u.variable()
    degree = np.add.outer(np.arange(5), np.arange(5))
    square = cp.hstack([cp.sum(gram[degree == k]) for k in range(9)])
    problem = cp.Problem(cp.Maximize(floor), [square + floor * np.eye(9)[0] == u.scale * p.coef])
    return Stated(problem, p(p.deriv().roots().real).min())


@model("the least value at the roots of the derivative and the ends of the interval")
def polynomial_by_moments(u: Units) -> Stated:
    p, y = -Polynomial.fromroots([1, 2.5, 4, 7, 8, 10.5]), u.variable(7)
    on_interval = 10 * _hankel(y, 3, 1) - _hankel(y, 3, 2) >> 0
    problem = cp.Problem(cp.Minimize(p.coef @ y), [y[0] == u.scale, _hankel(y, 4) >> 0, on_interval])
    return Stated(problem, p(np.r_[0, 10, p.deriv().roots().real]).min())


@model("closed form: Scarf's bound", well_scaled=1e-3)
def call_price_from_two_moments(u: Units) -> Stated:
    """The dearest a call can be, given the mean and the deviation of the price."""
    mean, deviation, strike = 4200 * u.scale, 600 * u.scale, 4500 * u.scale
    above, below = u.variable((2, 2), PSD=True), u.variable((2, 2), PSD=True)
    known = above + below == np.array([[1, mean], [mean, mean**2 + deviation**2]])
    problem = cp.Problem(cp.Maximize(above[0, 1] - strike * above[0, 0]), [known])
    return Stated(problem, (np.hypot(deviation, strike - mean) - (strike - mean)) / 2)


def _worst_case(u: Units, points: np.ndarray, slopes: np.ndarray, curvature: float) -> cp.Problem:
    """The largest last gap of a convex function, from a start within `u.scale` of its minimiser, 0.

    Rows give the points and the function's slopes there, in the basis of a Gram matrix.
    `curvature` is 1/L for an L-smooth function, and 0 for any.
    """
    n = points.shape[1]
    x, g = np.r_[np.zeros((1, n)), points], np.r_[np.zeros((1, n)), slopes]
    gram, f = u.variable((n, n), PSD=True), u.variable(len(x))
    i, j = np.nonzero(1 - np.eye(len(x)))
    terms = g[j, :, None] * (x[i] - x[j])[:, None]
    terms += curvature / 2 * (g[i] - g[j])[:, :, None] * (g[i] - g[j])[:, None]
    convex = f[i] >= f[j] + terms.reshape(len(i), -1) @ cp.vec(gram, order="C")
    return cp.Problem(cp.Maximize(f[-1] - f[0]), [convex, gram[0, 0] <= u.scale**2])


@model("closed form: Drori and Teboulle's L R² / (4N + 2)", degree=2)
def gradient_descent_worst_case(u: Units) -> Stated:
    steps, smoothness = 8, 50.0
    slopes = np.eye(steps + 2)[1:]
    points = np.eye(steps + 2)[0] - (slopes.cumsum(axis=0) - slopes) / smoothness
    return Stated(_worst_case(u, points, slopes, 1 / smoothness), smoothness / (4 * steps + 2))


@model("closed form: R² / (4 Σ step), by Taylor, Hendrickx and Glineur", degree=2)
def proximal_point_worst_case(u: Units) -> Stated:
    steps, slopes = 1.5 ** np.arange(8), np.eye(9)[1:]
    points = np.eye(9)[0] - np.cumsum(steps[:, None] * slopes, axis=0)
    return Stated(_worst_case(u, points, slopes, 0.0), 1 / (4 * steps.sum()))


@model("closed form: L R² / (4N), by Taylor, Hendrickx and Glineur", degree=2)
def projected_gradient_worst_case(u: Units) -> Stated:
    """Nothing bounds the normals of the set, so the dual has no interior point."""
    steps = 4
    basis = np.eye(2 * steps + 3)
    start, slopes = basis[0], basis[1 : steps + 3]  # At the minimiser, and then at each iterate.
    normals = np.r_[-slopes[:1], 0 * slopes[:1], basis[steps + 3 :]]
    points = np.array([0 * start, start, *(start - np.cumsum(slopes[1:-1] + normals[2:], axis=0))])
    gram, f = u.variable(basis.shape, PSD=True), u.variable(steps + 2)
    rules = [gram[0, 0] <= u.scale**2]
    for i, j in zip(*np.nonzero(1 - np.eye(steps + 2)), strict=True):
        move, change = points[i] - points[j], slopes[i] - slopes[j]
        rules.append(f[i] >= f[j] + slopes[j] @ gram @ move + 0.5 * (change @ gram @ change))
        rules.append(normals[j] @ gram @ move <= 0)
    return Stated(cp.Problem(cp.Maximize(f[-1] - f[0]), rules), 1 / (4 * steps))
