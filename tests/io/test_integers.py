"""Models with integers as users meet them: statuses, limits, files and the check."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import clpn_io
from clpn_core.integers import ledger
from clpn_core.problem.result import Settings
from clpn_io.check.integers import measure_integer_point
from clpn_io.model.integers import IntegerModel
from clpn_io.model.lowering import Lowering

DISC = "var z: integer(2)\nmaximize 3 * z[0] + 2 * z[1]\nsubject to\n    disc: norm(z) <= 2.9\n"
#: Minimise y₁ + y₂ with [[y₁, 1.5], [1.5, y₂]] PSD. The relaxation has 3, and whole numbers need 4.
SDPA = "2\n1\n2\n1 1\n0 1 1 2 -1.5\n1 1 1 1 1\n2 1 2 2 1\n*INTEGER\n*1\n*2\n"


def model(variables, objective, *rows):
    lines = [*(f"var {each}" for each in variables.split(";")), objective, "subject to", *rows]
    return clpn_io.parse("\n".join(lines) + "\n", "clp")


def selection(seed=0, n=9):
    """Choose three of n columns to fit a vector. Returns the problem and its optimum."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(12, n)), rng.normal(size=12)
    text = (
        f"param A = 0\nparam b = 0\nvar x: real({n})\nvar z: binary({n})\nminimize norm(A @ x - b)\n"
        "subject to\nx <= 10 * z\nx >= -10 * z\nsum(z) <= 3\n"
    )
    fits = (np.linalg.lstsq(a[:, list(at)], b)[1][0] for at in itertools.combinations(range(n), 3))
    return clpn_io.parse(text, "clp", params={"A": a, "b": b}), min(fits) ** 0.5


@pytest.mark.parametrize(
    ("status", "variables", "objective", "rows"),
    [
        ("infeasible", "z: integer", "minimize z", ["z >= 2", "z <= 1"]),
        ("infeasible", "z: integer", "minimize z", ["z >= 0.2", "z <= 0.8"]),
        ("infeasible", "z: integer(2)", "minimize z[0]", ["2 * z[0] - 2 * z[1] == 1"]),
        ("infeasible", "z: integer(2)", "minimize z[0]", ["norm(z - 0.5) <= 0.7"]),
        ("infeasible", "z: integer;x: real", "minimize x", ["2 * z == 1"]),
        ("unbounded", "z: integer(2)", "maximize z[0]", ["z[0] - 3 * z[1] == 1"]),
        ("unbounded", "z: binary;x: real", "maximize x", ["x >= z"]),
        ("unbounded", "z: integer(3)", "maximize z[0]", ["norm(z[0:2]) <= z[2]"]),
    ],
)
def test_models_without_an_optimum(status, variables, objective, rows):
    answer = model(variables, objective, *rows).solve()
    assert (answer.status, answer.objective) == (status, None)


def test_an_unbounded_relaxation_whose_ray_meets_no_other_integer_point():
    cone = "norm([z[0], z[0]]) <= z[1]", "z[1] <= sqrt(2) * z[0]"
    answer = model("z: integer(2)", "maximize z[0]", *cone).solve(time_limit=1)
    assert answer.status not in ("infeasible", "unbounded")


def test_integers_without_bounds():
    answer = model("z: integer(2)", "minimize sum_squares(z - [1000.3, -7.6])", "z[0] + z[1] >= 0").solve()
    assert (answer.status, answer.primal["z"].tolist()) == ("optimal", [1000, -8])


def test_a_big_m_does_not_leak():
    rows = "x <= 1e9 * z", "x <= 1"
    answer = model("z: binary;x: nonneg", "maximize 3 * x - 2 * z", *rows).solve()
    assert (answer.objective, answer.primal["z"]) == (pytest.approx(1, abs=1e-5), 1)


def test_a_limit_keeps_the_best_point_and_a_true_bound():
    problem, optimum = selection()
    whole = problem.solve()
    assert (whole.status, whole.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
    cut = problem.solve(max_iterations=whole.iterations // 2)
    assert cut.status == "limit" and cut.shortfall is not None
    assert cut.bound <= optimum * (1 + 1e-6) and (cut.objective or np.inf) >= optimum * (1 - 1e-6)


def test_ctrl_c_keeps_the_first_point():
    problem, optimum = selection()
    stops = [KeyboardInterrupt]

    def interrupt(line):
        if np.isfinite(line.objective) and stops:
            raise stops.pop()

    answer = problem.solve(on_iteration=interrupt)
    assert answer.status == "interrupted" and answer.bound <= optimum <= answer.objective * (1 + 1e-6)


def test_a_wide_gap_is_kept_to():
    problem, optimum = selection()
    answer = problem.solve(gap=0.3)
    assert answer.status == "optimal" and answer.bound <= optimum * (1 + 1e-6)
    assert answer.objective - answer.bound <= 0.3 * answer.objective


def test_a_node_that_cannot_be_solved_is_not_pruned(monkeypatch):
    """Every relaxation but the first fails, so the tree has to reach each assignment."""
    relax = ledger.Ledger.relax

    def failing(self, within):
        found = relax(self, within)
        settled = (within.lower == within.upper)[self.form.integer].all()
        return found if settled else ledger.Solved("stalled", found.point, found.errors)

    monkeypatch.setattr(ledger.Ledger, "relax", failing)
    result = IntegerModel(Lowering(clpn_io.parse(DISC, "clp").model)).run(Settings(), method="tree")
    assert (result.status, result.objective) == ("optimal", 10)


@pytest.mark.parametrize("suffix", ["clp", "cbf", "mps", "dat-s"])
@pytest.mark.parametrize("result", ["a.sol", "a.h5"])
def test_each_format_is_solved_stored_and_checked(clpn, suffix, result):
    Path("source.clp").write_text(DISC)
    name = "source.clp" if suffix == "clp" else f"p.{suffix}"
    assert suffix == "clp" or clpn("convert", "source.clp", name).code == 0
    found = clpn("solve", name, "--json", "-o", result).json
    assert (found["status"], abs(found["objective"])) == ("optimal", pytest.approx(10, rel=1e-5))
    assert found["nodes"] >= 1 and found["bound_basis"] in ("proof", "relaxations", "highs")
    checked = clpn("check", name, result)
    assert checked.code == 0 and "optimality was not tested" in checked.out + checked.err
    if result == "a.h5":
        stored = clpn_io.load_result(result)
        assert (stored.nodes, stored.bound) == (found["nodes"], found["bound"])


def test_sdpa_marks_its_vector_side(clpn):
    Path("p.dat-s").write_text(SDPA)
    assert clpn("solve", "p.dat-s", "--json").json["objective"] == pytest.approx(4)
    assert clpn("solve", "p.dat-s", "--json", "--relax").json["objective"] == pytest.approx(3)


def test_the_check_refuses_a_fraction():
    problem = clpn_io.parse(DISC)
    x = problem.solve().x
    assert measure_integer_point(problem.model, x, 1e-6).holds
    x[0] -= 0.01
    assert not measure_integer_point(problem.model, x, 1e-6).holds


def test_the_log_names_highs(clpn):
    Path("p.clp").write_text("var z: integer\nmaximize z\nsubject to\n2 * z <= 5\n")
    assert "HiGHS" in clpn("solve", "p.clp").err
