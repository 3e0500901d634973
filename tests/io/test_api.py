"""The names that `clpn_io` exports, and values by name."""

import math
import pkgutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import clpn_io
from clpn_core import solve
from clpn_io import plot_history, read


def test_every_export_loads_and_no_submodule_can_shadow_one():
    assert all(getattr(clpn_io, name).__name__ == name for name in clpn_io.__all__)
    assert not {module.name for module in pkgutil.iter_modules(clpn_io.__path__)} & set(clpn_io.__all__)
    assert not hasattr(clpn_io, "no_such_name")


def test_dsl_values_come_by_the_users_names(scratch):
    problem = read(Path("data/portfolio.clp"))
    answer = problem.lift(solve(problem.box_clp))
    assert answer.primal["x"] == pytest.approx([0.6, 0.2, 0.2], abs=1e-4)
    assert answer.dual["budget"].shape == ()
    assert abs(answer.dual["risk"][0]) == pytest.approx(5 / 9, abs=1e-3)
    assert answer.binding_bounds == ("x upper",)
    assert "y" not in answer.primal


def test_a_matrix_and_the_multiplier_of_its_bound_come_whole(scratch):
    answer = read("data/fantope.clp").solve(tol=1e-9)
    C = np.array([[4, 1, 0], [1, 3, 1], [0, 1, 2]])
    leading = np.linalg.eigh(C)[1][:, 1:]
    assert answer.primal["X"] == pytest.approx(leading @ leading.T, abs=1e-4)
    # Stationarity, in whole matrices: the bound's row is I − X.
    upper = answer.bound_multipliers["X upper"]
    assert C - answer.dual["rank"] * np.eye(3) + upper == pytest.approx(answer.reduced_costs["X"])
    assert np.linalg.eigvalsh(-upper)[0] > -1e-7
    assert -2 * answer.dual["rank"] + np.trace(upper) == pytest.approx(-6 - math.sqrt(3))


def test_standard_files_come_by_block(scratch):
    sdpa = read("data/maxcut.dat-s", "data/maxcut.bounds.yaml").solve()
    assert np.diag(sdpa.primal["block 1"]) == pytest.approx(np.ones(5))
    assert {name: value.shape for name, value in sdpa.dual.items()} == {"constraints": (5,)}
    assert sdpa.bound_multipliers["block 1 upper"] == pytest.approx(np.zeros((5, 5)), abs=1e-5)
    assert np.linalg.eigvalsh(-sdpa.reduced_costs["block 1"])[0] > -1e-6
    cbf = read("data/example.cbf").solve()
    assert {name: value.shape for name, value in cbf.primal.items()} == {"scalars": (3,), "block 0": (2, 2)}


def test_two_bounds_on_one_side_keep_apart(scratch):
    Path("b.yaml").write_text("variables: {X: {upper: 0.8}}\n")
    answer = read("data/fantope.clp", "b.yaml").solve()
    assert list(answer.bound_multipliers) == ["X upper", "X upper (2)"]
    assert answer.binding_bounds == ("X upper (2)",)


def test_the_plot_names_its_curves_and_survives_odd_histories(scratch):
    matplotlib = pytest.importorskip("matplotlib")
    answer = read("data/example.cbf").solve()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_history(answer, "a.svg")
    picture = Path("a.svg").read_text(encoding="utf-8")
    assert all(
        label in picture for label in ("example.cbf: optimal", "γ", "primal residual", "dual residual")
    )
    odd = tuple(replace(line, gamma=math.inf, objective=1e30, gap=math.nan) for line in answer.history)
    plot_history(replace(answer, history=odd, objective=None), "a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
