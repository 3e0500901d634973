"""How the benchmarks grade, score and keep their results. Nothing here is timed."""

import sys

import numpy as np
import pytest

from benchmarks import corpus, paper, report, suites
from benchmarks.answers import Known, grade_ours, grade_peer, read_answers
from benchmarks.markdown import figure, publish
from benchmarks.process import run
from benchmarks.records import Case, Journal, Record
from benchmarks.scoring import Contest, shifted_mean
from benchmarks.solvers import SOLVERS, installed, run_solver
from benchmarks.trials import Trial
from clpn_io.check import Verdict
from clpn_io.generate import generate
from clpn_io.writers import write_model

posix = pytest.mark.skipif(sys.platform == "win32", reason="the launcher needs a pseudo-terminal")

TEN = Known("f", "optimal", 10.0, 1e-6)
HARD = Known("f", "optimal", 10.0, 1e-2, frozenset({"hard"}))


def found(objective=10.0, error=0.0, claim="optimal"):
    return Verdict(claim, error, 1e-6, objective=objective, dual_objective=objective)


def record(case, solver, seconds, grade="right", peak_mb=100.0):
    return Record(case, solver, 1, "optimal", grade, "", seconds, seconds, seconds, seconds, peak_mb)


def results_of(*records):
    return {each.key: each for each in records}


@pytest.mark.parametrize(
    ("known", "status", "objective", "verdict", "grade"),
    [
        (TEN, "optimal", 10.00001, found(), "right"),
        (TEN, "optimal", 10.0001, found(), "wrong"),
        (TEN, "optimal", 10.0, found(error=2e-6), "wrong"),
        (TEN, "optimal", 10.0, found(objective=11.0), "wrong"),
        (TEN, "optimal", 10.0, None, "wrong"),
        (TEN, "infeasible", None, found(claim="infeasible"), "wrong"),
        (TEN, "inaccurate", 10.0, found(), "missed"),
        (TEN, "refused", None, None, "missed"),
        (HARD, "inaccurate", 10.1, found(10.1, 1e-4), "right"),
        (HARD, "inaccurate", 10.2, found(10.2, 1e-4), "missed"),
        (HARD, "stalled", 10.0, found(), "missed"),
        (Known("f", "infeasible"), "infeasible", None, found(None, claim="infeasible"), "right"),
        (Known("f", "infeasible"), "infeasible", None, found(), "wrong"),
        (Known("f", "refused"), "refused", None, None, "right"),
        (Known("f", "refused"), "crashed", None, None, "missed"),
        (Known("f", "refused"), "optimal", 1.0, found(), "wrong"),
    ],
)
def test_our_grades(known, status, objective, verdict, grade):
    assert grade_ours(known, status, objective, verdict)[0] == grade


def test_a_peer_is_graded_by_its_values():
    assert grade_peer(TEN, "stalled", found(error=1e-5))[0] == "right"
    assert grade_peer(TEN, "optimal", found(error=1e-2))[0] == "wrong"
    assert grade_peer(TEN, "optimal", found(objective=9.0))[0] == "wrong"
    assert grade_peer(TEN, "killed", None)[0] == "missed"


def test_the_mean_is_geometric_and_shifted():
    assert shifted_mean([0, 3]) == pytest.approx(1)


def test_a_miss_counts_as_ten_times_the_baseline_plus_ten():
    results = results_of(
        record("a", "csdp", 3, "missed"),
        record("a", "clpn", 1),
        record("b", "csdp", 0.7),
        record("b", "clpn", 0.01, "missed"),
        record("c", "clpn", 5),
    )
    match = Contest(results, ["a", "b", "c"], "csdp", "seconds")
    assert match.times("clpn") == ([1, 17], [3, 0.7])
    assert match.mean_ratio("clpn") == pytest.approx(5 / (np.sqrt(4 * 1.7) - 1))
    assert match.mean_ratio("csdp") == 1 and match.mean_ratio("sdpa") is None
    assert {name: list(ratios) for name, ratios in match.profile(["clpn", "csdp"]).items()} == {
        "clpn": [1, np.inf],
        "csdp": [np.inf, 1],
    }


