"""Convex and concave functions have NumPy's values, and their helpers stay out of the user's way."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clpn_io import check_solution, convert, load_result, read, write_result
from clpn_io.formats.clp.reader import read_clp
from clpn_io.model import Kind
from clpn_io.model.problem import Problem

VALUES = {
    "x": np.array([1.5, -2.0, 0.5]),
    "p": np.array([0.2, 0.5, 1.3]),
    "K": np.array([[1.0, -2.0, 0.5], [3.0, 1.0, -1.0]]),
    "S": np.array([[2.0, 1.0, 0.0], [1.0, 3.0, -1.0], [0.0, -1.0, 2.0]]),
}
CONSTANTS = "param P = [[2, 1, 0], [1, 2, 1], [0, 1, 1]]\n"
FIXED = "var x: real(3)\nvar p: nonneg(3)\nvar K: real(2, 3)\nvar S: symmetric(3)\n" + "".join(
    f"{name} == {value.tolist()}\n" for name, value in VALUES.items()
)
NUMPY = {
    **VALUES,
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "inf", "eye")},
    "P": np.array([[2, 1, 0], [1, 2, 1], [0, 1, 1]]),
    "norm": np.linalg.norm,
    "sum": lambda a, **axis: np.sum(a, **axis) if isinstance(a, np.ndarray) else sum(a),
    "max": lambda a, *b, **axis: np.maximum(a, *b) if b else np.max(a if np.ndim(a) else list(a), **axis),
    "min": lambda a, *b, **axis: np.minimum(a, *b) if b else np.min(a, **axis),
    "sum_squares": lambda a, **axis: np.sum(np.square(a), **axis),
    "quad_form": lambda a, matrix: a @ matrix @ a,
    "entropy": lambda a, **axis: -np.sum(a * np.log(a), **axis),
    "logdet": lambda matrix: np.linalg.slogdet(matrix)[1],
}
CONVEX = [
    *(
        "sum(abs(K))",
        "abs(x)[1]",
        "max(K) - min(x)",
        "sum(max(K, x)) - sum(min(x, 1))",
        "max(K, axis=0) @ [1, 0, 2]",
    ),
    *(
        "norm(x - 1) + norm(x, 1) + 2 * norm(x, inf)",
        'norm(K, "fro") + 3 * norm(K, 2)',
        "norm(K, 1) + 2 * norm(K, inf)",
    ),
    *(
        "sum(norm(K, axis=1)) + max(norm(K, ord=1, axis=0))",
        "sum_squares(2 * x - 1) + 3 * sum_squares(S - P)",
    ),
    *("sum_squares(K @ P) + sum_squares(x - 1e4) / 10", "sum_squares(K, axis=1) @ [1, 2]"),
    *("quad_form(x - 1, P) + quad_form(P @ x, P)", "quad_form(P[0], S) - quad_form(x, -P)"),
    *(
        "sum(quad_form(K[i], (i + 1) * P) + norm(x[: i + 1]) for i in range(2))",
        "max(abs(x[i]) for i in range(3))",
    ),
    *("sum_squares(max(x, 0) + 1) + norm(abs(x) + p) + norm(min(x, 0))", "norm([norm(x), sum_squares(p)])"),
    *(
        "sum(exp(x)) - sum(log(p))",
        "exp(norm(x)) - log(min(p))",
        "-entropy(p) - entropy(K + 3, axis=0) @ [1, 0, 2]",
    ),
    *("-logdet(S)", "-sum(logdet(S[: i + 1, : i + 1]) + logdet(S + i * eye(3)) for i in range(3))"),
]


def solved(text):
    answer = Problem(read_clp(text, "m.clp")).solve()
    assert answer.status == "optimal"
    return answer


@pytest.mark.parametrize("expression", CONVEX)
def test_a_function_has_numpys_value(expression):
    expected = eval(expression, NUMPY)
    as_objective = solved(f"{CONSTANTS}{FIXED}maximize -({expression})")
    as_bound = solved(f"{CONSTANTS}{FIXED}var t: real\nminimize t\n{expression} <= t")
    params = "".join(f"param {name} = {value.tolist()}\n" for name, value in VALUES.items())
    as_constant = read_clp(f"{CONSTANTS}{params}var t: real\nminimize {expression}", "m.clp")
    assert_allclose([-as_objective.objective, as_bound.objective, as_constant.offset], expected, rtol=2e-6)
    assert as_constant.variables.size == 1


def test_squares_in_the_objective_become_q_and_no_cone():
    model = read_clp(
        "var x: real(2)\nminimize 3 * sum_squares(x - 1) + quad_form(x, [[2, 2], [0, 1]])", "m.clp"
    )
    assert model.Q.toarray().tolist() == [[10, 2], [2, 8]]
    assert (model.c.tolist(), model.offset, model.rows.size) == ([-6, -6], 6, 0)


def test_a_fit_far_from_zero_keeps_its_digits():
    answer = solved("var x: real(2)\nminimize sum_squares(x - [1e7, 2e7])\nsum(x) == 3e7 + 2")
    assert answer.objective == pytest.approx(2, rel=1e-5)


def test_only_the_values_that_are_used_get_a_helper():
    model = read_clp("var x: real(9)\nlet unused = log(x)\nminimize abs(x)[4] + 0 * norm(x)", "m.clp")
    assert (model.variables.size, model.rows.size) == (10, 2)


def test_a_domain_holds_where_the_weight_is_zero():
    answer = solved("var x: real(3)\nmaximize dot([1, 3, 0], log(x))\nsum(x) == 1")
    assert_allclose(answer.primal["x"], [0.25, 0.75, 0], atol=1e-4)


def test_a_norm_that_stands_alone_is_one_cone():
    model = read_clp("var x: real(3)\nminimize 0\nnorm(x, 2) <= min(x[0], 1)", "m.clp")
    assert (model.rows.kinds[0], model.row_groups[0].shape) == (Kind.LORENTZ, (4,))


MODEL = """\
var x: real(3) in [-9, 9]
let misfit = sum_squares([[1, 2, 0], [0, 1, 1], [1, 0, 3]] @ x - [4, -3, 5])
minimize misfit + max(x)
subject to
    budget: norm(x, 1) <= {budget}
    cap: for i in range(2): abs(x[i]) <= [{cap}, 5][i]
