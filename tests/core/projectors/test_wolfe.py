"""`solve` with the paper's projector, against Clarabel and against the optimality conditions."""

from dataclasses import replace

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp

from clpn_core import solve
from clpn_core.cones.lorentz import Lorentz
from clpn_core.cones.psd import Psd
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import Layout
from clpn_core.projectors.wolfe.projector import fixed_tolerance
from clpn_io.formats.reading import read_model
from clpn_io.model.generate import generate
from clpn_io.model.problem import Problem


def layout_of(scalars=0, lorentz=(), psd=()):
    return Layout.of(scalars, *((Lorentz, n) for n in lorentz), *((Psd, n) for n in psd))


LAYOUTS = {
    "orthant": layout_of(12),
    "lorentz": layout_of(lorentz=[9, 3]),
    "psd": layout_of(psd=[4]),
    "mixed": layout_of(3, [4, 3], [3, 3, 2]),
}


def interior_point(layout, rng):
    point = rng.uniform(-0.1, 0.1, layout.size)
    point[layout.diagonal] += 1
    return point


def boxed(layout, seed, m=5):
    rng = np.random.default_rng(seed)
    lower, width = rng.normal(size=layout.size), interior_point(layout, rng)
    a = sp.csr_array(rng.normal(size=(m, layout.size)))
    return BoxCLP(rng.normal(size=layout.size), a, a @ (lower + width / 2), Box(layout, lower, lower + width))


def one_sided(layout, seed, m=5):
    """Strictly feasible on both sides, so that the optimum is finite without an upper bound."""
    rng = np.random.default_rng(seed)
    a = sp.csr_array(rng.normal(size=(m, layout.size)))
    c = a.T @ rng.normal(size=m) - interior_point(layout, rng)
    box = Box(layout, np.zeros(layout.size), np.full(layout.size, np.inf))
    return BoxCLP(c, a, a @ interior_point(layout, rng), box)


def clarabel_optimum(problem):
    layout, box = problem.layout, problem.box
    cones = [
        clarabel.NonnegativeConeT(layout.scalars),
        *map(clarabel.SecondOrderConeT, layout.dims_of(Lorentz)),
    ]
    order = np.arange(layout.size)
    for start, n in zip(layout.starts[layout.span(Psd)], layout.dims_of(Psd), strict=True):
        # Clarabel takes the lower triangle by rows.
        columns, rows = np.triu_indices(n)
        order[start : start + len(rows)] = start + np.lexsort((columns, rows))
        cones.append(clarabel.PSDTriangleConeT(n))
    pick = sp.eye_array(layout.size, format="csr")[order]
    sides = [(-pick, -box.lower[order])] + [(pick, box.upper[order])] * bool(box.has_upper.all())
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sp.csc_matrix((layout.size, layout.size)),
        -problem.c,
        sp.csc_matrix(sp.vstack([problem.A, *(rows for rows, _ in sides)])),
        np.concatenate([problem.b, *(ends for _, ends in sides)]),
        [clarabel.ZeroConeT(len(problem.b)), *cones * len(sides)],
        settings,
    ).solve()
    assert str(solution.status) == "Solved"
    return problem.offset - solution.obj_val


def assert_optimal(problem, result):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(clarabel_optimum(problem), rel=1e-5, abs=1e-5)
    assert problem.A @ result.x == pytest.approx(problem.b, rel=1e-5, abs=1e-5)
    assert problem.box.distance(result.x).max() < 1e-7
    assert problem.box.escape(problem.c - problem.A.T @ result.multipliers).max() < 1e-5


@pytest.mark.parametrize("projector", ["wolfe", "interior"])
@pytest.mark.parametrize(("kind", "n", "m"), [("lp", 60, 15), ("socp", 60, 8), ("sdp", 8, 8)])
def test_generated_instances_agree_with_clarabel(projector, kind, n, m):
    problem = Problem(generate(kind, n, m, seed=1)).box_clp
    assert_optimal(problem, solve(problem, projector=projector))


@pytest.mark.parametrize("projector", ["wolfe", "interior"])
@pytest.mark.parametrize("make", [boxed, one_sided])
@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("seed", range(2))
def test_products_of_cones_agree_with_clarabel(projector, make, name, seed):
    problem = make(LAYOUTS[name], seed)
    assert_optimal(problem, solve(problem, projector=projector))


