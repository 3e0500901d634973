"""Outputs are checked before the solve, never replace an input, and are never left half written."""

import os
import shutil
from pathlib import Path

import pytest

from clpn_io import InputError, read, write_result

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits, links and signals")


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr("clpn_io.model.problem.run_lowered", lambda *_, **__: pytest.fail("the solve began"))


@pytest.mark.parametrize(
    "option",
    [("-o", "nowhere/a.sol"), ("-o", "folder.h5"), ("-o", "data/example.cbf/a.sol"), ("--plot", "no/a.png")],
)
def test_an_unwritable_output_is_reported_before_the_solve(clpn, no_solving, option):
    Path("folder.h5").mkdir()
    assert clpn("solve", "data/example.cbf", *option).refusal.startswith(f"{option[1]}: cannot write")


@posix
@pytest.mark.parametrize("victim", ["portfolio.clp", "factors.csv", "bounds.yaml", "upper.csv"])
@pytest.mark.parametrize(
    ("command", "output"),
    [("solve {} -o {}", "a.sol"), ("solve {} --plot {}", "a.png"), ("convert {} {}", "a.cbf")],
)
def test_no_output_replaces_an_input(clpn, no_solving, victim, command, output):
    Path("data/bounds.yaml").write_text("variables: {x: {upper: {file: upper.csv}}}\n")
    Path("data/upper.csv").write_text("1\n1\n1\n")
    before = Path("data", victim).read_bytes()
    os.symlink(f"data/{victim}", output)
    words = command.format("data/portfolio.clp", output).split()
    assert "would overwrite the input" in clpn(*words, "--bounds", "data/bounds.yaml").refusal
    assert Path("data", victim).read_bytes() == before


def test_the_api_does_not_replace_an_input_either(scratch):
    shutil.copy("data/example.cbf", "model.sol")
    with pytest.raises(InputError, match="would overwrite the input"):
        write_result(read("model.sol").solve(), "model.sol")


@posix
def test_a_full_disk_leaves_the_earlier_outputs_whole(spawn, scratch):
    outputs = ["a.h5", "a.sol"]
    for output in outputs:
        Path(output).write_text("earlier")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))"
    words = ("solve", "data/maxcut.dat-s", "-q", "-o", "a.h5", "-o", "a.sol")
    process = spawn(*words, before=full, env={"PYTHONDONTWRITEBYTECODE": "1"})
    out, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (2, "a.h5: cannot write: File too large\n")
    assert "optimal" in out and "written" not in out
    assert [Path(output).read_text() for output in outputs] == ["earlier"] * 2
    assert sorted(path.name for path in scratch.iterdir()) == [*outputs, "data"]


@posix
@pytest.mark.parametrize("words", ["solve data/example.cbf -o a.sol", "convert data/example.cbf a.h5"])
def test_a_kill_while_writing_leaves_the_earlier_output_whole(spawn, words):
    output = Path(words.split()[-1])
    output.write_text("earlier")
    process = spawn(
        *words.split(), before="import os; os.fsync = lambda _: signal.raise_signal(signal.SIGKILL)"
    )
    assert process.wait(timeout=60) == -9
    assert output.read_text() == "earlier"
