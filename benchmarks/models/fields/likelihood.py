"""Fits whose loss is a logarithm or a power, which CVXPY writes with exponential and power cones."""

import cvxpy as cp
import numpy as np
from scipy.special import expit, xlogy

from benchmarks.models.case import Stated, Units, model
from benchmarks.models.fields.regression import orthogonal_to


def _newton(A: np.ndarray, observed: np.ndarray, mean, variance, start: np.ndarray) -> np.ndarray:
    """The linear predictor of a generalised linear model, by iteratively reweighted least squares."""
    predictor = start
    for _ in range(30):
        root = np.sqrt(variance(mean(predictor)))
        working = predictor * root + (observed - mean(predictor)) / root
        predictor = A @ np.linalg.lstsq(A * root[:, None], working)[0]
    return predictor


@model("iteratively reweighted least squares", degree=0)
def logistic_loan_default(u: Units) -> Stated:
    """Default against income in dollars, age in years and the share of income that is owed."""
    rng, n = np.random.RandomState(0), 150
    A = np.c_[np.ones(n), rng.lognormal(10.8, 0.5, n), rng.uniform(20, 70, n), rng.beta(2, 5, n)]
    default = 1.0 * (rng.rand(n) < expit(A @ [0.5, -3e-5, -0.02, 5]))
    best, z = _newton(A, default, expit, lambda p: p * (1 - p), np.zeros(n)), u.scale * A @ u.variable(4)
    problem = cp.Problem(cp.Maximize(default @ z - cp.sum(cp.logistic(z))))
    return Stated(problem, default @ best - np.logaddexp(0, best).sum())


@model("planted through the optimality conditions", degree=0)
def sparse_logistic(u: Units) -> Stated:
    """Each row of A is a sample times its label. Some margins are so wide that their loss is 1e-10."""
    rng = np.random.RandomState(1)
    A, best = rng.randn(80, 30), np.r_[4 * rng.randn(5), np.zeros(25)]
    A *= np.where(A @ best > 0, 1, -1)[:, None]
    margins, subgradient = A @ best, np.where(best != 0, np.sign(best), rng.uniform(-0.9, 0.9, 30))
    slopes = expit(-margins)
    weight = slopes @ margins / abs(best).sum()
    A += np.outer(slopes, weight * subgradient - slopes @ A) / (slopes @ slopes)
    w = u.variable(30)
    loss = cp.sum(cp.logistic(-u.scale * A @ w)) + weight * u.scale * cp.norm1(w)
    return Stated(cp.Problem(cp.Minimize(loss)), np.logaddexp(0, -margins).sum() + weight * abs(best).sum())


@model("iteratively reweighted least squares")
def poisson_traffic_counts(u: Units) -> Stated:
    """Half the deviance. The intercept takes up the unit of the counts, so exp works at their size."""
    rng, n = np.random.RandomState(2), 80
    A = np.c_[np.ones(n), rng.uniform(0, 35, n), rng.randint(0, 2, n), rng.uniform(200, 9000, n)]
    counts = rng.poisson(np.exp(A @ [1.0, 0.03, -0.8, 2e-4] + 0.4 * rng.randn(n))).astype(float)
    best = _newton(A, counts, np.exp, lambda rate: rate, np.log(counts + 1))
    z, seen = A @ u.variable(4), u.scale * counts
    problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(z)) - seen @ z + np.sum(xlogy(seen, seen) - seen)))
    return Stated(problem, np.sum(np.exp(best) - counts * best + xlogy(counts, counts) - counts))


@model("planted through the optimality conditions")
def emission_tomography(u: Units) -> Stated:
    """Poisson counts whose mean is linear in the image. Some detectors see nothing, which gives 0 log 0."""
    rng = np.random.RandomState(3)
    A, image = rng.rand(60, 15) * (rng.rand(60, 15) < 0.4) + 0.01, rng.uniform(50, 900, 15)
    ratios = np.r_[np.zeros(4), rng.uniform(0.8, 1.5, 55), 3]
    # The first and the last detector make each pixel's reduced cost 0.
    costs = (1 - ratios) @ A
    A[0], A[-1] = A[0] + np.maximum(-costs, 0), A[-1] + np.maximum(costs, 0) / 2
    mean, x = A @ image, u.variable(15, nonneg=True)
    counts = ratios * mean
    problem = cp.Problem(cp.Minimize(cp.sum(cp.kl_div(u.scale * counts, A @ x))))
    return Stated(problem, np.sum(xlogy(counts, ratios) - counts + mean))


def _p_norm_fit(u: Units, p: float, seed: int) -> Stated:
    rng = np.random.RandomState(seed)
    residual = 40 * rng.standard_t(3, 70)
    A = orthogonal_to(
        np.sign(residual) * abs(residual) ** (p - 1), rng.randn(70, 6) * [1, 30, 0.02, 500, 1, 7]
    )
    target = A @ [900, -4, 2e4, 0.3, 50, 11] + residual
    misfit = cp.pnorm(A @ u.variable(6) - u.scale * target, p, approx=False)
    return Stated(cp.Problem(cp.Minimize(misfit)), np.linalg.norm(residual, p))


@model("planted through the optimality conditions")
def p_norm_fit_robust(u: Units) -> Stated:
    return _p_norm_fit(u, 1.3, 4)


@model("planted through the optimality conditions")
def p_norm_fit_near_minimax(u: Units) -> Stated:
    return _p_norm_fit(u, 7.5, 5)


@model("closed form: the best precision matrix is the inverse of the sample covariance", degree=0)
def gaussian_covariance(u: Units) -> Stated:
    samples = np.random.RandomState(6).randn(40, 4) @ np.triu(np.ones((4, 4))) * [0.02, 1, 15, 300]
    covariance, precision = np.cov(samples.T), u.variable((4, 4), symmetric=True)
    likelihood = cp.log_det(precision) - cp.trace(u.scale * covariance @ precision) + 4 * np.log(u.scale)
    return Stated(cp.Problem(cp.Maximize(likelihood)), -np.linalg.slogdet(covariance)[1] - 4)
