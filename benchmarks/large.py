"""Time clpn and a peer on large and on sparse semidefinite programs, each solve in a process of its own."""

import argparse
import re
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks import markdown, structured
from benchmarks.generated import NEAREST_CORRELATION
from benchmarks.grading import ACCURATE
from benchmarks.libraries import Reply, solve_clarabel, solve_scs
from benchmarks.records import Journal
from benchmarks.solvers import outcome_of
from benchmarks.worker import Worker, WorkerError
from clpn_io.formats.reading import read_model
from clpn_io.model import Kind, Model
from clpn_io.model.generate import generate
from clpn_io.model.problem import Problem
from clpn_io.model.vector_side import vector_side

#: The accuracy at which clpn meets SCS.
ROUGH = 1e-5
#: SCS's stop test is not the check's, so it is tried at each of these shares of `ROUGH` until it passes.
_SCS_SHARES = 1, 0.1, 0.01, 1e-3, 1e-4
#: The check takes the eigenvalues of whole matrices, so it is left out above this order.
_MOST_CHECKED = 3000


@dataclass(frozen=True)
class Contest:
    suite: str
    name: str
    make: Callable[[], Model]
    peer: str | None
    #: The error that counts as solved. At `ACCURATE`, both solvers keep their default tolerances.
    accuracy: float = ACCURATE


@dataclass(frozen=True)
class Entry:
    name: str
    solver: str
    status: str
    seconds: float
    peak_mb: float | None = None
    error: float | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.name, self.solver

    def solved(self, accuracy: float) -> bool:
        return self.status == "optimal" and (self.error is None or self.error <= accuracy)


def nearest_correlation(order: int) -> Model:
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "C.npy"), structured.noisy_correlations(order))
        (path := Path(folder, "model.clp")).write_text(NEAREST_CORRELATION, encoding="utf-8")
        return read_model(path)


def contests(wide: Path | None) -> Iterator[Contest]:
    for path in sorted((wide / "large").iterdir()) if wide else ():
        yield Contest("files", path.name.partition(".")[0], partial(read_model, path.resolve()), "scs", ROUGH)
    theta = partial(structured.theta, 1000, 200_000)
    yield Contest("generated", "Lovász theta, order 1000, 200,000 rows", theta, "scs", ROUGH)
    correlation = partial(nearest_correlation, 500)
    yield Contest("generated", "Nearest correlation matrix, order 500", correlation, "scs", ROUGH)
    yield Contest("generated", "The paper's SDP, 500/100", partial(generate, "sdp", 500, 100, 0), None, ROUGH)
    for pattern in structured.PATTERNS:
        for order in (1000, 1500, 3000, 10_000):
            make = partial(structured.on_pattern, pattern, order)
            yield Contest(
                "sparse", f"{pattern}, order {order:,}", make, "clarabel" if order == 1500 else None
            )


def _peak_mb() -> float:
    """`resource` would report the parent's peak, where that is the larger."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def _order(model: Model) -> int:
    return max(int(b.dims[b.kinds == Kind.PSD].max(initial=0)) for b in (model.variables, model.rows))


def _ours(contest: Contest) -> Entry:
    model = contest.make()
    start = time.perf_counter()
    problem = Problem(model)
    rough = contest.accuracy > ACCURATE
    answer = problem.solve(threads=1, tol=contest.accuracy) if rough else problem.solve(threads=1)
    seconds, peak, error = time.perf_counter() - start, _peak_mb(), None
    if _order(model) <= _MOST_CHECKED:
        error = _error(model, Reply(answer.status, answer.x, answer.y, answer.iterations, seconds, 0.0))
    return Entry(contest.name, "clpn", answer.status, seconds, peak, error)


def _theirs(contest: Contest, tol: float) -> Entry:
    """A matrix variable with equations is given as its dual, which is the peers' own form."""
    model = contest.make()
    if model.Q is None and (model.rows.kinds == Kind.ZERO).all():
        model = vector_side(model if model.maximize else replace(model, c=-model.c, maximize=True))
    reply = solve_scs(model, tol) if contest.peer == "scs" else solve_clarabel(model)
    peak = _peak_mb()
    return Entry(contest.name, str(contest.peer), reply.status, reply.seconds, peak, _error(model, reply))


