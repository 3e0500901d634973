"""CBF files: what they mean, the ways people write them, and their faults."""

import numpy as np
import pytest
from model_files import CBF, assert_same_model, edited, read_string, refusal

from clpn_io.model import Kind

pytestmark = pytest.mark.filterwarnings("error")


def line_of(text, piece):
    return text[: text.index(piece)].count("\n") + 1


def test_every_keyword_lands_in_the_model(tmp_path):
    model = read_string(tmp_path, CBF)
    assert (model.maximize, model.offset, model.integers.tolist()) == (True, 7.5, [0, 2])
    variables = [Kind.FREE, Kind.LORENTZ, Kind.ROTATED, Kind.EXP, Kind.POW_DUAL, Kind.PSD]
    rows = [Kind.ZERO, Kind.NONNEG, Kind.NONPOS, Kind.POW, Kind.EXP_DUAL, Kind.POW, Kind.PSD]
    assert (model.variables.kinds.tolist(), model.rows.kinds.tolist()) == (variables, rows)
    assert model.variables.powers == {4: (4, 1)}
    assert model.rows.powers == {3: (0.5, 0.25, 0.25), 5: (1, 3)}
    assert {k: model.c[k] for k in np.flatnonzero(model.c)} == {1: -2, 13: 1.5, 14: 0.5}
    assert {k: model.b[k] for k in np.flatnonzero(model.b)} == {1: 5, 15: -8}
    assert dict(model.A.todok().items()) == {(0, 0): 1e-3, (1, 12): -4, (2, 14): 6, (17, 3): 6}
    assert model.source.integer_line == line_of(CBF, "INT")
    assert model.source.cone_line == line_of(CBF, "EXP 3")


@pytest.mark.parametrize(
    "text",
    [
        CBF.lower(),
        CBF.replace("\n\n", "\n").rstrip(),
        CBF.replace("\n", " \n\n \t").replace(" ", "\t"),
        CBF.replace("\n", "\n# 1 1\n"),
        CBF.replace("\n", " # VAR\n"),
        "\n\n".join(reversed(CBF.split("\n\n"))),
        edited(CBF, "1e-3", "1D-3"),
        edited(CBF, "7.5", "+.75d1"),
        edited(CBF, "0 3 2 1 6", "0 3 1 2 6"),
        edited(CBF, "1\n0 3 2 1 6", "2\n0 3 1 2 6\n0 3 2 1 6"),
        edited(CBF, "1\n2 0 1 0 3", "3\n2 0 1 0 3\n2 0 0 1 3\n0 0 0 0 0"),
        edited(CBF, "13 5\n", "13 6\nL+ 0\n"),
    ],
    ids=range(12),
)
def test_other_spellings_give_the_same_model(tmp_path, text):
    assert_same_model(read_string(tmp_path, text, "a.dat-s"), read_string(tmp_path, CBF))


def test_empty_sections(tmp_path):
    model = read_string(tmp_path, "VER\n1\nOBJSENSE\nMIN\nVAR\n0 0\nCON\n0 0\nINT\n0\nACOORD\n0\nHCOORD\n0\n")
    assert model.A.shape == (0, 0)
    assert model.source.integer_line is None


