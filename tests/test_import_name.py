"""`clpn` is the import name, and adds nothing of its own but the version."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import clpn
import clpn_io

ROOT = Path(__file__).resolve().parent.parent


def python(*words):
    return subprocess.run(
        [sys.executable, *words], capture_output=True, text=True, cwd=ROOT, check=True
    ).stdout


def test_it_exports_the_very_objects_of_clpn_io():
    assert clpn.__all__ == clpn_io.__all__
    assert all(getattr(clpn, name) is getattr(clpn_io, name) for name in clpn.__all__)
    assert set(clpn.__all__) < set(dir(clpn))
    assert re.match(r"\d+\.\d+\.\d+", clpn.__version__)
    with pytest.raises(AttributeError, match="'clpn' has no attribute 'formats'"):
        _ = clpn.formats


def test_it_exports_the_cvxpy_solver():
    pytest.importorskip("cvxpy")
    import clpn.cvxpy
    import clpn_io.cvxpy

    assert "CLPN" in clpn.cvxpy.__all__
    assert all(getattr(clpn.cvxpy, name) is getattr(clpn_io.cvxpy, name) for name in clpn_io.cvxpy.__all__)


def test_it_runs_as_the_command():
    assert json.loads(python("-m", "clpn", "info", "data/example.cbf", "--json"))["format"] == "cbf"


def test_numpy_is_not_loaded_before_a_command_runs():
    assert "numpy" not in python("-c", "import sys, clpn.__main__; print(*sys.modules)").split()
