"""A long file takes shortcuts past the parser, and gives the same model and the same messages."""

import random
import warnings

import numpy as np
import pytest

from clpn_io.files.errors import InputError
from clpn_io.formats.clp import stating
from clpn_io.formats.clp.generated import lines
from clpn_io.formats.clp.reader import read_clp

HEAD = """\
var a: real
var x: real(4) in [-1, 2.5]
param A = [[1, 2, 0, 0], [0, 1, 3, 0], [2, 0, 1, 1], [0, 0, 0, 1]]
var X: psd(4)
var T: nonneg in [0, inf]
var K: real(4, 4)
var e2: binary
let image = A @ x
Maximise: 2 * a - x[3] + X[1, 0] + X[0, 1] - - 4
subject to
"""
# N is any number, I an index, V a scalar variable, S a sign and R a relation.
PLAIN = ["N * V S N * x[I] R N", "V S X[I, I] S K[ I,I ] R N*x[I] S N S V", "S V S x[I] R V", "N R N"]
OTHERS = [
    "A[I, I] * x[I] S N / 7 * V R image[I]",
    "dot([N, N, N, N], x[::-1]) R N S 2 ** I * V",
    "norm([V, N * V] S [N, N]) <= N S x[-I]",
    "sum(x[:I]) S sum(N * x[i] for i in range(I)) R V",
    "[[V, I], [I, N]] R 0",
    "[[V, N], [2, V]].T + [[V, 0], [2, V]].T * 0 R 1",
    "diag(x[:I + 1]) >> N * V",
    "block([[K[:1, :2], 0], [0, N * X[:1, :2]]]) R V",
    "(x[I] * N) R -2 ** 2",
    "for i in range(I): x[i] R N",
]


def retyped(form, rng):
    choices = {
        "N": lambda: rng.choice(["3", "-2", "0.5", "1e2", "+.25", "0", "-1.5E-1", "7."]),
        "I": lambda: str(rng.randrange(4)),
        "V": lambda: rng.choice(["a", "T", "e2"]),
        "S": lambda: rng.choice(["+", "-", "+ -"]),
    }
    return "".join(choices[letter]() if letter in choices else letter for letter in form)


def generated(forms, count=24):
    rng = random.Random(0)
    body = [retyped(form.replace("R", rng.choice(["<=", ">=", "=="])), rng) for form in forms]
    for form in forms:
        fixed = form.replace("R", rng.choice(["<=", ">=", "=="]))
        body += [retyped(fixed.replace("S", "-") if "[[" in form else fixed, rng) for _ in range(count)]
    rng.shuffle(body)
    return HEAD + "".join(f"{f'c{row}: ' * (row % 2)}{line}\n" for row, line in enumerate(body))


@pytest.fixture
def both_ways(monkeypatch):
    def read(text):
        outcomes = []
        for length in (0, np.inf):
            monkeypatch.setattr(lines, "LONG_FILE", length)
            try:
                outcomes.append(read_clp(text, "m.clp"))
            except InputError as error:
                outcomes.append(str(error))
        return outcomes

    return read


def test_the_shortcuts_give_the_parsers_model(both_ways):
    with warnings.catch_warnings(action="ignore"):
        quick, slow = both_ways(generated(PLAIN + OTHERS))
    assert not isinstance(slow, str), slow
    np.testing.assert_allclose(quick.A.toarray(), slow.A.toarray(), atol=1e-13)
    np.testing.assert_allclose(quick.b, slow.b, atol=1e-13)
    for model in (quick, slow):
        assert model.A.has_canonical_format and model.A.data.all()
    for part in ("maximize", "offset", "variable_groups", "row_groups", "declared", "source"):
        assert getattr(quick, part) == getattr(slow, part)
    for blocks in ("variables", "rows"):
        for part in ("kinds", "dims"):
            assert np.array_equal(getattr(getattr(quick, blocks), part), getattr(getattr(slow, blocks), part))
    assert np.array_equal(quick.c, slow.c) and np.array_equal(quick.integers, slow.integers)


def test_few_lines_of_a_long_file_are_parsed(monkeypatch):
    parsed, parse = [], stating.parse
    monkeypatch.setattr(stating, "parse", lambda text: parsed.extend(found := parse(text)) or found)
    body = [f"abs(x[{row % 4}] {row - 500:+}) <= a + {row}\n{row} * a - x[1] >= 2" for row in range(1000)]
    model = read_clp(HEAD + "\n".join(body), "m.clp")
    assert len(parsed) == 2
    assert model.b[:2000].tolist() == [value for row in range(1000) for value in (row, -2)]


@pytest.mark.parametrize(
    "line",
    [
        *(
            "2 * b <= 1",
            "x[4] <= 1",
            "a[0] <= 1",
            "x[0, 0] <= 1",
            "K[0, 4] <= 1",
            "1e999 * a <= 1",
            "2 a <= 1",
        ),
        *("1e308 * a + 1e308 * a <= 1", "a = 1", "c3: a <= 1", "inf: a <= 1", "p: q: a <= 1", "minimize a"),
        *("3 * abs(x[7]) <= 1", "-3 * abs(x[1]) <= 1", "3 * abs(x[0.5]) <= 1", "3 * abs(x[1]) 1 <= 1"),
        *(
            "var z: real in [2, 1]",
            "var a: real",
            "var z: rael",
            "var z: real(0)",
            "var z: real in [0, 1e999]",
        ),
    ],
)
def test_a_mistake_in_a_long_file_gets_the_parsers_message(both_ways, line):
    sound = [f"c{row}: {row + 1} * abs(x[{row % 4}]) <= 1" for row in range(12)]
    quick, slow = both_ways(HEAD + "\n".join([*sound[:9], line, *sound[9:]]))
    assert isinstance(slow, str) and quick == slow
