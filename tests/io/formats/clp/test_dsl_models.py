"""Declarations, boxes, layout, and large models from loaded data."""

import numpy as np
import pytest
from scipy import io, sparse

from clpn_io.formats.clp.reader import read_clp
from clpn_io.formats.reading import read_model
from clpn_io.model import Kind


def summary(model):
    return (
        model.maximize,
        model.offset,
        [part.tolist() for part in (model.c, model.A.toarray(), model.b)],
        [part.tolist() for cones in (model.variables, model.rows) for part in (cones.kinds, cones.dims)],
    )


@pytest.mark.parametrize(
    ("declaration", "block", "rows", "b"),
    [
        ("real", (Kind.FREE, 1), [], []),
        ("nonneg(2)", (Kind.NONNEG, 2), [], []),
        ("lorentz(3)", (Kind.LORENTZ, 3), [], []),
        ("psd(2)", (Kind.PSD, 2), [], []),
        ("real in [-1, 2]", (Kind.FREE, 1), [("x lower", Kind.NONNEG), ("x upper", Kind.NONNEG)], [1, 2]),
        ("real(2) in [0, inf]", (Kind.FREE, 2), [("x lower", Kind.NONNEG)], [0, 0]),
        ("real(2) in [-inf, inf]", (Kind.FREE, 2), [], []),
        ("nonneg(2) in [0, [3, 4]]", (Kind.NONNEG, 2), [("x upper", Kind.NONNEG)], [3, 4]),
        ("nonneg(2) in [-1, inf]", (Kind.FREE, 2), [("x lower", Kind.NONNEG)], [1, 1]),
        (
            "nonneg(4) in [0, [1, inf, 2, 3]]",
            (Kind.NONNEG, 4),
            [("x[0] upper", Kind.NONNEG), ("x[2:4] upper", Kind.NONNEG)],
            [1, 2, 3],
        ),
        ("symmetric(2)", (Kind.FREE, 3), [], []),
        ("symmetric(2, 2) in [-inf, 3]", (Kind.FREE, 3), [("x upper", Kind.PSD)], [3, 0, 3]),
        ("real(2, 3)", (Kind.FREE, 6), [], []),
        ("nonneg(1, 2) in [0, [[1, inf]]]", (Kind.NONNEG, 2), [("x[0, 0] upper", Kind.NONNEG)], [1]),
        ("nonneg(2, 2) in [0, [[1, 2], [3, 4]]]", (Kind.NONNEG, 4), [("x upper", Kind.NONNEG)], [1, 2, 3, 4]),
        ("integer(2)", (Kind.FREE, 2), [], []),
        ("binary(2)", (Kind.NONNEG, 2), [("x upper", Kind.NONNEG)], [1, 1]),
        ("binary(2) in [-3, [0, 5]]", (Kind.NONNEG, 2), [("x upper", Kind.NONNEG)], [0, 1]),
        ("lorentz(3) in [0, 2]", (Kind.LORENTZ, 3), [("x upper", Kind.LORENTZ)], [2, 0, 0]),
        ("lorentz(2) in [[1, -1], inf]", (Kind.FREE, 2), [("x lower", Kind.LORENTZ)], [-1, 1]),
        ("psd(2) in [0, [[1, 1], [1, 1]]]", (Kind.PSD, 2), [("x upper", Kind.PSD)], [1, 1, 1]),
        ("psd(2) in [-inf, 3]", (Kind.FREE, 3), [("x upper", Kind.PSD)], [3, 0, 3]),
        (
            "psd(2) in [-1, 2 * eye(2)]",
            (Kind.FREE, 3),
            [("x lower", Kind.PSD), ("x upper", Kind.PSD)],
            [1, 0, 1, 2, 0, 2],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::clpn_io.InputWarning")
def test_a_declaration_gives_a_block_and_the_rows_of_its_box(declaration, block, rows, b):
    model = read_clp(f"var x: {declaration}\nminimize 0", "m.clp")
    assert list(zip(model.variables.kinds, model.variables.dims, strict=True)) == [block]
    names = [f"{bound.name} {bound.side}" for bound in model.declared]
    assert list(zip(names, model.rows.kinds, strict=True)) == rows
    assert model.b.tolist() == b
    assert model.variable_groups[0].symmetric == declaration.startswith(("psd", "symmetric"))
    assert model.integers.tolist() == [0, 1] * declaration.startswith(("integer", "binary"))
    for bound in model.declared:
        assert set(model.A[bound.start : bound.stop].data) == {1.0 if bound.side == "lower" else -1.0}


CLEAN = """\
param c = [1, -20]
var x: real(2) in [0, 4]
maximize dot(c, x) - x[0] + 3
subject to
    cap: x[0] + x[1] <= 5
    -x[0] <= 1
    for i in range(2): x[i] >= 0.5
"""
RETYPED = {
    "tabs": CLEAN.replace(" ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "blank lines and comments": CLEAN.replace("\n", "  # it's (café\n\n \n"),
    "no final line end": CLEAN.rstrip(),
    "capitals": CLEAN.replace("maximize", "Maximise:").replace("subject to", "SUBJECT TO:"),
    "fortran": CLEAN.replace("-20", "-2D+1").replace("0.5", "5d-1"),
    "typographic minus": CLEAN.replace("-", "−"),
    "open bracket": CLEAN.replace("[1, -20]", "[\n  1,  # one\n  -20,\n]"),
    "trailing operator": CLEAN.replace(") - ", ") -\n").replace("maximize ", "maximize\n"),
    "leading operator": CLEAN.replace(") - ", ")\n - ").replace(" + x[1] <=", "\n + x[1]\n <="),
    "leading operator with the relation": CLEAN.replace(" + x[1] <=", "\n + x[1] <="),
    "backslash": CLEAN.replace(" in [0", " \\\n in [0"),
    "body on the next line": CLEAN.replace("): ", "):\n        ").replace("cap: ", "cap:\n"),
    "constraint beside its heading": CLEAN.replace("to\n", "to"),
    "sections out of order": "".join(CLEAN.splitlines(keepends=True)[at] for at in (2, 3, 4, 5, 6, 1, 0)),
}


@pytest.mark.parametrize("text", RETYPED.values(), ids=RETYPED)
def test_layout_does_not_change_the_model(text):
    assert summary(read_clp(text, "m.clp")) == summary(read_clp(CLEAN, "m.clp"))


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("latin-1", "\n")]
)
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "model.txt"
    path.write_text("# Größe\n" + CLEAN.replace("cap", "größe"), encoding=encoding, newline=newline)
    model = read_model(path)
    assert summary(model) == summary(read_clp(CLEAN, "m.clp"))
    assert model.row_groups[0].name == "größe"


def test_names_may_start_like_keywords():
    text = "param variance = 2\nparam loads = 3\nvar info: real\nvar to: real\nminimize info\n"
    model = read_clp(text + "format: variance * info >= loads\nmaximizer: to <= 1", "m.clp")
    assert model.A.toarray().tolist() == [[2, 0], [0, -1]]


def test_a_new_word_may_still_be_a_name():
    text = "param block = 2\nparam abs = 3\nvar let: real\nvar max: real\nvar binary: real\nminimize let\n"
    text += "let: let + block * max >= abs\nlet \n - binary == 1\nlet len = max(max, abs(let))\nlen <= 4"
    model = read_clp(text, "m.clp")
    assert model.A[:2, :3].toarray().tolist() == [[1, 2, 0], [1, 0, -1]]
    assert [group.name for group in model.row_groups[:3]] == ["let", "line 8", "line 11"]


def test_loaded_files_lie_beside_the_model_and_are_recorded(tmp_path):
    (tmp_path / "in put").mkdir()
    (tmp_path / "in put" / "c#1.csv").write_text("1\n2\n")
    text = "param c = load('in put\\c#1.csv')  # from Windows\nvar x: real(2)\nminimize c @ x\n"
    model = read_clp(text, str(tmp_path / "m.clp"))
    assert model.c.tolist() == [1, 2]
    assert model.source.loaded == (str(tmp_path / "in put" / "c#1.csv"),)


N = 100_000


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    A = sparse.diags_array([1.0, 2.0, 3.0], offsets=[-7, 0, 1], shape=(N, N), format="csr")
    io.mmwrite(folder / "A.mtx", A)
    np.save(folder / "b.npy", np.arange(N))
    return folder, A


@pytest.mark.parametrize(
    "constraint",
    [
        "A @ x >= b",
        "x @ (A @ eye(n)).T >= b",
        "for i in range(n): dot(A[i], x) >= b[i]",
        "for i in range(n): A[i, :] @ x >= b[i]",
        "for i in range(n): x @ A.T[:, i] >= b[i]",
    ],
)
def test_a_large_model_stays_sparse(large, constraint):
    folder, A = large
    text = f'param n = {N}\nparam A = load("A.mtx")\nparam b = load("b.npy")\n'
    text += "var x: nonneg(n)\nminimize sum(x)\n"
    model = read_clp(text + constraint, str(folder / "m.clp"))
    assert (model.A != A).nnz == 0
    assert np.array_equal(model.b, -np.arange(N))
