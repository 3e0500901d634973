"""Each reduction does shrink its case, and its inverse gives optimal primal and dual values."""

import numpy as np
import pytest
from planted import pack
from scipy import sparse

from clpn_core import BoxCLP, solve
from clpn_core.cones.psd import Psd
from clpn_core.problem.box import Box
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Point, restore
from clpn_core.reductions.dual import dualise
from clpn_core.reductions.elimination import eliminate_doubletons, eliminate_free
from clpn_core.reductions.faces import restrict_to_face
from clpn_core.reductions.fixing import fix_scalars, force_scalars
from clpn_core.reductions.origin import Origin, moved
from clpn_core.reductions.parallel import drop_repeated_rows, merge_split_variables
from clpn_core.reductions.split_psd import split_psd
from clpn_core.verdict.certificates import weigh_farkas
from clpn_core.verdict.judge import Judge

INF = np.inf


def linear(c, a, b, lower, upper):
    c, a, b, lower, upper = (np.array(v, dtype=float) for v in (c, a, b, lower, upper))
    return BoxCLP(c, sparse.csr_array(a), b, Box(Layout.of(len(c)), lower, upper))


def semidefinite(c, matrices, b):
    n = len(c)
    scale = pack(np.where(np.eye(n), 1, np.sqrt(2)))
    box = Box(Layout.of(0, (Psd, n)), 0 * scale, np.full(len(scale), INF))
    return BoxCLP(
        pack(c) * scale, sparse.csr_array([pack(a) * scale for a in matrices]), np.array(b, float), box
    )


def symmetric(n, seed=0):
    a = np.random.default_rng(seed).normal(size=(n, n))
    return a + a.T


def units(n):
    return [np.diag(row) for row in np.eye(n)]


LINKED = np.eye(5) + np.diag([1.0, 1, 0], 2) + np.diag([1.0, 1, 0], -2)
TWO = np.random.default_rng(1).normal(size=(6, 2))
CASES = {
    "singleton, fixed, empty": (
        fix_scalars,
        linear(
            [1, 2, 3, -1, 1],
            [[2, 0, 0, 0, 0], [1, 1, 1, 0, 1], [0] * 5],
            [2, 5, 0],
            [0, 0, 1, -2, 0],
            [9, 9, 1, 9, 9],
        ),
        (1, 2),
    ),
    "forcing": (
        force_scalars,
        linear([5, -4, 1, 2], [[1, -2, 0, 0], [1, 1, 1, 1]], [-6, 7], [0] * 4, [INF, 3, INF, INF]),
        (1, 2),
    ),
    "free": (
        eliminate_free,
        linear([1, -3, -1, -2], [[1, 1, 2, 0], [2, -1, 0, 1]], [1, 3], [-INF, 0, 0, 0], [INF, 5, 5, 5]),
        (1, 3),
    ),
    "doubleton with the inherited bound active": (
        eliminate_doubletons,
        linear([3, 1, -1, 0], [[1, -2, 0, 0], [0, 1, 1, 1]], [1, 6], [0] * 4, [4, INF, INF, INF]),
        (1, 3),
    ),
    "repeated row": (
        drop_repeated_rows,
        linear([1, 2, 0], [[1, 1, 1], [-3, -3, -3]], [1, -3], [0] * 3, [INF] * 3),
        (1, 3),
    ),
    "split variable": (
        merge_split_variables,
        linear([-1, 2, -1], [[1, -2, 3]], [-4], [0, 1, 0], [INF, INF, 2]),
        (1, 2),
    ),
    "block diagonal": (split_psd, semidefinite(symmetric(5) * LINKED, units(5), [1] * 5), (5, 7)),
    "diagonal": (split_psd, semidefinite(np.diag([1.0, 2, 3]), [np.eye(3)], [1]), (1, 3)),
    "face of rank one": (
        restrict_to_face,
        semidefinite(symmetric(6), [-np.ones((6, 6)), *units(6)], [0] + [1] * 6),
        (6, 15),
    ),
    "face of rank two": (
        restrict_to_face,
        semidefinite(symmetric(6), [TWO @ TWO.T, np.eye(6)], [0, 1]),
        (1, 10),
    ),
    "zero on the diagonal": (
        restrict_to_face,
        semidefinite(
            symmetric(4) * (np.arange(4) > 0) * (np.arange(4) > 0)[:, None], [units(4)[0], np.eye(4)], [0, 1]
        ),
        (1, 6),
    ),
}


def errors_after(problem, smaller, steps):
    result = solve(smaller, tol=1e-9)
    assert result.status == "optimal"
    return (
        Judge(problem.statement(), 1e-7).measure(restore(steps, Point(result.x, result.multipliers))).errors
    )


@pytest.mark.parametrize(("reduction", "problem", "shape"), CASES.values(), ids=CASES)
def test_reduction_and_inverse(reduction, problem, shape):
    smaller, step = reduction(problem)
    assert smaller.A.shape == shape
    assert errors_after(problem, smaller, (step,)).worst < 1e-6


@pytest.mark.parametrize("name", ["forcing", "free", "block diagonal"])
def test_any_origin_gives_the_same_solution(name):
    problem, rng = CASES[name][1], np.random.default_rng(0)
    shifted, step = moved(problem, Origin(*(rng.normal(size=size) for size in problem.A.shape[::-1])))
    assert errors_after(problem, shifted, (step,)).worst < 1e-6
    assert solve(shifted).objective == pytest.approx(solve(problem).objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", ["forcing", "free", "split variable", "block diagonal"])
def test_the_dual_solves_the_primal(name):
    problem = CASES[name][1]
    assert errors_after(problem, *dualise(problem)).worst < 1e-7


@pytest.mark.parametrize(
    "problem",
    [
        linear([1, 1], [[1, 0], [2, 0], [1, 1]], [1, 3, 2], [0, 0], [INF, INF]),
        linear([1, 1, 1], [[1, 1, 0], [0, 1, 1]], [0, 2], [0, 0, 0], [1, 1, 1]),
        linear([1, 1, 1], [[1, 1, 0], [1, 0, 1]], [1, 5], [0, 0, 0], [INF, INF, 2]),
        semidefinite(symmetric(3), [np.ones((3, 3)), np.ones((3, 3)) - np.eye(3)], [0, 1]),
    ],
)
def test_certificates_come_back_through_presolve(problem):
    result = solve(problem)
    assert result.status == "infeasible"
    weight = weigh_farkas(Judge(problem.statement(), 1e-7), result.multipliers)
    assert weight.value == pytest.approx(1)
    assert weight.error <= 1e-7


def test_an_indefinite_row_forces_no_face():
    row = np.array([[1.0, 2, 0], [2, 1, 0], [0, 0, 1]])
    assert restrict_to_face(semidefinite(symmetric(3), [row, np.eye(3)], [0, 1])) is None
