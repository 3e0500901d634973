"""clpn on a case: as the command that a user would run, and as a call in a running process."""

import json
import sys
import tempfile
import time
from dataclasses import dataclass, fields
from pathlib import Path

from benchmarks.grading import ACCURATE, Outcome, bound_gap, grade
from benchmarks.libraries import Reply
from benchmarks.process import Run, run
from benchmarks.records import COMMAND, Case, Record
from clpn_io.check import check
from clpn_io.files.errors import InputError
from clpn_io.model.problem import Problem

#: Time for the command to notice its own limit and write what it has, before it is killed.
_GRACE = 30.0


def solve_file(case: Case, threads: int) -> Reply:
    """Read and solve in this process. The solve's time includes lowering the model and lifting the result."""
    start = time.perf_counter()
    model = case.read()
    read, cpu = time.perf_counter(), time.process_time()
    answer = Problem(model, relax="relax" in case.known.tags).solve(threads=threads)
    times = time.perf_counter() - read, time.process_time() - cpu
    return Reply(answer.status, answer.x, answer.y, answer.iterations, *times, read - start, answer.bound)


@dataclass(frozen=True)
class _Report:
    """The part of `--json` that is used here."""

    status: str
    read_seconds: float
    solve_seconds: float
    objective: float | None = None
    bound: float | None = None
    iterations: int | None = None
    nodes: int | None = None


def run_command(case: Case, threads: int, cap: float) -> Record:
    """Run `clpn solve` in a new process, and grade the solution file that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        solution = Path(folder, "answer.sol")
        command: list[str | Path] = [sys.executable, "-m", "clpn_io", "solve", case.path.resolve()]
        command += ["-o", solution, "--json", "-q", "--time-limit", str(cap), "--threads", str(threads)]
        command += ["--relax"] if "relax" in case.known.tags else []
        done = run(command, Path(folder), cap + _GRACE, threads)
        report = _report(done)
        verdict, maximize, trouble = None, False, ""
        if solution.exists():
            try:
                model = case.read()
                maximize = model.maximize
                verdict = check(model, solution, ACCURATE)
            except InputError as error:
                trouble = str(error)
    outcome = Outcome(
        report.status, verdict, report.objective, report.bound, maximize, report.nodes is not None
    )
    mark, reason = grade(case.known, outcome)
    if reason and report.status in ("refused", "crashed"):
        trouble = done.last_words.replace(str(case.path.resolve()), case.path.name)
    return Record(
        case=case.name,
        solver=COMMAND,
        threads=threads,
        status=report.status,
        grade=mark,
        reason=trouble or reason,
        seconds=report.read_seconds + report.solve_seconds,
        read_seconds=report.read_seconds,
        process_seconds=done.seconds,
        peak_mb=done.peak_mb,
        iterations=report.iterations,
        error=None if verdict is None else verdict.normwise_error,
        bound_gap=bound_gap(case.known, outcome),
    )


def _report(done: Run) -> _Report:
    if done.capped:
        return _Report("killed", 0.0, done.seconds)
    if "Traceback" in done.stderr:
        return _Report("crashed", 0.0, done.seconds)
    if done.exit_code == 2 and done.stderr.strip():
        return _Report("refused", done.seconds, 0.0)
    try:
        printed = json.loads(done.stdout)
    except ValueError:
        return _Report("crashed", 0.0, done.seconds)
    return _Report(**{field.name: printed.get(field.name) for field in fields(_Report)})
