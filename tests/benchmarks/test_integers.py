"""The comparison with SCIP, and the forms in which the peers get curved cones."""

import planted
import pytest

import clpn_io
from benchmarks import integers, searches
from benchmarks.libraries import solve_clarabel
from benchmarks.solvers import outcome_of


@pytest.fixture
def folder(scratch):
    (scratch / "integer").mkdir()
    text = "var z: integer(2)\nmaximize 3 * z[0] + 2 * z[1]\nnorm(z) <= 2.9\nexp(z[0]) <= 9\n"
    (scratch / "a.clp").write_text(text)
    clpn_io.convert("a.clp", "integer/a.cbf")
    (scratch / "answers.tsv").write_text(
        "file\tstatus\tobjective\ttolerance\ninteger/a.cbf\toptimal\t10\t1e-5\n"
    )
    return str(scratch)


def test_both_solvers_are_graded(folder, capsys):
    pytest.importorskip("pyscipopt")
    integers.main([folder])
    assert "| SCIP | 1 | 1 | 0 |" in capsys.readouterr().out


def test_both_searches_are_run(folder, capsys):
    searches.main([folder, "--cap", "600"])
    assert "| without a PSD cone | 1 | 1 | 1 |" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(4))
def test_clarabel_gets_the_curved_cones_that_the_model_has(seed):
    pytest.importorskip("clarabel")
    model, optimum = planted.optimal(seed, kinds=planted.SOLVABLE[:4] + planted.CURVED * 2)
    verdict = outcome_of(model, solve_clarabel(model)).verdict
    assert verdict.normwise_error < 1e-3 and verdict.objective == pytest.approx(optimum, rel=1e-3, abs=1e-3)
