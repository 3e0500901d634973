"""A model with a large sparse PSD block is solved in pieces, and its answer is one for the whole model."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import clpn
from benchmarks.structured import PATTERNS, on_pattern
from clpn_core.problem.result import Settings
from clpn_io.check import check_values
from clpn_io.model import Blocks, Kind
from clpn_io.model.cliques.rewriting import Cliques, find_cliques
from clpn_io.model.problem import Problem
from clpn_io.model.vector_side import vector_side

ORDER = 260


def band(seed=0):
    rows, columns = np.indices((ORDER, ORDER))
    noise = np.random.default_rng(seed).normal(size=(ORDER, ORDER))
    return (noise + noise.T) * (abs(rows - columns) <= 2)


def parsed(text):
    return clpn.parse(f"param C\nparam D\n{text}", format="clp", params={"C": band(), "D": band(1)})


def solved(problem, **options):
    result = problem.run(Settings(**options))
    assert result.in_pieces
    return problem.lift(result)


def holds(answer):
    return check_values(answer.model, answer.x, answer.y, answer.status).holds


def negated(model):
    return replace(model, maximize=not model.maximize, c=-model.c)


@pytest.mark.parametrize("sense", [lambda model: model, negated])
@pytest.mark.parametrize("side", [lambda model: model, vector_side])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_either_side_of_each_pattern_passes_the_check(pattern, side, sense):
    model = sense(side(on_pattern(pattern, 450 if pattern == "power grid" else ORDER)))
    answer = solved(Problem(model))
    assert answer.status == "optimal" and answer.model is model and holds(answer)
    assert 0 <= (answer.bound - answer.objective) * (1 if model.maximize else -1) + 1e-4 < 0.1


def test_sparse_blocks_on_both_sides_among_other_cones_and_bounds():
    answer = solved(
        parsed(f"""
        var u: real in [0, 0.5]
        var X: psd({ORDER})
        var Y: psd(3)
        var t: real
        minimize dot(C, X) + trace(Y) - t - log(u)
        unit: trace(X) == 1
        Y[0, 1] == 1
        below: D - t * eye({ORDER}) >> 0
        """)
    )
    (values, vectors), least = np.linalg.eigh(band()), np.linalg.eigvalsh(band(1))[0]
    assert answer.objective == pytest.approx(values[0] + 2 - least + np.log(2), abs=1e-5) and holds(answer)
    assert answer.primal["X"] @ vectors[:, 0] == pytest.approx(vectors[:, 0], abs=1e-3)
    assert answer.binding_bounds == ("u upper",)


@pytest.mark.parametrize(
    ("status", "text"),
    [
        ("infeasible", f"var X: psd({ORDER})\nminimize 0\ntrace(X) == 1\ndot(C, X) == 100"),
        ("unbounded", f"var X: psd({ORDER})\nminimize dot(C, X)\ndot(D, X) == 1"),
        ("infeasible", f"var t: real\nminimize t\nC + t * D - eye({ORDER}) >> 0"),
        ("unbounded", f"var t: real(2)\nminimize t[0]\nD + t[0] * C - t[1] * eye({ORDER}) >> 0"),
    ],
)
def test_certificates_hold_for_the_whole_model(status, text):
    answer = solved(parsed(text))
    assert answer.status == status and holds(answer)


@pytest.mark.parametrize("steps", [1, 3, 6])
def test_an_early_stop_has_a_bound_and_names_the_users_own_constraint(steps):
    problem = parsed(f"var X: psd({ORDER})\nminimize dot(C, X)\nunit: trace(X) == 1")
    answer = solved(problem, max_iterations=steps)
    assert (answer.status, answer.box) == ("limit", "inferred")
    assert answer.bound <= np.linalg.eigvalsh(band())[0] and answer.shortfall.place in ("unit", "variable X")


def test_a_start_saves_steps():
    problem = Problem(on_pattern("band", ORDER))
    first = problem.solve()
    assert problem.solve(start=first).iterations < first.iterations


def test_the_answer_is_stored_and_pickled_whole(tmp_path):
    answer = solved(Problem(on_pattern("band", ORDER)))
    copy = pickle.loads(pickle.dumps(answer))
    clpn.write_result(answer, tmp_path / "band.h5")
    loaded = clpn.load_result(tmp_path / "band.h5")
    assert (loaded.x == answer.x).all() and copy.x == pytest.approx(answer.x)
    assert (loaded.box, len(loaded.model_box.upper)) == ("inferred", len(answer.x))


def test_no_whole_matrix_is_formed_until_it_is_read():
    order = 4000
    problem = Problem(on_pattern("band", order))
    tracemalloc.start()
    try:
        answer = problem.solve(max_iterations=1)
        assert answer.status in repr(answer)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * order**2 and callable(vars(answer)["x"])


def test_small_faults_in_many_cliques_add_up():
    """Every clique of an arrow holds the last index."""
    cliques = find_cliques(on_pattern("arrow", ORDER))
    side, (cover,) = cliques.variables, cliques.variables.covers
    corner = cover.diagonal & (cover.entries[0] == ORDER - 1)
    error = side.sum_error(np.where(corner, -1e-8, 1.0 * cover.diagonal), 1.0 * side.is_first, 1.0)
    assert error == pytest.approx(1e-8 * len(cover.dims))


def test_the_whole_model_is_solved_where_the_pieces_fall_short(monkeypatch):
    monkeypatch.setattr(Cliques, "sum_errors", lambda *_: (0.0, 1e-5))
    problem = Problem(on_pattern("band", ORDER))
    result = problem.run(Settings(), on_setup=(runs := []).append)
    assert (result.status, result.in_pieces) == ("optimal", False) and holds(problem.lift(result))
    assert [run.layout.count > 1 for run in runs] == [True, False]


def test_a_dense_pattern_is_left_whole():
    model = on_pattern("band", ORDER)
    full = sparse.vstack([model.A, np.ones((1, len(model.c)))], format="csr")
    rows = Blocks.of((Kind.ZERO, ORDER), (Kind.NONNEG, 1))
    assert find_cliques(replace(model, A=full, b=np.append(model.b, 0), rows=rows)) is None
