"""Wrong answers that the DIMACS errors accept, and right ones that they refuse."""

import numpy as np
import pytest

import clpn_io
from clpn_io.check import check_values

UNITS = [1e-6, 1.0, 1e6]


@pytest.fixture
def stated(tmp_path):
    def read(*lines):
        (tmp_path / "m.clp").write_text("\n".join(lines) + "\n")
        return clpn_io.read(tmp_path / "m.clp")

    return read


def refusal(problem, x, y, status="optimal"):
    """The finding that refuses values which pass by norms. The solver's own answer must pass."""
    answer = problem.solve()
    assert check_values(problem.model, answer.x, answer.y, answer.status).holds
    verdict = check_values(problem.model, x, y, status)
    assert verdict.normwise_error <= 1e-6 and not verdict.holds
    return max(verdict.findings, key=lambda finding: finding.error)


@pytest.mark.parametrize("unit", UNITS)
def test_a_small_row_beside_a_large_one(stated, unit):
    rows = f"demand: x[0] >= {1e9 * unit}", f"floor: x[1] >= {unit}"
    problem = stated("var x: nonneg(2)", "minimize x[0] + x[1]", "subject to", *rows)
    found = refusal(problem, [1e9 * unit, 0.99 * unit], [1, 1])
    assert (found.test, found.place) == ("rows", "floor")


def test_a_small_cost_beside_a_large_one(stated):
    objective = "minimize 1e8 * X[0, 0] - 0.1 * X[1, 2] + X[0, 1]"
    problem = stated("var X: psd(3)", objective, "subject to", "X[0, 0] == 1", "X[1, 1] == X[2, 2]")
    found = refusal(problem, [1, 0, 0, 0, 0, 0], [1e8 - 1, 0])
    assert (found.test, found.place) == ("costs", "variable X")


@pytest.mark.parametrize("constant", [1e6, -1e9])
def test_a_constant_excuses_no_gap(stated, constant):
    problem = stated("var x: real", f"minimize x + {constant}", "subject to", "x >= -0.2")
    assert refusal(problem, [-0.199], [1]).test == "objective"


def test_tiny_data_excuses_no_gap(stated):
    problem = stated("var x: real", "minimize 1e-6 * x", "subject to", "x >= 1e-6")
    assert refusal(problem, [2e-6], [1e-6]).test == "objective"


def test_a_small_corner_of_a_matrix(stated):
    """The peak gain of a resonator at 1e5 rad/s is 1.747. The values claim 1, which is its gain at rest."""
    cross = "6e4 * q + 1e10 * r - p"
    lyapunov = f"[[2e10 * q, {cross}, -1e10 * q, -1], [{cross}, 12e4 * r - 2 * q, -1e10 * r, 0]"
    problem = stated(
        *(f"var {name}: real" for name in "gpqr"),
        "minimize g",
        "subject to",
        f"gain: {lyapunov}, [-1e10 * q, -1e10 * r, g, 0], [-1, 0, 0, g]] >> 0",
    )
    r = 2.4e-15
    x, at_rest = [1, 6e-6, 1e-10, r], np.array([1, 0, 1, 1])
    found = refusal(problem, x, np.outer(at_rest, at_rest)[np.triu_indices(4)] / 2)
    assert (found.test, found.place) == ("rows", "gain")
    assert problem.solve().objective == pytest.approx(1 / (0.6 * 0.91**0.5), rel=1e-5)


def test_multipliers_that_drown_the_costs(stated):
    """The objective falls without end along the all-ones matrix, and 1e24 - 1 rounds to 1e24."""
    row = "X[0, 0] - 2 * X[0, 1] + X[1, 1] == 0"
    problem = stated("var X: psd(2)", "minimize -X[0, 0]", "subject to", row)
    assert refusal(problem, [0, 0, 0], [-(2.0**80)]).test == "rounding"


def fourth_power(stated, least):
    cones = "norm([t - 1, 2 * s]) <= t + 1", "norm([s - 1, 2 * x]) <= s + 1"
    return stated(
        *(f"var {name}: real" for name in "tsx"), "minimize t", "subject to", *cones, f"x >= {least}"
    )


@pytest.mark.parametrize("least", [1e3, 1e4, 1e5])
def test_a_far_optimum_of_a_power_is_no_certificate(stated, least):
    """The optimum's own multipliers, without the costs, miss a certificate by 1 in x⁴."""
    x, s, t = least, least**2, least**4
    y = [(t + 1) / 2, (1 - t) / 2, -s, s * (s + 1), s * (1 - s), -2 * s * x, 4 * s * x]
    verdict = check_values(fourth_power(stated, least).model, None, np.array(y) / t, "infeasible")
    assert verdict.normwise_error <= 1e-6 and not verdict.holds


def test_an_optimum_that_rounding_alone_takes_past_the_dimacs_tolerance_holds(stated):
    x = 1000.1
    s, t = x**2, x**4
    y = np.array([(t + 1) / 2, (1 - t) / 2, -s, s * (s + 1), s * (1 - s), -2 * s * x, 4 * s * x])
    y[1] = np.nextafter(y[1], 0)
    model = fourth_power(stated, x).model
    verdict = check_values(model, [t, s, x], y, "optimal")
    assert verdict.holds and max(verdict.dimacs) > 1e-6 and "rounding" in verdict.notes[0]
    assert not check_values(model, [0.999 * t, s, x], y, "optimal").holds


def test_a_fault_beyond_rounding_gets_a_plain_verdict(stated):
    """The row's own terms excuse its fault, but neither the DIMACS errors nor rounding do."""
    rows = "x[0] - 1e4 * x[1] >= 0", "x[1] == 1"
    model = stated("var x: real(2)", "minimize x[0]", "subject to", *rows).model
    verdict = check_values(model, [1e4 - 1e-3, 1], [1, 1e4], "optimal")
    assert verdict.holds is False and not verdict.notes


def test_a_ray_must_hold_in_its_small_entries_too(stated):
    rows = "1e9 * x[0] - 1e9 * x[1] == 0", "x[2] == 1e-7 * x[0]", "x[2] <= 5"
    problem = stated("var x: real(3)", "maximize x[0]", "subject to", *rows)
    assert not check_values(problem.model, [1, 1, 1e-7], None, "unbounded").holds
    assert not check_values(problem.model, [1, 1, 0], None, "unbounded").holds
    assert problem.solve().objective == pytest.approx(5e7)


def test_a_certificate_may_carry_a_small_remainder(stated):
    problem = stated("var x: real(2)", "minimize x[1]", "subject to", "x[0] >= 2", "x[0] <= 1", "x[1] >= 0")
    assert check_values(problem.model, None, [1, 1, 1e-8], "infeasible").holds