def _error(model: Model, reply: Reply) -> float:
    verdict = outcome_of(model, reply).verdict
    return np.inf if verdict is None else verdict.normwise_error


def measure(contest: Contest, solver: str, cap: float) -> Entry:
    """Of SCS's tries, only the last one's time counts."""
    for share in _SCS_SHARES if solver == "scs" else (1,):
        with closing(Worker(1)) as worker:
            try:
                work = _ours if solver == "clpn" else partial(_theirs, tol=share * contest.accuracy)
                entry = worker.call(cap, work, contest)
            except WorkerError as error:
                return Entry(contest.name, solver, error.status, cap)
        if entry.status != "optimal" or entry.solved(contest.accuracy):
            break
    return entry


def _cells(entry: Entry | None, accuracy: float) -> tuple[str, str, str]:
    if entry is None:
        return "–", "–", "–"
    if entry.status == "killed":
        return "stopped", f"over {entry.seconds:g}", "–"
    word = "overstated" if entry.status == "optimal" and not entry.solved(accuracy) else entry.status
    checked = "not checked" if entry.error is None else f"{entry.error:.0e}".replace("e-0", "e-")
    return f"{word}, {checked}", markdown.figure(entry.seconds), markdown.figure(entry.peak_mb)


def _table(chosen: Sequence[Contest], journal: Journal[Entry], peer: str) -> tuple[str, list[float]]:
    rows, ratios = [], []
    for contest in chosen:
        ours, theirs = (journal.entries.get((contest.name, solver)) for solver in ("clpn", contest.peer))
        ratio = "–"
        if ours and theirs and ours.solved(contest.accuracy):
            if theirs.solved(contest.accuracy):
                ratios += [ours.seconds / theirs.seconds] * (contest.suite == "files")
            prefix = "below " * (theirs.status == "killed")
            ratio = prefix + markdown.figure(ours.seconds / theirs.seconds)
        if ours:
            rows.append(
                (contest.name, *_cells(ours, contest.accuracy), *_cells(theirs, contest.accuracy), ratio)
            )
    header = ("Problem", "clpn, error", "s", "MB", f"{peer}, error", "s", "MB", "Ratio")
    return markdown.table(header, rows), ratios


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large", description=__doc__)
    add = parser.add_argument
    add("wide", type=Path, nargs="?", help="a folder whose subfolder `large` holds problem files")
    add(
        "--match", nargs="+", default=[""], metavar="WORD", help="only problems with one of these in the name"
    )
    add("--rerun", nargs="+", default=[], metavar="SOLVER", help="measure these solvers again")
    add("--cap", type=float, default=300, metavar="SECONDS", help="time for each run (default: 300)")
    add("--out", type=Path, default=Path("build/benchmarks"), help="default: build/benchmarks")
    add("--into", type=Path, metavar="PAGE", help="also put the tables at <!-- large --> and <!-- sparse -->")
    options = parser.parse_args(argv)
    options.out.mkdir(parents=True, exist_ok=True)
    journal, every = Journal(options.out / "large.jsonl", Entry), list(contests(options.wide))
    for contest in every:
        for solver in filter(None, ("clpn", contest.peer)):
            due = solver in options.rerun or (contest.name, solver) not in journal.entries
            if due and any(word in contest.name for word in options.match):
                journal.add(entry := measure(contest, solver, options.cap))
                print(entry, flush=True)
    large, ratios = _table([each for each in every if each.suite != "sparse"], journal, "SCS")
    if ratios:
        mean = markdown.figure(geometric_mean(ratios))
        large += f"\n\nOn the {len(ratios)} public files that both solved, the mean ratio is {mean}."
    sparse, _ = _table([each for each in every if each.suite == "sparse"], journal, "Clarabel")
    for name, text in (("large", large), ("sparse", sparse)):
        print(f"\n{text}")
        if options.into:
            markdown.publish(options.into, name, text, [])


if __name__ == "__main__":
    # The worker looks the functions up by their module's name, which must not be `__main__`.
    from benchmarks import large as named

    named.main()
