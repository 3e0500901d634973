"""How the benchmarks run solvers and keep their results. No test depends on how long anything takes."""

import math
import os
import sys
import time
from contextlib import closing

import pytest

from benchmarks import corpus, machine, paper, peers, solvers
from benchmarks.answers import Known, read_answers
from benchmarks.markdown import figure, publish
from benchmarks.process import run
from benchmarks.records import Case, Journal, Record
from benchmarks.solvers import SOLVERS, Bench, installed
from benchmarks.trials import Trial
from benchmarks.worker import Worker, WorkerError
from clpn_io.formats.writing import write_model
from clpn_io.model.generate import generate

posix = pytest.mark.skipif(sys.platform == "win32", reason="the launcher needs a pseudo-terminal")

#: Maximise y with y = 2.
TWO = "1\n1\n1\n2\n0 1 1 1 1\n1 1 1 1 1\n"
HEADER = "file\tstatus\tobjective\ttolerance\ttags\n"


def record(case, solver, seconds):
    return Record(case, solver, 1, "optimal", "solved", "", seconds)


def test_a_journal_resumes_after_a_kill_and_keeps_the_latest(tmp_path):
    path = tmp_path / "results.jsonl"
    Journal(path, Record).add(record("a", "clpn", 1))
    path.write_text(path.read_text() + '{"case": "b", "sol')
    Journal(path, Record).add(record("a", "clpn", 2))
    assert Journal(path, Record).entries == {("a", "clpn", 1): record("a", "clpn", 2)}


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
def test_a_worker_is_kept_between_calls_and_replaced_after_a_kill_or_a_crash():
    with closing(Worker(1)) as worker:
        first = worker.call(120, os.getpid)
        with pytest.raises(WorkerError, match="ValueError"):
            worker.call(120, math.sqrt, -1)
        assert worker.call(120, os.getpid) == first
        for cap, function, argument, status in (
            (0.1, time.sleep, 600, "killed"),
            (120, os._exit, 1, "crashed"),
        ):
            with pytest.raises(WorkerError) as failure:
                worker.call(cap, function, argument)
            assert failure.value.status == status
        assert worker.call(120, os.getpid) != first


@pytest.mark.parametrize(("times", "seconds", "runs"), [([1.0, 9.0, 0.1], 1.0, 3), ([2.5, 0.1, 0.1], 2.5, 1)])
def test_a_time_is_the_median_of_three_runs_unless_the_first_is_long(
    tmp_path, monkeypatch, times, seconds, runs
):
    (tmp_path / "two.dat-s").write_text(TWO)
    records = (record("two", "clpn-command", each) for each in times)
    monkeypatch.setattr(solvers, "run_command", lambda *_: next(records))
    [found] = Bench(60).measure(Case(Known("two"), tmp_path / "two.dat-s"), [("clpn-command", 1)])
    assert (found.seconds, found.runs) == (seconds, runs)


@posix
@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solvers_answer_comes_back_in_the_models_terms(tmp_path, monkeypatch, solver):
    if not installed(solver):
        pytest.skip(f"needs {solver}")
    monkeypatch.setattr(solvers, "RUNS", 1)
    path = tmp_path / "p.cbf"
    write_model(generate({"highs": "lp", "ecos": "socp"}.get(solver, "sdp"), 4, 2, 0), path)
    with closing(Bench(120)) as bench:
        [found] = bench.measure(Case(Known("p"), path), [(solver, 1)])
    assert found.answered and found.error < (1e-3 if solver == "scs" else 1e-5)


@posix
@pytest.mark.skipif(
    not installed("csdp") or "csdp" in machine.on_reference_blas(), reason="needs csdp on a fast BLAS"
)
def test_a_comparison_fills_its_page_and_resumes(tmp_path):
    (tmp_path / "sdplib").mkdir()
    (tmp_path / "sdplib" / "two.dat-s").write_text(TWO)
    (tmp_path / "answers.tsv").write_text(HEADER + "sdplib/two.dat-s\toptimal\t2\t1e-6\t\n")
    page, out = tmp_path / "page.md", tmp_path / "out"
    page.write_text("<!-- machine --><!-- /machine -->\n<!-- peers --><!-- /peers -->\n")
    arguments = [str(tmp_path), "--suites", "sdplib", "--out", str(out), "--into", str(page)]
    peers.main(arguments)
    assert "| SDPLIB | clpn | 1 | 1 | 0 | 0 | 0 | 0 |" in page.read_text(encoding="utf-8")
    assert (tmp_path / "profile.png").exists()
    assert "sdplib/two.dat-s,csdp,1,optimal,solved" in (tmp_path / "benchmark-times.csv").read_text()
    kept = (out / "peers.jsonl").read_text()
    peers.main(arguments)
    assert (out / "peers.jsonl").read_text() == kept


@posix
def test_a_folder_is_graded_against_its_table(tmp_path, capsys):
    (tmp_path / "sdp").mkdir()
    (tmp_path / "sdp" / "open.dat-s").write_text(TWO)
    (tmp_path / "sdp" / "three.dat-s").write_text(TWO)
    (tmp_path / "bad.cbf").write_text("VER\n")
    (tmp_path / "answers.tsv").write_text(
        HEADER
        + "sdp/open.dat-s\topen\t\t\tcsdp\nsdp/three.dat-s\toptimal\t3\t1e-6\t\nbad.cbf\trefused\t\t\t\n"
    )
    assert len(corpus.select(read_answers(tmp_path / "answers.tsv"), ["sdp/"], [], ["csdp"])) == 1
    assert corpus.main([str(tmp_path), "--jobs", "2"]) == 1
    printed = capsys.readouterr().out
    assert "| `sdp` | 2 | 1 | 0 | 0 | 0 | 0 | 0 | 1 | 1 of 2 |" in printed
    assert "| All | 3 | 1 | 0 | 0 | 1 | 0 | 0 | 1 | 1 of 2 |" in printed


def test_a_mistyped_status_in_the_table_is_named_with_its_line(tmp_path):
    (tmp_path / "answers.tsv").write_text(HEADER + "a.cbf\toptimum\t\t\t\n")
    with pytest.raises(SystemExit, match=r"answers\.tsv:2: the status 'optimum'"):
        read_answers(tmp_path / "answers.tsv")


@posix
def test_the_papers_experiment_draws_its_figures_and_resumes(tmp_path):
    arguments = ["--sizes", "200/10", "--instances", "1", "--cap", "60", "--out", str(tmp_path)]
    paper.main(arguments)
    kept = (tmp_path / "paper.jsonl").read_text()
    trials = Journal(tmp_path / "paper.jsonl", Trial).entries.values()
    assert [trial.solved for trial in trials] == [True] * 7
    assert len(list(tmp_path.glob("paper-*.png"))) == 3
    paper.main(arguments)
    assert (tmp_path / "paper.jsonl").read_text() == kept


def test_a_table_saved_by_a_spreadsheet_is_read(tmp_path):
    text = HEADER.title() + "a.cbf \toptimal\t2\t1e-6\n\t\t\t\t\n"
    (tmp_path / "answers.tsv").write_text(text, encoding="utf-16")
    assert read_answers(tmp_path / "answers.tsv") == [Known("a.cbf", "optimal", 2, 1e-6)]
