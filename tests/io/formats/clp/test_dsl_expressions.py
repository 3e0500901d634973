"""Expressions mean what they mean in NumPy, and a loop what its passes mean one by one."""

from types import GeneratorType

import numpy as np
import pytest

from clpn_io.formats.clp.reader import read_clp
from clpn_io.model import Kind
from clpn_io.model.names import Values

RNG = np.random.default_rng(0)
PARAMS = {
    "A": RNG.integers(-2, 3, (4, 5)) * RNG.integers(0, 2, (4, 5)),
    "B": RNG.integers(1, 9, (4, 4)),
    "v": RNG.integers(1, 9, 5),
    "w": RNG.integers(-3, 4, 4),
    "order": np.array([2, 0, 3, 1]),
}
HEAD = "".join(f"param {name} = {value.tolist()}\n" for name, value in PARAMS.items())
HEAD += "var t: real\nvar x: real(5)\nvar X: psd(4)\nvar y: nonneg(4)\nvar K: real(2, 4)\n"
HEAD += "minimize 0\nsubject to\n"
POINT = RNG.normal(size=1 + 5 + 10 + 4 + 8)


def dot(left, right):
    return np.sum(left * right)


def total(items, **axis):
    return sum(items) if isinstance(items, GeneratorType) else np.sum(items, **axis)


def at_point(text):
    """The values of the rows at POINT, by name, and the names that NumPy needs to compute them itself."""
    model = read_clp(HEAD + text, "model.clp")
    names = {**PARAMS, **Values(model.variable_groups, POINT), "dot": dot}
    numpys = ("trace", "diag", "eye", "zeros", "ones", "hstack", "vstack", "block", "sqrt")
    names |= {name: getattr(np, name) for name in numpys} | {"sum": total}
    return model, model.A @ POINT + model.b, names


def unpacked(model, rows):
    """Every entry of every constraint. A symmetric one has a doubled row for each pair of entries."""
    values = Values(model.row_groups, rows)
    parts = []
    for group in model.row_groups:
        value = values[group.name]
        parts.append((value / (2 - np.eye(len(value))) if group.symmetric else value).ravel())
    return np.concatenate(parts)