@pytest.mark.parametrize(
    ("old", "new", "at", "words"),
    [
        ("VER\n3", "VER\n55", "55", "not a known version"),
        ("VER\n3", "VER 3", "VER", "alone on its line"),
        ("OBJSENSE\nMAX\n", "", "#", "no OBJSENSE"),
        ("MAX", "UP", "UP", "MIN or MAX"),
        ("\nACOORD", "\nACORD", "ACORD", "unknown keyword 'ACORD'; did you mean ACOORD?"),
        ("\nBCOORD", "\nCHANGE\nBCOORD", "CHANGE", "CHANGE starts a further problem"),
        ("\nINT", "\nPSDVARRANK1\n1\n0\nINT", "PSDVARRANK1", "rank one"),
        ("\nINT", "\nQCECONES\n1 2\nINT", "QCECONES", "another program's cones"),
        ("Q 3", "SVECQRE 3", "SVECQRE", "unknown cone 'SVECQRE'"),
        ("Q 3", "SVECPSD 3", "SVECPSD", "version 4"),
        ("Q 3", "Q", "Q\n", "expected 'cone size'"),
        ("Q 3", "Q 4", "13 5", "add up to 14"),
        ("QR 3", "QR 1", "QR", "at least 2"),
        ("F 1", "F -1", "F -1", "at least 0"),
        ("EXP 3", "EXP 4", "EXP 4", "size 3"),
        ("@1:POW 4", "@2:POW 4", "@2", "POWCONES group 2 is out of range"),
        ("@1:POW 4", "@1:POW 2", "@1", "at least 3"),
        ("@1:POW 4", "POW 4", "POW 4", "must name its weights"),
        ("13 5", "13 4", "13 4", "declares 4 lines, but has 5"),
        ("2 5", "2 6", "2 6", "has 2 with 5"),
        ("4.0", "-4.0", "-4.0", "positive"),
        ("PSDCON\n1\n3", "PSDCON\n1\n-3", "-3", "at least 1"),
        ("INT\n2\n0\n2", "INT\n2\n0\n13 ", "13 \n", "integer variable 13"),
        ("1 12 -4", "1 13 -4", "1 13", "variable 13 is out of range: it must be from 0 to 12"),
        ("1 12 -4", "13 12 -4", "13 12", "row 13"),
        ("1 12 -4", "1 12 nan", "nan", "NaN"),
        ("1 12 -4", "1 12 -1.#INF", "-1.#", "infinity"),
        ("1 12 -4", "1 12 -4,5", "-4,5", "decimal point"),
        ("1 12 -4", "1 12 -4 x", "-4 x", "expected 'row variable value'"),
        ("7.5", "inf", "inf", "infinity"),
        ("0 3 2 1 6", "1 3 2 1 6", "1 3 2", "PSDCON matrix 1"),
        ("0 3 2 1 6", "0 3 3 1 6", "0 3 3", "matrix row 3"),
        ("PSDVAR\n1\n2\n", "", "0 0 0 1.5", "none is declared"),
        ("1\n0 2 0 -8", "99\n0 2 0 -8", "99", "DCOORD declares 99 lines, but has 1"),
        ("1\n0 2 0 -8\n", "", "DCOORD", "cut off"),
        ("0 2 0 -8\n", "0 2", "0 2", "found '0 2'"),
        ("-8\n", "-8\nint\n0\n", "int", "INT is given twice, on line 36 and"),
    ],
)
def test_a_fault_is_named_at_its_line(tmp_path, old, new, at, words):
    text = edited(CBF, old, new)
    error = refusal(tmp_path, text, "a.cbf")
    assert words in error.message
    assert error.line == line_of(text, at)


@pytest.mark.parametrize(
    ("old", "new", "value", "added", "last"),
    [
        ("1\n1 -2", "2\n1 -2\n1 9", lambda model: model.c[1], 7, 9),
        ("1\n1 5", "2\n1 5\n1 9", lambda model: model.b[1], 14, 9),
        ("2\n0 0 1e-3\n1 12 -4", "3\n0 0 1e-3\n1 12 -4\n1 12 9", lambda model: model.A[1, 12], 5, 9),
        ("1\n2 0 1 0 3", "2\n2 0 1 0 3\n2 0 0 1 9", lambda model: model.A[2, 14], 24, 18),
        ("1\n0 2 0 -8", "2\n0 2 0 -8\n0 0 2 9", lambda model: model.b[15], 1, 9),
    ],
)
def test_a_position_given_twice(tmp_path, old, new, value, added, last):
    text = edited(CBF, old, new)
    line = line_of(text, " 9\n")
    assert f"line {line - 1} and line {line}" in refusal(tmp_path, text).message
    assert value(read_string(tmp_path, text, duplicates="sum")) == added
    assert value(read_string(tmp_path, text, duplicates="last")) == last


def test_many_cones_and_rows(tmp_path):
    n = 30_000
    entries = "".join(f"{k} {k}.5\n" for k in range(n))
    text = f"VER\n1\nOBJSENSE\nMIN\nVAR\n{3 * n} {2 * n}\n" + "Q 2\nF 1\n" * n + f"OBJACOORD\n{n}\n{entries}"
    model = read_string(tmp_path, text)
    assert model.variables.kinds.tolist() == [Kind.LORENTZ, Kind.FREE] * n
    assert np.array_equal(model.c[:n], np.arange(n) + 0.5)
    assert refusal(tmp_path, edited(text, " 29000.5", " x")).line == line_of(text, " 29000.5")
