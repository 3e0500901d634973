"""Data with rounding errors gets the answer that was meant, and true small numbers are still honoured."""

import warnings

import numpy as np
import pytest
from planted import model_of

from clpn_io import InputWarning
from clpn_io.check import check_values
from clpn_io.cli import main
from clpn_io.model import Kind
from clpn_io.model.problem import Problem

PLUS, ZERO, FREE = Kind.NONNEG, Kind.ZERO, Kind.FREE
LEFTOVER, COSINE = 0.3 - 0.1 - 0.2, np.cos(np.pi / 2)


def solved(model, status="optimal", warning=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        answer = Problem(model).solve()
    assert len(caught) == bool(warning) and all(warning in str(each.message) for each in caught)
    assert answer.status == status and answer.model is model
    assert check_values(model, answer.x, answer.y, status).holds
    return answer


def with_row(row, constant, kind):
    """Maximise x₁ with x ≥ 0, x₀ ≤ 1, x₁ ≤ 5 and one more row."""
    rows = [[-1, 0], [0, -1], row]
    return model_of([0, 1], rows, [1, 5, constant], [(PLUS, 2)], [(PLUS, 2), (kind, 1)], maximize=True)


@pytest.mark.parametrize("kind", [ZERO, PLUS])
@pytest.mark.parametrize(
    ("row", "constant", "warning"),
    [
        ([2.0**-53, -3 * 2.0**-54], 0, None),
        ([0, 0], LEFTOVER, None),
        ([0, 0], -COSINE / 1e3, None),
        ([COSINE, -3 * COSINE], 0, "row 2 is ignored"),
        ([COSINE, -3 * COSINE], COSINE, "row 2 is ignored"),
        ([-1, -COSINE], 0, "make the solve end at another optimum"),
    ],
)
def test_a_rounding_error_restricts_nothing(row, constant, warning, kind):
    answer = solved(with_row(row, constant, kind), warning=warning)
    assert answer.objective == pytest.approx(5, rel=1e-6)
    assert answer.bound == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize(
    ("row", "constant"),
    [
        ([2.5e-15, -1e-15], 0),
        (np.array([2.5, -1]) * 1.602176634e-19, 0),
        (np.array([2.5, -1]) * np.pi * 1e-13, 0),
        ([0, -np.pi * 1e-16], 7.85398e-16),
    ],
)
def test_a_true_row_in_tiny_units_still_holds(row, constant):
    assert solved(with_row(row, constant, ZERO)).objective == pytest.approx(2.5, rel=1e-6)


@pytest.mark.parametrize("constant", [-1e-12, -np.pi * 1e-12])
def test_a_true_small_contradiction_is_still_one(constant):
    solved(with_row([-1, 0], constant, PLUS), "infeasible")


def test_a_demand_that_nothing_can_meet_in_a_model_of_tiny_units():
    demands = -np.array([1, 2]) * np.pi * 1e-21
    solved(model_of([1], [[1], [0]], demands, [(PLUS, 1)], [(PLUS, 2)]), "infeasible")


def test_a_constant_that_is_a_rounding_error_is_no_contradiction():
    assert solved(with_row([-1, 0], LEFTOVER, ZERO), warning="as infeasible").objective == pytest.approx(5)


@pytest.mark.parametrize("unit", [1, 1e-12])
def test_a_tiny_coefficient_of_a_huge_variable_is_no_rounding_error(unit):
    rows = [[-1, -np.pi * 1e-16], [0, 1]]
    solved(model_of([1, 0], rows, [unit, -1e16 * unit], [(PLUS, 2)], [(PLUS, 2)]), "infeasible")


def test_a_cost_that_is_a_rounding_error_is_no_ray():
    def model(cost):
        return model_of([cost, 1], [[0, -1]], [1], [(FREE, 2)], [(PLUS, 1)], maximize=True)

    assert solved(model(COSINE), warning="as unbounded").objective == pytest.approx(1)
    solved(model(1e-15), "unbounded")


def test_the_commands_say_what_they_left_out(tmp_path, capsys):
    model, solution = str(tmp_path / "m.clp"), str(tmp_path / "m.sol")
    (tmp_path / "m.clp").write_text("var x: nonneg(2)\nmaximize x[1]\nsum(x) == 0.3 - 0.1 - 0.2\n")
    assert main(["solve", model, "-o", solution]) == 0
    assert "look like rounding errors" in capsys.readouterr().err
    assert main(["check", model, solution]) == 0
    assert "were read as 0" in "".join(capsys.readouterr())


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


def value(problem):
    from clpn.cvxpy import CLPN

    problem.solve(solver=CLPN())
    answer = problem.solver_stats.extra_stats
    assert problem.status == "optimal"
    assert check_values(answer.model, answer.x, answer.y, "optimal").holds
    return problem.value


@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
def test_the_symmetry_that_cvxpy_asks_of_a_weighted_design(cp, unit):
    """With orthonormal directions, the best design makes the weighted information even."""
    rng, weights = np.random.default_rng(0), cp.Variable(6, nonneg=True)
    directions, precisions = np.linalg.qr(rng.normal(size=(6, 6)))[0], unit * rng.uniform(0.5, 2, 6)
    information = directions @ cp.diag(cp.multiply(precisions, weights)) @ directions.T
    problem = cp.Problem(cp.Maximize(cp.lambda_min(information)), [cp.sum(weights) == 1])
    assert value(problem) == pytest.approx(1 / (1 / precisions).sum(), rel=2e-6)


@pytest.mark.filterwarnings("ignore::clpn_io.InputWarning")
def test_the_imaginary_part_of_a_real_trace(cp):
    rng, state = np.random.default_rng(0), cp.Variable((4, 4), hermitian=True)
    turn, energy = np.linalg.qr(rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4)))[0], rng.random((4, 4))
    rules = [state >> 0, cp.trace(turn @ state @ turn.conj().T) == 1]
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace((energy + energy.T) @ state))), rules)
    assert value(problem) == pytest.approx(np.linalg.eigvalsh(energy + energy.T)[0], rel=2e-6)


@pytest.mark.filterwarnings("ignore::clpn_io.InputWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_whose_last_row_cancels(cp, seed):
    basis, weights = np.linalg.qr(np.random.default_rng(seed).normal(size=(6, 6)))[0], cp.Variable(5)
    kept = basis[:, :5]
    excess = basis.T @ (kept @ cp.diag(weights) @ kept.T - kept @ kept.T) @ basis
    assert value(cp.Problem(cp.Minimize(cp.sum(weights)), [excess >> 0])) == pytest.approx(5, rel=2e-6)


def test_the_warning_names_the_users_constraint(cp):
    angles, force = np.pi / 2 * np.array([1, 3, 1]), cp.Variable(3)
    rules = [np.sin(angles) @ force == 1, np.cos(angles) @ force == 0]
    with pytest.warns(InputWarning, match=r"constraints\[1\] .* is ignored"):
        assert value(cp.Problem(cp.Minimize([1, 2, 3] @ cp.abs(force)), rules)) == pytest.approx(1, rel=2e-6)


@pytest.mark.parametrize(("tilt", "room"), [(0, LEFTOVER), (COSINE, 0)])
def test_a_search_over_integers(cp, tilt, room):
    x = cp.Variable(2, integer=True)
    problem = cp.Problem(cp.Maximize(x[1]), [x >= 0, x <= 5, x[0] + tilt * x[1] <= room])
    with pytest.warns(InputWarning, match="rounding errors"):
        assert value(problem) == 5
    assert problem.solver_stats.extra_stats.proven_bound is None
