"""Forms that surprise people keep their meaning and get a warning. The cure that it names silences it."""

import pytest

from clpn_io import InputError, InputWarning
from clpn_io.formats.clp.reader import read_clp

pytestmark = pytest.mark.filterwarnings("error")

HEAD = "var t: real\nvar x: real(2)\nvar X: psd(2)\nminimize t\n"

# The doubted form with § at the warning's place, words of the warning, and a quiet form that means the same.
DOUBTS = [
    ("var z: nonneg in [§-5, 5]", "can be negative", "var z: real in [-5, 5]"),
    ("var z: symmetric(2) in [§0, inf]", "eigenvalues", "var z: psd(2) in [-inf, inf]\nz >> 0"),
    ("X - §t >> 0", "every entry", "X - t * ones(2, 2) >> 0"),
    ("0 << 2 * (§1 + X)", "every entry", "0 << 2 * (ones(2, 2) + X)"),
    ("let M = X - §t\nM >> 0", "every entry", "let M = X - t\nM + 0 * X >= 0\nX - t * ones(2, 2) >> 0"),
    ("logdet(X + §1) >= t", "every entry", "logdet(X + ones(2, 2)) >= t"),
    ("§norm(X) <= t", "Frobenius", 'norm(X, "fro") <= t'),
    ("2 * §norm(X) <= t", "Frobenius", '2 * norm(X, "fro") <= t'),
    ("x <= [1 §-2]", "comma", "x <= [1 - 2]"),
    ("x <= [1, -2 §+3]", "comma", "x <= [1, -2+3]"),
    ("x <= [t §-x[0]]", "comma", "x <= [t - x[0]]"),
    ("sum([1, 2] * §entropy(x)) >= t", "one number", "3 * entropy(x) >= t"),
]


@pytest.mark.parametrize(("marked", "words", "quiet"), DOUBTS)
def test_a_doubted_form_is_located_and_keeps_its_meaning(marked, words, quiet):
    with pytest.warns(InputWarning, match=f"m.clp:5:{marked.index('§') + 1}: .*{words}") as caught:
        model = read_clp(HEAD + marked.replace("§", ""), "m.clp")
    same, count = read_clp(HEAD + quiet, "m.clp"), model.rows.size
    assert len(caught) == 1
    assert model.A.toarray().tolist() == same.A[-count:].toarray().tolist()
    assert model.b.tolist() == same.b[-count:].tolist()


@pytest.mark.parametrize(
    ("line", "rows"),
    [
        *(("X >> t", 3), ("X - t >= 0", 3), ("norm(X[:, :1]) <= t", 3), ("x[2 -1] <= 1", 1)),
        *(("x <= [t -1, 2]", 2), ("x <= [1, -2]", 2), ("var z: nonneg in [1, 5]", 2)),
    ],
)
def test_a_plain_form_is_not_doubted(line, rows):
    assert read_clp(HEAD + line, "m.clp").rows.size == rows


def test_a_warning_is_given_once_and_also_before_a_mistake():
    with (
        pytest.warns(InputWarning, match=r"m.clp:5:.*\(also on lines 6, 7, 8, 9, 10 and 3 more\)") as caught,
        pytest.raises(InputError, match="shapes do not fit"),
    ):
        read_clp(HEAD + "x <= [1 -2]\n" * 8 + "[1 -2] @ x <= 1", "m.clp")
    assert len(caught) == 1
