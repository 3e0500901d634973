"""Run clpn and its peers in turn, check each answer, and write the tables and a performance profile.

Results are kept in OUT/peers.jsonl. What is there is not run again, unless --rerun names its solver.
"""

import argparse
import subprocess
import sys
from collections.abc import Mapping, Sequence
from fnmatch import fnmatch
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import machine, report
from benchmarks.answers import read_answers
from benchmarks.markdown import publish
from benchmarks.process import ROOT, run
from benchmarks.records import OURS, Journal, Record
from benchmarks.scoring import Results, penalty
from benchmarks.solvers import SOLVERS, installed, run_solver
from benchmarks.suites import IMPORTS, SUITES, Material, Task

#: This suite has a command of its own, whose table is taken as it stands.
_READING = "reading"
#: A library's process needs this long to start, before its own clock does.
_START_UP = 1.0


def main(argv: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(argv)
    out: Path = options.out
    (out / "instances").mkdir(parents=True, exist_ok=True)
    rows = read_answers(options.corpus / "answers.tsv") if options.corpus else []
    material = Material(options.corpus or Path(), rows, out / "instances")
    plan = {name: list(suite(material)) for name, suite in SUITES.items()}
    journal = Journal(out / "peers.jsonl", Record)
    machine.level_kernels()

    if absent := [solver for solver in options.solvers if not installed(solver)]:
        print(f"not installed, so left out: {', '.join(absent)}", file=sys.stderr)
    if options.corpus is None:
        print("no corpus folder was given, so only generated problems are run", file=sys.stderr)
    solvers = {*options.solvers, IMPORTS} - {*absent}
    rerun = {*options.rerun, IMPORTS} if OURS in options.rerun else {*options.rerun}
    finished = {key for key in journal.entries if key[1] not in rerun}
    # The checks run here, and idle BLAS threads would spin beside the next solver.
    with threadpool_limits(1):
        for task in (task for suite in options.suites for task in plan.get(suite, ())):
            if any(fnmatch(task.name, f"*{pattern}*") for pattern in options.match):
                _run_task(task, solvers, finished, journal, options.cap)
    if (
        _READING in options.suites
        and OURS in solvers
        and (OURS in rerun or not (out / "reading.md").exists())
    ):
        command = [sys.executable, "-m", "benchmarks.reading"]
        (out / "reading.md").write_bytes(
            subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        )
    _write_reports(plan, journal.entries, out, options.into)


def _run_task(
    task: Task,
    solvers: set[str],
    finished: set[tuple[str, str, int | None]],
    journal: Journal[Record],
    cap: float,
) -> None:
    keys = [
        (task.name, solver, threads)
        for solver in task.solvers
        if solver in solvers
        for threads in task.threads
    ]
    keys = [key for key in keys if key not in finished]
    best: dict[tuple[str, str, int | None], Record] = {}
    # Repeats take turns, so that a slow spell of the machine falls on all alike.
    for repeat in range(task.repeats):
        for key in keys:
            _, solver, threads = key
            baseline = journal.entries.get((task.name, task.solvers[0], threads))
            # Past the penalty for a miss, waiting longer could only make a solver's score worse.
            limit = (
                cap
                if baseline is None or solver == task.solvers[0]
                else penalty(baseline.seconds) + _START_UP
            )
            record = (
                _time_imports(task.name)
                if solver == IMPORTS
                else run_solver(solver, task.make(), threads, min(cap, limit))
            )
            if record is None:
                continue
            best[key] = min(best.get(key, record), record, key=lambda r: (r.right, r.process_seconds))
            if repeat == task.repeats - 1:
                print(best[key], flush=True)
                journal.add(best[key])
    finished.update(keys)


def _time_imports(name: str) -> Record:
    done = run([sys.executable, "-c", "import numpy, scipy.linalg, scipy.sparse"], ROOT, 60, 1)
    seconds = done.seconds
    return Record(
        name, IMPORTS, 1, "", "right", "", seconds, seconds, seconds, done.cpu_seconds, done.peak_mb
    )


def _write_reports(
    plan: Mapping[str, Sequence[Task]], results: Results, out: Path, page: Path | None
) -> None:
    blocks, pictures = [machine.describe(), report.summary(plan, results)], []
    if (out / "reading.md").exists():
        blocks.append("### Reading\n\n" + (out / "reading.md").read_text(encoding="utf-8").strip())
    if panels := _profiles(plan, results):
        from benchmarks.profiles import draw_profiles

        pictures.append(out / "profile.png")
        draw_profiles(panels, pictures[0])
        blocks.append("### Performance profiles\n\n![Performance profiles](profile.png)")
    text = "\n\n".join(blocks) + "\n"
    (out / "peers.md").write_text(text, encoding="utf-8")
    (out / "peers-by-file.md").write_text(report.details(plan, results) + "\n", encoding="utf-8")
    if page:
        publish(page, "peers", text, pictures)
    print(f"\n{text}\nWritten to {out / 'peers.md'}")


def _profiles(plan: Mapping[str, Sequence[Task]], results: Results) -> dict[str, dict]:
    panels = {}
    for title, suite, prefix in (
        ("SDPLIB", "sdplib", ""),
        ("Netlib", "cbf", "netlib/"),
        ("CBLIB", "cbf", "cblib/"),
    ):
        tasks = [task for task in plan[suite] if task.name.startswith(prefix)]
        if not tasks:
            continue
        match = report.contest(tasks, results, "seconds" if suite == "sdplib" else "solve_seconds")
        # A solver that ran on few of the files would shrink everyone's panel to those.
        counts = {solver: len(match.pairs(solver)) for solver in tasks[0].solvers}
        if counts[OURS]:
            ratios = match.profile(
                [solver for solver, count in counts.items() if count >= 0.8 * counts[OURS]]
            )
            if files := len(ratios[OURS]):
                panels[f"{title}, {files} files"] = ratios
    return panels


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    add = parser.add_argument
    suites = [*SUITES, _READING]
    add("corpus", type=Path, nargs="?", help="a folder with answers.tsv, sdplib/, netlib/ and cblib/")
    add(
        "--suites",
        nargs="*",
        choices=suites,
        default=suites,
        help="default: all; none: only write the tables",
    )
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS, help="default: all")
    add(
        "--match", nargs="+", default=[""], metavar="PATTERN", help="only cases whose name holds one of these"
    )
    add("--rerun", nargs="+", choices=SOLVERS, default=[], help="measure these solvers again")
    add("--cap", type=float, default=600, metavar="SECONDS", help="time for each run (default: 600)")
    add("--out", type=Path, default=Path("build/benchmarks"), help="default: build/benchmarks")
    add("--into", type=Path, metavar="PAGE", help="also put the tables in this page, at <!-- peers -->")
    return parser


if __name__ == "__main__":
    main()
