"""`clpn convert`, `check`, `info` and `generate`."""

import gzip
from pathlib import Path

import pytest

EXPONENTIAL = "VER\n3\nOBJSENSE\nMIN\nVAR\n4 2\nEXP 3\nL+ 1\nINT\n1\n3\nOBJACOORD\n1\n0 1\n"


def objective(clpn, *words):
    report = clpn("solve", *words, "--json", "--no-output").json
    assert report["status"] == "optimal"
    return report["objective"]


@pytest.mark.parametrize("target", ["out.cbf", "out.cbf.gz", "out.dat-s", "out.h5"])
def test_convert_writes_the_bounds_into_the_file(clpn, target):
    Path("tight.yaml").write_text("blocks: {1: {upper: 2}}\n")
    bounded = objective(clpn, "data/maxcut.dat-s", "--bounds", "tight.yaml")
    assert bounded < objective(clpn, "data/maxcut.dat-s") - 0.01
    assert clpn("convert", "data/maxcut.dat-s", target, "--bounds", "tight.yaml").code == 0
    assert objective(clpn, target) == pytest.approx(bounded, abs=1e-5)


def test_convert_shows_a_reformulation_on_screen(clpn):
    run = clpn("convert", "data/example.cbf", "out.dat-s")
    assert run.code == 0 and run.err.startswith("note: ")


def test_check_gives_the_dimacs_errors_and_fails_on_a_spoiled_solution(clpn):
    clpn("solve", "data/example.dat-s", "-o", "a.sol", "-o", "a.h5")
    for solution in ("a.sol", "a.h5"):
        run = clpn("check", "data/example.dat-s", solution, "--json")
        assert (run.code, run.json["holds"], len(run.json["dimacs"])) == (0, True, 6)
    with open("a.sol") as good:
        Path("b.sol").write_text("".join("2 1 1 1 50\n" if line[:8] == "2 1 1 1 " else line for line in good))
    run = clpn("check", "data/example.dat-s", "b.sol")
    assert run.code == 5 and "does not hold" in run.out and "constraint" in run.out
    assert clpn("check", "data/example.dat-s", "a.sol", "--tol", "1e-16").code == 5


@pytest.mark.parametrize(
    ("words", "box"),
    [
        (["data/maxcut.dat-s"], "inferred"),
        (["data/maxcut.dat-s", "--bounds", "data/maxcut.bounds.yaml"], "declared"),
    ],
)
def test_info_says_where_the_box_comes_from(clpn, words, box):
    info = clpn("info", *words, "--json").json
    assert (info["variables"], info["constraints"], info["nonzeros"], info["box"]) == (15, 5, 5, box)
    assert info["density"] == pytest.approx(1 / 15)
    assert info["blocks"] == [{"name": "block 1", "cone": "psd", "size": 5, "nonzeros": 5, "box": box}]
    assert clpn("info", *words).out.splitlines()[-1].split() == ["block", "1", "psd", "5", "5", box]


def test_info_names_integers_and_exponential_cones(clpn):
    Path("p.cbf").write_text(EXPONENTIAL)
    assert clpn("solve", "p.cbf", "--relax").code == 0
    info = clpn("info", "p.cbf", "--json").json
    assert (info["integers"], info["box"]) == (1, "provisional")
    assert {"cone": "exp", "size": 3, "count": 1} in info["variable_cones"]
    assert "exp(3)" in clpn("info", "p.cbf").out


def test_info_shortens_a_long_list_of_blocks_but_not_its_json(clpn):
    Path("p.cbf").write_text("VER\n3\nOBJSENSE\nMIN\nVAR\n150 50\n" + "Q 3\n" * 50)
    text = clpn("info", "p.cbf").out
    assert "50 x lorentz(3)" in text and "and 30 more" in text
    assert len(clpn("info", "p.cbf", "--json").json["blocks"]) == 50


@pytest.mark.parametrize("kind", ["lp", "socp", "sdp"])
def test_generate_writes_one_problem_in_each_format(clpn, kind):
    paths = ("g.cbf", "g.dat-s", "g.h5")
    for path in paths:
        assert clpn("generate", kind, "-n", 4, "-m", 2, "--seed", 7, "-o", path).code == 0
    first, *others = (objective(clpn, path) for path in paths)
    assert others == pytest.approx([first] * 2, abs=1e-5)
    clpn("generate", kind, "-n", 4, "-m", 2, "--seed", 7, "-o", "again.cbf.gz")
    assert gzip.decompress(Path("again.cbf.gz").read_bytes()) == Path("g.cbf").read_bytes()


def test_version(clpn):
    run = clpn("--version")
    assert run.code == 0 and run.out.startswith("clpn")


def test_info_does_not_lower_a_huge_model(clpn, monkeypatch):
    monkeypatch.setattr("clpn_io.model.problem.Lowering", None)
    Path("huge.dat-s").write_text("1\n1\n8000\n1\n0 1 1 1 1\n1 1 1 1 1\n")
    found = clpn("info", "huge.dat-s", "--json").json
    assert (found["variables"], found["box"]) == (8000 * 8001 // 2, None)
