"""Every mistake in a model gets its line, its column, a caret and a reason."""

import pytest

from clpn_io.files.errors import InputError
from clpn_io.formats.clp import limits
from clpn_io.formats.clp.reader import read_clp

HEAD = "param cost = [1, 2, 3]\nvar x: real(3)\nvar X: psd(2)\nminimize dot(cost, x)\nsubject to\n"

# The mark § stands before the character that the caret must point at.
MISTAKES = [
    ("dot(§cots, x) <= 1", "unknown name 'cots'; did you mean 'cost'?"),
    ("§trac(X) <= 1", "unknown function 'trac'; did you mean 'trace'?"),
    ("§sum <= 1", "is a function"),
    ("§sum(x, x) <= 1", "sum takes one argument, not 2"),
    ("§__import__(x) <= 1", "unknown function"),
    ("x §+ [1, 2] <= 1", "shapes do not fit: a vector of 3 + a vector of 2"),
    ("x §<= X", "a vector of 3 <= a 2×2 matrix"),
    ("X[:, :1] §<= x[:2]", "a 2×1 matrix <= a vector of 2"),
    ("X §@ cost == 0", "a 2×2 matrix @ a vector of 3"),
    ("2 §@ x == 0", "multiply by a number with *"),
    ("§dot(eye(3), x) == 0", "written with @"),
    ("§trace(x) == 0", "needs a square matrix"),
    ("[[1, 2], §[3]] @ x == 0", "the list starts with a vector of 2"),
    ("x[0] §* x[1] <= 1", "a product of two variables"),
    ("x §@ x <= 1", "a product of two variables"),
    ("§dot(X, X) <= 1", "a product of two variables"),
    ("1 §/ x[0] <= 1", "division by a variable"),
    ("x §/ [1, 0, 2] <= 1", "division by zero"),
    ("x[§3] <= 1", "index 3 is outside a vector of 3"),
    ("x[§0.5] <= 1", "whole number"),
    ("x[§x[0]] <= 1", "cannot depend on a variable"),
    ("x[0, §1] <= 1", "takes one index"),
    ("x[::§0] <= 1", "a step cannot be 0"),
    ("x[2:2] §<= 1", "no entries"),
    ("for i in range(3): x[§i + 1] <= 1", "(when i = 2)"),
    ("for i in range(3):\n  x[i] <= 1\n  x[§i] >= 0", "outside its loop"),
    ("for i in range(0): §z <= 1", "unknown name 'z'"),
    ("for §x in range(3): x <= 1", "already in use"),
    ("for i in §[1, 2]: x <= 1", "a loop reads"),
    (
        "§norm(x) >= 1",
        "norm is convex (it curves upwards), but the larger side of an inequality must be concave",
    ),
    ("x[0] - 2 * §abs(x[1]) <= 1", "its negative factor makes this term concave, but the smaller side"),
    ("sum(cost * §log(x)) <= 1", "log is concave (it curves downwards), but the smaller side"),
    ("sum([1, -1, 1] * §exp(x)) <= 1", "negative factor"),
    ("§max(x) == 1", "each side of == must be affine"),
    ("X >> §abs(x[0])", "each side of >> must be affine"),
    ("max(x[0], §min(x)) <= 1", "the argument of max must be convex"),
    ("log(§abs(x)) >= 1", "the argument of log must be concave"),
    ("abs(§abs(x) - 1) <= 1", "convex and never negative"),
    ("norm(§max(x, -1)) <= 1", "convex and never negative"),
    ("sum_squares(§abs(x) + x) <= 1", "convex and never negative"),
    ("entropy(§min(x, 1)) >= 0", "the argument of entropy must be affine"),
    ("let size = §norm(x, 1)\nbig: size >= 1", "but in big, the larger side"),
    ("quad_form(x, §diag([1, -1, 1])) <= 1", "eigenvalues of both signs"),
    ("§quad_form(x[:2], X) <= 1", "both x and P hold variables"),
    ("§quad_form(x, eye(2)) <= 1", "a vector of 3 and a 2×2 matrix"),
    ("§logdet(x) >= 1", "needs a square matrix"),
    ("§logdet(X + [[0, 1], [0, 0]]) >= 1", "entries [0, 1] and [1, 0] differ"),
    ("x <= §logdet(-eye(2))", "positive definite"),
    ("x <= §log(0)", "needs a positive number"),
    ("x <= §sqrt(-1)", "from 0 up"),
    ("§sqrt(x) >= 1", "constants only"),
    ("x <= (§-8) ** 0.5", "no real root"),
    ("x <= §0 ** -1", "division by zero"),
    ("norm(x, §3) <= 1", "1, 2, inf"),
    ("sum(x, §axis=1) <= 1", "a vector of 3 has no axis 1"),
    ("sum(x, §axes=0) <= 1", "did you mean 'axis'?"),
    ("§max(x[:0]) <= 1", "at least one entry"),
    ("§max(x, inf) <= 1", "infinite"),
    ("§x(0) <= 1", "an entry is written x[i]"),
    ("block([[X, §x], [x, 1]]) >> 0", "a vector of 3, but its row of the blocks is 2 high"),
    ("block([[X, §1], [1, X]]) >> 0", "multiply it by eye(2)"),
    ("vstack([X, §x]) >= 0", "row 2 of the blocks is 3 wide"),
    ("§[X, X] >= 0", "with block("),
    ("(§1, 2, 3) @ x >= 0", "square brackets"),
    ("§zeros(-1) <= x", "cannot be -1"),
    ("§ones(1e5, 1e5) @ x <= 1", "too large"),
    ("sum(x[§i] for i in range(4)) <= 1", "(when i = 3)"),
    ("§sum(x[:i] for i in range(3)) <= 1", "in one pass"),
    ("sum(§z for i in range(0)) <= x", "unknown name 'z'"),
    ("sum(x[i] for i in range(3) §if i) <= 1", "no condition"),
    ("sum(v for v in §x) <= 1", "a loop reads"),
    ("max(§x for i in range(2)) <= 1", "must give numbers"),
    ("let a = §b\nlet b = x", "before its definition on line 7"),
    ("let n = 2\nvar z: real(§n)", "only params"),
    ("let §x = 2", "already defined, on line 2"),
    ("let a§: 2", "a named expression reads"),
    ("param §a", "has no value"),
    ('param a = load("a.csv", §heder=1)', "did you mean 'header'?"),
    ('param a = load("a.csv", header=§-1)', "a number of rows"),
    ("param a = load(§cost)", "in quotes"),
    ("var z: psd(2, §3)", "takes one size"),
    ("x §>> 0", "square matrices"),
    ("X §>> [[0, 1], [0, 0]]", "entries [0, 1] and [1, 0] differ"),
    ("[[1e12, x[0]], [x[1], 1]] §>> 0", "symmetric"),
    ("x <= §inf", "infinite"),
    ("x <= §1e999", "too large"),
    ("§1e200 * 1e200 * x <= 1", "infinite"),
    ("x §= 1", "equality is written =="),
    ("x §< 1", "write <="),
    ("§x[0] ** 2 <= 1", "write sum_squares(e)"),
    ("x[0]§^2 <= 1", "written **"),
    ("0 <= x §<= 1", "just one"),
    ("2 §x <= 1", "an operator"),
    ("x + §<= 1", "a value is missing"),
    ("sum(x)§", "needs one of =="),
    ("sum§(x <= 1\nx >= 0", "never closed"),
    ("x§[0) <= 1", "closed by ')'"),
    ("x§) <= 1", "closes nothing"),
    ("a: x <= 1\n§a: x >= 0", "already defined, on line 6"),
    ("§maximize x[0]", "already an objective, on line 4"),
    ("§maximze x[0]", "did you mean 'maximize'?"),
    ("var §x: real", "already defined, on line 2"),
    ("var z §real", "a variable reads"),
    ("var z: §nonegative(2)", "did you mean 'nonneg'?"),
    ("var z: §psd", "needs a size"),
    ("var z: real(§0)", "at least 1"),
    ("var z: real(2, 2, §2)", "at most two sizes"),
    ("var z: real in [§2, 1]", "not below the upper"),
    ("var z: real in [§inf, inf]", "no value meets"),
    ("var z: real in [0, §x[0]]", "is a variable"),
    ("var z: real(2) in [0, §cost]", "expected a number or a vector of 2, found a vector of 3"),
    ("var z: psd(2) in [0, §[[1, 1], [0, 1]]]", "not symmetric"),
    ("var z: psd(2) in [§0, [[1, 2], [2, 1]]]", "PSD order: upper − lower has the eigenvalue -1"),
    ("var z: lorentz(2) in [§0, [1, 2]]", "Lorentz order"),
    ("param a = §b\nparam b = 1", "before its definition on line 7"),
    ("param a = §inf - inf", "undefined"),
    ("param §inf = 1", "means infinity"),
    ('param a = load(§"absent.csv")', "absent.csv: no such file"),
    ('param a = load(§".")', "not a regular file"),
    ('x <= §load("b.csv")', "the whole value of a param"),
    ("var §z: psd(1e9)", "too large"),
    ("param a = §eye(1e9)", "too large"),
    ("param a = §eye(1e5) + 1", "too large"),
    ("for i in range(§1e12): x <= i", "passes, where the limit is 10,000,000"),
    ("for i in range(1e5): for j in range(§i): x <= j", "passes"),
    ("for i in range(1e6): eye(100)[0] * x[0] §<= 1", "too large"),
    ("(" * limits.NESTING + "§(x" + ")" * (limits.NESTING + 1) + " <= 1", "nested too deeply"),
    ("§" + "-" * 100_000 + "x <= 1", "nested too deeply"),
    ("§" + "for i in range(1): " * 101 + "x <= 1", "nested too deeply"),
    ("for i in range(1e5): sum(§eye(1e5)[0, :i]) <= x", "too large"),
    ("§X" + ".T" * 1000 + " <= 1", "nested too deeply"),
]


