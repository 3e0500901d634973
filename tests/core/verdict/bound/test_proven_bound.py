"""The bound against optima that are known exactly. No comparison with an optimum has a tolerance."""

from dataclasses import replace
from fractions import Fraction

import exact
import numpy as np
import pytest
from planted import model_of
from scipy import sparse

from clpn_core import solve
from clpn_core.verdict.bound import proof
from clpn_io import read
from clpn_io.model import Kind
from clpn_io.model.lowering import Lowering
from clpn_io.model.problem import Problem
from clpn_io.model.proof import proven_bound

FORMS = [
    "plain",
    "box",
    "box thin far",
    "box units",
    "quadratic",
    "quadratic box far",
    "tall",
    "tall box thin far",
    "turned units",
    "split",
    "curved",
    "curved box",
]


def is_close(case, bound):
    return bound is not None and case.excess(bound) <= 1e-4 * (1 + abs(case.optimum))


@pytest.fixture(params=["all rows", "short rows first"])
def rows_tried(request, monkeypatch):
    if request.param == "short rows first":
        monkeypatch.setattr(proof, "_LONG_ROW", 3)
        monkeypatch.setattr(proof, "_FEW_ENTRIES", -np.inf)


@pytest.mark.usefixtures("rows_tried")
@pytest.mark.parametrize("form", FORMS)
def test_multipliers_within_rounding_of_the_optimum(form):
    """Here the bound is sharpest, so a rounding on the wrong side would show."""
    close = 0
    for seed in range(12):
        case, rng = exact.planted(seed, form), np.random.default_rng(seed)
        lowering = Lowering(case.model)
        for noise in (1e-3, 1e-13, 2e-16, 0):
            x, y = (v * (1 + noise * rng.normal(size=len(v))) for v in (case.x, case.y))
            bound = proven_bound(lowering, x, y)
            assert bound is None or case.excess(bound) >= 0
        close += is_close(case, bound)
    assert close >= (12 if "box" in form else 1)


@pytest.mark.parametrize("form", FORMS)
def test_every_stop_of_a_solve(form):
    for seed in range(2):
        case = exact.planted(seed, form)
        problem = Problem(case.model)
        whole = problem.solve()
        stops = [problem.solve(max_iterations=count) for count in range(min(whole.iterations, 9))]
        for answer in (whole, *stops):
            assert answer.bound is not None or answer.box == "provisional"
            assert answer.bound is None or case.excess(answer.bound) >= 0
        assert is_close(case, whole.bound) or "box" not in form


def interrupt(line):
    if line.iteration == 3:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    "options",
    [
        {"on_iteration": interrupt},
        {"time_limit": 0},
        {"tol": 1e-17},
        {"projector": "wolfe", "max_iterations": 20},
    ],
    ids=["interrupted", "out of time", "stalled", "wolfe"],
)
def test_other_ways_to_stop(options):
    for seed in range(3):
        case = exact.planted(seed, "box far")
        assert case.excess(Problem(case.model).solve(**options).bound) >= 0


def test_a_dualised_model():
    cases = [exact.planted(seed, "tall") for seed in range(12)]
    answers = [(case, problem.solve()) for case in cases if (problem := Problem(case.model)).dualised]
    assert len(answers) >= 3
    assert all(case.excess(answer.bound) >= 0 and is_close(case, answer.bound) for case, answer in answers)


def test_a_box_clp_that_is_its_own_statement():
    """Its cones have two sides. With these kinds of rows, lowering rounds nothing."""
    for block, upper in (((Kind.LORENTZ, 3), [10, 0, 0]), ((Kind.ROTATED, 3), [4, 8, 0])):
        model = model_of([0, 0, 1], -np.eye(3), upper, [block], [block], maximize=True)
        problem = replace(Problem(model).box_clp, lineage=None)
        assert problem.box.has_upper.all()
        optimum = 5 if block[0] == Kind.LORENTZ else 4
        assert solve(problem, max_iterations=1).bound >= optimum
        assert optimum <= solve(problem).bound <= optimum + 1e-6


