"""Problems from arrays and from text, new data, and starting points."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import clpn_io
from clpn_io import InputError, from_arrays

CONES = {"z": 1, "l": 3, "q": [3], "s": [2, 3], "ep": 1, "ed": 1, "p": [0.3, -0.6]}
#: A point well inside each cone, which is inside its dual too.
ROOT = 2**0.5
INSIDE = np.array(
    [0, 1, 1, 1, 2, 1, 0, 2, ROOT, 2, 2, 0, ROOT, 2, 0, 2, -1, 1, 2, -1, 1, 2, 2, 2, 1, 2, 2, 1], dtype=float
)


def every_cone(seed, quadratic=False):
    rng = np.random.default_rng(seed)
    a, root = rng.normal(size=(len(INSIDE), 6)), rng.normal(size=(3, 6))
    data = {"A": sparse.csc_matrix(a), "b": INSIDE + a @ rng.normal(size=6), "c": -a.T @ INSIDE}
    data["c"] = data["c"] + 0.1 * rng.normal(size=6)
    return data | ({"P": sparse.csc_matrix(np.triu(root.T @ root))} if quadratic else {})


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_answer_is_that_of_scs(seed, quadratic):
    scs = pytest.importorskip("scs")
    data = every_cone(seed, quadratic)
    theirs = scs.solve(data, CONES, eps_abs=1e-9, eps_rel=1e-9, verbose=False)
    answer = from_arrays(cones=CONES, **data).solve(tol=1e-9)
    assert answer.objective == pytest.approx(theirs["info"]["pobj"], rel=1e-6)
    for name in "xys":
        np.testing.assert_allclose(getattr(answer, name), theirs[name], atol=2e-3)


def test_bounds_and_integers():
    problem = {"c": [-1, -2], "A": [[2, 2]], "b": [7], "cones": {"l": 1}, "bounds": (0, [5, 1.5])}
    assert from_arrays(**problem).solve().x == pytest.approx([2, 1.5], abs=1e-6)
    assert from_arrays(**problem, integers=[1]).solve().x == pytest.approx([2.5, 1], abs=1e-6)
    assert from_arrays(**problem, integers=[True, True]).solve().x.tolist() == [2, 1]


def test_new_data_and_a_start_give_the_answer_of_a_fresh_solve():
    data = every_cone(0)
    problem = from_arrays(cones=CONES, **data)
    first, b = problem.solve(), data["b"] + 0.01 * INSIDE
    fresh = from_arrays(cones=CONES, **data | {"b": b}).solve()
    for start in (first, (first.x, first.y), (first.x, None), (1e6 * first.x, -first.y)):
        again = problem.with_data(b=b).solve(start=start)
        assert (again.status, again.objective) == ("optimal", pytest.approx(fresh.objective, rel=1e-6))
    assert problem.solve().objective == first.objective


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"c": "abc"}, "c must be an array"),
        ({"A": np.ones((3, 2))}, r"A has the shape \(3, 2\)"),
        ({"A": [[1, 1j]]}, "A must be an array of real"),
        ({"A": None}, "A is missing"),
        ({"b": [1, 2]}, "b has the length 2"),
        ({"cones": {"lp": 1}}, "unknown key 'lp'"),
        ({"cones": {"l": -1}}, r"cones\['l'\]"),
        ({"cones": {"p": [1.5]}}, r"cones\['p'\]"),
        ({"P": [[1, 0], [0, -1]]}, "P is not positive semidefinite"),
        ({"P": [[2, 1], [0.5, 2]]}, "P is not symmetric"),
        ({"bounds": (1, 0)}, r"bounds leave x\[0\] no value"),
        ({"integers": [2]}, "integers has 2"),
    ],
)
def test_a_bad_array_is_named(change, words):
    with pytest.raises(InputError, match=words):
        from_arrays(**{"c": [1, 1], "A": [[-1, -1]], "b": [0], "cones": {"l": 1}} | change)


@pytest.mark.parametrize(
    "option",
    [
        {"tol": None},
        {"tol": 0},
        {"gap": -1},
        {"gap": "1"},
        {"time_limit": "soon"},
        {"max_iterations": "many"},
        {"threads": 0},
        {"projector": "fast"},
        {"on_iteration": 3},
        {"start": 3},
        {"start": ([1, 2, 3], None)},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        from_arrays([1], bounds=(0, 1)).solve(**option)


def test_an_answer_prints_as_a_summary():
    answer = from_arrays([1], bounds=(2, 3)).solve()
    assert repr(answer).splitlines()[0].split() == ["status", "optimal"] and len(repr(answer)) < 600
    assert "<table" in answer._repr_html_()


TEXT = (
    "param least = 1\nparam w = [1, 1]\nvar x: real(2)\nminimize w @ x\nsubject to\n    floor: x >= least\n"
)


def test_text_with_replaced_params():
    assert clpn_io.parse(TEXT).solve().objective == pytest.approx(2)
    params = {"least": 2, "w": np.array([1, 4])}
    assert clpn_io.parse(TEXT, format="clp", params=params).solve().objective == pytest.approx(10)
    with pytest.raises(InputError, match="lest"):
        clpn_io.parse(TEXT, params={"lest": 2})


def test_the_command_sets_params_and_takes_a_start(clpn):
    Path("m.clp").write_text(TEXT)
    Path("w.csv").write_text("1\n4\n")
    words = ("solve", "m.clp", "--set", "least=2", "--set", "w=w.csv", "--json")
    assert clpn(*words, "-o", "a.sol").json["objective"] == pytest.approx(10)
    assert clpn(*words, "--start", "a.sol").json["objective"] == pytest.approx(10)
    assert clpn("check", "m.clp", "a.sol", *words[2:6]).code == 0
    assert "least" in clpn("solve", "m.clp", "--set", "least").refusal