@pytest.mark.parametrize(
    "expression",
    [
        *(
            "t",
            "-t + 2",
            "x",
            "X",
            "3 - x",
            "x / 4",
            "x / v",
            "v * x",
            "x * v - t",
            "- - x",
            "+x",
            "2 * 3 * t / 7",
        ),
        *(
            "A @ x",
            "y @ A",
            "v @ x",
            "x @ v",
            "B @ X",
            "X @ B",
            "B.T @ X @ B",
            "w @ X @ w",
            "X @ A",
            "A.T @ X",
        ),
        *(
            "A @ A.T @ y",
            "B @ (A @ x + w)",
            "B @ B @ B @ y",
            "(0 * A) @ x",
            "A @ (x - x) + t",
            "A * x",
            "X * w",
        ),
        *("X / B", "X + y", "X + t", "t * B", "A / v * t", "X[:, 1:2] * w", "X[:, :1] + y", "B[:1] * X"),
        *("x[0]", "x[-1]", "x[1:3]", "x[:-2]", "x[::2]", "x[::-1]", "x[3:0:-2]", "x[-99:99]", "x[4:5:9]"),
        *(
            "X[1]",
            "X[1, 2]",
            "X[2][0]",
            "X[:, 3]",
            "X[1:, :2]",
            "X[::2, ::-1]",
            "X[::-1, 1::2]",
            "(B @ X)[:, 1]",
        ),
        *("x[order[0]]", "x[1 + 1]", "sum(x[2:2]) + t", "(A @ x)[2]"),
        *("dot(v, x)", "dot(x, v)", "dot(B, X)", "dot(eye(4), X)", "sum(X)", "sum(t)", "sum(A @ x - 1)"),
        *(
            "trace(B @ X)",
            "diag(X)",
            "diag(x)",
            "diag(A) * y",
            "diag(A * x)",
            "diag(diag(X)) - X",
            "eye(4) * t",
        ),
        *(
            "[t, 1, x[2]]",
            "[[1, t], [x[0], 2]]",
            "[x, 2 * v]",
            "[1e0, -2.5, .5,] @ x[:3]",
            "[1 + 1, 2] @ y[:2]",
        ),
        *("K", "K.T @ A[:2]", "K[1, 2]", "K @ B + y", "sum(K, axis=0)", "sum(K, axis=-1)", "sum(x, axis=0)"),
        *("zeros(5) + x", "zeros((2, 4)) - K", "ones((3, 2)) @ K", "len(A) * t + len(x)", "sqrt(v) * x"),
        *("-2**2 * t", "2**3**2 * t", "2.0**-v * x", "A**2 @ x", "A**0 @ x", "v[0] ** 2 / 3 * t"),
        *(
            "hstack([x, t, y])",
            "hstack((X, K.T))",
            "vstack([K, y, X])",
            "vstack([t, 1])",
            "hstack(K)",
            "vstack(y)",
        ),
        *("block([[X, K.T], [K, -eye(2)]])", "block([[K], [y]])", "block([x, y])", "block([[t, 1], [2, 3]])"),
        *(
            "sum(v[i] * x[i] for i in range(5))",
            "sum(K[i] for i in range(2))",
            "t + sum(t for i in range(0))",
        ),
        *("sum(X[i, j] for i in range(4) for j in range(i))", "sum(sum(x[:i]) + t for i in range(5))"),
        *("[x[i] * i for i in range(5)]", "[[K[i, j] for i in range(2)] for j in range(3)]"),
        *("sum(sum(i * y[j] for j in range(i)) for i in range(4))", "sum([K[i] for i in range(2)])"),
    ],
)
def test_an_expression_has_numpys_value(expression):
    model, rows, names = at_point(f"c: {expression} >= 0")
    expected = np.asarray(eval(expression, names))
    assert model.row_groups[0].shape == expected.shape
    np.testing.assert_allclose(unpacked(model, rows), expected.ravel(), atol=1e-10)
    assert model.A.has_canonical_format
    assert model.A.data.all()


@pytest.mark.parametrize(
    "loops",
    ["for i in range(4)", "for i in range(3, -1, -2)", "for i in range(1, 2)"],
)
@pytest.mark.parametrize(
    "expression",
    [
        *(
            "t",
            "i * t",
            "x[i] - x[i + 1]",
            "x[-i] / (i + 1)",
            "x[order[i]] * v[i]",
            "x + i",
            "X * i",
            "X[i, 3 - i]",
        ),
        *(
            "A[i] @ x",
            "dot(A[i], x) - w[i]",
            "x @ A[i, :]",
            "sum(A[i] * x)",
            "y @ A[:, i]",
            "X[i] @ B",
            "B @ X[i]",
        ),
        *(
            "B[i] @ X[:, i]",
            "B[i] @ X",
            "X @ B[i]",
            "(i * B) @ X",
            "B @ (X + i)",
            "(i * B) @ (X - i)",
            "X[:, i]",
        ),
        *(
            "A[:, :2] @ x[i:i + 2]",
            "diag(x[i:i + 2])",
            "trace(i * X)",
            "[i, x[i], t]",
            "(i * A).T @ y",
            "y / B[i]",
        ),
        *(
            "sum(x[:i])",
            "x[i:]",
            "x[::i + 1]",
            "X[:i + 1, :i + 1]",
            "eye(i + 1) * t",
            "v[:i] @ x[:i] + sum(y[i:])",
        ),
        *("t + sum(x[j] * i for j in range(i))", "sum(x[: i + 1] * j for j in range(3))", "2**i * t"),
        *("[y[j] for j in range(i + 1)]", "sum(i * K, axis=0)", "hstack([x[:i], ones(i), t])"),
        "block([[X * i, K.T], [K, i * eye(2)]])",
    ],
)
def test_a_loop_has_the_rows_of_its_passes(loops, expression):
    model, rows, names = at_point(f"{loops}: {expression} >= 0")
    expected = eval(f"[{expression} {loops}]", names)
    np.testing.assert_allclose(
        unpacked(model, rows), np.hstack([np.ravel(part) for part in expected]), atol=1e-10
    )


