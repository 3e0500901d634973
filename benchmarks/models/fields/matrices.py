"""Estimating and completing covariances and other matrices."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model


@model("closed form: the norm of the negative eigenvalues")
def repair_covariance(u: Units) -> Stated:
    """A covariance whose entries were estimated apart, of quantities that range in size from 1 to 300."""
    rng, sizes = np.random.RandomState(0), np.logspace(0, 2.5, 12)
    upper = np.triu(rng.uniform(-0.7, 0.9, (12, 12)), 1)
    estimate, X = (np.eye(12) + upper + upper.T) * np.outer(sizes, sizes), u.variable((12, 12), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.norm(X - u.scale * estimate, "fro")))
    return Stated(problem, np.linalg.norm(np.linalg.eigvalsh(estimate).clip(max=0)))


@model("planted through the optimality conditions", degree=2)
def nearest_correlation(u: Units) -> Stated:
    rng = np.random.RandomState(1)
    factors = rng.randn(14, 4)
    factors /= np.linalg.norm(factors, axis=1, keepdims=True)
    null = np.linalg.svd(factors)[0][:, 4:] * rng.uniform(0.1, 0.6, 10)
    rest = np.diag(np.sum(null**2, axis=1)) - null @ null.T
    X = u.variable((14, 14), symmetric=True)
    distance = cp.sum_squares(X - u.scale * (factors @ factors.T + rest))
    return Stated(cp.Problem(cp.Minimize(distance), [X >> 0, cp.diag(X) == u.scale]), np.sum(rest**2))


@model("stored: Clarabel and SCS agree")
def ratings_completion(u: Units) -> Stated:
    rng = np.random.RandomState(2)
    ratings, seen = np.round(1 + 2 * rng.rand(12, 2) @ rng.rand(2, 9)), rng.rand(12, 9) < 0.55
    X = u.variable((12, 9))
    return Stated(cp.Problem(cp.Minimize(cp.normNuc(X)), [X[seen] == u.scale * ratings[seen]]), 23.09888394)


@model("closed form: the known angles between neighbours add up along the chain", degree=2, well_scaled=1e-4)
def worst_unknown_covariance(u: Units) -> Stated:
    """The least covariance of the ends of a chain of positions, when only neighbours' are known."""
    dollars, angles = np.array([2e3, 5e4, 800, 1.2e4, 3e5, 7e3]), np.array([0.2, 0.3, 0.1, 0.25, 0.15])
    S, k, sizes = u.variable((6, 6), PSD=True), np.arange(5), u.scale * dollars
    rules = [cp.diag(S) == sizes**2, S[k, k + 1] == sizes[:-1] * sizes[1:] * np.cos(angles)]
    return Stated(cp.Problem(cp.Minimize(S[0, 5]), rules), dollars[0] * dollars[5] * np.cos(angles.sum()))


@model("closed form: a parabola is best measured at −1, 0 and 1 with weights ¼, ½ and ¼", degree=-1)
def a_optimal_design(u: Units) -> Stated:
    V, runs = np.vander(np.linspace(-1, 1, 21), 3), u.variable(21, nonneg=True)
    variance = cp.matrix_frac(np.eye(3), V.T @ cp.diag(runs) @ V)
    return Stated(cp.Problem(cp.Minimize(variance), [cp.sum(runs) == 200 * u.scale]), 8 / 200)
