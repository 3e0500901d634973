"""Measuring solutions and certificates against a model."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import clpn_io
from benchmarks.libraries import solve_clarabel
from clpn_io.check import check_values, cones
from clpn_io.model import Blocks, DeclaredBound, Group, Kind, Model, Source
from clpn_io.model.generate import generate

ALL_KINDS = [(Kind.FREE, 2), (Kind.NONNEG, 3), (Kind.NONPOS, 2), (Kind.ZERO, 2)]
ALL_KINDS += [(Kind.LORENTZ, 4), (Kind.ROTATED, 4), (Kind.PSD, 3), (Kind.PSD, 3)]


def model_of(c, A, b, variables, rows, *, maximize=False, format="cbf", **more):
    A = sparse.csr_array(np.array(A, dtype=float).reshape(len(b), len(c)))
    c, b = np.array(c, dtype=float), np.array(b, dtype=float)
    return Model(
        Source("test", format), maximize, c, 0.0, A, b, Blocks.of(*variables), Blocks.of(*rows), **more
    )


def complementary_pair(blocks, random):
    """Moreau: u = Π_K(u) − Π_K*(−u), and the two parts are orthogonal."""
    u = random.normal(size=blocks.size)
    inside = cones.project(blocks, u)
    return inside, inside - u


def planted(seed, maximize):
    random = np.random.default_rng(seed)
    blocks = Blocks.of(*ALL_KINDS)
    (x, s), (g, y) = complementary_pair(blocks, random), complementary_pair(blocks, random)
    A, weights, sign = random.normal(size=(blocks.size, blocks.size)), blocks.weights(), -1 if maximize else 1
    c = sign * (weights * s + A.T @ (weights * y))
    return model_of(c, A, g - A @ x, ALL_KINDS, ALL_KINDS, maximize=maximize), x, sign * y


def with_bounds(model, *bounds):
    """Each bound is (side, first column, values, the cone of its order)."""
    for side, column, values, cone in bounds:
        sign, count, start = 1 if side == "lower" else -1, len(values), model.rows.size
        rows = sign * sparse.eye_array(count, model.variables.size, k=column)
        model = replace(
            model,
            A=sparse.vstack([model.A, rows], format="csr"),
            b=np.r_[model.b, -sign * np.array(values, dtype=float)],
            rows=Blocks.of(*zip(model.rows.kinds, model.rows.dims, strict=True), cone),
            declared=(*model.declared, DeclaredBound("x", side, start, start + count)),
        )
    return model


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_planted_optimum_holds_and_no_change_to_it_does(seed, maximize):
    model, x, y = planted(seed, maximize)
    verdict = check_values(model, x, y)
    assert verdict.claim == "optimal" and verdict.error < 1e-13
    assert verdict.objective == pytest.approx(verdict.dual_objective)
    for step in 1e-3 * np.eye(len(x)):
        assert not check_values(model, x + step, y).holds
        assert not check_values(model, x, y + step).holds


def test_the_six_errors_follow_their_formulas():
    # max ⟨[[1, 2], [2, 3]], Y⟩ with trace Y = 4, at a point that misses everything.
    model = model_of(
        [1, 4, 3], [1, 0, 1], [-4], [(Kind.PSD, 2)], [(Kind.ZERO, 1)], maximize=True, format="sdpa"
    )
    verdict = check_values(model, [1, 2, 1], [2])
    matrix, slack = np.array([[1, 2], [2, 1]]), np.array([[1, -2], [-2, -1]])
    expected = (2 / 5, 1 / 5, 0, np.sqrt(5) / 4, (8 - 12) / 21, np.sum(matrix * slack) / 21)
    assert verdict.dimacs == pytest.approx(expected)
    assert (verdict.worst.name, verdict.worst.amount) == ("constraint 1", 2)
    assert verdict.worst_dual.name == "block 1"


def test_the_worst_constraint_has_the_users_name():
    rows = [(Kind.NONNEG, 2), (Kind.LORENTZ, 2), (Kind.PSD, 1)]
    model = model_of(np.zeros(5), np.eye(5), np.zeros(5), [(Kind.FREE, 5)], rows)
    groups = (Group("floor", 0, 2, (2,)), Group("risk", 2, 4, (2,)), Group("last", 4, 5, ()))
    named = replace(model, source=Source("test", "clp"), row_groups=groups)
    for coordinate, in_cbf, in_dsl in (
        (1, "row 1", "floor[1]"),
        (3, "rows 2-3", "risk"),
        (4, "PSDCON 0", "last"),
    ):
        x = -np.eye(5)[coordinate]
        assert check_values(model, x, np.zeros(5)).worst.name == in_cbf
        assert check_values(named, x, np.zeros(5)).worst.name == in_dsl


def test_one_cone_of_a_loop_is_named_by_its_turn():
    cones_of_loop, groups = [(Kind.LORENTZ, 2)] * 2, (Group("risk", 0, 4, (2, 2)),)
    model = model_of(np.zeros(4), np.eye(4), np.zeros(4), [(Kind.FREE, 4)], cones_of_loop, row_groups=groups)
    assert check_values(model, [0, 0, 0, 1], np.zeros(4)).worst.name == "risk[1]"


@pytest.mark.parametrize(
    ("kind", "boundary"),
    [
        (Kind.EXP, [np.e, 1, 1]),
        (Kind.EXP, [0, 0, -1]),
        (Kind.EXP_DUAL, [1, -1, -1]),
        (Kind.POW, [16, 1, 2]),
        (Kind.POW_DUAL, [4, 0.75, -2]),
        (Kind.ROTATED, [1, 2, 2]),
        (Kind.LORENTZ, [5, 3, 4]),
    ],
)
def test_the_boundary_of_each_cone(kind, boundary):
    blocks = Blocks(np.array([kind]), np.array([3]), {0: (1.0, 3.0)} if kind >= Kind.POW else {})
    outside = np.array(boundary) - [0.01, 0, 0]
    assert cones.shortfall(blocks, np.array(boundary, dtype=float)).max() < 1e-14
    assert 1e-5 < cones.shortfall(blocks, outside).max() <= 0.0100001
    assert cones.shortfall(blocks, cones.pushed_inside(blocks, outside)).max() < 1e-14


def test_the_lorentz_cone_does_not_hold_its_negative():
    assert cones.shortfall(Blocks.of((Kind.LORENTZ, 2)), np.array([-2.0, 1.0])).max() == 3


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308])
def test_values_that_are_no_numbers_fail(value):
    model, x, y = planted(0, False)
    for status in (None, "optimal", "infeasible", "unbounded"):
        assert not check_values(model, np.full_like(x, value), np.full_like(y, value), status).holds


def contradiction(data=1.0, constants=1.0):
    """x₀ + x₁ ≥ 2 and x₀ + x₁ ≤ 1, with x free: y = (1, 1) proves it."""
    A, b = data * np.array([[1, 1], [-1, -1]]), constants * np.array([-2, 1])
    return model_of([1, 1], A, b, [(Kind.FREE, 2)], [(Kind.NONNEG, 2)])


SCALES = [1e-12, 1.0, 1e12]


@pytest.mark.parametrize("size", SCALES)
@pytest.mark.parametrize("data", SCALES)
@pytest.mark.parametrize("constants", SCALES)
def test_no_scaling_changes_a_certificates_verdict(size, data, constants):
    model = contradiction(data, constants)
    assert check_values(model, None, [size, size], "infeasible").holds
    flawed = check_values(model, None, [size, 0.9 * size], "infeasible")
    assert (flawed.error, flawed.normwise_error) == pytest.approx((100 * 0.1 / 1.9, 0.1285649))

    # min x₀ with x₀ = x₁: the ray is (−1, −1).
    model = model_of([constants, 0], [data, -data], [1], [(Kind.FREE, 2)], [(Kind.ZERO, 1)])
    assert check_values(model, [-size, -size], None, "unbounded").holds
    assert not check_values(model, [-size, -0.9 * size], None, "unbounded").holds
    assert not check_values(model, [size, size], None, "unbounded").holds


def test_a_certificate_is_recognised_without_a_status():
    for x in (None, [0, 0], [3, 4]):
        verdict = check_values(contradiction(), x, [1, 1])
        assert verdict.holds and verdict.claim == "infeasible"
    assert not check_values(contradiction(), None, None).holds


def test_a_far_optimum_is_no_certificate():
    # min x with x ≥ 1e9, and with 1e-9 x + z ≥ 1 and z ≤ 0.
    far = model_of([1], [1], [-1e9], [(Kind.NONNEG, 1)], [(Kind.NONNEG, 1)])
    faint = model_of([1, 0], [1e-9, 1], [-1], [(Kind.NONNEG, 1), (Kind.NONPOS, 1)], [(Kind.NONNEG, 1)])
    assert not check_values(far, None, [1]).holds
    assert not check_values(faint, None, [1e9]).holds


def test_rounding_is_no_certificate():
    model = model_of([0], [1, 1], [-0.3, -(0.1 + 0.2)], [(Kind.FREE, 1)], [(Kind.ZERO, 2)])
    assert not check_values(model, None, [-1, 1], "infeasible").holds


def test_an_empty_row_can_be_a_certificate():
    model = model_of([1], [0], [-1], [(Kind.FREE, 1)], [(Kind.NONNEG, 1)])
    assert check_values(model, None, [1], "infeasible").holds
    assert not check_values(model, None, [-1], "infeasible").holds


def recovered_error(model):
    reply = solve_clarabel(model, 1e-10, 1)
    assert check_values(model, reply.x, reply.y).holds
    y = reply.y[: model.stated_rows]
    assert not check_values(model, reply.x, y + 0.01, "optimal").holds
    return check_values(model, reply.x, y).error


@pytest.mark.parametrize("kind", ["lp", "socp", "sdp"])
@pytest.mark.parametrize("seed", range(3))
def test_the_multipliers_of_a_box_are_recovered(kind, seed):
    assert recovered_error(generate(kind, 8, 3, seed)) < 1e-7


BOXES = {
    "free scalars": (
        (Kind.FREE, 3),
        [("lower", 0, [-1, -2, 0]), ("upper", 0, [1, 2, 3]), ("upper", 0, [2, 1, 4])],
    ),
    "a lower bound under the cone": (
        (Kind.NONNEG, 3),
        [("lower", 0, [-1, 0.1, -1]), ("upper", 0, [1, 1, 1])],
    ),
    "rotated": ((Kind.ROTATED, 3), [("lower", 0, [0.1, 0.1, 0]), ("upper", 0, [3, 2, 1])]),
    "a singular Lorentz width": ((Kind.LORENTZ, 3), [("upper", 0, [5, 3, 4])]),
    "a singular matrix width": ((Kind.PSD, 2), [("upper", 0, [4, 2, 1])]),
    "a matrix with a lower bound": ((Kind.PSD, 2), [("lower", 0, [0.2, 0.1, 0.1]), ("upper", 0, [2, 0, 2])]),
    "an indefinite lower bound": ((Kind.PSD, 2), [("lower", 0, [0.2, 0, -0.1]), ("upper", 0, [2, 0, 2])]),
    "members of a cone": ((Kind.LORENTZ, 3), [("upper", 0, [2]), ("lower", 1, [-0.3]), ("upper", 2, [0.4])]),
}


@pytest.mark.parametrize("name", BOXES)
@pytest.mark.parametrize("seed", range(4))
def test_the_multipliers_of_any_bounds_are_recovered(name, seed):
    cone, bounds = BOXES[name]
    c = np.random.default_rng(seed).normal(size=3)
    model = model_of(c, [1, 0, 1], [-1], [cone], [(Kind.ZERO, 1)], maximize=seed % 2 == 1)
    for side, column, values in bounds:
        order = cone if len(values) == 3 and cone[0] >= Kind.LORENTZ else (Kind.NONNEG, len(values))
        model = with_bounds(model, (side, column, values, order))
    reply = solve_clarabel(model, 1e-10, 1)
    verdict = check_values(model, reply.x, reply.y[:1])
    # A singular width has huge multipliers, which magnify what little Clarabel's x lies outside the box.
    assert verdict.normwise_error <= 1e-6 and (verdict.holds or "singular" in name)
    answer = clpn_io.Problem(model).solve()
    assert answer.status != "optimal" or check_values(model, answer.x, answer.y[:1]).holds


def test_a_loose_bound_neither_fails_a_right_point_nor_excuses_a_wrong_one():
    model = model_of([1, 2], [1, 1], [-1], [(Kind.NONNEG, 2)], [(Kind.ZERO, 1)])
    model = with_bounds(model, ("upper", 0, [1e12, 1e12], (Kind.NONNEG, 2)))
    assert check_values(model, [1, 0], [1 + 1e-9]).holds
    assert not check_values(model, [0.5, 0.25], [1]).holds


def test_a_certificate_that_needs_the_bounds_is_completed():
    model = model_of([0, 0, 0], [1, 0, 1], [-3], [(Kind.PSD, 2)], [(Kind.ZERO, 1)])
    verdict = check_values(with_bounds(model, ("upper", 0, [1, 0, 1], (Kind.PSD, 2))), None, [1])
    assert verdict.holds and verdict.claim == "infeasible"
    assert not check_values(with_bounds(model, ("upper", 0, [2, 0, 2], (Kind.PSD, 2))), None, [1]).holds


def test_values_of_the_wrong_length_are_refused():
    with pytest.raises(ValueError, match="2 coordinates"):
        check_values(contradiction(), [1], [1, 1])


def test_the_check_shares_no_code_with_the_solver():
    package = Path(clpn_io.__file__).parent
    for path in [*package.glob("check/*.py"), *package.glob("formats/**/solution*.py")]:
        imports = [
            node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        ]
        solver = {
            node.module for node in imports if node.module.startswith(("clpn_core", "clpn_io.model.lowering"))
        }
        assert solver <= {"clpn_core.arrays", "clpn_core.problem.result"}, path
