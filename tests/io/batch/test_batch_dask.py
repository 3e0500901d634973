"""Batches on a real Dask scheduler and two worker processes, all on loopback.

The workers run in an empty folder and every path is relative, so they can see none of our files.
"""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import clpn_io
from clpn_io import convert_batch, load_result, read, solve_batch

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    environment = {**os.environ, "PYTHONPATH": str(Path(clpn_io.__file__).parents[1])}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", "."]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *local, "--scheduler-file", "scheduler.json"],
            cwd=folder,
            env=environment,
            stderr=subprocess.DEVNULL,
        )
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        address = wait_for_address(folder / "scheduler.json")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def wait_for_address(path):
    for _ in range(1200):
        try:
            return json.loads(path.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    pytest.fail("the scheduler did not start")


def test_files_and_what_they_load_travel_and_results_come_back(clpn, scheduler):
    Path("bad.cbf").write_text("VER\n3\nNONSENSE\n")
    words = ("solve", "data/portfolio.clp", "data/example.*", "bad.cbf", "--out-dir", "out", "--json")
    run = clpn(*words, "--scheduler", scheduler)
    *good, bad = run.json["files"]
    assert run.code == 2 and bad["message"].startswith("bad.cbf:3: ")
    assert [clpn("check", each["file"], each["output"]).code for each in good] == [0, 0, 0]
    again = clpn(*words, "--scheduler", scheduler, "--resume").json["files"]
    assert [each["resumed"] for each in again] == [True, True, True, False]


def test_a_bounds_file_and_its_data_travel(scratch, scheduler):
    Path("b.yaml").write_text("variables: {X: {upper: {file: u.csv}}}\n")
    Path("u.csv").write_text("0.8,0,0\n0,0.8,0\n0,0,0.8\n")
    [outcome] = solve_batch("data/fantope.clp", "out", to="h5", bounds="b.yaml", scheduler=scheduler)
    answer = load_result(outcome.output)
    assert answer.objective == pytest.approx(0.8 * (3 + 3**0.5) + 0.8 * 3 + 0.4 * (3 - 3**0.5))
    assert (answer.model.source.path, answer.settings.threads) == ("data/fantope.clp", 1)


def test_convert(scratch, scheduler):
    [outcome] = convert_batch("data/example.dat-s", "out", to="cbf.gz", scheduler=scheduler)
    assert (outcome.status, Path(outcome.output)) == ("converted", Path("out/example.cbf.gz"))
    assert read(outcome.output).solve().objective == pytest.approx(read(outcome.file).solve().objective)


def test_a_malformed_address_is_one_message(clpn):
    run = clpn("solve", "data/example.cbf", "--out-dir", "out", "--scheduler", "127.0.0.1:port")
    assert "127.0.0.1:port" in run.refusal


def test_no_scheduler_is_one_message(clpn, monkeypatch):
    monkeypatch.setattr("clpn_io.batch.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        message = clpn("solve", "data/example.cbf", "--out-dir", "out", "--scheduler", address).refusal
    assert f"cannot reach a Dask scheduler at {address}" in message
