"""Problems on which solvers are known to be falsely sure."""

from dataclasses import replace

import numpy as np
import planted
import pytest
from planted import model_of, pack

from clpn_core.verdict.certificates import weigh_ray
from clpn_core.verdict.judge import Judge
from clpn_io import read
from clpn_io.check import check_values
from clpn_io.model import Kind
from clpn_io.model.problem import Problem

FREE, PLUS, MINUS, ZERO, Q, QR, PSD = planted.SOLVABLE


def solved(model, status="optimal", **options):
    answer = Problem(model).solve(**options)
    assert answer.status == status
    assert check_values(model, answer.x, answer.y, status).holds
    return answer


@pytest.mark.parametrize(
    ("c", "block", "status"),
    [
        ([1, 2, 0], (PLUS, 3), "optimal"),
        ([1, -2, 0], (PLUS, 3), "unbounded"),
        ([0, 0, 0], (FREE, 3), "optimal"),
        ([0, 1e-9, 0], (FREE, 3), "unbounded"),
        ([2, 1, 1], (Q, 3), "optimal"),
        ([1, 1, 1], (Q, 3), "unbounded"),
        ([1, 1, 1], (PSD, 2), "optimal"),
        ([1, 3, 1], (PSD, 2), "unbounded"),
    ],
)
def test_no_constraints(c, block, status):
    answer = solved(model_of(c, [], [], [block], []), status)
    assert status == "unbounded" or answer.objective == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("constant", "status"), [(0, "optimal"), (1, "infeasible"), (1e-9, "infeasible")])
def test_an_empty_constraint(constant, status):
    solved(model_of([1, 2], [[1, 1], [0, 0]], [-1, constant], [(PLUS, 2)], [(ZERO, 2)]), status)


def test_no_variables():
    assert solved(model_of([], [], [1], [], [(PLUS, 1)], offset=3.0)).objective == 3
    solved(model_of([], [], [-1], [], [(PLUS, 1)]), "infeasible")


def test_a_zero_objective():
    for seed in range(15):
        model, _ = planted.optimal(seed)
        assert solved(replace(model, c=0 * model.c)).objective == model.offset


def test_redundant_variables():
    a = np.array([[1.0, 1, 2, 2, 0], [1, 1, -1, -1, 0], [0, 0, 1, 1, 0]])
    model = model_of([1, 1, 1, 1, 0], a, [-3, 0, -1], [(FREE, 5)], [(PLUS, 3)])
    assert solved(model).objective == pytest.approx(2)


def test_dependent_rows_that_agree_and_that_do_not():
    a = [[1, 1, 0, 1], [0, 1, 1, 2], [1, 2, 1, 3]]
    assert solved(
        model_of([1, 1, 1, 9], a, [-1, -1, -2], [(PLUS, 4)], [(ZERO, 3)])
    ).objective == pytest.approx(1)
    solved(model_of([1, 1, 1, 9], a, [-1, -1, -2.001], [(PLUS, 4)], [(ZERO, 3)]), "infeasible")


def test_an_optimum_far_from_the_origin():
    wedge = model_of([0, 1], [[1, -1], [-(1 + 1e-7), 1]], [1, 0], [(PLUS, 2)], [(MINUS, 2)])
    assert solved(wedge).objective == pytest.approx(1e7, rel=1e-6)
    centre = np.array([1e7, -1e7])
    ball = model_of([3, 4], [[0, 0], [1, 0], [0, 1]], [1, *-centre], [(FREE, 2)], [(Q, 3)], offset=1e7)
    assert solved(ball).objective == pytest.approx(-5, abs=1e-5)


@pytest.mark.parametrize("length", [8, 10, 12])
def test_a_distant_solution_is_no_certificate(length):
    """Each variable is ten times the last, so near-rays have tiny residuals."""
    a = np.eye(length) - 10 * np.eye(length, k=-1)
    last, b = np.eye(length)[-1], -np.eye(length)[0]
    for rows, maximize in ((PLUS, False), (MINUS, True)):
        answer = solved(model_of(last, a, b, [(PLUS, length)], [(rows, length)], maximize))
        assert answer.objective == pytest.approx(10.0 ** (length - 1), rel=1e-6)


