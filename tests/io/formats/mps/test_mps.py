"""MPS and QPS files: the rules of reading, refusals with their lines, and HiGHS as a second reader."""

import gzip
import random

import highspy
import numpy as np
import planted
import pytest
from fuzzing import mutate
from model_files import edited, read_string, refusal

import clpn
from clpn_io.formats.writing import write_model
from clpn_io.model.problem import Problem

LP = """\
NAME          SMALL
ROWS
 N  COST
 L  ROOM
 G  NEED
 E  LINK
COLUMNS
    X         COST         1.0         ROOM         1.0
    X         NEED         1.0
    Y         COST         2.0         ROOM         1.0
    Y         LINK        -1.0
    Z         COST        -1.0         LINK         1.0
RHS
    RHS       ROOM         4.0         NEED         1.0
    RHS       LINK         7.0
BOUNDS
 UP BND       X            4.0
 LO BND       Y           -1.0
 UP BND       Y            1.0
ENDATA
"""


def before_end(text):
    return edited(LP, "ENDATA\n", f"{text}\nENDATA\n")


def with_range(row, width):
    return edited(LP, "BOUNDS\n", f"RANGES\n    RNG       {row}         {width}\nBOUNDS\n")


INTEGER = edited(
    edited(LP, "    X         COST", "    M 'MARKER' 'INTORG'\n    X         COST"),
    "    Y         COST",
    "    M 'MARKER' 'INTEND'\n    Y         COST",
).replace("NEED         1.0\n    RHS", "NEED         1.5\n    RHS")
VARIANTS = {
    "plain": LP,
    "maximised": edited(LP, "ROWS\n", "OBJSENSE\n    MAX\nROWS\n"),
    "sense on its line": edited(LP, "ROWS\n", "OBJSENSE MAX\nROWS\n"),
    "constant": edited(LP, "BOUNDS\n", "    RHS       COST        10.0\nBOUNDS\n"),
    "range on L": with_range("ROOM", 1.5),
    "range on G": with_range("NEED", -2.0),
    "positive range on E": with_range("LINK", 2.0),
    "negative range on E": with_range("LINK", -2.0),
    "fixed": before_end(" FX BND       Z            7.5"),
    "free": before_end(" FR BND       Z"),
    "minus": edited(LP, " LO BND       Y           -1.0", " MI BND       Y"),
    "binary": edited(LP, " UP BND       X            4.0", " BV BND       X"),
    "integer bound": before_end(" LI BND       Z            7"),
    "markers": INTEGER,
    "quadobj": before_end("QUADOBJ\n    X  X  2\n    X  Y  1\n    Y  Y  4"),
    "qmatrix": before_end("QMATRIX\n    X  X  2\n    X  Y  1\n    Y  X  1\n    Y  Y  4"),
    "spaces in names": LP.replace("ROOM", "R OM").replace(" Z  ", " Z 1"),
}


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus().name == "kOptimal"
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("text", VARIANTS.values(), ids=VARIANTS)
def test_highs_reads_the_file_and_our_copy_to_our_optimum(tmp_path, text):
    (tmp_path / "a.mps").write_text(text)
    problem = clpn.read(tmp_path / "a.mps")
    answer = problem.solve()
    clpn.convert(tmp_path / "a.mps", tmp_path / "b.mps")
    expected = pytest.approx(answer.objective, abs=1e-5)
    assert (
        by_highs(tmp_path / "b.mps") == expected
        and clpn.read(tmp_path / "b.mps").solve().objective == expected
    )
    # HiGHS takes a file as fixed form only when told to.
    assert "R OM" in text or by_highs(tmp_path / "a.mps") == expected
    clpn.write_result(answer, tmp_path / "a.sol")
    assert clpn.check_solution(problem, tmp_path / "a.sol").holds


