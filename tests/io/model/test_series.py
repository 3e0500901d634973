"""What one solve leaves for the next must never change an answer."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from clpn_core.linalg import sparse_pattern
from clpn_io import from_arrays

CONES = {"z": 4, "l": 60, "q": [4]}


def planted(seed, unit=1.0):
    """Data with the same pattern for every seed, and the optimum that complementary s and y fix."""
    pattern = sparse.random_array((68, 30), density=0.1, random_state=np.random.default_rng(0))
    a = sparse.csc_array(pattern + sparse.eye_array(68, 30, k=-4))
    random = np.random.default_rng(seed)
    a.data = random.normal(size=a.nnz)
    active, tail = random.random(60) < 0.6, random.normal(size=3)
    s = np.concatenate([np.zeros(4), random.random(60) * ~active, [np.linalg.norm(tail)], tail])
    y = np.concatenate([random.normal(size=4), random.random(60) * active, [np.linalg.norm(tail)], -tail])
    x = random.normal(size=30)
    return {"A": a, "b": unit * (a @ x + s), "c": -a.T @ y}, -unit * y @ (a @ x)


def assert_right(answer, optimum):
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))


@pytest.mark.parametrize("warm", [False, True])
def test_each_problem_of_a_series_gets_its_own_optimum_in_any_unit(warm):
    problem, last = from_arrays(cones=CONES, **planted(0)[0]), None
    for seed, unit in enumerate([1, 1, 30, 1e8, 1e8, 1e-7, 1, 1]):
        data, optimum = planted(seed, unit)
        last = problem.with_data(**data).solve(start=last if warm else None)
        assert_right(last, optimum)


def test_a_series_passes_through_every_status_and_pattern():
    problem = from_arrays(c=[1, 1], A=[[-1, 0], [0, -1], [1, 1]], b=[0, 0, 1], cones={"l": 3})
    last = problem.solve()
    for change, status, objective in [
        ({"b": [-0.25, 0, 1]}, "optimal", 0.25),
        ({"b": [-2, 0, 1]}, "infeasible", None),
        ({"c": [-1, -3]}, "optimal", -3),
        ({"c": [-1, -3], "A": [[-1, 0], [0, -1], [1, 0]]}, "unbounded", None),
        ({"b": [-1, 0, 1]}, "optimal", 1),
        ({"c": [-1, -3], "bounds": (None, 0.5)}, "optimal", -2),
    ]:
        last = problem.with_data(**change).solve(start=last)
        assert (last.status, last.objective) == (status, objective and pytest.approx(objective, rel=1e-6))
        assert objective is None or last.bound <= objective


def test_a_series_may_be_solved_in_threads_and_pickled():
    problem = from_arrays(cones=CONES, **planted(0)[0])
    problem.solve()
    cases = [planted(seed) for seed in range(12)]
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda case: problem.with_data(**case[0]).solve(), cases))
    for answer, (_, optimum) in zip(answers, cases, strict=True):
        assert_right(answer, optimum)
    copy = pickle.loads(pickle.dumps(problem))
    assert_right(copy.with_data(**cases[1][0]).solve(), cases[1][1])


def test_cvxpy_neither_compiles_nor_orders_again(monkeypatch):
    pytest.importorskip("cvxpy")
    from benchmarks.again import control
    from clpn.cvxpy import CLPN

    problem, advance = control()
    advance()
    problem.solve(solver=CLPN())
    compiled = problem._cache.param_prog
    monkeypatch.setattr(sparse_pattern, "SparsePattern", lambda *_, **__: pytest.fail("it was ordered again"))
    for _ in range(3):
        advance()
        problem.solve(solver=CLPN())
        assert problem.status == "optimal" and problem._cache.param_prog is compiled