DISTANT = {
    "rotated": lambda s: (
        model_of([1, 0, 0], [[0, 1, 0], [0, 0, 1]], [-1, -s], [(QR, 3)], [(ZERO, 2)]),
        s * s / 2,
    ),
    "square": lambda s: (
        model_of([1, 0], [[0, 1], [1, 0], [1, 0], [0, 2]], [-s, 1, -1, 0], [(FREE, 2)], [(PLUS, 1), (Q, 3)]),
        s * s,
    ),
    "matrix": lambda s: (
        model_of([1, 0, 0], [[0, 0, 1], [0, 1, 0]], [-1, -s], [(PSD, 2)], [(ZERO, 2)]),
        s * s,
    ),
    "reciprocal": lambda s: (
        model_of([1, 0, 0], [[0, 0, 1], [0, 1, 0]], [-1 / s, -1], [(PSD, 2)], [(ZERO, 2)]),
        s,
    ),
    "matrix row": lambda s: (
        model_of([1, -2 * s], [[1, 0], [0, 1], [0, 0]], [0, 0, 1], [(FREE, 2)], [(PSD, 2)]),
        -s * s,
    ),
    "rotated, dual": lambda s: (model_of([1, 0, -s], [[0, 1, 0]], [-1], [(QR, 3)], [(ZERO, 1)]), -s * s / 2),
}


@pytest.mark.parametrize("make", DISTANT.values(), ids=DISTANT)
@pytest.mark.parametrize("size", [1e2, 1e4, 1e6, 1e7, 1e9])
def test_a_distant_point_of_a_cone_is_no_certificate(make, size):
    model, optimum = make(size)
    assert solved(model).objective == pytest.approx(optimum, rel=1e-6)


def test_a_ray_without_a_feasible_point_is_infeasible():
    solved(
        model_of([-1, 0, 0], [[0, 1, 1], [0, 1, 1]], [-2, -1], [(PLUS, 3)], [(PLUS, 1), (MINUS, 1)]),
        "infeasible",
    )


@pytest.mark.parametrize("far", [1e9, 1e20, 1e30])
def test_a_huge_bound_costs_no_accuracy_and_still_holds(far):
    a, rows = [[1, 1], [1, -1], [1, 0], [0, 1], [0, -1]], [(PLUS, 5)]
    model = model_of([1, 0], a, [-1.25, 0, far, far, far], [(FREE, 2)], rows)
    assert solved(model).objective == pytest.approx(0.625)
    binding = model_of([-1, 0], [[1, -1], [-1, 1], [0, -1]], [1, 1, far], [(FREE, 2)], [(PLUS, 3)])
    assert solved(binding).objective == pytest.approx(-far)


def test_a_huge_constant_elsewhere_hides_no_violation():
    a, b = [[1, 1, 0], [1, 1, 0], [0, 1, 1]], [-1, -1.001, -1e12]
    solved(model_of([1, 1, 0], a, b, [(PLUS, 3)], [(ZERO, 3)]), "infeasible")


@pytest.mark.parametrize("large", [1e6, 1e9, 1e12])
def test_a_small_fault_shows_beside_a_large_number(large):
    rows, cones = [[1, 0], [0, 1], [0, -1]], ([(PLUS, 2)], [(PLUS, 3)])
    solved(model_of([1, 1], rows, [-large, -1.01, 1], *cones), "infeasible")
    solved(model_of([large, -1e-3], rows[:2], [-1, -1], [(PLUS, 2)], [(PLUS, 2)]), "unbounded")


@pytest.mark.parametrize("constant", [0, 1e6, -1e12])
def test_a_constant_moves_no_variable(constant):
    ball = model_of([3, 4], [[0, 0], [1, 0], [0, 1]], [1, 0, 0], [(FREE, 2)], [(Q, 3)], offset=constant)
    assert solved(ball).x == pytest.approx([-0.6, -0.8], abs=1e-6)


@pytest.mark.parametrize("size", [1e3, 1e6])
def test_a_rotated_cone_hidden_in_variables(size):
    """With u − v = 1 and w = size, the least u + v in the cone u ≥ ‖(v, w)‖ is size²."""
    model = model_of([1, 1, 0], [[1, -1, 0], [0, 0, 1]], [-1, -size], [(Q, 3)], [(ZERO, 2)])
    assert Problem(model).solve().objective == pytest.approx(size**2, rel=1e-6)


