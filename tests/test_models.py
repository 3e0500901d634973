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


@pytest.mark.parametrize("towers", [True, False], ids=["Lorentz cones", "power cones"])
@pytest.mark.parametrize(("power", "cars"), [(4, 1e6), (5, 1e4), (7, 1e3), (7, 1e6)])
def test_traffic_with_a_high_power_in_any_unit(power, cars, towers):
    """Only five rows tell the size of the flows, and the powers' costs are down to 1e-36 of the others."""
    rng, nodes = np.random.default_rng(power), 30
    tails = np.repeat(np.arange(nodes), 4)
    roads = np.eye(nodes)[:, tails] - np.eye(nodes)[:, (tails + np.tile([1, 3, -1, 7], nodes)) % nodes]
    capacity, flow = cars * rng.uniform(0.1, 0.4, len(tails)), cp.Variable(len(tails), nonneg=True)
    # Plant the optimum: on each road in use, the marginal time equals the fall in a potential.
    potential = np.append(10.0, rng.uniform(0, 9, nodes - 1))
    fall, used = roads.T @ potential, tails == 0
    best = np.where(used, 1.3 * capacity, 0.0)
    slope = 1 + 0.03 * power * (best / capacity) ** (power - 1)
    minutes = np.where(used, fall / slope, np.maximum(fall, 0) + 1)
    jam = 0.03 * minutes / capacity ** (power - 1)
    time = minutes @ flow + jam @ cp.power(flow, power, approx=towers)
    problem = cp.Problem(cp.Minimize(time), [roads @ flow == roads @ best])
    solve(problem, "optimal")
    assert problem.value == pytest.approx(minutes @ best + jam @ best**power, rel=2e-6)


@pytest.mark.parametrize("years", [40, 170, 500])
@pytest.mark.parametrize("wealth", [2e-3, 20, 2e7])
def test_a_long_plan_whose_size_one_datum_sets(years, wealth):
    """At the optimum, each year's marginal disutility is proportional to the price of spending then."""
    spending, savings, year = cp.Variable(years), cp.Variable(years + 1), np.arange(years)
    rules = [savings[1:] == 1.03 * savings[:-1] - spending, savings[0] == wealth, savings >= 0]
    problem = cp.Problem(cp.Minimize(0.97**year @ cp.power(spending, -4)), rules)
    solve(problem, "optimal")
    shape = (0.97 * 1.03) ** (year / 5)
    best = shape * wealth / (1.03 ** -(year + 1.0) @ shape)
    assert problem.value == pytest.approx(0.97**year @ best**-4, rel=2e-6, abs=0)


@pytest.mark.parametrize("length", [1e-2, 1e3, 1e6])
def test_a_design_for_a_cubic_in_any_unit(length):
    """The D-optimal design puts equal weights on the ends, and on ±1/√5 of the half length."""
    nodes = (1 + np.array([-1, -(0.2**0.5), 0.2**0.5, 1])) / 2
    powers, weights = np.vander(length * np.append(nodes, np.linspace(0.05, 0.95, 20)), 4), cp.Variable(24)
    information = cp.log_det(powers.T @ cp.diag(weights) @ powers) - 12 * np.log(length)
    problem = cp.Problem(cp.Maximize(information), [cp.sum(weights) == 1, weights >= 0])
    solve(problem, "optimal")
    assert problem.value == pytest.approx(2 * np.log(abs(np.linalg.det(np.vander(nodes) / 2))), rel=2e-6)


@pytest.mark.parametrize("load", [1e3, 1e6])
def test_unused_members_whose_multipliers_lose_their_digits(load):
    """Of parallel wires with one budget of copper, only the shortest is built."""
    lengths, current, area = np.linspace(1, 5, 9), cp.Variable(9), cp.Variable(9, nonneg=True)
    loss = sum(cp.quad_over_lin(current[k], area[k]) for k in range(9))
    problem = cp.Problem(cp.Minimize(loss), [cp.sum(current) == load, lengths @ area <= 1 / load])
    solve(problem, "optimal")
    assert problem.value == pytest.approx(load**3, rel=2e-6)


@pytest.mark.parametrize("count", [3, 40], ids=["few unknowns", "many"])
@pytest.mark.parametrize(("power", "height"), [(3, 1e6), (4, 1e6), (8, 1e3)])
def test_small_misfits_of_large_heights(power, height, count):
    """Each height is measured twice, so the best guess misses both readings by half their difference."""
    rng, guess = np.random.default_rng(count), cp.Variable(count)
    true, spread = height * rng.uniform(0.5, 1, count), rng.uniform(0.5, 1, count)
    misfits = cp.hstack([guess - (true + spread), guess - (true - spread)])
    problem = cp.Problem(cp.Minimize(cp.sum(cp.power(cp.abs(misfits), power))))
    solve(problem, "optimal")
    assert problem.value == pytest.approx(2 * (spread**power).sum(), rel=2e-6)


def test_the_models_that_solvers_get_wrong(faults):
    for path in sorted((faults / "models").glob("*.py")):
        known = runpy.run_path(str(path))
        problem = known["build"]()
        solve(problem, known["STATUS"], **({} if problem.is_dcp() else {"qcp": True}))
        assert problem.value == pytest.approx(known["VALUE"], rel=TOLERANCE, abs=1e-18), path.name