@pytest.mark.parametrize(
    ("lenient", "strict"),
    [
        ("block([[X, y], [y, t]])", "block([[X, y[:, None]], [y, t]])"),
        ("block([[X, 0], [0, K]])", "block([[X, zeros((4, 4))], [zeros((2, 4)), K]])"),
        ("block([[X, 0], [0, 1]])", "block([[X, zeros((4, 1))], [zeros(4), 1]])"),
        ("hstack(X, y)", "hstack([X, y[:, None]])"),
        ("ones(2, 4) * K", "K"),
    ],
)
def test_tiles_take_the_one_shape_that_fits(lenient, strict):
    model, rows, names = at_point(f"c: {lenient} >= 0")
    np.testing.assert_allclose(unpacked(model, rows), eval(strict, names).ravel())


def test_a_named_expression_stands_for_its_value():
    model, rows, names = at_point(
        "for i in range(4): twice[i] >= 0\nlet image = A @ x\nlet twice = 2 * image"
    )
    np.testing.assert_allclose(unpacked(model, rows), 2 * names["A"] @ names["x"])


def test_an_inner_range_may_depend_on_the_outer_loop():
    model, rows, names = at_point("pairs: for i in range(4): for j in range(i): X[i, j] >= B[j, i]")
    assert [(group.name, group.shape) for group in model.row_groups] == [("pairs", (6,))]
    np.testing.assert_allclose(
        rows, [names["X"][i, j] - names["B"][j, i] for i in range(4) for j in range(i)]
    )


def test_each_pass_of_a_norm_is_a_cone_in_the_loops_order():
    model, rows, names = at_point("for i in range(3): c: norm(x[i:]) <= y[i] + 1")
    assert model.rows.kinds.tolist() == [Kind.LORENTZ] * 3
    assert model.rows.dims.tolist() == [6, 5, 4]
    assert [group.name for group in model.row_groups] == ["c[0]", "c[1]", "c[2]"]
    np.testing.assert_allclose(rows, np.hstack([[names["y"][i] + 1, *names["x"][i:]] for i in range(3)]))


@pytest.mark.parametrize(
    ("constraint", "kind", "expected"),
    [
        ("x == v", Kind.ZERO, "x - v"),
        ("x >= v", Kind.NONNEG, "x - v"),
        ("x <= v", Kind.NONNEG, "v - x"),
        ("norm(y - w) <= t", Kind.LORENTZ, "[t, *(y - w)]"),
        ("t >= norm(y[0])", Kind.LORENTZ, "[t, y[0]]"),
        ('norm(X, "fro") <= 2', Kind.LORENTZ, "[2, *X.ravel()]"),
        ("X >> B + B.T", Kind.PSD, "X - B - B.T"),
        ("X << t", Kind.PSD, "t * eye(4) - X"),
        ("1 << X", Kind.PSD, "X - eye(4)"),
        ("(B / 7).T @ X @ (B / 7) >> 0", Kind.PSD, "B.T @ X @ B / 49"),
    ],
)
def test_a_relation_puts_the_right_rows_in_the_right_cone(constraint, kind, expected):
    model, rows, names = at_point(f"c: {constraint}")
    assert model.rows.kinds.tolist() == [kind]
    np.testing.assert_allclose(Values(model.row_groups, rows)["c"], eval(expected, names), atol=1e-12)


def test_a_symmetric_equation_has_no_repeated_rows():
    model, _, _ = at_point("X == eye(4)")
    assert model.rows.size == 10


def test_a_loop_without_passes_adds_no_rows():
    model, _, _ = at_point("for i in range(0): for j in range(i): x[i + 99] >= j\nt >= 1")
    assert model.A.toarray()[:, 0].tolist() == [1.0]


def test_division_is_exact_where_its_result_is():
    model, _, _ = at_point("x[49 / 49] >= 0")
    assert model.A.indices.tolist() == [2]


def test_a_long_sum_is_not_a_deep_one():
    model, _, _ = at_point(" + ".join(["t"] * 3000) + " >= 0")
    assert model.A.data.tolist() == [3000.0]
