"""The command as a process: Ctrl-C, closed pipes, other encodings, and what it imports."""

import json
import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from clpn_io import load_result
from clpn_io.cli import solve
from clpn_io.log import Log

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_in_the_solve_writes_the_best_point(clpn, monkeypatch, ctrl_c):
    monkeypatch.setattr(Log, "add", lambda _, line: line.iteration == 2 and ctrl_c())
    run = clpn("solve", "data/fantope.clp", "--json", "-o", "a.h5")
    assert (run.code, run.json["status"]) == (130, "interrupted")
    answer = load_result("a.h5")
    assert answer.x.any() and answer.bound >= 6 + math.sqrt(3)


def test_one_ctrl_c_does_not_lose_a_finished_solve(clpn, monkeypatch, ctrl_c):
    write = solve.write_result
    monkeypatch.setattr(solve, "write_result", lambda *given: ctrl_c() or write(*given))
    assert clpn("solve", "data/fantope.clp", "-o", "a.h5").code == 0
    assert load_result("a.h5").status == "optimal"


def test_ctrl_c_while_reading_writes_nothing(spawn):
    os.mkfifo("slow.cbf")
    process = spawn("solve", "slow.cbf", "--json")
    with open("slow.cbf", "w"):
        process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert (process.returncode, err, json.loads(out)["status"]) == (130, "clpn: interrupted\n", "interrupted")
    assert not Path("slow.cbf.sol").exists()


def test_ctrl_c_while_importing_is_no_traceback(spawn):
    on_import = "lambda event, details: event == 'import' and details[0] == 'numpy'"
    hook = f"import sys; sys.addaudithook({on_import} and signal.raise_signal(signal.SIGINT))"
    process = spawn("info", "data/example.cbf", before=hook)
    assert (*process.communicate(timeout=60), process.returncode) == ("", "clpn: interrupted\n", 130)


def test_closed_pipes_change_neither_the_solution_nor_the_exit_code(spawn, clpn):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn("solve", "data/example.cbf", stdout=writer, stderr=writer, env={"PYTHONUNBUFFERED": ""})
    os.close(writer)
    assert process.wait(timeout=60) == 0
    assert clpn("check", "data/example.cbf", "example.cbf.sol").code == 0


def test_an_ascii_terminal_gets_escapes(spawn):
    Path("p.clp").write_text("var θ: real in [0, 1]\nmaximize θ\n", encoding="utf-8")
    process = spawn("solve", "p.clp", env={"PYTHONIOENCODING": "ascii"})
    out, _ = process.communicate(timeout=60)
    assert process.returncode == 0 and "\\u03b8 upper" in out


def test_a_small_solve_imports_nothing_that_it_does_not_need(spawn):
    before = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    process = spawn("solve", "data/example.cbf", "-q", before=before, stdout=subprocess.DEVNULL)
    loaded = set(process.communicate(timeout=60)[1].split())
    assert "clpn_core" in loaded
    heavy = {
        "h5py",
        "yaml",
        "matplotlib",
        "distributed",
        "numba",
        "cvxpy",
        "tqdm",
        "scipy.optimize",
        "clpn_io.formats.clp",
    }
    assert not loaded & heavy


@pytest.mark.parametrize(
    ("module", "option", "extra"),
    [
        ("matplotlib", ["--plot", "a.png"], "plot"),
        ("distributed", ["--out-dir", "d", "--scheduler", "s"], "dask"),
    ],
)
def test_a_missing_extra_gets_its_install_command(clpn, monkeypatch, module, option, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert clpn("solve", "data/example.cbf", *option).refusal.endswith(f'pip install ".[{extra}]"')
