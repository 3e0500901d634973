"""Timing several solvers on one case, with each answer checked and graded."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from benchmarks.grading import SURE, Outcome, grade
from benchmarks.libraries import LIBRARIES, Reply
from benchmarks.ours import run_command, solve_file
from benchmarks.process import ROOT, run
from benchmarks.programs import PROBLEM, PROGRAMS, SOLUTION
from benchmarks.records import COMMAND, OURS, Case, Record
from benchmarks.worker import Worker, WorkerError
from clpn_io.check import check_values
from clpn_io.files.errors import InputError
from clpn_io.formats.reading import read_model
from clpn_io.formats.writing import write_model
from clpn_io.model import Model

SOLVERS = (OURS, COMMAND, *PROGRAMS, *LIBRARIES)
#: A time is the median of this many runs.
RUNS = 3
#: A first run longer than this is the only one, since the machine's short hiccups matter little to it.
LONG_SECONDS = 2.0

#: A solver's name and its number of threads.
Entrant = tuple[str, int]

#: A quick program's lines can all arrive at once, which would give it a time of 0. No time is below this.
_RESOLUTION = 1e-4


def installed(solver: str) -> bool:
    if solver in PROGRAMS:
        return shutil.which(PROGRAMS[solver].executable) is not None
    return solver not in LIBRARIES or find_spec(LIBRARIES[solver].package) is not None


def median_record(runs: Sequence[Record]) -> Record:
    """The first run's answer, with the median of each time and of the memory."""
    medians = {
        name: median(values)
        for name in ("seconds", "read_seconds", "process_seconds", "peak_mb")
        if (values := [value for record in runs if (value := getattr(record, name)) is not None])
    }
    return replace(runs[0], runs=len(runs), **medians)


def outcome_of(model: Model, reply: Reply) -> Outcome:
    """Values without a sure status are measured as whatever they fit: a solution or either certificate."""
    verdict = None
    if reply.x is not None or reply.y is not None:
        verdict = check_values(model, reply.x, reply.y, reply.status if reply.status in SURE else None)
    return Outcome(reply.status, verdict, bound=reply.bound, maximize=model.maximize)


class Bench:
    """Runs one solver at a time. Each Python solver keeps a process of its own until `close`."""

    def __init__(self, cap: float) -> None:
        self._cap = cap
        self._workers: dict[Entrant, Worker] = {}

    def close(self) -> None:
        for worker in self._workers.values():
            worker.close()

    def measure(self, case: Case, entrants: Sequence[Entrant]) -> list[Record]:
        """A record for each entrant that takes the case's cones."""
        model = case.read()
        model = replace(model, integers=model.integers[:0])
        runs: dict[Entrant, list[Record]] = {
            (solver, threads): []
            for solver, threads in entrants
            if solver not in LIBRARIES or LIBRARIES[solver].accepts(model)
        }
        with tempfile.TemporaryDirectory() as folder:
            if any(solver in PROGRAMS for solver, _ in runs):
                # The programs get a plain copy, since they read neither compressed files nor CBF.
                write_model(model, Path(folder, PROBLEM))
            # The solvers take turns, so that a slow spell of the machine falls on all alike.
            for _ in range(RUNS):
                for entrant, done in runs.items():
                    if not done or done[0].seconds <= LONG_SECONDS:
                        done.append(self._run(entrant, case, model, Path(folder), checked=not done))
        return [median_record(done) for done in runs.values()]

    def _run(self, entrant: Entrant, case: Case, model: Model, folder: Path, checked: bool) -> Record:
        """A run that is not `checked` serves only for its time."""
        solver, threads = entrant
        if solver == COMMAND:
            return run_command(case, threads, self._cap)
        if solver in PROGRAMS:
            return _run_program(entrant, case, folder, self._cap, checked)
        worker = self._workers.setdefault(entrant, Worker(threads))
        try:
            if solver == OURS:
                reply = worker.call(self._cap, solve_file, replace(case, path=case.path.resolve()), threads)
            else:
                reply = worker.call(self._cap, LIBRARIES[solver].solve, model)
        except WorkerError as error:
            return replace(_record(entrant, case, Outcome(error.status), self._cap), reason=str(error))
        outcome = outcome_of(model, reply) if checked else Outcome(reply.status)
        record = _record(entrant, case, outcome, reply.read_seconds + reply.seconds)
        return replace(record, read_seconds=reply.read_seconds, iterations=reply.iterations)


def _run_program(entrant: Entrant, case: Case, folder: Path, cap: float, checked: bool) -> Record:
    solver, threads = entrant
    program = PROGRAMS[solver]
    (folder / SOLUTION).unlink(missing_ok=True)
    done = run([program.executable, *program.prepare(folder)], folder, cap, threads)
    verdict = None
    if checked and not done.capped and (folder / SOLUTION).exists():
        try:
            verdict = program.measure(read_model(folder / PROBLEM), folder / SOLUTION)
        except InputError:  # it wrote NaN, or stopped half way
            verdict = None
    # clpn's start-up is off its clock, so the program's is taken off too, but never any of its iterations.
    start = min(_launch_seconds(program.executable), done.time_of(program.started, 0.0))
    seconds = max(done.time_of(program.finished, done.seconds) - start, _RESOLUTION)
    outcome = Outcome("killed" if done.capped else program.status(done.stdout), verdict)
    return replace(
        _record(entrant, case, outcome, seconds),
        process_seconds=done.seconds,
        peak_mb=done.peak_mb,
        iterations=program.iterations(done.stdout),
    )


@cache
def _launch_seconds(executable: str) -> float:
    """How long the program takes to print its first line when it is given no file."""
    return median(run([executable], ROOT, 60, 1).lines[0][0] for _ in range(RUNS))


def _record(entrant: Entrant, case: Case, outcome: Outcome, seconds: float) -> Record:
    error = None if outcome.verdict is None else outcome.verdict.normwise_error
    return Record(case.name, *entrant, outcome.status, *grade(case.known, outcome), seconds, error=error)
