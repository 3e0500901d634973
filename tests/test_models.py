"""Models as people write them, through CVXPY: each gets its known status and value, and passes the check."""

import runpy
from zlib import crc32

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from benchmarks.models import cases
from benchmarks.models.case import VARIANTS
from benchmarks.models.grading import TOLERANCE, relative_error
from clpn.cvxpy import CLPN
from clpn_io.check import check_values

# One system of units for each model keeps the suite quick. The benchmark runs all four.
SAMPLE = [
    case for case in cases() if case.variant == list(VARIANTS)[crc32(case.name.encode()) % len(VARIANTS)]
]


def solve(problem, status, **options):
    problem.solve(solver=CLPN(), **options)
    assert problem.status == status
    if not options:
        answer = problem.solver_stats.extra_stats
        assert check_values(answer.model, answer.x, answer.y, status).holds


@pytest.mark.xfail(
    np.lib.NumpyVersion(cp.__version__) < "1.9.3",
    reason="this CVXPY cannot compile the trace of a symmetric product, for any solver",
    raises=NotImplementedError,
)
@pytest.mark.parametrize("case", SAMPLE, ids=str)
def test_a_model_of_the_benchmark(case):
    stated = case.state()
    solve(stated.problem, case.status, **case.options)
    if case.value is not None:
        assert relative_error(stated.problem.value, case.value, stated.point) <= TOLERANCE


@pytest.mark.parametrize("unit", [1e-30, 4e-21, 1e23])
def test_a_free_energy_in_any_unit(unit):
    levels, p = np.array([0, 1.1, 2.3, 7, 30]), cp.Variable(5)
    problem = cp.Problem(cp.Minimize(unit * (levels @ p - cp.sum(cp.entr(p)))), [cp.sum(p) == 1])
    solve(problem, "optimal")
    assert problem.value / unit == pytest.approx(-np.log(np.exp(-levels).sum()), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-17, 1e-21, 1e-23])
def test_a_small_optimum_is_not_taken_for_zero(unit):
    """CVXPY states the square in a cone whose members are so uneven that the optimum shows only late."""
    (case,) = (case for case in cases() if str(case) == "finance.risk_budget_dollars/written")
    stated = case.state().problem
    problem = cp.Problem(cp.Maximize(unit * stated.objective.expr), stated.constraints)
    solve(problem, "optimal")
    assert problem.value / unit == pytest.approx(case.value, rel=TOLERANCE)


@pytest.mark.parametrize("least", [1e-3, 1.0, 1e3])
def test_a_fourth_power_is_not_infeasible(least):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x**4), [x >= least])
    solve(problem, "optimal")
    assert problem.value == pytest.approx(least**4, rel=1e-6)


def test_the_models_that_solvers_get_wrong(faults):
    for path in sorted((faults / "models").glob("*.py")):
        known = runpy.run_path(str(path))
        problem = known["build"]()
        solve(problem, known["STATUS"], **({} if problem.is_dcp() else {"qcp": True}))
        assert problem.value == pytest.approx(known["VALUE"], rel=TOLERANCE, abs=1e-18), path.name
