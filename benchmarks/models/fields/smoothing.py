"""Smoothing and trend filtering, with differences up to the fourth order."""

import cvxpy as cp
import numpy as np
from scipy.optimize import isotonic_regression

from benchmarks.models.case import Stated, Units, model


def _differences(n: int, order: int) -> np.ndarray:
    return np.diff(np.eye(n), order, axis=0)


def _quadratic_smoother(u: Units, y: np.ndarray, order: int, weight: float) -> Stated:
    x = u.variable(len(y))
    loss = cp.sum_squares(x - u.scale * y) + weight * cp.sum_squares(cp.diff(x, order))
    _, singular, right = np.linalg.svd(_differences(len(y), order), full_matrices=False)
    damping = weight * singular**2
    return Stated(cp.Problem(cp.Minimize(loss)), (damping / (1 + damping)) @ (right @ y) ** 2)


def _trend_filter(u: Units, y: np.ndarray, order: int, weight: float) -> cp.Problem:
    x = u.variable(len(y))
    loss = 0.5 * cp.sum_squares(x - u.scale * y) + u.scale * weight * cp.norm1(cp.diff(x, order))
    return cp.Problem(cp.Minimize(loss))


@model("closed form, by the SVD of the difference matrix", degree=2)
def hodrick_prescott(u: Units) -> Stated:
    """Twenty years of monthly output, with the customary weight."""
    output = 9000 * np.exp(np.cumsum(0.002 + 0.006 * np.random.RandomState(0).randn(240)))
    return _quadratic_smoother(u, output, 2, 129600)


@model("closed form, by the SVD of the difference matrix", degree=2)
def whittaker_fourth_order(u: Units) -> Stated:
    t = np.linspace(0, 1, 200)
    return _quadratic_smoother(u, np.sin(7 * t) + 0.05 * np.random.RandomState(1).randn(200), 4, 1e8)


@model("above the largest useful weight, the fit is the least-squares parabola", degree=2)
def trend_filter_saturated(u: Units) -> Stated:
    t = np.linspace(-1, 1, 150)
    y = 20 + 0.1 * np.cumsum(np.random.RandomState(2).randn(150))
    rest = y - np.polynomial.Legendre.fit(t, y, 2)(t)
    largest_useful = abs(rest.cumsum().cumsum().cumsum()).max()
    return Stated(_trend_filter(u, y, 3, 1.5 * largest_useful), 0.5 * rest @ rest)


@model("planted through the optimality conditions", degree=2)
def trend_filter_with_knots(u: Units) -> Stated:
    subgradient, weight = np.sin(np.arange(1, 300) * np.pi / 60) ** 3, 2000.0
    jumps = 4e-3 * np.where(abs(subgradient) > 1 - 1e-12, np.sign(subgradient), 0)
    trend = 50 + np.r_[0, 0, 0, jumps].cumsum().cumsum().cumsum()
    rest = weight * _differences(302, 3).T @ subgradient
    return Stated(_trend_filter(u, trend + rest, 3, weight), 0.5 * rest @ rest + weight * abs(jumps).sum())


@model("scipy.optimize.isotonic_regression", degree=2)
def isotonic(u: Units) -> Stated:
    y = 40 * np.log1p(np.arange(300)) + 15 * np.random.RandomState(3).randn(300)
    x = u.variable(300)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - u.scale * y)), [cp.diff(x) >= 0])
    return Stated(problem, np.sum((isotonic_regression(y).x - y) ** 2))


@model("stored: Clarabel and SCS agree", degree=2, well_scaled=0.01)
def total_variation_image(u: Units) -> Stated:
    image = 60 + 12 * np.random.RandomState(4).randn(14, 14)
    image[4:10, 3:9] += 140
    X = u.variable((14, 14))
    loss = 0.5 * cp.sum_squares(X - u.scale * image) + 10 * u.scale * cp.tv(X)
    return Stated(cp.Problem(cp.Minimize(loss)), 43585.78474)
