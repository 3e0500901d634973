"""The three layouts of `.sol`, written and read back."""

import gzip
import re
import shutil
import subprocess

import numpy as np
import pytest

from clpn_core.problem.result import Errors, Settings
from clpn_io.check import check
from clpn_io.files.errors import InputError
from clpn_io.formats.bounds import add_bounds
from clpn_io.formats.hdf5 import write_result_h5
from clpn_io.formats.reading import read_model
from clpn_io.formats.solutions import read_solution, write_sol
from clpn_io.model.answer import Answer, ModelBox

# max 2 Y₁₂ + d₁/2 with trace Y + d₁ + d₂ = 2. The optimum is 2, at Y = all ones, with the vector 1.
SDPA = "1\n2\n2 -2\n2\n0 1 1 2 1\n0 2 1 1 0.5\n1 1 1 1 1\n1 1 2 2 1\n1 2 1 1 1\n1 2 2 2 1\n"
# min t + 2 X₁₀ with trace X = 2, and t − 1 a PSD matrix of order 1. The optimum is −1.
CBF = """VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n2\nVAR\n1 1\nF 1\nPSDCON\n1\n1\nCON\n1 1\nL= 1
OBJFCOORD\n1\n0 1 0 1\nOBJACOORD\n1\n0 1\nFCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nBCOORD\n1\n0 -2
HCOORD\n1\n0 0 0 0 1\nDCOORD\n1\n0 0 0 -1\n"""
CLP = """var X: psd(2)
var v: real(2) in [0, 1]
maximize 2 * X[0, 1] + v[0] - v[1]
subject to
    size: trace(X) == 2
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / {SDPA: "p.dat-s", CBF: "p.cbf", CLP: "p.clp"}.get(text, "other.dat-s")
        path.write_text(text)
        return read_model(path)

    return load


@pytest.fixture
def sol(tmp_path):
    return tmp_path / "p.sol"


def answer_of(model, x, y, status="optimal"):
    x, y, size = np.array(x, dtype=float), np.array(y, dtype=float), model.variables.size
    objective = None if status in ("infeasible", "unbounded") else float(model.c @ x)
    return Answer(
        model=model,
        status=status,
        objective=objective,
        dual_objective=objective,
        bound=None,
        box="provisional",
        x=x,
        y=y,
        errors=Errors(),
        newton_steps=1,
        iterations=1,
        history=(),
        settings=Settings(),
        model_box=ModelBox(np.zeros(size), np.ones(size), np.zeros(size, dtype=int)),
        binding=(),
        relaxed=False,
    )


OPTIMA = {
    SDPA: ([1, 1, 1, 0, 0], [1]),
    CBF: ([1, 1, -1, 1], [-1, 1]),
    CLP: ([1, 1, 1, 1, 0], [1, 0, -1, -1, 0]),
}
each_layout = pytest.mark.parametrize("text", OPTIMA, ids=["csdp", "cblib", "named"])


def written(model, text, sol):
    assert write_sol(model, answer_of(model, *OPTIMA[text]), sol) == ()
    return sol.read_text()


def test_csdps_layout(load, sol):
    one, half = "1.000000000000000000e+00 ", "5.000000000000000000e-01 "
    slack = [f"1 1 1 1 {one}", f"1 1 1 2 -{one}", f"1 1 2 2 {one}", f"1 2 1 1 {half}", f"1 2 2 2 {one}"]
    matrix = [f"2 1 1 1 {one}", f"2 1 1 2 {one}", f"2 1 2 2 {one}"]
    assert written(load(SDPA), SDPA, sol).splitlines() == [one, *slack, *matrix]


def test_cblibs_layout(load, sol):
    expected = "PRIMVAR\n1\n\nPRIMPSDVAR\n1\n-1\n1\n\nDUALVAR\n-1\n\nDUALPSDVAR\n1\n\n"
    assert written(load(CBF), CBF, sol) == expected


def test_the_named_layout(load, sol):
    assert " ".join(written(load(CLP), CLP, sol).split()) == (
        "clpn solution 1 status optimal objective 3.0 dual_objective 3.0 "
        "variable X = 1.0 1.0 1.0 1.0 variable v = 1.0 0.0 constraint size = 1.0 "
        "bound v lower = 0.0 -1.0 bound v upper = -1.0 0.0"
    )


@each_layout
def test_an_optimum_holds_from_sol_and_from_hdf5(load, sol, text):
    model = load(text)
    written(model, text, sol)
    write_result_h5(answer_of(model, *OPTIMA[text]), sol.with_suffix(".h5"))
    assert check(model, sol).error < 1e-15
    assert check(model, sol.with_suffix(".h5")).error < 1e-15


@each_layout
def test_values_survive_exactly(load, sol, text):
    model, random = load(text), np.random.default_rng(0)
    x, y = (random.normal(size=n) * 10.0 ** random.integers(-99, 99, n) for n in model.A.shape[::-1])
    write_sol(model, answer_of(model, x, y, "limit"), sol)
    found = read_solution(model, sol)
    assert np.array_equal(found.x, x) and np.array_equal(found.y, y)
    assert not check(model, sol).holds


@each_layout
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("# résumé\n\n" + text.replace("\n", " \n\n").rstrip()).encode("latin-1"),
        lambda text: gzip.compress(re.sub(r"(?<=\d)e", "D", text).encode()),
    ],
)
def test_files_as_people_save_them(load, sol, text, save):
    model = load(text)
    sol.write_bytes(save(written(model, text, sol)))
    assert check(model, sol).holds


def test_certificates_are_written_as_csdp_writes_them(load, sol):
    infeasible = load("1\n1\n-1\n-2\n0 1 1 1 7\n1 1 1 1 1\n")
    write_sol(infeasible, answer_of(infeasible, [0], [0.5], "infeasible"), sol)
    assert list(map(float, sol.read_text().split())) == [0.5, 1, 1, 1, 1, 0.5]
    assert (check(infeasible, sol).claim, check(infeasible, sol).holds) == ("infeasible", True)

    unbounded = load("1\n1\n-2\n1\n0 1 1 1 2\n1 1 1 1 1\n1 1 2 2 -1\n")
    write_sol(unbounded, answer_of(unbounded, [0.5, 0.5], [0], "unbounded"), sol)
    assert list(map(float, sol.read_text().split())) == [0, 2, 1, 1, 1, 0.5, 2, 1, 2, 2, 0.5]
    assert (check(unbounded, sol).claim, check(unbounded, sol).holds) == ("unbounded", True)


def test_a_stated_slack_is_measured(load, sol):
    model = load(SDPA)
    sol.write_text(written(model, SDPA, sol).replace("1 2 2 2 1.0", "1 2 2 2 2.0"))
    assert check(model, sol).dimacs.dual_equations == pytest.approx(0.5)


def test_bounds_without_room_get_a_note_and_still_check(load, sol, tmp_path):
    (tmp_path / "b.yaml").write_text("blocks: {1: {upper: 1}}\n")
    plain = load(SDPA)
    model = add_bounds(plain, tmp_path / "b.yaml")
    answer = answer_of(model, [0.5, 0.5, 0.5, 1, 0], [0.5, -0.25, -0.25, -0.25])
    (note,) = write_sol(model, answer, sol)
    assert "HDF5" in note
    assert check(model, sol).error < 1e-15
    assert not check(plain, sol).holds


@pytest.mark.parametrize(
    ("text", "content", "line", "message"),
    [
        (SDPA, "", 1, "holds no solution"),
        (SDPA, "\nhello\n", 2, "expected a solution"),
        (SDPA, "1 2\n", 1, "2 values, and the problem has 1"),
        (SDPA, "1\n2 1 1 1 nan\n", 2, "finite number, found 'nan'"),
        (SDPA, "1\n2 1 1 1 1\n\n2 1 1\n", 4, "expected 5 numbers"),
        (SDPA, "1\n3 1 1 1 1\n", 2, "first field"),
        (SDPA, "1\n2 3 1 1 1\n", 2, "no such block"),
        (SDPA, "1\n2 1 1 1e30 1\n", 2, "outside its block"),
        (SDPA, "1\n2 1 1 1.5 1\n", 2, "whole numbers"),
        (SDPA, "1\n2 2 1 2 1\n", 2, "off the diagonal"),
        (SDPA, "1\n2 1 1 2 1\n2 1 2 1 3\n", 3, "another value on line 2"),
        (CBF, "1\n", 1, "only an SDPA problem"),
        (CBF, "PRIMVAR\n1\n2\n", 1, "2 values; the problem needs 1"),
        (CBF, "PRIMVAR\n1\n", 1, "without PRIMPSDVAR"),
        (CBF, "DUALVAR\n1\nSLACK\n1\n", 3, "found 'SLACK'"),
        (CBF, "DUALVAR\n1\nDUALVAR\n1\n", 3, "already given on line 1"),
        (CBF, "DUALVAR\n1\nCHANGE\n", 3, "second solution"),
        (CLP, "clpn solution 2\n", 1, "reads version 1"),
        (CLP, "clpn solution 1\nstatus fine\n", 2, "unknown status"),
        (CLP, "clpn solution 1\nvariable w = 1\n", 2, "no variable 'w'"),
        (CLP, "clpn solution 1\nvariable v = 1\n", 2, "1 values; the model needs 2"),
        (CLP, "clpn solution 1\nvariable X = 1 2 3 4\n", 2, "not symmetric"),
        (CLP, "clpn solution 1\nvariable v =\n1\n2\n", 4, "ends without variable X"),
    ],
)
def test_a_bad_file_gets_its_line(load, sol, text, content, line, message):
    sol.write_text(content)
    with pytest.raises(InputError, match=message) as caught:
        check(load(text), sol)
    assert (caught.value.path, caught.value.line) == (str(sol), line)


@each_layout
def test_a_damaged_file_gives_a_verdict_or_a_message(load, sol, text):
    model, random = load(text), np.random.default_rng(0)
    words = re.split(r"(\s+)", written(model, text, sol))
    outcomes = set()
    for _ in range(200):
        changed = list(words)
        changed[random.integers(len(words))] = random.choice(
            ["", "\n", "-1", "1e308", "=", "\f", "\xa0", "9", *words]
        )
        sol.write_text("".join(changed[: random.choice([len(words), random.integers(len(words))])]), "utf-8")
        try:
            outcomes.add(check(model, sol).holds)
        except InputError as error:
            outcomes.add("located" if error.line else "unlocated")
    assert outcomes == {True, False, "located"}


def test_the_result_of_another_problem_is_refused(load, sol):
    write_result_h5(answer_of(load(SDPA), *OPTIMA[SDPA]), sol)
    with pytest.raises(InputError, match="5 variables and 1 rows"):
        check(load(CBF), sol)


@pytest.mark.skipif(not shutil.which("csdp"), reason="needs csdp")
@pytest.mark.parametrize(
    ("name", "claim"),
    [("control1", "optimal"), ("truss4", "optimal"), ("infd1", "infeasible"), ("infp1", "unbounded")],
)
def test_csdps_own_files_hold_with_the_errors_that_it_prints(corpus, sol, name, claim):
    path = corpus / "sdplib" / f"{name}.dat-s"
    printed = subprocess.run(["csdp", path, sol], capture_output=True, text=True, cwd=sol.parent).stdout
    verdict = check(read_model(path), sol)
    assert verdict.holds and verdict.claim == claim
    if claim == "optimal":
        errors = [float(word) for word in printed.partition("DIMACS error measures:")[2].split()[:6]]
        assert verdict.dimacs == pytest.approx(errors, rel=0.02, abs=1e-11)
