"""What is run, what it gave, and the file that keeps the results so that a run can resume."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from benchmarks.answers import Known
from benchmarks.grading import ANSWERED, Grade
from clpn_io.files.output import atomic_write
from clpn_io.formats.reading import read_model
from clpn_io.model import Model

OURS = "clpn"
#: Stands among the solvers for `clpn solve` in a new process, where `OURS` is a call in a running one.
COMMAND = "clpn-command"


@dataclass(frozen=True)
class Case:
    """A problem file with its known answer, whose `file` names the case."""

    known: Known
    path: Path

    @property
    def name(self) -> str:
        return self.known.file

    def read(self) -> Model:
        return read_model(self.path)


@dataclass(frozen=True)
class Record:
    """What one solver did on one case."""

    case: str
    solver: str
    threads: int
    status: str
    grade: Grade
    reason: str
    #: Reading and solving, without start-up and writing. A library is handed the model, and reads nothing.
    seconds: float
    #: The part of `seconds` that clpn spent on reading.
    read_seconds: float = 0.0
    #: The whole process's time and memory, where the run had a process of its own.
    process_seconds: float | None = None
    peak_mb: float | None = None
    iterations: int | None = None
    error: float | None = None
    #: The distance from the proven bound to the optimum, over 1 + |optimum|.
    bound_gap: float | None = None
    #: The number of runs of which the times are the median.
    runs: int = 1

    @property
    def key(self) -> tuple[str, str, int]:
        return self.case, self.solver, self.threads

    @property
    def answered(self) -> bool:
        return self.grade in ANSWERED

    def __str__(self) -> str:
        error = "" if self.error is None else f"{self.error:.0e}"
        return (
            f"{self.grade:11} {self.case:44} {self.solver:8} {self.status:10} {self.seconds:8.4f} s "
            f"{self.iterations or '':>4} {error:>6}  {self.reason}"
        ).rstrip()


Entry = TypeVar("Entry")


class Journal(Generic[Entry]):
    """Dataclasses with a `key`, one JSON object a line. A later line replaces an earlier one of its key."""

    def __init__(self, path: Path, kind: Callable[..., Entry]) -> None:
        self.path = path
        self.entries: dict[Any, Entry] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        text = path.read_text() if path.exists() else ""
        whole, newline, cut_off = text.rpartition("\n")
        if cut_off:  # a run was killed while it wrote
            path.write_text(whole + newline)
        for line in whole.splitlines():
            self._keep(kind(**json.loads(line)))

    def add(self, entry: Any) -> None:
        with self.path.open("a") as file:
            file.write(json.dumps(asdict(entry)) + "\n")
        self._keep(entry)

    def forget(self, unwanted: Callable[[Entry], bool]) -> None:
        kept: dict[Any, Any] = {key: entry for key, entry in self.entries.items() if not unwanted(entry)}
        with atomic_write(self.path) as temporary:
            temporary.write_text("".join(json.dumps(asdict(entry)) + "\n" for entry in kept.values()))
        self.entries = kept

    def _keep(self, entry: Any) -> None:
        self.entries[entry.key] = entry
