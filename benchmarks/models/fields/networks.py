"""Flows, transport and the spectra of graphs."""

import cvxpy as cp
import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks.models.case import Stated, Units, model


def _incidence(nodes: int, edges: np.ndarray) -> np.ndarray:
    """A column for each edge, with 1 at its tail and −1 at its head."""
    return np.eye(nodes)[:, edges[:, 0]] - np.eye(nodes)[:, edges[:, 1]]


def _grid(side: int) -> np.ndarray:
    """The edges of a square grid, pointing right and down."""
    node = np.arange(side**2).reshape(side, side)
    return np.r_[np.c_[node[:, :-1].flat, node[:, 1:].flat], np.c_[node[:-1].flat, node[1:].flat]]


@model("Dijkstra's algorithm")
def freight_routes(u: Units) -> Stated:
    rng, edges = np.random.RandomState(0), _grid(12)
    cost, demand = 10 ** rng.uniform(-1, 3, len(edges)), 10 ** rng.uniform(0, 5, 143)
    graph = np.zeros((144, 144))
    graph[*edges.T] = cost
    flow = u.variable(len(edges), nonneg=True)
    balance = _incidence(144, edges) @ flow == u.scale * np.r_[demand.sum(), -demand]
    return Stated(cp.Problem(cp.Minimize(cost @ flow), [balance]), demand @ dijkstra(graph, indices=0)[1:])


@model("Thomson's principle: the current squared, times the effective resistance", degree=2)
def resistor_mesh(u: Units) -> Stated:
    edges = _grid(9)
    ohms, A = 10 ** np.random.RandomState(1).uniform(1, 6, len(edges)), _incidence(81, edges)
    injected, current = np.r_[2e-5, np.zeros(79), -2e-5], u.variable(len(edges))
    problem = cp.Problem(cp.Minimize(ohms @ cp.square(current)), [A @ current == u.scale * injected])
    return Stated(problem, injected[1:] @ np.linalg.solve(A[1:] / ohms @ A[1:].T, injected[1:]))


@model("closed form: on a line, the area between the two cumulative distributions")
def earth_mover(u: Units) -> Stated:
    t = np.linspace(-5, 5, 30)
    source, target = np.exp(-((t + 1) ** 2)), np.exp(-abs(t - 1.5))
    source, target = source / source.sum(), target / target.sum()
    plan = u.variable((30, 30), nonneg=True)
    rules = [cp.sum(plan, axis=1) == u.scale * source, cp.sum(plan, axis=0) == u.scale * target]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(abs(t[:, None] - t), plan))), rules)
    return Stated(problem, abs(np.cumsum(source - target)).sum() * (t[1] - t[0]))


@model("closed form: the fastest chain on a path of n nodes mixes at the rate cos(π/n)")
def fastest_mixing_path(u: Units) -> Stated:
    n = 14
    A, w = _incidence(n, np.c_[np.arange(n - 1), np.arange(1, n)]), u.variable(n - 1, nonneg=True)
    rate = cp.sigma_max(u.scale * (np.eye(n) - 1 / n) - A @ cp.diag(w) @ A.T)
    return Stated(cp.Problem(cp.Minimize(rate), [abs(A) @ w <= u.scale]), np.cos(np.pi / n))


@model("closed form: Lovász's number of an odd cycle is n cos(π/n) / (1 + cos(π/n))")
def lovasz_theta(u: Units) -> Stated:
    n = 15
    X, node = u.variable((n, n), PSD=True), np.arange(n)
    problem = cp.Problem(cp.Maximize(cp.sum(X)), [cp.trace(X) == u.scale, X[node, (node + 1) % n] == 0])
    return Stated(problem, n * np.cos(np.pi / n) / (1 + np.cos(np.pi / n)))
