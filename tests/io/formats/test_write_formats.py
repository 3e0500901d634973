"""What a format can hold comes back exactly."""

import gzip

import numpy as np
import pytest
from model_files import CBF, SDPA, assert_same_model, edited, read_string

from clpn_io.files.errors import InputError
from clpn_io.formats.bounds import add_bounds
from clpn_io.formats.reading import read_model
from clpn_io.formats.writing import write_model
from clpn_io.model import Kind


def converted(model, path):
    write_model(model, path)
    return read_model(path)


@pytest.mark.parametrize("name", ["a.cbf", "a.CBF.gz", "a.cbf.bz2", "a.cbf.xz", "a.h5"])
def test_cbf_survives(tmp_path, name):
    model = read_string(tmp_path, CBF)
    assert_same_model(converted(model, tmp_path / name), model)


@pytest.mark.parametrize("marks", ["", "*INTEGER\n*2\n"])
@pytest.mark.parametrize("by_way_of", ["a.dat-s", "a.sdpa.gz", "a.cbf", "a.h5"])
def test_sdpa_survives(tmp_path, by_way_of, marks):
    model = read_string(tmp_path, SDPA + marks)
    assert_same_model(converted(converted(model, tmp_path / by_way_of), tmp_path / "back.dat-s"), model)


@pytest.mark.parametrize("name", ["a.cbf", "a.dat-s"])
def test_every_bit_of_a_value_survives(tmp_path, name):
    rng = np.random.default_rng(0)
    values = [5e-324, 8e307, 0.1, 1 / 3, *(rng.standard_normal(206) * 10.0 ** rng.integers(-300, 300, 206))]
    entries = "".join(
        f"1 1 {i + 1} {j + 1} {v}\n" for i, j, v in zip(*np.triu_indices(20), values[::-1], strict=True)
    )
    model = read_string(tmp_path, f"1\n1\n20\n{values[5]}\n{entries}")
    assert_same_model(converted(model, tmp_path / name), model)


def test_sdpa_is_written_plainly(tmp_path):
    assert (
        write_model(read_string(tmp_path, edited(SDPA, "1 1 2 3", "1 1 3 2")), tmp_path / "a.dat-s.gz") == ()
    )
    lines = gzip.decompress((tmp_path / "a.dat-s.gz").read_bytes()).decode().splitlines()
    assert lines[:6] == ["2", "2", "3 -2", "1.5 -2.0", "0 1 1 1 2.0", "0 1 1 3 0.25"]
    assert "1 1 2 3 -3.0" in lines


def test_integer_marks_take_sdpa_to_its_vector_side(tmp_path):
    model = converted(read_string(tmp_path, SDPA + "*INTEGER\n*2\n"), tmp_path / "a.cbf")
    assert (model.maximize, model.c.tolist(), model.integers.tolist()) == (False, [1.5, -2], [1])
    assert model.rows.kinds.tolist() == [Kind.NONNEG, Kind.PSD]
    assert model.b.tolist() == [0, -4, -2, 0, -0.25, 0, 0, 0]


@pytest.mark.parametrize("name", ["a.cbf", "a.dat-s"])
def test_an_upper_bound_becomes_a_slack_matrix(tmp_path, name):
    (tmp_path / "bounds.yaml").write_text("blocks:\n  1: {upper: [[2, 1], [1, 3]]}\n")
    model = add_bounds(read_string(tmp_path, "1\n1\n2\n1\n1 1 1 1 1\n"), tmp_path / "bounds.yaml")
    written = converted(model, tmp_path / name)
    assert written.variables.dims.tolist() == [2, 2]
    assert np.array_equal(written.A.toarray()[1:], np.hstack([np.eye(3), np.eye(3)]))
    assert written.b.tolist() == [-1, -2, -1, -3]


def test_names_are_kept_in_a_comment(tmp_path):
    model = read_string(tmp_path, "var X: psd(2)\nvar y: nonneg(3)\nminimize trace(X) + sum(y)\n")
    write_model(model, tmp_path / "a.cbf")
    assert (tmp_path / "a.cbf").read_text().startswith("# X: PSDVAR 0\n# y: variables 0 to 2\n")


def test_refusals_leave_no_file(tmp_path):
    model = read_string(tmp_path, CBF)
    wide = read_string(tmp_path, "VER\n1\nOBJSENSE\nMIN\nVAR\n30000 1\nQ 30000\n")
    huge = read_string(
        tmp_path, "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n3 1\nQR 3\nACOORD\n1\n1 0 1e308\n"
    )
    for refused, name, words in [
        (model, "a.dat-s", r"model.txt:33: SDPA cannot hold the exponential cone EXP"),
        (wide, "a.dat-s", "order 30000 is too large"),
        (huge, "a.dat-s", "too large to double"),
        (model, "a.mps", "MPS has no PSD cone"),
        (model, "a.lp", "suffix"),
        (model, "a.h5.gz", "suffix"),
    ]:
        with pytest.raises(InputError, match=words):
            write_model(refused, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["model.txt"]
