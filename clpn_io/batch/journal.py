"""The record of finished work that `--resume` goes by: a line of JSON for each file, added as it ends."""

import json
import os
import pickle
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from pathlib import Path

from clpn_io.api import given_inputs
from clpn_io.batch.tasks import Job, Outcome, Task
from clpn_io.files.errors import InputError

_NAME = ".clpn-batch.jsonl"


@dataclass(frozen=True)
class _Entry:
    file: str
    output: str | None
    options: str
    #: The size and time of change of every input, and of the output, by real path.
    stamps: dict[str, list[int] | None]
    outcome: Outcome


class Journal:
    def __init__(self, out_dir: Path) -> None:
        self._path = out_dir / _NAME
        self._entries: dict[tuple[str, str | None], _Entry] = {}
        self._at_start: dict[str, list[int] | None] = {}
        lines = []
        with suppress(OSError):
            lines = self._path.read_bytes().splitlines()
        for line in lines:
            # A line cut off by a kill, or written by another release, only means that the work is redone.
            with suppress(ValueError, TypeError, KeyError):
                fields = json.loads(line)
                entry = _Entry(**{**fields, "outcome": Outcome(**fields["outcome"])})
                self._entries[entry.file, entry.output] = entry

    @property
    def outputs(self) -> set[str]:
        """The real paths of what earlier batches wrote here."""
        return {output for _, output in self._entries if output is not None}

    def note_start(self, task: Task) -> None:
        """Stamp the inputs before they are read, so that an edit during the batch counts as a change."""
        for path in map(os.path.realpath, given_inputs(task.file, task.job.bounds)):
            self._at_start[path] = _stamp(path)

    def finished(self, task: Task) -> Outcome | None:
        """The earlier outcome, if the options are the same and no input or output has changed since."""
        entry = self._entries.get(_key(task))
        if entry is None or entry.options != _options(task.job, entry.outcome):
            return None
        if any(_stamp(path) != stamp for path, stamp in entry.stamps.items()):
            return None
        inputs = tuple(entry.outcome.inputs)
        return replace(entry.outcome, file=task.file, output=task.output, inputs=inputs, resumed=True)

    def add(self, task: Task, outcome: Outcome) -> None:
        if outcome.resumed or outcome.status in ("error", "interrupted"):
            return
        paths = map(os.path.realpath, given_inputs(*outcome.inputs, task.output))
        stamps = {path: self._at_start.get(path) or _stamp(path) for path in paths}
        entry = _Entry(*_key(task), _options(task.job, outcome), stamps, outcome)
        try:
            with self._path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps(asdict(entry)))
        except OSError as error:
            raise InputError(f"cannot write: {error.strerror}", str(self._path)) from None


def _key(task: Task) -> tuple[str, str | None]:
    return os.path.realpath(task.file), task.output and os.path.realpath(task.output)


def _options(job: Job, outcome: Outcome) -> str:
    """The options that the outcome depends on, as text. A limit counts only if the solve reached it."""
    settings = job.settings and replace(job.settings, threads=None)
    if settings and outcome.status != "limit":
        settings = replace(settings, time_limit=None, max_iterations=None)
    bounds = job.bounds and os.path.realpath(job.bounds)
    # A long array prints without its middle, so the params count by their bytes.
    params = sha256(pickle.dumps(dict(job.params))).hexdigest() if job.params else ""
    return repr(replace(job, bounds=bounds, settings=settings, params=None)) + params


def _stamp(path: str) -> list[int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
