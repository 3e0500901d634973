"""What is run, what it gave, and the file that keeps the results so that a run can resume."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from benchmarks.answers import Grade, Known
from clpn_io.bounds import add_bounds
from clpn_io.model import Model
from clpn_io.output import atomic_write
from clpn_io.readers import read_model

OURS = "clpn"
#: The tolerance that every solver is asked for.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Case:
    """A problem file with its known answer, whose `file` names the case."""

    known: Known
    path: Path
    bounds: Path | None = None

    @property
    def name(self) -> str:
        return self.known.file

    def read(self) -> Model:
        model = read_model(self.path)
        return model if self.bounds is None else add_bounds(model, self.bounds)


@dataclass(frozen=True)
class Record:
    """One solver on one case."""

    case: str
    solver: str
    #: None where the solver chose.
    threads: int | None
    status: str
    grade: Grade
    reason: str
    #: Reading and solving, without start-up and writing.
    seconds: float
    solve_seconds: float
    process_seconds: float
    cpu_seconds: float
    peak_mb: float
    iterations: int | None = None
    error: float | None = None

    @property
    def key(self) -> tuple[str, str, int | None]:
        return self.case, self.solver, self.threads

    @property
    def right(self) -> bool:
        return self.grade == "right"

    def __str__(self) -> str:
        error = "" if self.error is None else f"{self.error:.0e}"
        return (
            f"{self.grade:6} {self.case:44} {self.solver:8} {self.status:10} {self.seconds:8.3f} s "
            f"{self.iterations or '':>4} {error:>6} {self.peak_mb:5.0f} MB  {self.reason}"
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