def test_the_report_shows_what_is_lost_and_leaves_out_what_was_not_run(tmp_path):
    rows = [Known("sdplib/a.dat-s"), Known("sdplib/b.dat-s"), Known("netlib/c.cbf")]
    plan = {
        name: list(suite(suites.Material(tmp_path, rows, tmp_path))) for name, suite in suites.SUITES.items()
    }
    results = results_of(
        record("sdplib/a.dat-s", "csdp", 2), record("sdplib/a.dat-s", "clpn", 3, peak_mb=175)
    )
    lines = report.summary(plan, results).partition("\n\n")[0].splitlines()[2:]
    assert [line.split(" | ")[1:] for line in lines] == [
        ["≤ 0.6", "1.50", "**no** |"],
        ["≤ 2", "1.50 (a)", "yes |"],
        ["≤ 1", "0.500 (a)", "yes |"],
    ]


def test_a_journal_resumes_after_a_kill_and_keeps_the_latest(tmp_path):
    path = tmp_path / "results.jsonl"
    Journal(path, Record).add(record("a", "clpn", 1))
    path.write_text(path.read_text() + '{"case": "b", "sol')
    Journal(path, Record).add(record("a", "clpn", 2))
    assert Journal(path, Record).entries == results_of(record("a", "clpn", 2))


def test_figures_and_their_place_in_a_page(tmp_path):
    assert [figure(value) for value in (1234.5, 99.96, 0.5, 0.00123, None)] == [
        "1,234",
        "100",
        "0.500",
        "0.00123",
        "–",
    ]
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- t -->\nold\n<!-- /t -->\nb\n")
    publish(page, "t", "new", [])
    assert page.read_text() == "a\n<!-- t -->\nnew\n<!-- /t -->\nb\n"


@posix
def test_a_command_is_stopped_at_its_cap(tmp_path):
    assert run([sys.executable, "-c", "import time; time.sleep(600)"], tmp_path, 0.1, 1).capped


@posix
@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solvers_answer_comes_back_in_the_models_terms(tmp_path, solver):
    if not installed(solver):
        pytest.skip(f"needs {solver}")
    path = tmp_path / "p.cbf"
    write_model(generate({"highs": "lp", "ecos": "socp"}.get(solver, "sdp"), 4, 2, 0), path)
    outcome = run_solver(solver, Case(Known("p"), path), 1, 120)
    assert outcome.right and outcome.error < 1e-5


@posix
def test_a_folder_is_graded_against_its_table(tmp_path, capsys):
    (tmp_path / "two.dat-s").write_text("1\n1\n1\n2\n0 1 1 1 1\n1 1 1 1 1\n")
    (tmp_path / "again.dat-s").write_text("1\n1\n1\n2\n0 1 1 1 1\n1 1 1 1 1\n")
    (tmp_path / "bad.cbf").write_text("VER\n")
    (tmp_path / "answers.tsv").write_text(
        "file\tstatus\tobjective\ttolerance\ttags\n"
        "two.dat-s\toptimal\t2\t1e-6\tquick\nagain.dat-s\toptimal\t3\t1e-6\t\nbad.cbf\trefused\t\t\tquick\n"
    )
    assert len(corpus.select(read_answers(tmp_path / "answers.tsv"), ["dat-s"], [], ["quick"])) == 1
    assert corpus.main([str(tmp_path), "--jobs", "2"]) == 1
    assert "right 2, missed 0, wrong 1 of 3" in capsys.readouterr().out


@posix
def test_the_papers_experiment_draws_its_figures_and_resumes(tmp_path):
    arguments = ["--sizes", "200/10", "--instances", "1", "--cap", "60", "--out", str(tmp_path)]
    paper.main(arguments)
    kept = (tmp_path / "paper.jsonl").read_text()
    trials = Journal(tmp_path / "paper.jsonl", Trial).entries.values()
    assert [trial.solved for trial in trials] == [True] * 6
    assert len(list(tmp_path.glob("paper-*.png"))) == 3
    paper.main(arguments)
    assert (tmp_path / "paper.jsonl").read_text() == kept
