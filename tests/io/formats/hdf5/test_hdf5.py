"""HDF5 models and results: round trips, the documented layout, version 1 files and damaged ones."""

import bz2
import gzip
import lzma
import math
import shutil
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse

from clpn_io import InputError, convert, load_result, read, write_result

FIXTURES = Path(__file__).parents[3] / "fixtures"
EXOTIC = (
    "VER\n3\nPOWCONES\n1 2\n2\n1.0\n3.0\nOBJSENSE\nMAX\nVAR\n7 3\nEXP 3\n@0:POW 3\nF 1\nINT\n1\n6\n"
    "OBJACOORD\n1\n0 0.1\nOBJBCOORD\n2.5\n"
)


def assert_same(first, second):
    if is_dataclass(first):
        for field in fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif sparse.issparse(first):
        assert first.shape == second.shape and (first != second).nnz == 0
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second)
    else:
        assert first == second


@pytest.mark.parametrize(
    "files",
    [["example.cbf"], ["portfolio.clp"], ["discrimination.clp"], ["maxcut.dat-s", "maxcut.bounds.yaml"]],
)
def test_a_result_loads_back_whole(scratch, files):
    answer = read(*(f"data/{file}" for file in files)).solve(time_limit=100.0, threads=1)
    write_result(answer, "a.h5")
    assert_same(load_result("a.h5"), answer)


def test_a_certificate_has_no_objective(scratch):
    Path("p.clp").write_text("var x: nonneg(2)\nminimize sum(x)\nsubject to\n    sum(x) == -1\n")
    answer = read("p.clp").solve()
    write_result(answer, "a.h5")
    assert_same(load_result("a.h5"), answer)
    with h5py.File("a.h5") as file:
        assert file.attrs["status"] == "infeasible" and math.isnan(file.attrs["objective"])


def test_a_model_keeps_its_integers_and_its_exponential_and_power_cones(scratch):
    Path("p.cbf").write_text(EXOTIC)
    convert("p.cbf", "p.h5")
    original, stored = read("p.cbf").model, read("p.h5").model
    assert (stored.source.path, stored.source.format) == ("p.h5", "cbf")
    assert stored.variables.powers == {1: (1.0, 3.0)}
    assert_same(replace(stored, source=original.source), original)


def test_other_programs_find_values_by_name(scratch):
    answer = read("data/fantope.clp").solve()
    write_result(answer, "a.h5")
    with h5py.File("a.h5") as file:
        root = [file.attrs[name] for name in ("format_version", "status", "objective")]
        assert root == [1, "optimal", answer.objective]
        assert np.trace(file["primal/X"][()]) == pytest.approx(2)
        assert file["dual/rank"][()] == answer.dual["rank"]
        assert file["bound_multipliers/X upper"].shape == (3, 3)
        assert len(file["history/gamma"]) == len(answer.history)


def test_many_blocks_are_indexed_and_do_not_get_a_dataset_each(scratch):
    count = 1500
    entries = "".join(f"0 {k} 1 1 {k}\n1 {k} 1 1 1\n" for k in range(1, count + 1))
    Path("p.dat-s").write_text(f"1\n{count}\n{'1 ' * count}\n1\n{entries}")
    write_result(read("p.dat-s").solve(), "a.h5")
    with h5py.File("a.h5") as file:
        assert "primal" not in file and file["index/primal/name"].asstr()[-1] == f"block {count}"
        assert file["x"][file["index/primal/start"][-1]] == pytest.approx(1, abs=1e-3)
    assert load_result("a.h5").primal[f"block {count}"].item() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_a_compressed_file_serves_as_problem_and_as_solution(clpn, codec):
    Path("packed").write_bytes(codec.compress((FIXTURES / "result-v1.h5").read_bytes()))
    verdict = clpn("check", "packed", "packed", "--json").json
    assert verdict["holds"] and verdict["objective"] == pytest.approx(0.08)


def test_version_1_files_still_open():
    """Made from data/portfolio.clp and from data/maxcut.dat-s with its bounds. Never write them again."""
    answer = load_result(FIXTURES / "result-v1.h5")
    assert (answer.status, answer.box, answer.binding_bounds) == ("optimal", "declared", ("x upper",))
    assert answer.objective == pytest.approx(0.08) and answer.history[-1].gamma == pytest.approx(0.08)
    assert answer.primal["x"] == pytest.approx([0.6, 0.2, 0.2], abs=1e-4)
    assert read(FIXTURES / "result-v1.h5").solve().objective == pytest.approx(0.08, abs=1e-6)
    cycle = read(FIXTURES / "model-v1.h5").solve()
    assert cycle.objective == pytest.approx(2.5 * (1 + math.cos(math.pi / 5)))
    assert list(cycle.bound_multipliers) == ["block 1 upper"]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("x", None, "/x is missing"),
        ("y", [1.0], "/y has 1 entries"),
        ("model/c", [math.nan] * 3, "NaN"),
        ("model/c", ["a", "b", "c"], "wrong type"),
        ("model/c", h5py.ExternalLink("other.h5", "/model/c"), "/model/c is missing"),
        ("model/variables/kinds", [99], "out of range"),
        ("model/variables/dims", [10**9], "out of range"),
        ("model/variables/names/shapes", [2], "does not fit its shape"),
        ("model/integers", [3], "out of range"),
    ],
)
def test_an_altered_file_gets_a_message(tmp_path, name, value, cause):
    shutil.copy(FIXTURES / "result-v1.h5", tmp_path / "other.h5")
    path = shutil.copy(FIXTURES / "result-v1.h5", tmp_path / "a.h5")
    with h5py.File(path, "r+") as file:
        del file[name]
        if value is not None:
            file[name] = value
    with pytest.raises(InputError, match=cause):
        load_result(path)


def test_files_that_are_not_our_results_get_a_message(tmp_path):
    (tmp_path / "cut.h5").write_bytes((FIXTURES / "result-v1.h5").read_bytes()[:5000])
    h5py.File(tmp_path / "foreign.h5", "w").close()
    with h5py.File(shutil.copy(FIXTURES / "result-v1.h5", tmp_path / "future.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    shutil.copy(FIXTURES / "model-v1.h5", tmp_path / "model.h5")
    causes = {
        "cut": "not a whole",
        "foreign": "not written by clpn",
        "future": "upgrade clpn",
        "model": "not a result",
        "missing": "cannot read",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            load_result(tmp_path / f"{name}.h5")


@pytest.mark.parametrize("offset", [16, 88])
def test_damaged_strings_are_refused_and_do_not_hang(spawn, offset):
    data = bytearray((FIXTURES / "result-v1.h5").read_bytes())
    start = data.index(b"GCOL") + offset
    data[start : start + 64] = bytes(64)
    Path("damaged.h5").write_bytes(data)
    process = spawn("info", "damaged.h5")
    assert "damaged" in process.communicate(timeout=60)[1].partition(":")[2] and process.returncode == 2
