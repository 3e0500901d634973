"""Fixtures for the whole suite."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from clpn_io.cli import main

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def corpus():
    """The folder of third-party problems beside the checkout. They are not ours to ship."""
    folder = ROOT.parent / "shared" / "corpus"
    if not folder.is_dir():
        pytest.skip("no corpus beside the checkout")
    return folder


@pytest.fixture(scope="session")
def wide(corpus):
    """Third-party problems in more formats, from more fields."""
    return _beside(corpus, "corpus-wide")


@pytest.fixture(scope="session")
def faults(corpus):
    """Small inputs that solvers and readers are known to get wrong."""
    return _beside(corpus, "faults")


def _beside(corpus, name):
    if not (corpus.parent / name).is_dir():
        pytest.skip(f"no {name} beside the checkout")
    return corpus.parent / name


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty current folder that holds a copy of data/."""
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))

    @property
    def refusal(self):
        """The one message of a command that was refused."""
        assert (self.code, self.out) == (2, "")
        [message] = self.err.splitlines()
        return message


@pytest.fixture
def clpn(scratch, capsys):
    """Runs the command in this process, in the scratch folder."""

    def run(*words):
        capsys.readouterr()
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return Finished(code, *capsys.readouterr())

    return run


@pytest.fixture
def spawn(scratch):
    """Starts the command as a process of its own, after running the code in `before` there."""
    started = []

    def start(*words, before="", env=None, **options):
        # A test run in the background inherits an ignored SIGINT.
        script = (
            "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            f"{before}\nrunpy.run_module('clpn_io', run_name='__main__')"
        )
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
        started.append(subprocess.Popen([sys.executable, "-c", script, *words], env=environment, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
