"""Regression, classification and polynomial fits."""

import cvxpy as cp
import numpy as np
from scipy.optimize import nnls

from benchmarks.models.case import Point, Stated, Units, model


def orthogonal_to(slopes: np.ndarray, A: np.ndarray) -> np.ndarray:
    """A with Aᵀ slopes = 0, which makes a fit optimal if its loss has these slopes at the residuals."""
    return A - np.outer(slopes, slopes @ A) / (slopes @ slopes)


@model("numpy.linalg.lstsq", degree=2)
def house_prices(u: Units) -> Stated:
    """Dollars against square feet, rooms and the year of building."""
    rng, n = np.random.RandomState(0), 120
    A = np.c_[np.ones(n), rng.uniform(600, 4000, n), rng.randint(1, 7, n), rng.randint(1920, 2020, n)]
    price = A @ [-1.5e6, 210, 9000, 820] + 6e4 * rng.randn(n)
    w = u.variable(4)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ w - u.scale * price)))
    return Stated(problem, np.linalg.lstsq(A, price)[1][0])


@model("the system is square and regular, and its solution is planted", degree=2)
def load_cell_calibration(u: Units) -> Stated:
    """Six bridges, read in volts, that each feel a little of the other five loads."""
    rng = np.random.RandomState(1)
    gain, loads = 2e-3 * u.scale * (np.eye(6) + 0.3 * rng.randn(6, 6)), rng.randn(6)
    x = u.variable(6)
    return Stated(cp.Problem(cp.Minimize(cp.sum_squares(gain @ x - gain @ loads))), 0.0, Point(x, loads))


@model("planted through the optimality conditions", degree=2)
def lasso(u: Units) -> Stated:
    rng, weight = np.random.RandomState(2), 4.0
    A, rest = rng.randn(50, 120), rng.randn(50)
    best = np.r_[3 * rng.randn(8), np.zeros(112)]
    subgradient = np.where(best != 0, np.sign(best), rng.uniform(-0.9, 0.9, 120))
    A += np.outer(rest, weight * subgradient - rest @ A) / (rest @ rest)
    x, s = u.variable(120), u.scale
    loss = 0.5 * cp.sum_squares(s * A @ x - s * (A @ best + rest)) + weight * s**2 * cp.norm1(x)
    return Stated(cp.Problem(cp.Minimize(loss)), 0.5 * rest @ rest + weight * abs(best).sum())


@model("planted through the optimality conditions", degree=2)
def huber_with_outliers(u: Units) -> Stated:
    rng, knee = np.random.RandomState(3), 1.345
    rest = rng.randn(150) * np.where(rng.rand(150) < 0.1, 300, 1)
    slopes = rest.clip(-knee, knee)
    A = orthogonal_to(slopes, rng.randn(150, 10))
    y, x = A @ rng.randn(10) + rest, u.variable(10)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.huber(u.scale * y - A @ x, u.scale * knee))))
    return Stated(problem, slopes @ (2 * rest - slopes))


@model("planted through the optimality conditions")
def income_quantile(u: Units) -> Stated:
    rng, level = np.random.RandomState(4), 0.9
    rest = np.r_[np.zeros(6), 1.2e4 * (rng.randn(194) - 1.28)]
    slopes = np.where(rest == 0, level - 0.5, level - (rest < 0))
    A = orthogonal_to(slopes, rng.rand(200, 6) * [1, 40, 12, 1, 2000, 5])
    income, w = A @ [2e4, 600, 2500, 4000, 9, 800] + rest, u.variable(6)
    r = u.scale * income - A @ w
    return Stated(cp.Problem(cp.Minimize(cp.sum(cp.maximum(level * r, (level - 1) * r)))), slopes @ rest)


@model("stored: Clarabel and SCS agree", degree=0)
def soft_margin_svm(u: Units) -> Stated:
    rng = np.random.RandomState(5)
    labels = np.sign(rng.randn(160))
    features = u.scale * (rng.randn(160, 12) + 0.4 * labels[:, None] + 3)
    w, b = u.variable(12), u.variable()
    hinge = cp.sum(cp.pos(1 - cp.multiply(labels, features @ w + b)))
    return Stated(cp.Problem(cp.Minimize(0.5 * u.scale**2 * cp.sum_squares(w) + 10 * hinge)), 142.2430316)


@model("the same fit in the Chebyshev basis")
def monomial_fit(u: Units) -> Stated:
    t = np.linspace(0, 10, 80)
    y = np.sin(t) + 0.05 * np.random.RandomState(6).randn(80)
    c = u.variable(8)
    problem = cp.Problem(cp.Minimize(cp.norm(np.vander(t, 8) @ c - u.scale * y)))
    return Stated(problem, np.linalg.norm(np.polynomial.Chebyshev.fit(t, y, 7)(t) - y))


@model("Chebyshev's theorem: the grid holds the extrema of T₁₂, so the error is 2⁻¹¹")
def minimax_polynomial(u: Units) -> Stated:
    t, c = np.cos(np.linspace(0, np.pi, 12 * 15 + 1)), u.variable(12)
    return Stated(cp.Problem(cp.Minimize(cp.norm_inf(np.vander(t, 12) @ c - u.scale * t**12))), 2.0**-11)


@model("scipy.optimize.nnls", degree=2)
def spectral_unmixing(u: Units) -> Stated:
    rng, nanometres = np.random.RandomState(7), np.linspace(400, 700, 100)
    peaks = np.exp(-(((nanometres[:, None] - np.linspace(420, 680, 25)) / 30) ** 2))
    counts = rng.poisson(peaks[:, [4, 11, 19]] @ [9000, 2500, 14000] + 20).astype(float)
    x = u.variable(25, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(peaks @ x - u.scale * counts)))
    return Stated(problem, nnls(peaks, counts)[1] ** 2)
