"""Balls, distances and locations, some in map coordinates far from the origin."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model

EASTING_NORTHING = np.array([4.5e5, 5.4e6])


def _directions(angles: np.ndarray) -> np.ndarray:
    return np.c_[np.cos(angles), np.sin(angles)]


@model("planted: three of the points surround the centre at the full radius")
def enclosing_circle_on_a_map(u: Units) -> Stated:
    rng, radius = np.random.RandomState(0), 850.0
    reach, angles = np.r_[1, 1, 1, rng.rand(57)], np.r_[0.3, 2.2, 4.4, rng.uniform(0, 7, 57)]
    points = EASTING_NORTHING + radius * reach[:, None] * _directions(angles)
    centre = u.variable((1, 2))
    return Stated(cp.Problem(cp.Minimize(cp.max(cp.norm(u.scale * points - centre, axis=1)))), radius)


@model("planted: the weighted pulls on the depot cancel")
def depot_location(u: Units) -> Stated:
    rng = np.random.RandomState(1)
    pulls = 10 ** rng.uniform(0, 3, (30, 1)) * rng.randn(30, 2)
    pulls[0] -= pulls.sum(axis=0)
    tonnes, metres = np.linalg.norm(pulls, axis=1), rng.uniform(500, 8e4, 30)
    towns, depot = EASTING_NORTHING + pulls * (metres / tonnes)[:, None], u.variable((1, 2))
    return Stated(cp.Problem(cp.Minimize(tonnes @ cp.norm(u.scale * towns - depot, axis=1))), tonnes @ metres)


@model("closed form: the inradius of a right simplex is 1 / (Σ 1/leg + ‖1/leg‖)")
def ball_in_a_thin_simplex(u: Units) -> Stated:
    inverse_legs, centre, radius = 1 / np.logspace(-2, 3, 8), u.variable(8), u.variable()
    slant = np.linalg.norm(inverse_legs)
    rules = [centre >= radius, inverse_legs @ centre + slant * radius <= u.scale]
    return Stated(cp.Problem(cp.Maximize(radius), rules), 1 / (inverse_legs.sum() + slant))


@model("planted: the nearest points face each other across a slab")
def clearance_of_ellipsoids(u: Units) -> Stated:
    rng, gap, normal = np.random.RandomState(2), 0.02, np.array([2, -1, 2]) / 3
    x, rules = u.variable((2, 3)), []
    for k, (side, axes) in enumerate([(-1, [30, 2, 0.5]), (1, [0.1, 4, 12])]):
        shape = np.linalg.qr(rng.randn(3, 3))[0] * axes
        centre = side * (gap / 2 * normal + shape @ shape.T @ normal / np.linalg.norm(normal @ shape))
        rules.append(cp.norm(np.linalg.inv(u.scale * shape) @ (x[k] - u.scale * centre)) <= 1)
    return Stated(cp.Problem(cp.Minimize(cp.norm(x[0] - x[1])), rules), gap)
