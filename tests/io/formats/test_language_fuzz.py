"""Mutations of the DSL, of bounds files and of loaded data end in a sound model or a located error."""

import random
import re
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

from clpn_io.files.errors import InputError
from clpn_io.formats.bounds import add_bounds
from clpn_io.formats.reading import read_model

pytestmark = pytest.mark.filterwarnings("error", "ignore::clpn_io.files.errors.InputWarning")

ROUNDS = 200
WORDS = [
    *(
        b"0",
        b"-1",
        b"2",
        b"0.5",
        b"1e308",
        b"1e-320",
        b"1e15",
        b"inf",
        b"-inf",
        b"nan",
        b"x",
        b"X",
        b"i",
        b".T",
    ),
    *(
        b"[",
        b"]",
        b"(",
        b")",
        b"{",
        b"}",
        b":",
        b"::",
        b",",
        b";",
        b"\n",
        b"\t",
        b" ",
        b"#",
        b'"',
        b"'",
        b"\\",
    ),
    *(
        b"+",
        b"-",
        b"*",
        b"/",
        b"@",
        b"==",
        b"<=",
        b">>",
        b"[:0]",
        b"[i:]",
        b"&a",
        b"*a",
        b"!",
        b"\xff",
        b"\0",
    ),
    *(b"norm", b"diag", b"eye", b"sum", b"psd", b"lorentz", b"for", b"upper", b"lower", b"file", b"<<"),
]
LOOPS = b"""\
param A = [[1, 2, 0], [0, 1, 3], [2, 0, 1]]
var x: lorentz(3) in [-1, [5, 1, 0]]
var X: psd(3) in [0, A + A.T + 4 * eye(3)]
minimize trace(A @ X) + sum(x[1:]) / 2
subject to
    a: for i in range(3): for j in range(i, 3): X[i, j] <= A[i] @ x
    b: for i in range(1, 3): norm(X[:i, i] - x[:i]) <= x[0] * i
    c: [[x[0], 1], [1, x[1]]] >> diag(diag(X)[::2])
"""
BOUNDS = b"""\
default: &a {upper: 1e3}
blocks:
  0: {lower: 0, upper: [[2, 0], [0, 1]]}
variables:
  0-2: {upper: {file: factors.csv}}
  1:
    lower: -5
"""


def mutate(content, rng):
    tokens = re.findall(rb"[\w.]+|.", re.sub(rb"(?m)^#.*\n", b"", content), re.DOTALL)
    for _ in range(rng.choice((1, 1, 2, 3))):
        at = rng.randrange(len(tokens))
        choices = ([], [rng.choice(WORDS)], [rng.choice(tokens)], [tokens[at], rng.choice(WORDS)])
        tokens[at : at + 1] = rng.choice(choices)
    mutated = b"".join(tokens)
    return mutated[: rng.randrange(len(mutated))] if rng.random() < 0.05 else mutated


def fuzz(path, content, read):
    rng = random.Random(0)
    accepted = 0
    for _ in range(ROUNDS):
        Path(path).write_bytes(mutated := mutate(content, rng))
        try:
            model = read()
        except InputError as error:
            assert error.path and error.line, mutated
            continue
        accepted += 1
        assert model.A.shape == (model.rows.size, model.variables.size) == (len(model.b), len(model.c)), (
            mutated
        )
        assert all(np.isfinite(part).all() for part in (model.A.data, model.b, model.c)), mutated
        assert model.A.has_canonical_format, mutated
    assert 0 < accepted < ROUNDS


@pytest.mark.parametrize("name", ["fantope", "portfolio", "discrimination", "loops"])
def test_models(scratch, name):
    path = scratch / "data" / f"{name}.clp"
    fuzz(path, path.read_bytes() if path.exists() else LOOPS, lambda: read_model(path, format="clp"))


def test_bounds(scratch):
    model = read_model("data/example.cbf")
    Path("factors.csv").write_text("10,1,0\n")
    fuzz("b.yaml", BOUNDS, lambda: add_bounds(model, "b.yaml"))


def saved(array):
    stream = BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        b"a,b,c\n0.08,0.05,0.01\n0.10,0.08,0.02\n",
        b';a;b;c\n"u";0,08;1.000,5;1\n"v";0,10;0,08;2\n',
        b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 0.5\n3 2 1\n",
        b"%%MatrixMarket matrix array real general\n1 3\n1\n2\n3\n",
        saved(np.ones((2, 3))),
    ],
    ids=["csv", "semicolons", "sparse", "dense", "npy"],
)
def test_loaded_data(scratch, content):
    fuzz("data/factors.csv", content, lambda: read_model("data/portfolio.clp"))