def test_values_come_by_name():
    answer = clpn.parse(LP).solve()
    assert [float(answer.primal[name]) for name in "XYZ"] == pytest.approx([1, -1, 6], abs=1e-6)
    assert (answer.dual["NEED"], answer.reduced_costs["Y"]) == pytest.approx((1, 1), abs=1e-6)


@pytest.mark.parametrize(
    ("section", "optimum"),
    [
        ("QCMATRIX   ROOM\n    Y  Y  16", -6 - (1 + 193**0.5) / 32),
        ("CSECTION   K  0  QUAD\n    X\n    Y", -7),
        ("CSECTION   K  0  RQUAD\n    X\n    Z\n    Z", -5),
    ],
)
def test_cones(section, optimum):
    assert clpn.parse(before_end(section)).solve().objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (edited(LP, " L  ROOM", " N  SPARE\n L  ROOM"), "several rows of type N"),
        (edited(LP, "    RHS       LINK", "    OTHER     LINK"), "a second set"),
        (before_end(" UP BND       Z           -1.0"), "negative upper bound"),
        (edited(INTEGER, " UP BND       X            4.0\n", ""), "taken as 0 or 1"),
    ],
)
def test_a_rule_on_which_solvers_disagree_warns(text, words):
    with pytest.warns(clpn.InputWarning, match=words):
        clpn.parse(text, "mps")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (before_end("QUADOBJ\n    X  X  -2"), 20, "not convex"),
        (before_end("QCMATRIX   LINK\n    X  X  2"), 20, "not convex"),
        (before_end("QMATRIX\n    X  X  2\n    X  Y  1\n    Y  Y  4"), 22, "mirror entry"),
        (before_end("SOS\n S1 SOS s 1"), 20, "special ordered sets"),
        (before_end("INDICATORS\n IF ROOM X 1"), 20, "indicator"),
        (before_end(" SC BND       Z            3.0"), 20, "semicontinuous"),
        (edited(LP, "Y         LINK", "Y         LINX"), 11, "LINX"),
        (edited(LP, "-1.0         LINK", "-1.o         LINK"), 12, "-1.o"),
        (edited(LP, " G  NEED", " G  ROOM"), 5, "declared twice"),
        (edited(LP, "ENDATA\n", ""), 19, "cut off"),
    ],
)
def test_a_refusal_has_its_line(tmp_path, text, line, words):
    error = refusal(tmp_path, text, "a.mps")
    assert words in str(error) and error.line == line


def test_content_is_detected_through_compression(tmp_path):
    assert read_string(tmp_path, gzip.compress(LP.encode()), "nameless").source.format == "mps"


@pytest.mark.parametrize("seed", range(6))
def test_a_planted_optimum_survives_writing(tmp_path, seed):
    linear = seed < 3
    model, optimum = planted.optimal(seed, kinds=planted.SOLVABLE[: 4 if linear else 6])
    write_model(model, tmp_path / "a.mps")
    found = by_highs(tmp_path / "a.mps") if linear else clpn.read(tmp_path / "a.mps").solve().objective
    assert found == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.filterwarnings("ignore::clpn.InputWarning")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["markers", "qmatrix", "range on G", "spaces in names"])
def test_a_damaged_file_gives_a_sound_model_or_its_line(tmp_path, name):
    rng, outcomes = random.Random(0), set()
    for _ in range(150):
        text = mutate(mutate(VARIANTS[name], rng) if rng.random() < 0.3 else VARIANTS[name], rng)
        try:
            model = read_string(tmp_path, text, "a.mps", format="mps")
        except clpn.InputError as error:
            assert 1 <= error.line <= len(text.splitlines()) + 1 and len(str(error).splitlines()) == 1
            outcomes.add(False)
            continue
        assert model.A.shape == (len(model.b), len(model.c)) and Problem(model, relax=True).box_clp
        assert all(np.isfinite(values).all() for values in (model.A.data, model.b, model.c))
        outcomes.add(True)
    assert outcomes == {True, False}
