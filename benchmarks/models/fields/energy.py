"""Dispatch and storage of electric power, in watts and in megawatts."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from benchmarks.models.case import Stated, Units, model


def _dispatch(u: Units, per_megawatt: float) -> Stated:
    """Dollars an hour for twelve generators, with power in a unit of which `per_megawatt` make 1 MW."""
    rng, demand = np.random.RandomState(0), 3100.0
    curve, slope, most = rng.uniform(1e-3, 2e-2, 12), rng.uniform(12, 45, 12), rng.uniform(100, 800, 12)

    def offered(price: float) -> np.ndarray:
        return ((price - slope) / (2 * curve)).clip(0.2 * most, most)

    best = offered(brentq(lambda price: offered(price).sum() - demand, 0, 100))
    p, unit = u.variable(12), per_megawatt * u.scale
    cost = (curve / unit**2) @ cp.square(p) + (slope / unit) @ p
    rules = [cp.sum(p) == demand * unit, p >= 0.2 * most * unit, p <= most * unit]
    return Stated(cp.Problem(cp.Minimize(cost), rules), curve @ best**2 + slope @ best)


@model("equal marginal costs, by a search for the price", degree=0)
def dispatch_megawatts(u: Units) -> Stated:
    return _dispatch(u, 1.0)


@model("equal marginal costs, by a search for the price", degree=0)
def dispatch_watts(u: Units) -> Stated:
    return _dispatch(u, 1e6)


@model("stored: HiGHS and Clarabel agree", degree=0, well_scaled=1e-7)
def battery_arbitrage(u: Units) -> Stated:
    """Two days in quarter hours, with power in watts and the charge in joules."""
    hours, s = np.arange(192) / 4, u.scale
    per_joule = (60 + 35 * np.sin(hours * np.pi / 12) + 8 * np.random.RandomState(1).randn(192)) / 3.6e9
    bought, sold = u.variable(192, nonneg=True), u.variable(192, nonneg=True)
    charge = u.variable(193, nonneg=True)
    rules = [
        cp.diff(charge) == 900 * (0.95 * bought - sold / 0.95),
        charge[[0, -1]] == 7.2e9 * s,
        charge <= 1.44e10 * s,
        bought <= 1e6 * s,
        sold <= 1e6 * s,
    ]
    return Stated(cp.Problem(cp.Maximize(900 / s * per_joule @ (sold - bought)), rules), 510.0554146)


@model("the power flow by backward and forward sweeps; the relaxation is exact on a radial line", degree=2)
def feeder_losses(u: Units) -> Stated:
    """The branch flow model of an 11 kV feeder, in volts, amperes and watts."""
    rng, n, s = np.random.RandomState(2), 10, u.scale
    z = rng.uniform(0.1, 0.5, n) + 1j * rng.uniform(0.1, 0.4, n)
    load = rng.uniform(1e5, 5e5, n) * (1 + 0.4j)
    volts = np.full(n, 11e3)
    for _ in range(40):
        amperes = np.cumsum(np.conj(load / volts)[::-1])[::-1]
        volts = 11e3 - np.cumsum(z * amperes)
    P, Q, current2, voltage2 = u.variable(n), u.variable(n), u.variable(n), u.variable(n + 1)
    onward, r, x = np.eye(n, k=1), np.diag(z.real), np.diag(z.imag)
    rules = [
        voltage2[0] == (11e3 * s) ** 2,
        P - r @ current2 - onward @ P == s**2 * load.real,
        Q - x @ current2 - onward @ Q == s**2 * load.imag,
        cp.diff(voltage2) == (r**2 + x**2) @ current2 - 2 * (r @ P + x @ Q),
        cp.SOC(current2 + voltage2[:-1], cp.vstack([2 * P, 2 * Q, current2 - voltage2[:-1]])),
    ]
    return Stated(cp.Problem(cp.Minimize(z.real @ current2), rules), z.real @ abs(amperes) ** 2)
