"""SDPA files: what they mean, the ways people write them, and their faults."""

import numpy as np
import pytest
from model_files import DENSE, SDPA, assert_same_model, edited, read_string, refusal

from clpn_io.files.errors import InputWarning
from clpn_io.model import Kind

pytestmark = pytest.mark.filterwarnings("error")


def test_the_model_is_the_matrix_side(tmp_path):
    model = read_string(tmp_path, SDPA)
    assert model.maximize
    assert model.variables.kinds.tolist() == [Kind.PSD, Kind.NONNEG]
    assert model.variables.dims.tolist() == [3, 2]
    assert model.rows.kinds.tolist() == [Kind.ZERO]
    assert model.c.tolist() == [2, 0, 0.5, 0, 0, 0, 0, 4]
    assert model.A.toarray().tolist() == [[1, 0, 0, 0, -6, 0, 1, 0], [0, 0, 0, 0, 0, 1e-3, 0, 1]]
    assert model.b.tolist() == [-1.5, 2]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n2\n2\n", "\n2=mDIM\n\n* 7 blocks\n 2 blocks (of 3-4)\n"),
        ("3 -2\n", "{3, -2}=bLOCKsTRUCT (1-2)\n"),
        ("3 -2\n", "3 -2S\n"),
        ("3 -2\n", "3\n-2 sizes\n"),
        ("1.5 -2\n", '{+1.5,\n"note\n-2.}\n'),
        ("1.5 -2\n", "0.15D+01 -2d0\n"),
        ("1e-3", "1.0D-03"),
        ("1e-3", "1e-3*small"),
        ("1.5 -2\n", " " * 99 + "\n1.5 -2\n" + " " * 99 + "\n"),
        ("0 1 1 3 0.25", "0 1 3 1 .25"),
        ("0 1 1 3 0.25", "0 1 1 3 0.25\n0 1 3 1 0.25"),
        ("0 1 1 3 0.25", "0 1 1 3 0\n0 1 1 3 0.25"),
        ("0 1 1 3 0.25", "\t{0, 1, 1, 3, 0.25} * 1 1 1 1 1\n\n* 1 1 1 1 1\n"),
        ("0 1 1 3 0.25", "0 1 1 3 0.25 the corner"),
        ("0 1 1 3 0.25", "0.0 1.0e+00 1 3.000 0.25"),
        ("0 1 1 3 0.25", "0 1 1 3 0.25\n2 1 2 2 -0"),
        ("2 3 -3", "2 3 \N{MINUS SIGN}3"),
        ("2 2 2 2 1\n", "2 2 2 2 1"),
        ("2 2 2 2 1\n", "2 2 2 2 1\n*INTEGER\n*RANK1\n"),
    ],
)
def test_other_spellings_give_the_same_model(tmp_path, old, new):
    assert_same_model(read_string(tmp_path, edited(SDPA, old, new)), read_string(tmp_path, SDPA))


@pytest.mark.parametrize("name", ["a.dat", "a.dat-s", "a.cbf", "a"])
@pytest.mark.parametrize("text", [SDPA, DENSE, DENSE.translate(str.maketrans("{},", "   "))])
def test_the_content_decides_between_sparse_and_dense(tmp_path, name, text):
    assert_same_model(read_string(tmp_path, text, name), read_string(tmp_path, SDPA))


def test_dense_rows_that_look_like_entries(tmp_path):
    model = read_string(tmp_path, "1\n1\n-5\n1\n0 1 1 1 7\n1 1 2 2 8\n", "a.dat")
    assert model.c.tolist() == [0, 1, 1, 1, 7]
    model = read_string(tmp_path, "1\n1\n-5\n1\n0 1 1 1 7\n1 1 2 2 8\n", "a.dat-s")
    assert model.c.tolist() == [7, 0, 0, 0, 0]
    model = read_string(tmp_path, "1\n1\n-5\n1\n3 4 5 6 7\n1 1 1 1 1\n", "a.txt")
    assert model.c.tolist() == [3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    "zeroed",
    [(("{0.25, 0, 0}", "{0,0,0}"), ("{0, -3, 0}", "{0,0,0}")), (("0, 0.25}", "0, 0}"), ("0, -3}", "0, 0}"))],
)
def test_a_dense_file_may_fill_in_one_triangle(tmp_path, zeroed):
    text = edited(edited(DENSE, *zeroed[0]), *zeroed[1])
    assert_same_model(read_string(tmp_path, text), read_string(tmp_path, SDPA))


def test_dense_asymmetry_is_refused_unless_it_is_rounding(tmp_path):
    error = refusal(tmp_path, edited(DENSE, "{0, -3, 0}", "{0, -4, 0}"))
    assert "matrix 1 is not symmetric: -3.0 on line 8 mirrors -4.0 on line 9" in error.message
    with pytest.warns(InputWarning, match="upper triangle"):
        model = read_string(tmp_path, edited(DENSE, "{0, -3, 0}", "{0, -3.000000000000001, 0}"))
    assert_same_model(model, read_string(tmp_path, SDPA))


def test_a_cut_off_dense_file_gives_both_counts(tmp_path):
    error = refusal(tmp_path, edited(DENSE, "{0, 1} }", ""))
    assert (error.line, error.message) == (10, "3 dense matrices of 11 values need 33, but 31 follow")


def test_no_constraints(tmp_path):
    model = read_string(tmp_path, "0\n1\n2\n\n0 1 1 1 -1\n")
    assert model.A.shape == (0, 3)
    assert model.c.tolist() == [-1, 0, 0]


