"""Solving or converting many files, in such a way that a fault in one does not stop the others."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from threading import Lock

from clpn_core.problem.result import Settings
from clpn_core.solver import validate
from clpn_io.api import PathLike, given_inputs
from clpn_io.batch.inputs import find_inputs, output_names
from clpn_io.batch.journal import Journal
from clpn_io.batch.local import run_locally
from clpn_io.batch.table import SUMMARY_NAME, write_csv
from clpn_io.batch.tasks import Job, Outcome, Task
from clpn_io.files.errors import InputError
from clpn_io.files.extras import require_extra
from clpn_io.files.output import check_writable
from clpn_io.formats.reading import Duplicates, Params
from clpn_io.formats.table import model_targets, one_of, result_targets
from clpn_io.model import Format

#: Called with the number of files and None before the first of them, then with each outcome as it arrives.
Progress = Callable[[int, Outcome | None], None]


def solve_batch(
    inputs: PathLike | Iterable[PathLike],
    out_dir: PathLike,
    *,
    to: str | None = "sol",
    bounds: PathLike | None = None,
    relax: bool = False,
    format: Format | None = None,
    duplicates: Duplicates = "error",
    params: Params | None = None,
    tol: float = Settings.tol,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    threads: int | None = None,
    projector: str = Settings.projector,
    gap: float = Settings.gap,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    on_progress: Progress | None = None,
) -> tuple[Outcome, ...]:
    """Solve files, folders and globs into `out_dir`, as `sol` or `h5`; None writes only summary.csv."""
    _require_target(to, (*result_targets(), None))
    settings = Settings(tol, time_limit, max_iterations, threads, projector, gap)
    validate(settings)
    job = Job(None if bounds is None else os.fspath(bounds), format, duplicates, relax, settings, params)
    return _run(job, inputs, Path(out_dir), to, jobs, scheduler, resume, on_progress)


def convert_batch(
    inputs: PathLike | Iterable[PathLike],
    out_dir: PathLike,
    *,
    to: str,
    bounds: PathLike | None = None,
    format: Format | None = None,
    duplicates: Duplicates = "error",
    params: Params | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    on_progress: Progress | None = None,
) -> tuple[Outcome, ...]:
    """Convert files, folders and globs into `out_dir`. `to` is a suffix, such as `cbf` or `dat-s.gz`."""
    _require_target(to, model_targets())
    job = Job(None if bounds is None else os.fspath(bounds), format, duplicates, params=params)
    return _run(job, inputs, Path(out_dir), to, jobs, scheduler, resume, on_progress)


def _require_target(to: str | None, choices: tuple[str | None, ...]) -> None:
    if to not in choices:
        raise ValueError(f"to must be {one_of(map(repr, choices))}, not {to!r}")


def _run(
    job: Job,
    inputs: PathLike | Iterable[PathLike],
    out_dir: Path,
    to: str | None,
    jobs: int,
    scheduler: str | None,
    resume: bool,
    on_progress: Progress | None,
) -> tuple[Outcome, ...]:
    if jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}")
    if scheduler is not None:
        require_extra("dask", "distributed", "running on a scheduler")
    if job.bounds is not None and not os.path.isfile(job.bounds):
        raise InputError("cannot read: there is no such file", job.bounds)
    journal = Journal(out_dir)
    files = find_inputs(
        [inputs] if isinstance(inputs, str | os.PathLike) else inputs, out_dir, journal.outputs
    )
    tasks = _plan(job, files, out_dir, to)
    outcomes: dict[str, Outcome] = {}
    lock = Lock()

    def record(task: Task, outcome: Outcome) -> None:
        with lock:
            outcomes[task.file] = outcome
            journal.add(task, outcome)
            if on_progress is not None:
                on_progress(len(tasks), outcome)

    if on_progress is not None:
        on_progress(len(tasks), None)
    for task in tasks:
        journal.note_start(task)
        if resume and (earlier := journal.finished(task)):
            record(task, earlier)
    pending = [task for task in tasks if task.file not in outcomes]
    if pending and scheduler is not None:
        from clpn_io.batch.cluster import run_on_cluster

        run_on_cluster(pending, scheduler, record)
    elif pending:
        run_locally(pending, jobs, record)

    ordered = tuple(outcomes.get(file) or Outcome(file, "interrupted", message="not run") for file in files)
    check_writable(out_dir / SUMMARY_NAME, {path for outcome in ordered for path in outcome.inputs})
    write_csv(ordered, out_dir / SUMMARY_NAME)
    return ordered


def _plan(job: Job, files: list[str], out_dir: Path, to: str | None) -> list[Task]:
    """Name the outputs and make their folders, so that a place that cannot be written is found first."""
    inputs = given_inputs(*files, job.bounds)
    outputs = [] if to is None else output_names(files, out_dir, f".{to}", job.settings is not None, inputs)
    for folder in {out_dir, *(output.parent for output in outputs)}:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder: {error.strerror}", str(folder)) from None
    check_writable(out_dir / SUMMARY_NAME, inputs)
    return [Task(job, file, str(outputs[k]) if outputs else None) for k, file in enumerate(files)]
