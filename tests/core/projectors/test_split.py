"""The split projector: every cone, both certificates, the part that γ plays, and the choice of `auto`."""

import math
from dataclasses import replace

import numpy as np
import planted
import pytest

from clpn_core.projectors import plans
from clpn_core.projectors.split.projector import Split
from clpn_io.check import check_values
from clpn_io.model.generate import generate
from clpn_io.model.problem import Problem

KINDS = planted.SOLVABLE + planted.CURVED


@pytest.mark.parametrize("seed", range(10))
def test_planted_optima(seed):
    model, optimum = planted.optimal(seed, kinds=KINDS)
    answer = Problem(model).solve(projector="split", tol=1e-6)
    assert (answer.status, answer.projector) == ("optimal", "split")
    assert answer.objective == pytest.approx(optimum, rel=1e-4, abs=1e-4)
    assert check_values(model, answer.x, answer.y, "optimal", tol=1e-5).holds
    assert answer.bound is None or (answer.bound - optimum) * (1 if model.maximize else -1) >= -1e-11


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(3))
def test_planted_certificates(status, seed):
    model = getattr(planted, status)(seed)
    answer = Problem(model).solve(projector="split", tol=1e-6)
    assert answer.status == status and check_values(model, answer.x, answer.y, status).holds


def test_hiding_gamma_changes_the_path(monkeypatch):
    problem = Problem(generate("sdp", 12, 6, 0))
    steered = problem.solve(projector="split", tol=1e-6)
    monkeypatch.setattr(
        Split, "project", lambda self, _, budget, own=Split.project: own(self, math.inf, budget)
    )
    blind = problem.solve(projector="split", tol=1e-6)
    assert blind.objective == pytest.approx(steered.objective, rel=1e-4)
    assert blind.history[0].objective != pytest.approx(steered.history[0].objective, rel=1e-3)


@pytest.fixture
def large():
    """Just large enough for `auto` to weigh the projectors."""
    return Problem(generate("sdp", 62, 5, 0))


def test_auto_splits_where_the_interior_projector_cannot_fit(monkeypatch, large):
    whole = large.solve(tol=1e-5)
    monkeypatch.setattr(plans, "available_memory", lambda: 1.0)
    split = large.solve(tol=1e-5)
    assert (whole.projector, split.projector, split.status) == ("interior", "split", "optimal")
    assert split.objective == pytest.approx(whole.objective, rel=1e-4)


def test_a_trial_that_runs_out_hands_over(monkeypatch, large):
    def trial_first(*given):
        found = plans.plans(*given)
        return [replace(found[0], method=plans.SPLIT, trial=3), *found]

    monkeypatch.setattr("clpn_core.search.plans", trial_first)
    answer = large.solve()
    assert (answer.status, answer.projector) == ("optimal", "interior")
    assert np.isfinite(answer.bound) and check_values(large.model, answer.x, answer.y, "optimal").holds
