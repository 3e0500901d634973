"""The interior projector's other ways: homogeneous steps, and the two more accurate factorisations."""

import numpy as np
import planted
import pytest

from clpn_core import search
from clpn_core.projectors.interior.step_matrix import StepMatrix
from clpn_core.projectors.interior.system import orthogonal
from clpn_core.projectors.interior.system.augmented import Augmented
from clpn_core.projectors.interior.system.orthogonal import Orthogonal
from clpn_core.verdict.referee import Task
from clpn_io.check import check_values
from clpn_io.model import Kind
from clpn_io.model.problem import Problem


@pytest.fixture(params=["careful", Augmented, Orthogonal, "in two"])
def way(request, monkeypatch):
    if request.param == "careful":
        monkeypatch.setattr(search.Search, "_optimise", lambda s: s._run(s.problem, Task(careful=True)))
        return
    build, form = StepMatrix.__init__, request.param
    if form == "in two":
        form = Orthogonal
        monkeypatch.setattr(orthogonal, "_FEW_OPERATIONS", 0)
        monkeypatch.setattr(orthogonal, "_SOUND_PIVOT", 1e-2)
        monkeypatch.setattr(Orthogonal, "_narrow_price", lambda *_: 0)

    def in_that_form(matrix, problem, *rest):
        build(matrix, problem, *rest)
        if len(problem.b):
            matrix.form = form(problem, matrix.shares)

    monkeypatch.setattr(StepMatrix, "__init__", in_that_form)


@pytest.mark.usefixtures("way")
def test_planted_optima_and_certificates():
    for seed in range(12):
        model, optimum = planted.optimal(seed)
        assert Problem(model).solve().objective == pytest.approx(optimum, rel=2e-6, abs=2e-6)
        for status in ("infeasible", "unbounded"):
            model = getattr(planted, status)(seed)
            answer = Problem(model).solve()
            assert answer.status == status
            assert check_values(model, answer.x, answer.y, status).holds


def test_each_island_gets_its_own_digits_and_the_log_keeps_the_users_objective():
    def ball(radius):
        rows = [[0, 0], [1, 0], [0, 1]]
        return planted.model_of([3, 4], rows, [radius, 0, 0], [(Kind.FREE, 2)], [(Kind.LORENTZ, 3)])

    answer = Problem(planted.beside(ball(1e6), ball(1e-6))).solve()
    assert answer.history[-1].objective == pytest.approx(-5e6, rel=1e-6)
    assert answer.x == pytest.approx(np.outer([1e6, 1e-6], [-0.6, -0.8]).ravel(), rel=1e-5, abs=0)
