"""Running a command in a process of its own, under a time cap and a thread count."""

import compileall
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")


@dataclass(frozen=True)
class Run:
    exit_code: int
    capped: bool
    seconds: float
    peak_mb: float
    #: Standard output, each line with the time at which it was printed.
    lines: list[tuple[float, str]]
    stderr: str

    @property
    def stdout(self) -> str:
        return "\n".join(line for _, line in self.lines)

    @property
    def last_words(self) -> str:
        return (self.stderr.strip() or self.stdout.strip()).rpartition("\n")[2]

    def time_of(self, text: str, default: float) -> float:
        """When the first line that holds `text` was printed."""
        return next((seconds for seconds, line in self.lines if text in line), default)


def compile_sources() -> None:
    """An installed package has its bytecode, and a checkout may not."""
    for package in ("clpn", "clpn_core", "clpn_io"):
        compileall.compile_dir(ROOT / package, quiet=1)


def environment(threads: int) -> dict[str, str]:
    """The variables that hold a child to a number of threads, and make it import this checkout's code."""
    path = os.pathsep.join(filter(None, (str(ROOT), os.environ.get("PYTHONPATH"))))
    return {**os.environ, **dict.fromkeys(THREAD_VARIABLES, str(threads)), "PYTHONPATH": path}


def run(command: Sequence[str | Path], folder: Path, cap: float, threads: int) -> Run:
    """Run the command in the folder, and kill it after `cap` seconds."""
    stopwatch = [sys.executable, "-I", "-S", Path(__file__).with_name("stopwatch.py"), str(cap), *command]
    done = subprocess.run(
        stopwatch,
        cwd=folder,
        env=environment(threads),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
    )
    return Run(**json.loads(done.stdout), stderr=done.stderr.decode(errors="replace"))
