import math

import pytest

pytest.importorskip("cvxpy")

from benchmarks.models import cases, models
from benchmarks.models.case import VARIANTS
from benchmarks.models.confirm import second_opinion
from benchmarks.models.grading import attempt, grade
from benchmarks.models.runner import main

CASES = {str(case): case for case in cases()}


@pytest.mark.parametrize(
    ("expected", "status", "error", "verdict"),
    [
        ("optimal", "optimal", 1e-5, "right"),
        ("optimal", "optimal", 3e-5, "wrong"),
        ("optimal", "optimal", math.nan, "wrong"),
        ("optimal", "infeasible", None, "wrong"),
        ("optimal", "optimal_inaccurate", 0.0, "missed"),
        ("unbounded", "unbounded", None, "right"),
        ("unbounded", "optimal", None, "wrong"),
        ("unbounded", "infeasible", None, "wrong"),
        ("infeasible", "infeasible_inaccurate", None, "missed"),
    ],
)
def test_the_grading_rule(expected, status, error, verdict):
    assert grade(expected, status, error) == verdict


def test_every_model_is_convex_and_can_be_graded():
    for entry in models():
        stated = CASES[f"{entry.name}/mixed"].state()
        assert stated.problem.is_dqcp() if entry.bisection else stated.problem.is_dcp(), entry.name
        assert (bool(stated.optimum) or stated.point is not None) == (entry.status == "optimal"), entry.name


@pytest.mark.parametrize("name", ["regression.lasso", "finance.cvar_dollars", "lmis.lqr_dc_motor"])
def test_a_peer_confirms_the_optimum(name):
    entry = CASES[f"{name}/written"].model
    assert second_opinion(entry, "CLARABEL") == pytest.approx(entry.optimum, rel=1e-6)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_change_of_units_moves_the_optimum_by_the_formula(variant):
    assert attempt(CASES[f"regression.income_quantile/{variant}"], "CLARABEL").error < 1e-6


def test_mixed_units_change_the_variables_and_repeat():
    def objective_at_ones(variant):
        problem = CASES[f"lmis.lqr_dc_motor/{variant}"].build()
        (P,) = problem.variables()
        P.value = [[1.0] * 3] * 3
        return problem.objective.value

    assert objective_at_ones("mixed") == objective_at_ones("mixed") != objective_at_ones("written")


def test_the_runner_lists_failures_and_publishes_its_tally(tmp_path, capsys):
    page = tmp_path / "page.md"
    page.write_text("<!-- models -->\n<!-- /models -->\n")
    main(cases(), ["--solvers", "clarabel", "--match", "lasso/written", "--failures", "--into", str(page)])
    assert "lasso" not in capsys.readouterr().out
    assert "| all | 1 | 1 | 0 | 0 |" in page.read_text()
