"""The examples in data/ reach their known optima, and bounds and multipliers mean what the docs say."""

from pathlib import Path

import numpy as np
import pytest

from clpn_io import InputError, read

pytestmark = pytest.mark.usefixtures("scratch")

ROOT3, ROOT5 = np.sqrt(3), np.sqrt(5)


def solved(path, bounds=None):
    answer = read(path, bounds=bounds).solve()
    assert answer.status == "optimal"
    return answer


def from_text(text):
    Path("m.clp").write_text(text)
    return solved("m.clp")


def with_bounds(path, text):
    Path("b.yaml").write_text(text)
    return solved(path, "b.yaml")


@pytest.mark.parametrize(
    ("name", "bounds", "optimum"),
    [
        ("example.dat-s", None, 9),
        ("example.cbf", None, 4 + ROOT5),
        ("fantope.clp", None, 6 + ROOT3),
        ("portfolio.clp", None, 0.08),
        ("workshop.clp", None, 25),
        ("discrimination.clp", None, (1 + np.sqrt(0.5)) / 2),
        ("stabilise.clp", None, 2 * ROOT3),
        ("maxcut.dat-s", None, (25 + 5 * ROOT5) / 8),
        ("maxcut.dat-s", "data/maxcut.bounds.yaml", (25 + 5 * ROOT5) / 8),
    ],
)
def test_an_example_reaches_its_optimum(name, bounds, optimum):
    assert solved(f"data/{name}", bounds).objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


def test_the_logistic_example_meets_its_optimality_conditions():
    answer = solved("data/logistic.clp")
    hours, passed = np.loadtxt("data/exams.csv", delimiter=",", skiprows=1).T
    misses = passed - 1 / (1 + np.exp(-answer.primal["intercept"] - answer.primal["slope"] * hours))
    assert (misses.sum(), misses @ hours) == pytest.approx((0, 0.1), abs=2e-3)


def test_the_subset_example_takes_the_best_pair():
    answer = solved("data/subset.clp")
    x = np.array([[1, 0, 2, 1], [0, 1, 1, 3], [2, 1, 0, 1], [1, 3, 1, 0], [0, 2, 2, 1], [3, 0, 1, 2]])
    fits = [np.linalg.lstsq(x[:, [i, j]], [4, 3, 1, 5, 6, 3])[1][0] for i in range(4) for j in range(i)]
    assert answer.objective == pytest.approx(min(fits), rel=1e-5)


def test_a_missing_first_value_is_not_taken_for_a_header_of_pandas():
    Path("data/exams.csv").write_text("hours,passed\n,0\n1,0\n2,1\n")
    with pytest.raises(InputError, match="missing"):
        from_text('param exams = load("data/exams.csv")\nvar x: real\nminimize x\nx >= sum(exams)\n')


def test_the_fantope_gives_the_projector_onto_the_leading_directions():
    leading = np.linalg.eigh([[4, 1, 0], [1, 3, 1], [0, 1, 2]])[1][:, 1:]
    answer = solved("data/fantope.clp")
    np.testing.assert_allclose(answer.primal["X"], leading @ leading.T, atol=1e-3)
    assert answer.binding_bounds == ("X upper",)


def test_the_portfolio_has_its_weights_and_its_price_of_risk():
    answer = solved("data/portfolio.clp")
    np.testing.assert_allclose(answer.primal["x"], [0.6, 0.2, 0.2], atol=1e-4)
    assert answer.dual["risk"][0] == pytest.approx(-5 / 9, abs=1e-3)
    assert answer.binding_bounds == ("x upper",)


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize -", -1)])
@pytest.mark.parametrize(
    ("objective", "constraint", "multiplier"),
    [
        ("3 * t", "t == 2", 3),
        ("3 * t", "2 == t", -3),
        ("3 * t", "t >= 2", 3),
        ("-3 * t", "t <= 2", 3),
        ("3 * t", "norm(t - 5) <= 1", [3, 3]),
        ("dot([[2, 1], [1, 2]], X)", "X >> 1", [[2, 1], [1, 2]]),
        ("-dot([[2, 1], [1, 2]], X)", "X << 1", [[2, 1], [1, 2]]),
        ("dot([[2, 1], [1, 2]], X)", "X == eye(2)", [[2, 1], [1, 2]]),
    ],
)
def test_a_multiplier_is_the_rate_at_which_tightening_moves_the_optimum(
    sense, sign, objective, constraint, multiplier
):
    variable = "X: psd(2)" if "X" in constraint else "t: real"
    answer = from_text(f"var {variable}\n{sense} ({objective})\nsubject to\nc: {constraint}")
    np.testing.assert_allclose(answer.dual["c"], sign * np.array(multiplier), atol=1e-4)


@pytest.mark.parametrize(
    ("declaration", "objective", "optimum"),
    [
        # The sum of the absolute eigenvalues, 3 and -1.
        ("psd(2) in [-1, 1]", "dot([[1, 2], [2, 1]], x)", 4),
        ("psd(2) in [0, [[1, 1], [1, 1]]]", "x[0, 0] + x[0, 1] - x[1, 1] / 2", 1.5),
        ("lorentz(3) in [0, 2]", "3 * x[1] + 4 * x[2]", 5),
        ("lorentz(3) in [-1, 1]", "3 * x[1] + 4 * x[2] - x[0]", 5),
        ("nonneg(2) in [[-1, 0], [inf, 3]]", "x[1] - x[0]", 4),
    ],
)
def test_a_box_is_in_its_kinds_order(declaration, objective, optimum):
    assert from_text(f"var x: {declaration}\nmaximize {objective}").objective == pytest.approx(
        optimum, abs=1e-5
    )


@pytest.mark.parametrize(
    ("name", "bounds", "optimum", "binding"),
    [
        # With y1 = 1/4, X11 is 3/4 and X12 is the root of 3/2.
        ("example.dat-s", "blocks: {2: {upper: [0.25, inf]}}", 6.5 + np.sqrt(6), ("block 2 entry 1 upper",)),
        ("example.dat-s", "default: {upper: 1e3}", 9, ()),
        # Two eigenvalues of Y sit at 2 on the Laplacian's largest, and the last unit goes to its next.
        ("maxcut.dat-s", "blocks: {1: {upper: 2}}", (25 + 3 * ROOT5) / 8, ("block 1 upper",)),
        ("example.cbf", "variables: {1: {lower: 3}}", 4 + np.hypot(3, 0.25), ("variable 1 lower",)),
        ("discrimination.clp", "variables: {M: {upper: 0.5}}", 0.5 + np.sqrt(0.5) / 4, ("M upper (2)",)),
    ],
)
def test_bounds_are_constraints_added_to_the_files_own(name, bounds, optimum, binding):
    answer = with_bounds(f"data/{name}", bounds)
    assert answer.objective == pytest.approx(optimum, rel=1e-6)
    assert answer.binding_bounds == binding


def test_bounds_can_make_a_problem_infeasible():
    Path("b.yaml").write_text("default: {upper: 0.5}")
    assert read("data/maxcut.dat-s", bounds="b.yaml").solve().status == "infeasible"