"""


def test_a_multiplier_is_the_price_of_the_users_own_constraint():
    answer, step = solved(MODEL.format(budget=1, cap=0.3)), 1e-3
    assert (list(answer.primal), list(answer.reduced_costs), list(answer.dual)) == (
        ["x"],
        ["x"],
        ["budget", "cap"],
    )
    tighter = [solved(MODEL.format(budget=1 - step, cap=0.3)), solved(MODEL.format(budget=1, cap=0.3 - step))]
    prices = [(each.objective - answer.objective) / step for each in tighter]
    assert min(prices) > 0.1
    assert_allclose([answer.dual["budget"], answer.dual["cap"][0]], prices, rtol=0.02)


def test_files_hold_the_helpers(tmp_path):
    path, bounds = tmp_path / "m.clp", tmp_path / "b.yaml"
    path.write_text(MODEL.format(budget=1, cap=0.3))
    bounds.write_text("default: {lower: -1, upper: 3.9}")
    problem = read(path, bounds)
    answer = problem.solve()
    assert answer.objective == pytest.approx(read(path).solve().objective, rel=1e-6)
    for name in ("a.sol", "a.h5"):
        write_result(answer, tmp_path / name)
        assert check_solution(problem, tmp_path / name).holds
    assert list(load_result(tmp_path / "a.h5").dual) == ["budget", "cap"]
    for name in ("m.cbf", "m.h5"):
        convert(path, tmp_path / name)
        assert read(tmp_path / name).solve().objective == pytest.approx(answer.objective, rel=1e-5)
