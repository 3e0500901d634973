"""Quantum states and correlations, on Hermitian matrices."""

import cvxpy as cp
import numpy as np
from scipy.linalg import sqrtm

from benchmarks.models.case import Stated, Units, model


def _density(n: int, seed: int) -> np.ndarray:
    rng = np.random.RandomState(seed)
    root = rng.randn(n, n) + 1j * rng.randn(n, n)
    return root @ root.conj().T / np.linalg.norm(root) ** 2


@model("closed form: Helstrom's bound")
def state_discrimination(u: Units) -> Stated:
    first, second = 0.3 * _density(5, 0), 0.7 * _density(5, 1)
    E, F = u.variable((5, 5), hermitian=True), u.variable((5, 5), hermitian=True)
    success = cp.real(cp.trace(first @ E) + cp.trace(second @ F))
    problem = cp.Problem(cp.Maximize(success), [E >> 0, F >> 0, u.scale * np.eye(5) == E + F])
    return Stated(problem, (1 + np.linalg.norm(first - second, "nuc")) / 2)


@model("closed form: the trace norm of √ρ √σ")
def fidelity(u: Units) -> Stated:
    rho, sigma, X = _density(4, 2), _density(4, 3), u.variable((4, 4), complex=True)
    block = cp.bmat([[u.scale * rho, X], [X.H, u.scale * sigma]])
    problem = cp.Problem(cp.Maximize(cp.real(cp.trace(X))), [block >> 0])
    # SciPy 1.13 gives these roots in extended precision, which NumPy's norm refuses.
    return Stated(problem, np.linalg.norm((sqrtm(rho) @ sqrtm(sigma)).astype(complex), "nuc"))


@model("the least eigenvalue", well_scaled=1e-9)
def ground_state_in_hertz(u: Units) -> Stated:
    """A qubit near 5 GHz, coupled at 80 MHz to six levels of a cavity."""
    lower = np.diag(np.sqrt(np.arange(1, 6)), 1)
    H = 2.5e9 * np.kron(np.diag([1, -1]), np.eye(6)) + 7e9 * np.kron(np.eye(2), lower.T @ lower)
    H += 8e7 * np.kron(1 - np.eye(2), lower + lower.T)
    rho = u.variable((12, 12), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.trace(u.scale * H @ rho)), [cp.trace(rho) == 1])
    return Stated(problem, np.linalg.eigvalsh(H)[0])


@model("closed form: Wehner's 2n cos(π / 2n)")
def chained_bell_inequality(u: Units) -> Stated:
    n = 6
    signs = np.eye(n) + np.eye(n, k=-1) - np.eye(n, k=n - 1)
    gram = u.variable((2 * n, 2 * n), PSD=True)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(signs, gram[:n, n:]))), [cp.diag(gram) == u.scale])
    return Stated(problem, 2 * n * np.cos(np.pi / (2 * n)))