@pytest.mark.parametrize("misfit", [1e-4, 1e-6, 1e-8, 0])
def test_a_fit_that_is_nearly_exact_keeps_its_small_misfit(misfit):
    """Minimise t ≥ ‖A x − b‖, where b lies that far from the range of A."""
    rng = np.random.default_rng(0)
    a = rng.normal(size=(12, 4))
    b = a @ rng.normal(size=4) + misfit * np.linalg.qr(a, mode="complete")[0][:, -1]
    rows = np.block([[1, np.zeros(4)], [np.zeros((12, 1)), a]])
    answer = solved(model_of(np.eye(5)[0], rows, np.append(0, -b), [(FREE, 5)], [(Q, 13)]))
    assert answer.objective == pytest.approx(misfit, rel=2e-5, abs=1e-13)


def test_a_small_optimum_is_not_taken_for_zero_at_a_limit():
    model = model_of([1, 1e-9], [[1, 1], [0, 1]], [-1, -2], [(PLUS, 2)], [(PLUS, 2)])
    ball = planted.beside(model, model_of([0, 0], [[0, 0], [1, 1]], [1, 0], [(FREE, 2)], [(Q, 2)]))
    for steps in range(1, 12):
        answer = Problem(ball).solve(max_iterations=steps)
        assert answer.status == "limit" or answer.objective == pytest.approx(2e-9, rel=2e-5)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_psd_dual_is_whole_and_definite(maximize):
    """min t with tI − C ⪰ 0 has the dual vvᵀ, for the leading eigenvector v."""
    matrix = np.array([[2.0, 1, 0.5], [1, 3, -1], [0.5, -1, 1]])
    values, vectors = np.linalg.eigh(matrix)
    sign = -1 if maximize else 1
    answer = solved(model_of([sign], pack(np.eye(3)), -pack(matrix), [(FREE, 1)], [(Kind.PSD, 3)], maximize))
    assert answer.objective == pytest.approx(sign * values[-1])
    assert np.allclose(sign * answer.y, pack(np.outer(vectors[:, -1], vectors[:, -1])), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("greenbea", -72555248.13), ("dfl001", 11266396.05), ("lpi_pang", None), ("lpi_klein3", None)],
)
def test_netlib_traps(corpus, name, optimum):
    answer = solved(read(corpus / "netlib" / f"{name}.cbf.gz").model, "optimal" if optimum else "infeasible")
    assert answer.objective == (optimum and pytest.approx(optimum, rel=1e-6))


@pytest.mark.parametrize(("miss", "holds"), [(0.0, True), (1e-14, True), (1e-6, False)])
def test_an_entry_beside_an_empty_axis_is_an_equation(miss, holds):
    """In the cone (x, 0, x − y), a ray needs x = y, and as many digits of that as of any equation."""
    model = model_of([-1, 0], [[1, 0], [0, 0], [1, -1]], [0, 1, 0], [(FREE, 2)], [(QR, 3)])
    ray = np.array([1, 1 + miss])
    assert check_values(model, ray, None, "unbounded").holds == holds
    judge = Judge(Problem(model).box_clp.lineage.statement, 1e-7)
    assert (weigh_ray(judge, ray).error < 1e-7) == holds


@pytest.mark.parametrize(("seed", "decades"), [(386, 6), (3629, 6), (6623, 6), (8707, 3)])
def test_redundant_equations_of_which_presolve_leaves_only_rounding(seed, decades):
    model, optimum = planted.optimal(seed, kinds=planted.SOLVABLE[:4], size=12)
    assert solved(planted.rescaled(model, seed, decades)).objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("price", [1e-15, 1e-10, 1e-5, 1.0, 1e5])
def test_a_tiny_objective_does_not_make_a_poor_point_nearly_optimal(price):
    """The largest q with q² ≤ 2p is unbounded, but along no ray. No point is near an optimum."""
    model = model_of([0, price], [[1, 0], [0, 0], [0, 1]], [0, 1, 0], [(FREE, 2)], [(QR, 3)], maximize=True)
    assert Problem(model).solve().status == "stalled"
