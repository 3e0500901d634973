"""A program that uses everything in docs/cvxpy.md of release 0.1.0."""

import numpy as np
import pytest

from clpn_io import Answer, InputError, describe, read

cp = pytest.importorskip("cvxpy")

from clpn_io.cvxpy import CLPN, write

OPTIMUM = pytest.approx(6 + 3**0.5, rel=1e-5)


@pytest.fixture
def fantope():
    C = np.array([[4, 1, 0], [1, 3, 1], [0, 1, 2]])
    X = cp.Variable((3, 3), symmetric=True)
    return cp.Problem(cp.Maximize(cp.trace(C @ X)), [X >> 0, X << np.eye(3), cp.trace(X) == 2])


def test_solving(fantope, capsys):
    options = {"tol": 1e-7, "time_limit": 600, "max_iterations": 500, "threads": 1, "projector": "interior"}
    assert fantope.solve(solver=CLPN(), verbose=True, warm_start=True, **options) == OPTIMUM
    assert fantope.status == "optimal" and capsys.readouterr().err
    answer = fantope.solver_stats.extra_stats
    assert isinstance(answer, Answer) and -answer.objective == OPTIMUM and -answer.bound >= 6 + 3**0.5


def test_a_quadratic_objective_and_its_dual_value():
    x = cp.Variable(2)
    total = cp.sum(x) >= 2
    cp.Problem(cp.Minimize(cp.sum_squares(x)), [total]).solve(solver=CLPN())
    assert [*x.value, float(total.dual_value)] == pytest.approx([1, 1, 2], abs=5e-3)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_statuses(fantope):
    x = cp.Variable()
    infeasible, unbounded = cp.Problem(cp.Minimize(x), [x >= 2, x <= 1]), cp.Problem(cp.Minimize(x), [x <= 1])
    for problem in (infeasible, unbounded):
        problem.solve(solver=CLPN())
    fantope.solve(solver=CLPN(), max_iterations=1, tol=1e-12)
    assert [p.status for p in (infeasible, unbounded, fantope)] == ["infeasible", "unbounded", "user_limit"]
    assert all(constraint.dual_value > 0 for constraint in infeasible.constraints)
    assert fantope.variables()[0].value is not None


@pytest.mark.parametrize("name", ["out.cbf", "out.dat-s.gz", "out.h5"])
def test_writing(fantope, name):
    notes = write(problem=fantope, path=name)
    objective = read(name).solve().objective
    assert objective == OPTIMUM or (notes and "dat-s" in name and -objective == OPTIMUM)


def test_cbf_keeps_integers_and_exponential_cones():
    x, chosen = cp.Variable(), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Minimize(cp.exp(x)), [x >= chosen])
    write(problem, "out.cbf")
    info = describe(read("out.cbf"))
    assert info.integers == 1 and "exp" in [
        each.cone for each in (*info.variable_cones, *info.constraint_cones)
    ]
    with pytest.raises(InputError):
        write(problem, "out.dat-s")
