"""Habits of modellers that strain a solver: huge bounds, big-M rows, penalties and constants."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Point, Stated, Units, model


def _knapsack(seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Profits, weights and the greedy filling of a knapsack that holds 7.5."""
    rng = np.random.RandomState(seed)
    profit, weight = rng.uniform(1, 9, 20), rng.uniform(0.5, 2, 20)
    order, best = np.argsort(-profit / weight), np.zeros(20)
    best[order] = ((7.5 - weight[order].cumsum()) / weight[order] + 1).clip(0, 1)
    return profit, weight, best


@model("the loose rows cannot bind, so the greedy filling is optimal")
def bounds_of_1e20_for_none(u: Units) -> Stated:
    (profit, weight, best), x = _knapsack(0), u.variable(20)
    usage = np.r_[[weight], np.random.RandomState(0).rand(3, 20)]
    limits = np.array([7.5, 1e20, 1e20, 1e20])
    rules = [usage @ x <= u.scale * limits, x >= 0, x <= u.scale]
    return Stated(cp.Problem(cp.Maximize(profit @ x), rules), profit @ best)


@model("the box and the ball cannot bind, so this is numpy.linalg.lstsq")
def box_and_ball_for_safety(u: Units) -> Stated:
    rng, x = np.random.RandomState(1), u.variable(8)
    A, b = rng.randn(30, 8), rng.randn(30)
    rules = [cp.abs(x) <= 1e12 * u.scale, cp.norm(x) <= 1e9 * u.scale]
    return Stated(
        cp.Problem(cp.Minimize(cp.norm(A @ x - u.scale * b)), rules), np.linalg.lstsq(A, b)[1][0] ** 0.5
    )


@model("closed form: relaxed, a plant's fixed cost becomes a charge of fixed / M on each unit")
def big_m_relaxation(u: Units) -> Stated:
    rng, big = np.random.RandomState(2), 1e9
    fixed, freight, demand = rng.uniform(1e5, 9e5, 8), rng.uniform(1, 20, (8, 25)), rng.uniform(5, 90, 25)
    opened, sent = u.variable(8, nonneg=True), u.variable((8, 25), nonneg=True)
    rules = [cp.sum(sent, axis=0) == u.scale * demand, cp.sum(sent, axis=1) <= u.scale * big * opened]
    cost = u.scale * fixed @ opened + cp.sum(cp.multiply(freight, sent))
    problem = cp.Problem(cp.Minimize(cost), [*rules, opened <= 1])
    return Stated(problem, (freight + fixed[:, None] / big).min(axis=0) @ demand)


@model("the penalty is exact, so the greedy filling is optimal")
def penalty_of_1e9_on_a_slack(u: Units) -> Stated:
    (profit, weight, best), x, excess = _knapsack(3), u.variable(20, nonneg=True), u.variable(nonneg=True)
    rules = [weight @ x <= 7.5 * u.scale + excess, x <= u.scale]
    return Stated(cp.Problem(cp.Maximize(profit @ x - 1e9 * excess), rules), profit @ best)


@model("the greedy filling, which a constant does not move")
def large_constant(u: Units) -> Stated:
    (profit, weight, best), x = _knapsack(4), u.variable(20, nonneg=True)
    problem = cp.Problem(
        cp.Maximize(profit @ x + 4e10 * u.scale), [weight @ x <= 7.5 * u.scale, x <= u.scale]
    )
    return Stated(problem, profit @ best + 4e10, Point(x, u.scale * best))


@model("closed form: the correction is the row and column means of the error", degree=2)
def repeated_equations(u: Units) -> Stated:
    """Balancing a table to its margins, one of which follows from the others."""
    rng = np.random.RandomState(5)
    true = 10 ** rng.uniform(2, 6, (9, 7))
    error, X = 50 * rng.randn(9, 7), u.variable((9, 7))
    rules = [cp.sum(X, axis=axis) == u.scale * true.sum(axis=axis) for axis in (0, 1)]
    correction = error.mean(axis=0) + error.mean(axis=1, keepdims=True) - error.mean()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - u.scale * (true + error))), rules)
    return Stated(problem, np.sum(correction**2))
