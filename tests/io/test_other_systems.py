"""What Windows and macOS do differently, imitated on whichever system runs the tests."""

import errno
import os
import stat
import subprocess
import sys
import threading
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from clpn_io import cli
from clpn_io.batch import local
from clpn_io.batch.inputs import distinct_folders, output_names
from clpn_io.batch.tasks import Job, Task
from clpn_io.batch.worker import Worker
from clpn_io.cli import terminal
from clpn_io.files import limits, text
from clpn_io.files.errors import InputError

ROOT = Path(__file__).resolve().parents[2]
TASK = Task(Job(None, None, "error"), "a.cbf", None)


@pytest.mark.parametrize(
    ("folders", "names"),
    [
        ([r"C:\runs\a", r"c:\Runs\b\c"], ["a", "b/c"]),
        ([r"C:\runs", r"D:\runs", "D:\\"], ["C/runs", "D/runs", "D"]),
        ([r"\\host\share\runs", r"\\?\C:\runs"], ["host/share/runs", "C/runs"]),
    ],
)
def test_namesakes_on_any_drives_get_folders_of_their_own(folders, names):
    found = distinct_folders([PureWindowsPath(folder) for folder in folders])
    assert ["/".join(parts) for parts in found.values()] == names


def test_names_that_macos_takes_for_one_get_two_outputs():
    files = ["caf\N{LATIN SMALL LETTER E WITH ACUTE}.cbf", "cafe\N{COMBINING ACUTE ACCENT}.cbf"]
    assert output_names(files, Path("out"), ".sol", True, files)[1].name.endswith("-2.sol")


def test_a_worker_keeps_its_pipes_from_libraries():
    """On Windows, a library that looks at standard input hangs while a thread is reading that pipe."""
    script = (
        "import os; from clpn_io.batch.worker import _take_pipes\n"
        "incoming, outgoing = _take_pipes()\n"
        "os.write(1, b'noise'); assert os.read(0, 9) == b''\n"
        "outgoing.write(incoming.read()); outgoing.flush()"
    )
    sent = b"task\r\n\x1a\n"
    child = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True, cwd=ROOT)
    assert (child.returncode, child.stdout) == (0, sent)


def test_a_batch_notices_both_ctrl_cs_where_no_wait_can_be_interrupted(monkeypatch):
    """Windows raises KeyboardInterrupt only after a wait has run out."""
    calls, killed, real_wait = [], threading.Event(), local.wait

    def wait(futures, timeout=None, return_when="ALL_COMPLETED"):
        assert timeout is not None
        real_wait(futures, timeout, return_when)
        raise KeyboardInterrupt

    def run(_):
        assert killed.wait(60)

    stuck = SimpleNamespace(
        run=run,
        interrupt=lambda: calls.append("interrupt"),
        kill=killed.set,
        close=lambda: calls.append("close"),
    )
    monkeypatch.setattr(local, "wait", wait)
    monkeypatch.setattr(local, "Worker", lambda _: stuck)
    local.run_locally([TASK], 1, lambda *_: None)
    assert calls == ["interrupt", "close"]


def test_a_worker_that_ctrl_c_ended_on_windows_is_no_error():
    assert Worker(1)._lost(TASK, 0xC000013A).status == "interrupted"


def test_a_reader_that_has_left_is_no_fault_on_windows(monkeypatch):
    def write(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(terminal, "_write", write)
    monkeypatch.setattr(terminal, "sys", SimpleNamespace(platform="win32", stdout=None))
    terminal.show("unread")
    terminal.sys.platform = "linux"
    with pytest.raises(InputError):
        terminal.show("unread")


def test_a_file_is_read_whole_where_its_openings_share_one_position(monkeypatch):
    """So it is with /dev/stdin on macOS."""
    path = ROOT / "data" / "example.cbf"
    with path.open("rb") as shared:
        monkeypatch.setattr(
            text, "open", lambda _, mode: os.fdopen(os.dup(shared.fileno()), mode), raising=False
        )
        assert text.first_bytes(path)
        assert text.read_bytes(path) == path.read_bytes()


def test_a_pipe_that_claims_a_size_is_still_held_to_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    pipe = SimpleNamespace(st_mode=stat.S_IFIFO, st_size=5)
    monkeypatch.setattr(text, "os", SimpleNamespace(fspath=os.fspath, fstat=lambda _: pipe))
    with pytest.raises(InputError, match="limit"):
        text.read_bytes(ROOT / "data" / "example.cbf")


@pytest.mark.parametrize(("asked", "set_before", "threads"), [(3, "8", 3), (None, "1", 1)])
def test_the_command_limits_accelerate(monkeypatch, asked, set_before, threads):
    monkeypatch.setattr(cli, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(os, "environ", {"VECLIB_MAXIMUM_THREADS": set_before})
    assert cli._hold_back_threads(asked) == threads
    assert os.environ["VECLIB_MAXIMUM_THREADS"] == str(threads)
