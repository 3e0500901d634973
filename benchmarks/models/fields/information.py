"""Entropy and capacity, with optima inside the exponential cone's curved side and on its edges."""

import cvxpy as cp
import numpy as np
from scipy.special import entr, logsumexp

from benchmarks.models.case import Stated, Units, model


@model("planted: the plan follows from chosen potentials, and the marginals from the plan")
def entropic_transport(u: Units) -> Stated:
    """Tonnes between depots along a road. The plan's entries range over fifteen powers of ten."""
    rng, blur = np.random.RandomState(0), 12.0
    km = abs(np.linspace(0, 400, 12)[:, None] - np.linspace(0, 400, 15))
    best = np.outer(rng.uniform(5, 40, 12), rng.uniform(5, 40, 15)) * np.exp(-km / blur)
    plan, s = u.variable((12, 15)), u.scale
    cost = cp.sum(cp.multiply(km, plan)) - blur * (cp.sum(cp.entr(plan)) + s * np.log(s) * best.sum())
    marginals = [cp.sum(plan, axis=axis) == s * best.sum(axis=axis) for axis in (0, 1)]
    return Stated(cp.Problem(cp.Minimize(cost), marginals), np.sum(km * best - blur * entr(best)))


def _capacity(u: Units, channel: np.ndarray) -> cp.Problem:
    """Bits from `scale` uses of a channel, whose columns hold the outputs' chances for each input."""
    uses = u.variable(channel.shape[1], nonneg=True)
    nats = -cp.sum(cp.rel_entr(channel @ uses, u.scale)) - entr(channel).sum(axis=0) @ uses
    return cp.Problem(cp.Maximize(nats / np.log(2)), [cp.sum(uses) == u.scale])


@model("closed form for the Z-channel")
def channel_capacity(u: Units) -> Stated:
    p = 0.3
    return Stated(_capacity(u, np.array([[1, p], [0, 1 - p]])), np.log2(1 + (1 - p) * p ** (p / (1 - p))))


@model("closed form: the third input is a mix of the others, which make an erasure channel")
def capacity_with_an_idle_output(u: Units) -> Stated:
    """The last output never occurs, so its term is 0 log 0."""
    channel = np.array([[0.9, 0, 0.45], [0, 0.9, 0.45], [0.1, 0.1, 0.1], [0, 0, 0]])
    return Stated(_capacity(u, channel), 0.9)


@model("closed form: the Gibbs distribution", degree=0)
def maximum_entropy(u: Units) -> Stated:
    energies = np.arange(40) ** 1.5 * 25
    gibbs, p = np.exp(-energies / 400 - logsumexp(-energies / 400)), u.variable(40)
    constraints = [cp.sum(p) == 1, u.scale * energies @ p == u.scale * energies @ gibbs]
    return Stated(cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), constraints), entr(gibbs).sum())


@model("closed form: uniform on the states that are left", degree=0)
def entropy_with_forbidden_states(u: Units) -> Stated:
    """The constraint holds three chances at 0, where entropy has an infinite slope: no multiplier exists."""
    p = u.variable(8)
    constraints = [cp.sum(p) == 1, u.scale * np.array([3, 1, 20.0]) @ p[:3] <= 0]
    return Stated(cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), constraints), np.log(5))


@model("closed form: power fills the channels to one level", degree=0)
def water_filling(u: Units) -> Stated:
    noise, level = 10 ** np.random.RandomState(1).uniform(-4, -1, 24), 8e-3
    watts = u.variable(24, nonneg=True)
    rate = cp.sum(cp.log(1 + cp.multiply(1 / (u.scale * noise), watts)))
    problem = cp.Problem(cp.Maximize(rate), [cp.sum(watts) <= u.scale * np.maximum(level - noise, 0).sum()])
    return Stated(problem, np.log(np.maximum(level / noise, 1)).sum())


@model("planted: each flow is its weight over the price of its route", degree=0)
def proportional_fairness(u: Units) -> Stated:
    rng = np.random.RandomState(2)
    routes, weights = 1.0 * (rng.rand(12, 30) < 0.25), rng.uniform(1, 5, 30)
    routes[0], prices = 1, 10 ** rng.uniform(-4, -2, 12) * (np.arange(12) < 7)
    best, flows = weights / (prices @ routes), u.variable(30)
    capacity = routes @ best * np.where(prices > 0, 1, 1.5)
    utility = weights @ cp.log(flows) - weights.sum() * np.log(u.scale)
    return Stated(
        cp.Problem(cp.Maximize(utility), [routes @ flows <= u.scale * capacity]), weights @ np.log(best)
    )


@model("the loss falls towards its constant, which no x attains")
def unattained_decay(u: Units) -> Stated:
    x = u.variable(3)
    return Stated(cp.Problem(cp.Minimize(u.scale * (2 + cp.sum(cp.exp(-x)))), [x[0] <= x[1] + x[2]]), 2.0)


@model("no distribution on six states has an entropy above log 6", status=cp.INFEASIBLE)
def too_much_entropy(u: Units) -> Stated:
    n = u.variable(6)
    constraints = [cp.sum(n) == u.scale, -cp.sum(cp.rel_entr(n, u.scale)) >= 1.9 * u.scale]
    return Stated(cp.Problem(cp.Minimize(n[0]), constraints))


@model("buying and selling the same amount earns more than its convex cost", status=cp.UNBOUNDED)
def arbitrage_despite_a_penalty(u: Units) -> Stated:
    bought, sold = u.variable(nonneg=True), u.variable(nonneg=True)
    profit = 1.2 * sold - bought - cp.kl_div(sold, bought + u.scale)
    return Stated(cp.Problem(cp.Maximize(profit)))