def test_a_linear_program_ends_on_an_exact_vertex():
    problem = boxed(layout_of(40), seed=0, m=10)
    x = solve(problem, projector="wolfe").x
    inside = np.minimum(x - problem.box.lower, problem.box.upper - x) > 1e-10
    assert inside.sum() == 10
    assert problem.A @ x == pytest.approx(problem.b, abs=1e-11)


def test_a_tighter_fixed_tolerance_takes_more_steps_for_the_first_cut():
    problem, steps = boxed(LAYOUTS["mixed"], seed=0), []
    for epsilon in (1e-3, 1e-9):
        with fixed_tolerance(epsilon):
            result = solve(problem, projector="wolfe")
        assert_optimal(problem, result)
        steps.append(result.history[0].iteration)
    assert steps[0] < steps[1]


@pytest.mark.parametrize("steps", [1, 3, 10, 30])
def test_the_bound_holds_at_any_stop(steps):
    problem = boxed(LAYOUTS["mixed"], seed=3)
    result = solve(problem, projector="wolfe", max_iterations=steps)
    assert (result.status, result.iterations) == ("limit", steps)
    assert result.bound >= clarabel_optimum(problem) - 1e-7


def test_a_provisional_box_grows_to_a_distant_optimum():
    # x₀ = x₁ + 1, and x₁ + x₂ = 0.9999 x₀, so that x₀ ≤ 10,000. No single row shows that.
    a = sp.csr_array([[1.0, -1, 0, 1], [-0.9999, 1, 1, 0], [0, 0, 1, -1]])
    box = Box(layout_of(4), np.zeros(4), np.full(4, np.inf))
    result = solve(BoxCLP(np.array([1.0, 0, 0, 0]), a, np.array([1.0, 0, 0]), box), projector="wolfe")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1e4, rel=1e-6)


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("make", [boxed, one_sided])
def test_infeasibility_is_proved(make, name):
    problem = make(LAYOUTS[name], seed=4)
    rng = np.random.default_rng(5)
    # The rows sum to a vector inside the cone, on which b asks for less than the lower end gives.
    inside = interior_point(problem.layout, rng)
    a = sp.csr_array(sp.vstack([problem.A, sp.csr_array(inside[None] - problem.A.sum(axis=0))]))
    problem = replace(problem, A=a, b=np.append(problem.b, inside @ problem.box.lower - 1 - problem.b.sum()))
    result = solve(problem, projector="wolfe")
    assert result.status == "infeasible"
    s = -(a.T @ result.multipliers)
    assert problem.b @ result.multipliers + problem.box.support(s).sum() == pytest.approx(-1)
    assert problem.box.escape(s).max() < 1e-6


@pytest.mark.parametrize("name", LAYOUTS)
def test_unboundedness_is_proved(name):
    problem = one_sided(LAYOUTS[name], seed=6)
    rng = np.random.default_rng(7)
    ray = interior_point(problem.layout, rng)
    a = sp.csr_array(problem.A - np.outer(problem.A @ ray, ray / (ray @ ray)))
    problem = replace(problem, c=ray, A=a, b=a @ interior_point(problem.layout, rng))
    result = solve(problem, projector="wolfe")
    assert result.status == "unbounded"
    assert problem.c @ result.x == pytest.approx(1)
    assert np.abs(a @ result.x).max() < 1e-6
    assert problem.box.distance(result.x).max() < 1e-6


@pytest.mark.parametrize(
    ("name", "status", "objective"),
    [
        ("netlib/afiro.cbf.gz", "optimal", -464.7531429),
        ("netlib/lpi_itest6.cbf.gz", "infeasible", None),
        ("sdplib/truss1.dat-s", "optimal", -8.9999963),
        ("sdplib/infd1.dat-s", "infeasible", None),
        ("cbf/Pajarito/soc_unbounded.cbf", "unbounded", None),
    ],
)
def test_small_library_files(corpus, name, status, objective):
    answer = Problem(read_model(corpus / name), relax=True).solve(projector="wolfe")
    assert answer.status == status
    assert answer.objective == (objective and pytest.approx(objective, rel=1e-6))