@pytest.mark.parametrize(("p", "q"), [(1e12, 1e-3), (1e-3, 1e12), (1e20, 1e-9), (3.0, 7.0)])
def test_a_rotated_box_with_unequal_sides(tmp_path, p, q):
    """The greatest w in the box from 0 to (p, q, 0) has w² = pq/2."""
    (tmp_path / "box.cbf").write_text(
        "VER\n3\nOBJSENSE\nMAX\nVAR\n3 1\nQR 3\nCON\n1 1\nL+ 1\nOBJACOORD\n1\n2 1\nACOORD\n1\n0 2 1\n"
    )
    (tmp_path / "box.yaml").write_text(f"variables: {{0-2: {{upper: [{p:.1e}, {q:.1e}, 0]}}}}")
    problem, square = read(tmp_path / "box.cbf", bounds=tmp_path / "box.yaml"), Fraction(p) * Fraction(q) / 2
    for count in (0, 1, 2, 4, None):
        bound = problem.solve(max_iterations=count).bound
        assert bound > 0 and Fraction(bound) ** 2 >= square
    assert bound**2 <= square * (1 + 1e-4)


def test_a_bound_that_a_row_states_is_rounded_outwards():
    for a in range(3, 60):
        model = model_of([1], [-a], [1e9 + 1], [(Kind.FREE, 1)], [(Kind.NONNEG, 1)], maximize=True)
        assert Fraction(proven_bound(Lowering(model), np.array([1e9 / a]), np.zeros(1))) * a >= 10**9 + 1


def test_a_free_variable_with_the_least_cost_gets_no_bound():
    """Each model is unbounded, by a cost that rounding hides."""
    for variables in ([(Kind.FREE, 2)], [(Kind.NONNEG, 2)]):
        model = model_of([1 + 2**-52, -1], [1, -1], [-1], variables, [(Kind.ZERO, 1)], maximize=True)
        assert proven_bound(Lowering(model), np.array([1.0, 0]), np.ones(1)) is None


def test_a_q_that_rounding_made_indefinite_gets_no_bound():
    q = sparse.csr_array([[1, 1], [1, 1 - 2**-53]])
    model = replace(model_of([0, 0], [], [], [(Kind.FREE, 2)], []), Q=q)
    assert proven_bound(Lowering(model), np.zeros(2), np.zeros(0)) is None


@pytest.mark.parametrize("size", [1e-300, 1e-170, 1e170])
def test_products_that_underflow_or_overflow(size):
    rows = [(Kind.NONNEG, 1)]
    model = model_of([size, size], [-1, -1], [size], [(Kind.NONNEG, 2)], rows, maximize=True)
    for y in (0, -size):
        bound = proven_bound(Lowering(model), np.zeros(2), np.array([y]))
        assert bound is None if size > 1 else Fraction(bound) >= Fraction(size) ** 2


def test_a_tightened_box_improves_the_bound_of_the_same_multipliers():
    """Maximise 3x + 2y with x + y ≤ 1.5 in the unit box. The optimum is 4, and 2 once x = 0."""
    a, blocks = [[-1, -1], [-1, 0], [0, -1]], ([(Kind.NONNEG, 2)], [(Kind.NONNEG, 3)])
    model = model_of([3, 2], a, [1.5, 1, 1], *blocks, maximize=True)
    answer = Problem(model).solve()
    assert 4 <= answer.bound <= 4 + 1e-6
    assert 2 <= proven_bound(Lowering(model), answer.x, answer.y, upper=np.array([0, np.inf])) <= 3 + 1e-6


@pytest.mark.parametrize("norm", [1, 2, "inf", "squares"])
@pytest.mark.parametrize("units", [1e-3, 1, 1e5])
def test_a_cvxpy_model_whose_objective_is_a_norm(norm, units):
    """The residual ±1 is at right angles to each column, so x = 0 is best in every norm."""
    cp = pytest.importorskip("cvxpy")
    from clpn.cvxpy import CLPN

    half = np.random.default_rng(0).normal(size=(8, 5))
    x = cp.Variable(5)
    residual = np.vstack([half, half]) @ x - units * np.repeat([1, -1], 8)
    problem = cp.Problem(
        cp.Minimize(cp.sum_squares(residual) if norm == "squares" else cp.norm(residual, norm))
    )
    problem.solve(solver=CLPN())
    unit = Fraction(units)
    optimum = {1: 16 * unit, 2: 4 * unit, "inf": unit, "squares": 16 * unit**2}[norm]
    assert optimum * (1 - 1e-4) <= problem.solver_stats.extra_stats.bound <= optimum
