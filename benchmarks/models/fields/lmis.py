"""Linear matrix inequalities of control, with the states in their physical units."""

import cvxpy as cp
import numpy as np
from scipy import linalg
from scipy.optimize import minimize_scalar

from benchmarks.models.case import Stated, Units, model


def _stable_system(n: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.RandomState(seed)
    A = rng.randn(n, n)
    return A - (np.linalg.eigvals(A).real.max() + 0.3) * np.eye(n), rng.randn(n, 1), rng.randn(1, n)


def _bounded_real(u: Units, A: np.ndarray, B: np.ndarray, C: np.ndarray) -> cp.Problem:
    """The H∞ norm of a system with one input and one output."""
    P, gain, zero = u.variable(A.shape, symmetric=True), u.variable((1, 1)), np.zeros((1, 1))
    C = u.scale * C
    lmi = cp.bmat([[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -gain, zero], [C, zero, -gain]])
    return cp.Problem(cp.Minimize(gain[0, 0]), [P >> 0, lmi << 0])


@model("closed form: the peak gain of a series RLC circuit is 1 / (2 ζ √(1 − ζ²))")
def hinf_rlc_circuit(u: Units) -> Stated:
    ohms, henries, farads = 40.0, 1e-3, 1e-7
    A = np.array([[0, 1 / farads], [-1 / henries, -ohms / henries]])
    damping = ohms / 2 * np.sqrt(farads / henries)
    problem = _bounded_real(u, A, np.array([[0], [1 / henries]]), np.array([[1.0, 0]]))
    return Stated(problem, 1 / (2 * damping * np.sqrt(1 - damping**2)))


@model("the peak of a frequency sweep, refined by a line search")
def hinf_mixed_states(u: Units) -> Stated:
    (A, B, C), units = _stable_system(8, 0), np.logspace(-2, 2, 8)

    def loss(frequency: float) -> float:
        return -abs(C @ np.linalg.solve(1j * frequency * np.eye(8) - A, B)).item()

    near = min(np.arange(0, 8, 0.02), key=loss)
    peak = -minimize_scalar(loss, bounds=(near - 0.02, near + 0.02), options={"xatol": 1e-10}).fun
    return Stated(_bounded_real(u, A * units[:, None] / units, B * units[:, None], C / units), peak)


@model("the Lyapunov equation", degree=2)
def h2_mixed_states(u: Units) -> Stated:
    (A, B, C), units = _stable_system(7, 1), np.logspace(-1, 2, 7)
    optimum = (C @ linalg.solve_continuous_lyapunov(A, -B @ B.T) @ C.T).item()
    A, B, C = A * units[:, None] / units, u.scale * B * units[:, None], C / units
    W = u.variable((7, 7), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(C @ W @ C.T)), [A @ W + W @ A.T + B @ B.T << 0])
    return Stated(problem, optimum)


@model("the Lyapunov equation")
def lyapunov_stiff_kinetics(u: Units) -> Stated:
    """A chain of reactions whose rates run from 0.01 to 1000 per second."""
    rates = np.logspace(3, -2, 6)
    A, P = np.diag(rates[:-1], -1) - np.diag(rates), u.variable((6, 6), symmetric=True)
    problem = cp.Problem(cp.Minimize(cp.trace(P)), [A.T @ P + P @ A << -u.scale * np.eye(6), P >> 0])
    return Stated(problem, np.trace(linalg.solve_continuous_lyapunov(A.T, -np.eye(6))))


@model("the Riccati equation")
def lqr_dc_motor(u: Units) -> Stated:
    """The states are in radians, radians per second and amperes."""
    A, B = np.array([[0, 1, 0], [0, -0.5, 2500], [0, -25, -1000]]), np.array([[0], [0], [500.0]])
    Q, R, P = np.diag([100, 0.01, 0.1]), np.array([[0.05]]), u.variable((3, 3), symmetric=True)
    lmi = cp.bmat([[A.T @ P + P @ A + u.scale * Q, P @ B], [B.T @ P, u.scale * R]])
    problem = cp.Problem(cp.Maximize(cp.trace(P)), [lmi >> 0])
    return Stated(problem, np.trace(linalg.solve_continuous_are(A, B, Q, R)))


@model("the discrete Riccati equation")
def kalman_covariance(u: Units) -> Stated:
    """Position, velocity and a slowly drifting bias of the accelerometer, from a position fix."""
    A, C = np.array([[1, 0.1, -0.005], [0, 1, -0.1], [0, 0, 1]]), np.array([[1.0, 0, 0]])
    Q, R, P = np.diag([1e-6, 1e-4, 1e-8]), np.array([[9.0]]), u.variable((3, 3), symmetric=True)
    lmi = cp.bmat([[A @ P @ A.T - P + u.scale * Q, A @ P @ C.T], [C @ P @ A.T, C @ P @ C.T + u.scale * R]])
    problem = cp.Problem(cp.Maximize(cp.trace(P)), [lmi >> 0, P >> 0])
    return Stated(problem, np.trace(linalg.solve_discrete_are(A.T, C.T, Q, R)))
