"""Running a command in a process of its own, under a time cap and a thread count."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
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
    cpu_seconds: float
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


def run(command: Sequence[str | Path], folder: Path, cap: float, threads: int | None) -> Run:
    """`threads=None` leaves the choice to the command."""
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}
    if threads is not None:
        environment.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, (str(ROOT), os.environ.get("PYTHONPATH"))))
    stopwatch = [sys.executable, "-I", "-S", Path(__file__).with_name("stopwatch.py"), str(cap), *command]
    done = subprocess.run(
        stopwatch, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=True
    )
    return Run(**json.loads(done.stdout), stderr=done.stderr.decode(errors="replace"))


def clpn_command() -> str:
    """The installed command: this environment's if it has one."""
    found = shutil.which("clpn", path=sysconfig.get_path("scripts")) or shutil.which("clpn")
    if found is None:
        raise SystemExit('the clpn command is not installed; run: pip install -e ".[bench]"')
    return found
