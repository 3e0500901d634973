"""Optimal control over long horizons, with the states kept as variables."""

import cvxpy as cp
import numpy as np
from scipy.linalg import expm

from benchmarks.models.case import Stated, Units, model


def _sampled(A: np.ndarray, B: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The discrete system for inputs that are held over each step."""
    n, m = B.shape
    flow = expm(step * np.block([[A, B], [np.zeros((m, n + m))]]))
    return flow[:n, :n], flow[:n, n:]


def _integrators(order: int, step: float) -> tuple[np.ndarray, np.ndarray]:
    return _sampled(np.eye(order, k=1), np.eye(order)[:, -1:], step)


@model("the Riccati recursion", degree=2)
def inverted_pendulum(u: Units) -> Stated:
    drift = np.array([[0, 1, 0, 0], [0, -0.1, -1.2, 0], [0, 0, 0, 1], [0, 0.2, 22, 0]])
    A, B = _sampled(drift, np.array([[0], [1], [0], [-2]]), 0.02)
    steps, weights, start = 300, np.array([10, 1, 100, 1]), np.array([0.5, 0, 0.1, 0])
    x, force = u.variable((4, steps + 1)), u.variable((1, steps))
    cost = cp.sum_squares(np.diag(weights**0.5) @ x) + 0.01 * cp.sum_squares(force)
    rules = [x[:, 0] == u.scale * start, x[:, 1:] == A @ x[:, :-1] + B @ force]
    P = np.diag(weights)
    for _ in range(steps):
        gain = B.T @ P @ A / (0.01 + B.T @ P @ B)
        P = np.diag(weights) + 0.01 * gain.T @ gain + (A - B @ gain).T @ P @ (A - B @ gain)
    return Stated(cp.Problem(cp.Minimize(cost), rules), start @ P @ start)


@model("the least-norm solution of the condensed system", degree=2)
def minimum_snap(u: Units) -> Stated:
    (A, B), steps, goal = _integrators(4, 0.04), 250, np.array([25.0, 0, 0, 0])
    x, snap = u.variable((4, steps + 1)), u.variable((1, steps))
    rules = [x[:, 0] == 0, x[:, -1] == u.scale * goal, x[:, 1:] == A @ x[:, :-1] + B @ snap]
    reach = np.hstack([np.linalg.matrix_power(A, k) @ B for k in range(steps)])
    least = np.linalg.lstsq(reach, goal)[0]
    return Stated(cp.Problem(cp.Minimize(0.04 * cp.sum_squares(snap)), rules), 0.04 * least @ least)


@model("closed form: the dual is a Chebyshev parabola, so the pulses come first, midway and last")
def minimum_fuel_chain(u: Units) -> Stated:
    """Pulses of p, −2p and p that lie τ apart move a triple integrator by p τ², from rest to rest."""
    step, steps, distance = 0.1, 401, 120.0
    A, B = _integrators(3, step)
    x, jerk = u.variable((3, steps + 1)), u.variable((1, steps))
    rules = [x[:, 0] == 0, x[:, -1] == [u.scale * distance, 0, 0], x[:, 1:] == A @ x[:, :-1] + B @ jerk]
    problem = cp.Problem(cp.Minimize(step * cp.sum(cp.abs(jerk))), rules)
    return Stated(problem, 4 * distance / (step * (steps - 1) / 2) ** 2)


@model("stored: Clarabel and SCS agree", degree=2)
def oscillating_masses_mpc(u: Units) -> Stated:
    springs = np.eye(4, k=1) + np.eye(4, k=-1) - 2 * np.eye(4)
    drift = np.block([[np.zeros((4, 4)), np.eye(4)], [springs, 0.01 * springs]])
    A, B = _sampled(drift, np.eye(8)[:, [4, 7]], 0.25)
    x, force = u.variable((8, 121)), u.variable((2, 120))
    rules = [
        x[:, 0] == u.scale * np.array([2, -1, 1.5, -2, 0, 0, 0, 0]),
        x[:, 1:] == A @ x[:, :-1] + B @ force,
        cp.abs(force) <= 0.5 * u.scale,
        cp.abs(cp.diff(force, axis=1)) <= 0.2 * u.scale,
        cp.abs(x[:4]) <= 4 * u.scale,
    ]
    return Stated(cp.Problem(cp.Minimize(cp.sum_squares(x) + cp.sum_squares(force)), rules), 731.2089567)


@model("stored: Clarabel and SCS agree", well_scaled=1e-3)
def rocket_landing(u: Units) -> Stated:
    """The least impulse that lands 1905 kg on Mars, in metres, seconds and newtons."""
    steps, mass, s = 60, 1905 * u.scale, u.scale
    position, velocity = u.variable((3, steps + 1)), u.variable((3, steps + 1))
    thrust = u.variable((3, steps))
    rules = [
        position[:, 0] == np.array([900, -400, 1500]),
        velocity[:, 0] == np.array([-20, 30, -65]),
        position[:, -1] == 0,
        velocity[:, -1] == 0,
        cp.diff(velocity, axis=1) == thrust / mass - np.array([[0], [0], [3.71]]),
        cp.diff(position, axis=1) == (velocity[:, 1:] + velocity[:, :-1]) / 2,
        cp.norm(thrust, axis=0) <= 16000 * s,
        thrust[2] >= 3000 * s,
        position[2] >= 0.3 * cp.norm(position[:2], axis=0),
    ]
    return Stated(cp.Problem(cp.Minimize(cp.sum(cp.norm(thrust, axis=0))), rules), 554442.6018)
