"""`clpn solve` on a case, as a user would run it, with a check of the file that it writes."""

import json
import tempfile
from dataclasses import dataclass, fields
from pathlib import Path

from benchmarks.answers import OUR_TOLERANCE, grade_ours
from benchmarks.process import Run, clpn_command, run
from benchmarks.records import OURS, Case, Record
from clpn_io.check import check
from clpn_io.errors import InputError

#: Time for the command to notice its own limit and write what it has, before it is killed.
_GRACE = 30.0


@dataclass(frozen=True)
class _Report:
    """The part of `--json` that is used here."""

    status: str
    read_seconds: float
    solve_seconds: float
    objective: float | None = None
    iterations: int | None = None


def run_ours(case: Case, threads: int | None, cap: float) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        solution = Path(folder, "answer.sol")
        command: list[str | Path] = [clpn_command(), "solve", case.path.resolve(), "-o", solution]
        command += ["--json", "-q", "--time-limit", str(cap)]
        command += ["--relax"] if "relax" in case.known.tags else []
        command += ["--bounds", case.bounds.resolve()] if case.bounds else []
        command += ["--threads", str(threads)] if threads else []
        done = run(command, Path(folder), cap + _GRACE, threads)
        report = _report(done)
        verdict, trouble = None, ""
        if solution.exists():
            try:
                verdict = check(case.read(), solution, OUR_TOLERANCE)
            except InputError as error:
                trouble = str(error)
    grade, reason = grade_ours(case.known, report.status, report.objective, verdict)
    if grade != "right" and report.status in ("refused", "crashed"):
        trouble = done.last_words
    return Record(
        case=case.name,
        solver=OURS,
        threads=threads,
        status=report.status,
        grade=grade,
        reason=trouble or reason,
        seconds=report.read_seconds + report.solve_seconds,
        solve_seconds=report.solve_seconds,
        process_seconds=done.seconds,
        cpu_seconds=done.cpu_seconds,
        peak_mb=done.peak_mb,
        iterations=report.iterations,
        error=None if verdict is None else verdict.error,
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
    return _Report(**{field.name: printed[field.name] for field in fields(_Report)})
