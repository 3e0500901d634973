"""Filters, antenna arrays and sparse recovery."""

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Stated, Units, model


@model("stored: HiGHS and Clarabel agree", well_scaled=1e3)
def equiripple_lowpass(u: Units) -> Stated:
    frequency = np.pi * np.r_[np.linspace(0, 0.2, 60), np.linspace(0.35, 1, 180)]
    wanted, taps = u.scale * (frequency < 0.25 * np.pi), u.variable(26)
    ripple = cp.norm_inf(np.cos(np.outer(frequency, np.arange(26))) @ taps - wanted)
    return Stated(cp.Problem(cp.Minimize(ripple)), 0.0004727161058)


@model("closed form: Dolph's side lobes are 1 / T₁₂(1 / cos(edge / 2)), and the grid holds their peaks")
def dolph_chebyshev_array(u: Units) -> Stated:
    edge = 1.1
    phase = 2 * np.arccos(np.cos(edge / 2) * np.cos(np.linspace(0, np.pi, 12 * 8 + 1)))
    w = u.variable(13, complex=True)
    lobes = cp.max(cp.abs(np.exp(1j * np.outer(phase, np.arange(13))) @ w))
    problem = cp.Problem(cp.Minimize(lobes), [cp.sum(w) == u.scale])
    return Stated(problem, 1 / np.cosh(12 * np.arccosh(1 / np.cos(edge / 2))))


@model("closed form: 1 / aᴴR⁻¹a", degree=2, well_scaled=1e5)
def capon_beamformer(u: Units) -> Stated:
    """Two jammers, 50 and 40 dB above the noise, with amplitudes in volts."""
    rng = np.random.RandomState(0)
    steering = np.exp(1j * np.pi * np.outer(np.sin([0.1, -0.6, 0.8]), np.arange(10)))
    noise = rng.randn(40, 12) + 1j * rng.randn(40, 12)
    snapshots = 1e-6 * (noise[:, :10] + noise[:, 10:] * [316, 100] @ steering[1:])
    w, a = u.variable(10, complex=True), steering[0]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(u.scale * snapshots @ w)), [a @ w == 1])
    return Stated(problem, 1 / (a @ np.linalg.solve(snapshots.conj().T @ snapshots, a.conj())).real)


@model("planted, with a dual certificate")
def basis_pursuit(u: Units) -> Stated:
    rng = np.random.RandomState(1)
    A, dual = rng.randn(40, 128), rng.randn(40)
    best = np.r_[np.logspace(-2, 3, 6) * [1, -1, 1, 1, -1, 1], np.zeros(122)]
    subgradient = np.where(best != 0, np.sign(best), rng.uniform(-0.9, 0.9, 128))
    A += np.outer(dual, subgradient - dual @ A) / (dual @ dual)
    x = u.variable(128)
    return Stated(cp.Problem(cp.Minimize(cp.norm1(x)), [A @ x == u.scale * A @ best]), abs(best).sum())
