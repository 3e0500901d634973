"""Any solver on a case, each in a process of its own, with its answer checked."""

import pickle
import shutil
import sys
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from benchmarks.answers import grade_peer
from benchmarks.libraries import LIBRARIES, Reply
from benchmarks.ours import run_ours
from benchmarks.process import Run, run
from benchmarks.programs import PROBLEM, PROGRAMS, SOLUTION
from benchmarks.records import OURS, TOLERANCE, Case, Record
from clpn_io.check import Verdict, check_values
from clpn_io.errors import InputError
from clpn_io.model import Model
from clpn_io.readers import read_model
from clpn_io.writers import write_model

SOLVERS = (OURS, *PROGRAMS, *LIBRARIES)


def installed(solver: str) -> bool:
    if solver in PROGRAMS:
        return shutil.which(PROGRAMS[solver].executable) is not None
    return solver not in LIBRARIES or find_spec(LIBRARIES[solver].package) is not None


def run_solver(solver: str, case: Case, threads: int | None, cap: float) -> Record | None:
    """None where the solver does not take the case's cones."""
    if solver == OURS:
        return run_ours(case, threads, cap)
    model = case.read()
    model = replace(model, integers=model.integers[:0])
    if solver in LIBRARIES and not LIBRARIES[solver].accepts(model):
        return None
    with tempfile.TemporaryDirectory() as folder:
        runner = _run_program if solver in PROGRAMS else _run_library
        return runner(solver, case, model, Path(folder), threads or 1, cap)


def _run_program(solver: str, case: Case, model: Model, folder: Path, threads: int, cap: float) -> Record:
    program = PROGRAMS[solver]
    # A plain copy, since the programs read neither compressed files nor all that people write.
    write_model(model, folder / PROBLEM)
    done = run([program.executable, *program.prepare(folder, TOLERANCE, threads)], folder, cap, threads)
    verdict = None
    if not done.capped and (folder / SOLUTION).exists():
        try:
            verdict = program.measure(read_model(folder / PROBLEM), folder / SOLUTION)
        except InputError:  # it wrote NaN, or stopped half way
            verdict = None
    end = done.time_of(program.finished, done.seconds)
    record = _record(solver, case, threads, done, program.status(done.stdout), verdict)
    return replace(
        record,
        seconds=end,
        solve_seconds=end - done.time_of(program.started, 0.0),
        iterations=program.iterations(done.stdout),
    )


def _run_library(solver: str, case: Case, model: Model, folder: Path, threads: int, cap: float) -> Record:
    given, returned = folder / "model.pickle", folder / "reply.pickle"
    given.write_bytes(pickle.dumps(model))
    command = [sys.executable, "-m", "benchmarks.libraries", solver, given, returned, TOLERANCE, threads]
    done = run([str(word) for word in command], folder, cap, threads)
    if done.exit_code != 0:
        return _record(solver, case, threads, done, "crashed", None)
    reply = Reply(**pickle.loads(returned.read_bytes()))
    verdict = None if reply.x is None else check_values(model, reply.x, reply.y, "optimal")
    return replace(
        _record(solver, case, threads, done, reply.status, verdict),
        seconds=reply.seconds,
        solve_seconds=reply.seconds,
        cpu_seconds=reply.cpu_seconds,
        iterations=reply.iterations,
    )


def _record(solver: str, case: Case, threads: int, done: Run, status: str, verdict: Verdict | None) -> Record:
    """A record with the times of the whole process."""
    status = "killed" if done.capped else status
    grade, reason = grade_peer(case.known, status, verdict)
    return Record(
        case=case.name,
        solver=solver,
        threads=threads,
        status=status,
        grade=grade,
        reason=done.last_words if status == "crashed" else reason,
        seconds=done.seconds,
        solve_seconds=done.seconds,
        process_seconds=done.seconds,
        cpu_seconds=done.cpu_seconds,
        peak_mb=done.peak_mb,
        error=verdict.error if verdict and case.known.status == "optimal" else None,
    )