@pytest.mark.parametrize(("marked", "reason"), MISTAKES, ids=[marked[:40] for marked, _ in MISTAKES])
def test_a_mistake_is_located_and_explained(marked, reason):
    before = (HEAD + marked).partition("§")[0]
    with pytest.raises(InputError) as caught:
        read_clp(HEAD + marked.replace("§", "") + "\n", "m.clp")
    error = caught.value
    assert reason in error.message
    assert (error.line, error.column) == (before.count("\n") + 1, len(before) - before.rfind("\n"))


def test_a_message_shows_the_line_with_a_caret():
    with pytest.raises(InputError) as caught:
        read_clp("var weights: real(2)\nminimize\tsum(weight)  # total\n", "m.clp")
    assert str(caught.value).splitlines() == [
        "m.clp:2:14: unknown name 'weight'; did you mean 'weights'?",
        "    minimize sum(weight)  # total",
        "                 ^",
    ]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("# nothing\n", "no variable"),
        ("var x: real\nx >= 0", "no objective"),
        ("var x: real(2)\nminimize x", "must be a number, not a vector of 2"),
        ("var x: real\nminimize", "ends too soon"),
    ],
)
def test_an_incomplete_model_is_refused(text, reason):
    with pytest.raises(InputError, match=reason):
        read_clp(text, "m.clp")


def test_nesting_up_to_the_limit_is_allowed():
    levels = limits.NESTING - 1
    model = read_clp(f"var x: real\nminimize {'sum(' * levels}x{')' * levels}", "m.clp")
    assert model.c.tolist() == [1.0]
