"""Portfolios and trading, mostly in units of currency."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model


def _market(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of daily returns."""
    rng = np.random.RandomState(seed)
    loadings = 0.006 * rng.randn(n, 3) + [0.008, 0, 0]
    return 4e-4 + 3e-4 * rng.randn(n), loadings @ loadings.T + np.diag(rng.uniform(0.005, 0.02, n) ** 2)


@model("closed form: budget² / 1ᵀΣ⁻¹1", degree=2)
def minimum_variance_dollars(u: Units) -> Stated:
    (_, covariance), budget, x = _market(40, 0), 2.5e7, u.variable(40)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, covariance)), [cp.sum(x) == u.scale * budget])
    return Stated(problem, budget**2 / np.linalg.inv(covariance).sum())


@model("closed form: the risk limit times √(μᵀΣ⁻¹μ)", well_scaled=1e-6)
def risk_budget_dollars(u: Units) -> Stated:
    (mean, covariance), limit, x = _market(30, 1), 4e5, u.variable(30)
    risk = cp.quad_form(x, covariance)
    problem = cp.Problem(cp.Maximize(mean @ x), [risk <= (u.scale * limit) ** 2])
    return Stated(problem, limit * np.sqrt(mean @ np.linalg.solve(covariance, mean)))


@model("closed form: independent assets of positive excess are held in proportion to μ/σ²", degree=-2)
def sharpe_with_thin_excess(u: Units) -> Stated:
    """The long-only Sharpe ratio in homogeneous form, in a market where little beats cash."""
    excess, variance = np.array([-0.03, 4e-5, -0.01, 1e-5, -0.06]), np.array([0.05, 0.08, 0.02, 0.03, 0.1])
    y, total = u.variable(5), u.variable()
    rules = [u.scale * excess @ y == 1, cp.sum(y) == total, y >= 0, y <= total]
    problem = cp.Problem(cp.Minimize(cp.quad_form(y, np.diag(variance))), rules)
    return Stated(problem, 1 / np.sum(excess.clip(0) ** 2 / variance))


@model("planted through the optimality conditions")
def factor_portfolio(u: Units) -> Stated:
    rng, n, aversion = np.random.RandomState(2), 1500, 5.0
    loadings, specific = 0.06 * rng.randn(n, 8), rng.uniform(0.1, 0.4, n)
    best = rng.rand(n) * (rng.rand(n) < 0.05)
    best /= best.sum()
    marginal_risk = loadings @ (best @ loadings) + specific**2 * best
    mean = 0.06 + 2 * aversion * marginal_risk - (best == 0) * rng.uniform(0, 0.08, n)
    w, exposure = u.variable(n), u.variable(8)
    risk = cp.sum_squares(exposure) + cp.sum_squares(cp.multiply(specific, w))
    rules = [exposure == loadings.T @ w, cp.sum(w) == u.scale, w >= 0]
    problem = cp.Problem(cp.Maximize(mean @ w - aversion / u.scale * risk), rules)
    return Stated(problem, best @ (mean - aversion * marginal_risk))


@model("stored: HiGHS and Clarabel agree", well_scaled=1e-6)
def cvar_dollars(u: Units) -> Stated:
    (mean, covariance), budget = _market(20, 3), 1e7 * u.scale
    returns = mean + np.random.RandomState(3).standard_t(4, (300, 20)) @ np.linalg.cholesky(covariance).T
    x, threshold = u.variable(20, nonneg=True), u.variable()
    shortfall = threshold + cp.sum(cp.pos(-returns @ x - threshold)) / (0.05 * 300)
    rules = [cp.sum(x) == budget, x <= 0.2 * budget, mean @ x >= 4e-4 * budget]
    return Stated(cp.Problem(cp.Minimize(shortfall), rules), 71885.21803)


@model("closed form: each slot trades in proportion to its volume", well_scaled=1e-5)
def execution_with_market_impact(u: Units) -> Stated:
    volume = 4e5 * (1 + 2 * np.linspace(-1, 1, 39) ** 2)
    shares, x = 1.2e6, u.variable(39, nonneg=True)
    cost = (0.8 / np.sqrt(u.scale * volume)) @ cp.power(x, 1.5)
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(x) == u.scale * shares])
    return Stated(problem, 0.8 * shares**1.5 / np.sqrt(volume.sum()))
