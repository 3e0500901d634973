"""Quasiconvex models, which CVXPY solves as a sequence of ever narrower feasibility problems."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model


@model("closed form: half of the fence runs along the river", degree=2, bisection=True)
def largest_paddock(u: Units) -> Stated:
    along, across = u.variable(nonneg=True), u.variable(nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.multiply(along, across)), [along + 2 * across <= 20 * u.scale])
    return Stated(problem, 50.0)


@model("the best vertex, as the ratio is linear-fractional on a simplex", degree=0, bisection=True)
def return_on_cost(u: Units) -> Stated:
    revenue, cost, x = np.array([31, 18, 54, 9.0]), np.array([20, 9, 41, 4.0]), u.variable(4, nonneg=True)
    ratio = (revenue @ x) / (cost @ x + 500 * u.scale)
    problem = cp.Problem(cp.Maximize(ratio), [cp.sum(x) <= 100 * u.scale])
    return Stated(problem, np.max(100 * revenue / (100 * cost + 500)))


@model("closed form: √x / (x + c) is largest at x = c", degree=0, bisection=True)
def matched_load(u: Units) -> Stated:
    ohms = u.variable(nonneg=True)
    ratio = cp.sqrt(50 * u.scale * ohms) / (ohms + 50 * u.scale)
    return Stated(cp.Problem(cp.Maximize(ratio)), 0.5)
