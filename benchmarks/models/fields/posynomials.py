"""Geometric programs in their convex form, volumes, and powers that are stated as power cones."""

from itertools import product

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model


@model("closed form: the bottom and each pair of walls cost the same", degree=2)
def cheapest_open_tank(u: Units) -> Stated:
    """The variables are the logarithms of the three lengths."""
    prices, volume, logs = np.array([80.0, 2 * 25, 2 * 45]), 1200.0, u.variable(3)
    areas = cp.exp(np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]]) @ logs)
    problem = cp.Problem(cp.Minimize(prices @ areas), [cp.sum(logs) >= np.log(volume * u.scale**3)])
    return Stated(problem, 3 * np.cbrt(prices.prod() * volume**2))


@model("closed form: every stage bears the same effort")
def inverter_chain(u: Units) -> Stated:
    """The delay in seconds of six gates between a small input and a large load, in farads."""
    tau, first, load = 1.2e-11 * u.scale, 2e-15 * u.scale, 5e-11 * u.scale
    sizes = cp.hstack([np.log(first), u.variable(5), np.log(load)])
    return Stated(
        cp.Problem(cp.Minimize(tau * cp.sum(cp.exp(cp.diff(sizes))))), 6 * 1.2e-11 * 25000 ** (1 / 6)
    )


@model("planted through the optimality conditions", degree=0)
def geometric_program(u: Units) -> Stated:
    """Twelve posynomials of five terms in ten variables. The variables' unit enters each coefficient."""
    rng = np.random.RandomState(0)
    exponents, best = rng.randint(-2, 3, (12, 5, 10)) * (rng.rand(12, 5, 10) < 0.4), rng.uniform(-5, 5, 10)
    shares, prices = rng.dirichlet(np.ones(5), 12), rng.uniform(0.2, 2, 12) * (np.arange(12) < 7)
    offsets = np.log(shares) - exponents @ best - (prices == 0)[:, None]
    costs, logs = -np.einsum("k,kt,ktn->n", prices, shares, exponents), u.variable(10) - np.log(u.scale)
    constraints = [cp.log_sum_exp(a @ logs + b) <= 0 for a, b in zip(exponents, offsets, strict=True)]
    return Stated(cp.Problem(cp.Minimize(costs @ logs), constraints), costs @ best)


@model("closed form: the points are an affine image of a cube, whose best ellipsoid is a ball", degree=0)
def minimum_volume_ellipsoid(u: Units) -> Stated:
    rng = np.random.RandomState(1)
    cube = np.r_[list(product((-1, 1), repeat=3)), rng.uniform(-1, 1, (30, 3))]
    shear = rng.randn(3, 3) * [40, 3, 0.5]
    points, A, b = (
        u.scale * (cube @ shear + [120, -8, 2]),
        u.variable((3, 3), symmetric=True),
        u.variable((1, 3)),
    )
    inside = cp.norm(points @ A + np.ones((len(points), 1)) @ b, axis=1) <= 1
    problem = cp.Problem(cp.Minimize(-cp.log_det(A) - 3 * np.log(u.scale)), [inside])
    return Stated(problem, np.linalg.slogdet(np.sqrt(3) * shear)[1])


@model("closed form: each good takes its exponent's share of the budget")
def cobb_douglas_as_one_cone(u: Units) -> Stated:
    prices, shares = np.array([0.4, 12, 950, 28000, 3]), np.array([0.07, 0.21, 0.33, 0.37, 0.02])
    x, output = u.variable(5), u.variable()
    problem = cp.Problem(cp.Maximize(output), [cp.PowConeND(x, output, shares), prices @ x <= 6e4 * u.scale])
    return Stated(problem, np.prod((shares * 6e4 / prices) ** shares))


@model("closed form: every pipe loses the same head", degree=2.852, well_scaled=1e-2)
def pipe_friction(u: Units) -> Stated:
    """The power lost in parallel pipes, with the exponent of Hazen and Williams."""
    resistance, litres = np.array([2e-4, 7e-3, 0.05, 9e-4]), u.variable(4)
    loss = resistance @ cp.power(litres, 2.852, approx=False)
    problem = cp.Problem(cp.Minimize(loss), [cp.sum(litres) == 350 * u.scale])
    return Stated(problem, 350**2.852 / np.sum(resistance ** (-1 / 1.852)) ** 1.852)
