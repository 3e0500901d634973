"""Powers, means and reciprocals of large and small values, which CVXPY writes as towers of cones."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model


@model("closed form: by symmetry the panels share the load equally, at 600 K", degree=4, well_scaled=1e-2)
def radiated_heat(u: Units) -> Stated:
    kelvin = u.variable(3)
    problem = cp.Problem(cp.Minimize(5.67e-8 * cp.sum(kelvin**4)), [cp.sum(kelvin) >= 1800 * u.scale])
    return Stated(problem, 3 * 5.67e-8 * 600.0**4)


@model("closed form: the cube grows with the speed", degree=3, well_scaled=1e-3)
def cube_of_shaft_speed(u: Units) -> Stated:
    rpm = u.variable()
    return Stated(cp.Problem(cp.Minimize(cp.power(rpm, 3)), [rpm >= 1450 * u.scale]), 1450.0**3)


@model("closed form: each good takes its exponent's share of the budget")
def cobb_douglas(u: Units) -> Stated:
    prices, exponents, budget = np.array([0.4, 12, 950, 28000]), np.array([1, 2, 2, 3]), 6e4
    x, shares = u.variable(4), exponents / exponents.sum()
    problem = cp.Problem(cp.Maximize(cp.geo_mean(x, exponents.tolist())), [prices @ x <= u.scale * budget])
    return Stated(problem, np.prod((shares * budget / prices) ** shares))


@model("closed form: spare capacity goes as the root of the traffic", degree=-1, well_scaled=1e-4)
def queueing_delay(u: Units) -> Stated:
    traffic, total = np.array([2e3, 1.5e4, 400, 8e4, 6e3]), 1.3e5
    capacity = u.variable(5)
    delay = (traffic / traffic.sum()) @ cp.inv_pos(capacity - u.scale * traffic)
    problem = cp.Problem(cp.Minimize(delay), [cp.sum(capacity) <= u.scale * total])
    return Stated(problem, np.sqrt(traffic).sum() ** 2 / traffic.sum() / (total - traffic.sum()))


@model("closed form, by the Cauchy–Schwarz inequality")
def copper_losses(u: Units) -> Stated:
    """Cross-sections in square metres for a fixed volume of copper."""
    amperes, metres, volume = np.array([400, 63, 16, 2.0]), np.array([30, 80, 120, 15]), 0.012
    area = u.variable(4)
    losses = sum(1.7e-8 * metres[k] * cp.quad_over_lin(u.scale * amperes[k], area[k]) for k in range(4))
    problem = cp.Problem(cp.Minimize(losses), [metres @ area <= u.scale * volume])
    return Stated(problem, 1.7e-8 * (metres @ amperes) ** 2 / volume)


@model("closed form: spending goes as the square of the response", degree=0.5)
def advertising_response(u: Units) -> Stated:
    response, budget, spend = np.array([120, 45, 300, 8, 75.0]), 5e6, u.variable(5)
    problem = cp.Problem(cp.Maximize(response @ cp.sqrt(spend)), [cp.sum(spend) <= u.scale * budget])
    return Stated(problem, np.linalg.norm(response) * np.sqrt(budget))