def test_integer_marks(tmp_path):
    model = read_string(tmp_path, SDPA + "*INTEGER\n* only x2\n*2\n")
    assert model.integers.tolist() == [1]
    assert model.source.integer_line == 14


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("* a block", "a block", 1, "a comment must start with"),
        ("\n2\n2\n", "\n2.5\n2\n", 2, "the number of constraint matrices"),
        ("\n2\n2\n", "\n2\n0\n", 3, "at least 1"),
        ("3 -2\n", "3 -2 4\n", 4, "expected 2 block sizes, found 3"),
        ("3 -2\n", "3 0\n", 4, "block 2"),
        ("1.5 -2\n", "1.5\n", 5, "expected 2 objective values, found 1"),
        ("1.5 -2\n", "1,5 -2\n", 5, "expected 2 objective values, found 3"),
        ("1.5 -2\n", "1.5 nan\n", 5, "NaN"),
        ("1.5 -2\n", "1.5 1_0\n", 5, "not a number"),
        ("1e-3", "-Inf", 12, "infinity"),
        ("1e-3", "1e999", 12, "too large"),
        ("1e-3", "1.#INF", 12, "infinity"),
        ("1e-3", "1.*^-3", 12, "not a number"),
        ("1e-3", "1.0 E-03", 12, "expected 'matrix block row column value'"),
        ("1e-3", "1 / 1000", 12, "expected 'matrix block row column value'"),
        ("1.5 -2\n", "1.5 -2 / 3\n", 5, "found '/' after the 2 objective values"),
        ("1e-3", "1,5", 12, "expected 'matrix block row column value'"),
        ("1e-3", "**********", 12, "**********"),
        ("0.25", "1e308", 7, "too large"),
        ("0 1 1 3", "0 1 0 3", 7, "row 0 is out of range"),
        ("0 1 1 3", "0 1 1 4", 7, "column 4 is out of range: it must be from 1 to 3"),
        ("0 1 1 3", "0 1 1 2.5", 7, "whole number"),
        ("0 1 1 3", "0 1 1 4294967299", 7, "too large"),
        ("0 1 1 3", "0 3 1 3", 7, "block 3 is out of range"),
        ("0 1 1 3", "3 1 1 3", 7, "matrix 3 is out of range"),
        ("0 1 1 3", "-1 1 1 3", 7, "indicator"),
        ("0 2 2 2", "0 2 1 2", 8, "off the diagonal"),
        ("2 2 2 2 1\n", "2 2 2", 13, "found '2 2 2'"),
        ("2 2 2 2 1\n", "2 2 2 2 1\n*INTEGER\n*3\n", 15, "integer variable 3"),
        ("2 2 2 2 1\n", "2 2 2 2 1\n*RANK1\n*1\n", 14, "rank one"),
    ],
)
def test_a_fault_is_named_at_its_line(tmp_path, old, new, line, words):
    error = refusal(tmp_path, edited(SDPA, old, new), "a.dat-s")
    assert error.line == line
    assert words in error.message


@pytest.mark.parametrize("repeat", ["0 1 1 3 1", "0 1 3 1 1"])
def test_a_position_given_twice(tmp_path, repeat):
    text = f"{SDPA}\n* again\n{repeat}\n"
    error = refusal(tmp_path, text)
    assert error.line == 16
    assert "line 7 and line 16" in error.message
    assert "--duplicates" in error.message
    assert read_string(tmp_path, text, duplicates="sum").c[2] == 2 * 1.25
    assert read_string(tmp_path, text, duplicates="last").c[2] == 2 * 1


@pytest.mark.parametrize("mirror", [0.25000000000000006, 0.2500001, 0.2499999])
def test_triangles_that_differ_in_the_last_digits_are_read_with_a_warning(tmp_path, mirror):
    with pytest.warns(InputWarning, match=":14: .* mirror on line 7 differ in their last digits"):
        model = read_string(tmp_path, f"{SDPA}0 1 3 1 {mirror}\n")
    assert model.c[2] == pytest.approx(0.25 + mirror, rel=1e-15)
    assert "twice" in refusal(tmp_path, f"{SDPA}0 1 3 1 0.2501\n").message
    assert "twice" in refusal(tmp_path, f"{SDPA}0 1 1 3 {mirror}\n").message


def test_an_equal_repeat_is_no_mirror_pair(tmp_path):
    assert "twice" in refusal(tmp_path, SDPA + "0 1 1 3 0.25\n").message
    assert "twice" in refusal(tmp_path, SDPA + "0 1 1 1 2\n").message
    assert read_string(tmp_path, SDPA + "0 1 1 3 0.25\n", duplicates="sum").c[2] == 1
    assert read_string(tmp_path, SDPA + "0 1 3 1 0.25\n", duplicates="sum").c[2] == 0.5


def test_a_missing_last_matrix_gives_a_warning(tmp_path):
    with pytest.warns(InputWarning, match=r":11: .* may be cut off"):
        read_string(tmp_path, SDPA[: SDPA.index("2 1 3 3")])


def test_an_entry_that_completes_the_objective_gives_a_warning(tmp_path):
    with pytest.warns(InputWarning, match=":5: this line looks like a matrix entry"):
        read_string(tmp_path, "6\n1\n2\n1\n0 1 1 1 0\n6 1 1 1 1\n")


def test_a_long_file_with_a_comment_on_each_line(tmp_path):
    n = 30_000
    entries = "".join(f"1 1 {k} {k} {k}.5 * entry {k}\n" for k in range(1, n + 1))
    text = f"1\n1\n-{n}\n1\n{entries}"
    assert np.array_equal(read_string(tmp_path, text).A.data, np.arange(1, n + 1) + 0.5)
    assert refusal(tmp_path, edited(text, " 29000.5", " x")).line == 29_004
    assert refusal(tmp_path, edited(text, "1 1 29000 ", "1 2 29000 ")).line == 29_004
