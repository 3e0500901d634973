"""Batches on this machine."""

import csv
import os
import shutil
import signal
from pathlib import Path

import pytest

from clpn_io import load_result, solve_batch
from clpn_io.batch import local
from clpn_io.batch.inputs import output_names
from clpn_io.batch.table import write_csv
from clpn_io.batch.tasks import Outcome

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def summary(folder="out"):
    with open(f"{folder}/summary.csv", encoding="utf-8-sig", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def statuses():
    return {file: row["status"] for file, row in summary().items()}


def test_a_bad_file_costs_only_itself_and_namesakes_do_not_collide(clpn):
    for folder, example in (("in/a", "example.dat-s"), ("in/b", "maxcut.dat-s")):
        Path(folder).mkdir(parents=True)
        shutil.copy(f"data/{example}", f"{folder}/p.dat-s")
    Path("in/bad.cbf").write_text("VER\n3\nNONSENSE\n")
    Path("in/notes.txt").touch()
    run = clpn("solve", "in", "data/fan*.clp", "--jobs", 2, "./in/a/p.dat-s", "none*", "--out-dir", "out")
    assert run.code == 2 and "5 files: " in run.out and "3 optimal" in run.out
    assert "\nin/bad.cbf:3: " in run.err and "notes.txt" in run.err
    assert [file for file, status in statuses().items() if status == "error"] == ["in/bad.cbf", "./none*"]
    for folder in "ab":
        assert clpn("check", f"in/{folder}/p.dat-s", f"out/{folder}/p.dat-s.sol").code == 0


def test_resume_redoes_only_what_has_changed(scratch):
    files = ["data/example.cbf", "data/example.dat-s", "data/portfolio.clp", "data/fantope.clp"]

    def redone(**options):
        outcomes = solve_batch(files, "out", to="h5", resume=True, **options)
        assert [each.objective for each in outcomes] == [
            load_result(each.output).objective for each in outcomes
        ]
        return [each.file for each in outcomes if not each.resumed]

    assert redone(max_iterations=1) == files
    assert redone(max_iterations=1) == []
    assert redone() == files
    Path("out/example.cbf.h5").unlink()
    Path("data/factors.csv").write_text(Path("data/factors.csv").read_text() + "\n")
    with open("out/.clpn-batch.jsonl", "a") as journal:
        journal.write('\n{"file": "cut off by a ki')
    assert redone(time_limit=1000) == ["data/example.cbf", "data/portfolio.clp"]
    assert redone() == []
    assert redone(tol=1e-5) == files


def test_a_batch_converts_into_its_own_folder_without_touching_or_retaking_anything(clpn):
    inputs = {path: path.read_bytes() for path in Path("data").iterdir()}
    assert clpn("convert", "data", "--to", "cbf", "--out-dir", "data").code == 0
    first = summary("data")
    assert all(path.read_bytes() == content for path, content in inputs.items())
    assert clpn("solve", first["data/portfolio.clp"]["output"], "--json").json["objective"] == pytest.approx(
        0.08
    )
    assert (
        f"{len(first)} skipped" in clpn("convert", "data", "--to", "cbf", "--out-dir", "data", "--resume").out
    )
    assert summary("data") == first


@pytest.mark.parametrize(
    ("files", "names"),
    [
        (["a/x.cbf.gz", "b/y.dat-s"], ["x.h5", "y.h5"]),
        (["a/x.cbf", "a/b/x.cbf", "c/x.dat-s"], ["a/x.h5", "a/b/x.h5", "c/x.h5"]),
        (["x.cbf", "x.dat-s", "x.cbf.gz"], ["x.cbf.h5", "x.dat-s.h5", "x.cbf.gz.h5"]),
        (["x.cbf", "X.cbf"], ["x.cbf.h5", "X.cbf-2.h5"]),
        (["out/x.h5"], ["x-2.h5"]),
    ],
)
def test_output_names(files, names):
    assert output_names(files, Path("out"), ".h5", False, files) == [Path("out", name) for name in names]


def test_file_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1.cbf", "-2.cbf", "@a.cbf", "+a.cbf", "1e5", "MAR1", "\t=a.cbf"]
    outcomes = [Outcome(name, "error", message=f"{name}: no\nreally") for name in names]
    write_csv([*outcomes, Outcome("é;=a.cbf", "optimal", objective=-1.5)], tmp_path / "summary.csv")
    rows = summary(tmp_path)
    assert list(rows) == [*(f"./{name}" for name in names), "é;=a.cbf"]
    assert rows["./=1+1.cbf"]["message"] == "'=1+1.cbf: no | really"
    assert '"é;=a.cbf","optimal",-1.5,' in (tmp_path / "summary.csv").read_text(encoding="utf-8-sig")


def test_jobs_share_the_cores(scratch, monkeypatch):
    monkeypatch.setattr(local, "available", lambda: 5)
    outcomes = solve_batch("data/example.*", "out", to="h5", jobs=8)
    assert [load_result(each.output).settings.threads for each in outcomes] == [2, 2]


def test_json_and_the_exit_code_tell_of_a_limit(clpn):
    run = clpn(
        "solve", "data/example.cbf", "--out-dir", "out", "--json", "--no-output", "--max-iterations", 1
    )
    [file] = run.json["files"]
    assert (run.code, file["status"], file["output"]) == (5, "limit", None)


def test_a_batch_that_cannot_begin_is_one_message(clpn):
    assert "no problem file" in clpn("solve", "none*", "--out-dir", "out").refusal
    assert "cannot make" in clpn("solve", "data/example.cbf", "--out-dir", "data/fantope.clp").refusal
    assert "no.yaml" in clpn("solve", "data/example.cbf", "--out-dir", "out", "--bounds", "no.yaml").refusal


@posix
def test_a_killed_worker_costs_one_file(spawn):
    psutil = pytest.importorskip("psutil")
    os.mkfifo("stuck.cbf")
    process = spawn("solve", "stuck.cbf", "data/example.cbf", "--out-dir", "out")
    with open("stuck.cbf", "w"):
        [worker] = psutil.Process(process.pid).children()
        worker.kill()
        _, err = process.communicate(timeout=60)
    assert process.returncode == 2 and "stuck.cbf: the worker process was killed" in err
    assert statuses() == {"stuck.cbf": "error", "data/example.cbf": "optimal"}


LOSE_A_SIGNAL = """
from subprocess import Popen
send = Popen.send_signal
Popen.send_signal = lambda *_: setattr(Popen, "send_signal", send)
"""


@posix
@pytest.mark.parametrize("before", ["", LOSE_A_SIGNAL], ids=["plain", "a worker misses the first signal"])
def test_ctrl_c_keeps_what_is_finished(spawn, before):
    os.mkfifo("stuck.cbf")
    files = "data/example.cbf", "stuck.cbf", "data/fantope.clp"
    process = spawn("solve", *files, "--out-dir", "out", before=before)
    with open("stuck.cbf", "w"):
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in err
    assert list(statuses().values()) == ["optimal", "interrupted", "interrupted"]
    assert solve_batch("data/example.cbf", "out", resume=True)[0].resumed


def test_a_terminal_gets_a_progress_bar(clpn, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True, raising=False)
    run = clpn("convert", "data/example.*", "--to", "h5", "--out-dir", "out")
    assert "0/2" in run.err and "2/2" in run.err and "[1/2]" not in run.err
