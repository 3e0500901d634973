"""Models that are truly infeasible or unbounded, mostly by a small margin beside large data."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model


@model("the generators fall 0.1% short of the demand", status=cp.INFEASIBLE)
def demand_above_capacity(u: Units) -> Stated:
    most, p = u.scale * np.array([4e8, 6.5e8, 1.2e8, 3e7]), u.variable(4, nonneg=True)
    cost = np.array([2e-5, 3e-5, 6e-5, 1.1e-4]) @ p
    return Stated(cp.Problem(cp.Minimize(cost), [cp.sum(p) == 1.001 * most.sum(), p <= most]))


@model("two additives need 0.5 between them, and may take 0.4", status=cp.INFEASIBLE)
def small_conflict_beside_large_order(u: Units) -> Stated:
    x, s = u.variable(4, nonneg=True), u.scale
    rules = [cp.sum(x) >= 3e9 * s, x[2] >= 0.2 * s, x[3] >= 0.3 * s, x[2] + x[3] <= 0.4 * s]
    return Stated(cp.Problem(cp.Minimize(np.array([2, 3, 40, 55]) @ x), rules))


@model("the oscillation grows, so no Lyapunov function exists", status=cp.INFEASIBLE)
def lyapunov_of_unstable_system(u: Units) -> Stated:
    A, P = np.array([[0, 1, 0], [-400, 0.2, 5], [0, 0, -30]]), u.variable((3, 3), symmetric=True)
    margin = u.scale * np.eye(3)
    return Stated(cp.Problem(cp.Minimize(cp.trace(P)), [P >> margin, A.T @ P + P @ A << -margin]))


@model("from rest to rest, the reach is a T² / 4 = 200 m, and the goal is 205 m away", status=cp.INFEASIBLE)
def goal_out_of_reach(u: Units) -> Stated:
    x, v = u.variable((2, 101)), u.variable((2, 101))
    push = cp.diff(v, axis=1) / 0.2
    rules = [
        cp.diff(x, axis=1) == 0.1 * (v[:, 1:] + v[:, :-1]),
        x[:, 0] == 0,
        x[:, -1] == u.scale * np.array([123, 164]),
        v[:, [0, -1]] == 0,
        cp.norm(push, axis=0) <= 2 * u.scale,
    ]
    return Stated(cp.Problem(cp.Minimize(cp.sum_squares(push)), rules))


@model("a round trip through the three currencies gains 0.2%", status=cp.UNBOUNDED)
def currency_arbitrage(u: Units) -> Stated:
    trade = u.variable(3, nonneg=True)
    received = np.array([[-1, 0, 1.002 / (0.9 * 160)], [0.9, -1, 0], [0, 160, -1]])
    holdings = u.scale * np.array([1e6, 0, 0]) + received @ trade
    return Stated(cp.Problem(cp.Maximize(holdings[0]), [holdings >= 0]))


@model("nothing limits the by-product, which earns a little", status=cp.UNBOUNDED)
def small_leak_beside_large_cost(u: Units) -> Stated:
    x = u.variable(3, nonneg=True)
    rules = [x[0] + x[1] >= 4 * u.scale, x[2] >= x[1]]
    return Stated(cp.Problem(cp.Minimize(np.array([5e8, 7e8, -0.03]) @ x), rules))


@model("with fewer days than assets, some portfolio shows a return and no risk", status=cp.UNBOUNDED)
def portfolio_from_too_few_days(u: Units) -> Stated:
    returns, w = 0.01 * np.random.RandomState(0).randn(10, 25) + 5e-4, u.variable(25)
    mean = returns.mean(axis=0)
    utility = mean @ w - 2 / u.scale * cp.sum_squares((returns - mean) @ w)
    return Stated(cp.Problem(cp.Maximize(utility), [cp.sum(w) == u.scale]))
