"""`clpn solve` on one file: statuses, exit codes, the summary, the JSON object and the log."""

import math
from pathlib import Path

import pytest

from clpn_core import UnsolvableError

FANTOPE = 6 + math.sqrt(3)
# Y ⪰ 0 of order 1 with Y = −1; and maximise Y11 with Y22 = 1.
NO_MATRIX = "1\n1\n1\n-1\n1 1 1 1 1\n"
NO_VECTOR = "1\n1\n-2\n1\n0 1 1 1 1\n1 1 2 2 1\n"
# Minimise an integer x ≥ 0.5.
INTEGER = (
    "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nINT\n1\n0\nCON\n1 1\nL+ 1\n"
    "OBJACOORD\n1\n0 1\nACOORD\n1\n0 0 1\nBCOORD\n1\n0 -0.5\n"
)


def fields(summary):
    return {line[:16].strip(): line[16:] for line in summary.splitlines()}


def test_the_summary_goes_to_stdout_the_log_to_stderr_and_the_solution_to_the_current_folder(clpn):
    run = clpn("solve", "data/fantope.clp")
    summary = fields(run.out)
    assert (run.code, summary["status"], summary["binding bounds"]) == (0, "optimal", "X upper")
    assert float(summary["objective"]) == pytest.approx(FANTOPE, abs=1e-6)
    assert FANTOPE <= float(summary["proven bound"].removeprefix("the optimum is at most ")) < FANTOPE + 1e-5
    assert "gamma" in run.err and "gamma" not in run.out
    assert clpn("check", "data/fantope.clp", "fantope.clp.sol").code == 0


def test_json_holds_the_promised_keys(clpn):
    run = clpn("solve", "data/fantope.clp", "--json", "-q", "-o", "a.sol", "-o", "a.h5")
    report = run.json
    assert run.err == ""
    assert (report["status"], report["box"], report["relaxed"]) == ("optimal", "declared", False)
    assert [report[key] for key in ("objective", "dual_objective", "bound")] == pytest.approx([FANTOPE] * 3)
    assert report["iterations"] >= report["newton_steps"] >= 0
    assert report["read_seconds"] > 0 and report["solve_seconds"] > 0
    assert set(report["errors"]) == {"primal", "dual", "gap", "complementarity"}
    assert (report["binding"], report["outputs"]) == (["X upper"], ["a.sol", "a.h5"])


def test_no_output_writes_nothing(clpn, scratch):
    assert clpn("solve", "data/example.cbf", "--no-output").code == 0
    assert [path.name for path in scratch.iterdir()] == ["data"]


@pytest.mark.parametrize(
    ("text", "status", "code", "vector_side"),
    [
        (NO_MATRIX, "infeasible", 3, "is unbounded, if it is feasible"),
        (NO_VECTOR, "unbounded", 4, "is infeasible"),
    ],
)
def test_an_sdpa_certificate_is_explained_for_the_vector_side(clpn, text, status, code, vector_side):
    Path("p.dat-s").write_text(text)
    run = clpn("solve", "p.dat-s")
    assert run.code == code and fields(run.out)["status"].startswith(status)
    assert vector_side in " ".join(run.out.split()).partition("The vector side")[2]
    assert clpn("solve", "p.dat-s", "--json").json["objective"] is None
    assert clpn("check", "p.dat-s", "p.dat-s.sol", "--json").json["claim"] == status


@pytest.mark.parametrize("limit", [("--max-iterations", 1), ("--max-iterations", 0), ("--time-limit", 0)])
def test_a_limit_writes_the_best_point_and_keeps_the_bound(clpn, limit):
    run = clpn("solve", "data/fantope.clp", "--json", *limit, "-o", "a.sol", "-o", "a.h5", "--plot", "a.svg")
    assert (run.code, run.json["status"], run.json["outputs"]) == (5, "limit", ["a.sol", "a.h5", "a.svg"])
    assert run.json["bound"] >= FANTOPE


def test_integers_are_kept_unless_relaxed(clpn):
    Path("p.cbf").write_text(INTEGER)
    whole = clpn("solve", "p.cbf", "--json").json
    assert (whole["status"], whole["objective"]) == ("optimal", 1) and whole["nodes"] >= 1
    summary = fields(clpn("solve", "p.cbf", "--relax").out)
    assert "1 integer mark" in summary["relaxation"]
    assert float(summary["objective"]) == pytest.approx(0.5, abs=1e-6)


def test_a_loose_bound_is_not_said_to_bind_and_a_sol_file_points_to_hdf5(clpn):
    words = ("solve", "data/maxcut.dat-s", "--bounds", "data/maxcut.bounds.yaml", "-q")
    run = clpn(*words)
    assert fields(run.out)["binding bounds"] == "none" and ".h5" in run.err
    assert clpn(*words, "-o", "a.sol", "-o", "a.h5").err == ""


@pytest.mark.parametrize(("rule", "optimum"), [("sum", 5), ("last", 3)])
def test_duplicates_are_refused_unless_a_rule_is_given(clpn, rule, optimum):
    Path("p.dat-s").write_text("1\n1\n1\n1\n0 1 1 1 2\n0 1 1 1 3\n1 1 1 1 1\n")
    assert "--duplicates" in clpn("solve", "p.dat-s").refusal
    assert clpn("solve", "p.dat-s", "--json", "--duplicates", rule).json["objective"] == pytest.approx(
        optimum
    )


@pytest.mark.parametrize("error", [MemoryError(), UnsolvableError("the factorisation needs 9 TB of memory")])
def test_too_little_memory_is_one_message(clpn, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("clpn_io.model.problem.run_lowered", fail)
    message = clpn("solve", "data/example.cbf").refusal
    assert message.startswith("data/example.cbf: ") and "memory" in message


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "expected a command"),
        ("slove x", "invalid choice"),
        ("solve", "FILE"),
        ("solve missing.cbf", "missing.cbf: cannot read"),
        ("solve data", "--out-dir"),
        ("solve a b", "--out-dir"),
        ("solve a --tol 0", "--tol"),
        ("solve a --tol 1", "--tol"),
        ("solve a --tol nan", "--tol"),
        ("solve a --threads 0", "--threads"),
        ("solve a --time-limit -1", "--time-limit"),
        ("solve a --max-iterations 1.5", "--max-iterations"),
        ("solve a --rel", "--rel"),
        ("solve a -o a.txt", ".sol, .mat or .h5"),
        ("solve a -o a.sol --no-output", "contradict"),
        ("solve a --plot a.doc", ".png"),
        ("solve a --resume", "--out-dir"),
        ("solve a --out-dir d -o a.sol", "-o names one file"),
        ("solve a --out-dir d --jobs 2 --scheduler s", "--jobs"),
        ("convert a", "IN OUT"),
        ("convert a b.lp", "b.lp: "),
        ("convert a --out-dir d", "--to"),
        ("generate socp -n 1 -m 1 -o a.cbf", "at least 2"),
    ],
)
def test_bad_usage_is_one_message(clpn, scratch, words, cause):
    assert cause in clpn(*words.split()).refusal
    assert [path.name for path in scratch.iterdir()] == ["data"]
