"""Both searches against enumeration, over every cone, in units from 1e-3 to 1e5 and with big-M rows."""

import numpy as np
import pytest

pytest.importorskip("clarabel")

from integer_models import FAMILIES, draw

import clpn
from clpn_core.integers.master import Master
from clpn_core.problem.result import Settings
from clpn_io.model.integers import IntegerModel
from clpn_io.model.lowering import Lowering
from clpn_io.model.problem import Problem


def search(model, method):
    integers = IntegerModel(Lowering(model))
    return Problem(model).lift(integers.run(Settings(), method=method))


@pytest.mark.parametrize("method", ["outer", "tree"])
@pytest.mark.parametrize(("seed", "big_m"), [(0, None), (1, 1e4), (2, 1e7)])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_optimum_is_that_of_enumeration(tmp_path, family, seed, big_m, method):
    drawn = draw(family, seed, big_m=big_m)
    answer = search(drawn.model, method)
    if drawn.optimum is None:
        assert answer.status == "infeasible"
        return
    slack = 1e-6 * drawn.unit
    assert answer.status == "optimal"
    assert answer.objective == pytest.approx(drawn.optimum, rel=2e-5, abs=slack)
    assert all(bound <= drawn.optimum + slack for bound in (answer.bound, answer.proven_bound or -np.inf))
    assert (answer.x[:3] == np.round(answer.x[:3])).all()
    clpn.write_result(answer, tmp_path / "a.sol")
    assert clpn.check_solution(Problem(drawn.model), tmp_path / "a.sol").holds


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["exp", "exp*", "pow", "pow*", "psd"])
def test_no_cut_removes_the_best_point(monkeypatch, family, seed):
    """These cones need no lifting, so a point of the problem gives all of the master's variables."""
    masters, create = [], Master.__init__
    monkeypatch.setattr(Master, "__init__", lambda self, *given: masters.append(self) or create(self, *given))
    answer = search(draw(family, seed).model, "outer")
    for master in masters * (answer.status == "optimal"):
        x = answer.x / master.units
        copies = (master.cone_rows @ x - master.cone_constants)[np.diff(master.cone_rows.indptr) > 2]
        x, problem = np.append(x, copies), master.problem
        assert (problem.A @ x - problem.row_lower >= -1e-5 * (1 + abs(problem.A) @ abs(x))).all()
