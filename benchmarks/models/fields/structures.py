"""Trusses and beams, in newtons, metres and pascals."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model

STEEL_MODULUS, STEEL_YIELD, STEEL_DENSITY = 2.1e11, 2.5e8, 7850.0


def _cantilever(bays: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The equilibrium matrix, bar lengths and tip load of a determinate truss of 2 m by 1.5 m bays."""
    nodes = np.array([(2.0 * i, 1.5 * j) for i in range(bays + 1) for j in (0, 1)])
    bars = [(2 * i + a, 2 * i + b) for i in range(bays) for a, b in ((0, 2), (1, 3), (1, 2), (2, 3))]
    lengths = np.array([np.linalg.norm(nodes[b] - nodes[a]) for a, b in bars])
    balance = np.zeros((len(nodes), 2, len(bars)))
    for k, (a, b) in enumerate(bars):
        balance[b, :, k] = (nodes[b] - nodes[a]) / lengths[k]
        balance[a, :, k] = -balance[b, :, k]
    return balance[2:].reshape(-1, len(bars)), lengths, np.r_[np.zeros(4 * bays - 1), -5e4]


@model("closed form: statics gives the forces, and each bar is fully stressed or of the least gauge")
def truss_least_weight(u: Units) -> Stated:
    B, lengths, load = _cantilever(12)
    area, force = u.variable(len(lengths)), u.variable(len(lengths))
    rules = [B @ force == u.scale * load, cp.abs(force) <= STEEL_YIELD * area, area >= 1e-4 * u.scale]
    needed = np.maximum(abs(np.linalg.solve(B, load)) / STEEL_YIELD, 1e-4)
    weights = STEEL_DENSITY * lengths
    return Stated(cp.Problem(cp.Minimize(weights @ area), rules), weights @ needed)


@model("closed form: (Σ length · |force|)² / (modulus · volume)")
def truss_least_compliance(u: Units) -> Stated:
    (B, lengths, load), volume = _cantilever(4), 0.05
    area, compliance = u.variable(len(lengths), nonneg=True), u.variable((1, 1))
    stiffness, f = (B * STEEL_MODULUS / lengths) @ cp.diag(area) @ B.T, u.scale * load[:, None]
    rules = [cp.bmat([[compliance, f.T], [f, stiffness]]) >> 0, lengths @ area <= u.scale * volume]
    optimum = (lengths @ abs(np.linalg.solve(B, load))) ** 2 / (STEEL_MODULUS * volume)
    return Stated(cp.Problem(cp.Minimize(compliance[0, 0]), rules), optimum)


@model("closed form: a clamped beam collapses under a uniform load of 16 M / L²", well_scaled=1e-5)
def beam_collapse(u: Units) -> Stated:
    span, plastic_moment, pieces = 8.0, 3.2e5, 200
    moment, load = u.variable(pieces + 1), u.variable()
    rules = [cp.diff(moment, 2) / (span / pieces) ** 2 == -load, cp.abs(moment) <= u.scale * plastic_moment]
    return Stated(cp.Problem(cp.Maximize(load), rules), 16 * plastic_moment / span**2)


@model("closed form: the tip rests on the stop, and the beam is a spring of known flexibility", degree=2)
def beam_against_a_stop(u: Units) -> Stated:
    n, step, rigidity, push, gap = 100, 0.03, STEEL_MODULUS * 8e-6, 2e4, 0.01
    sag = u.variable(n + 2)
    bending = 0.5 * rigidity * step * cp.sum_squares(cp.diff(sag, 2) / step**2)
    rules = [sag[:2] == 0, sag <= u.scale * gap]
    flexibility = step**3 * np.sum(np.arange(1, n + 1) ** 2) / rigidity
    problem = cp.Problem(cp.Minimize(bending - u.scale * push * sag[-1]), rules)
    return Stated(problem, 0.5 * gap**2 / flexibility - push * gap)
