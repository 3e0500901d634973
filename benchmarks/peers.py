"""Time clpn and its peers in turn, grade each answer, and write the tables and performance profiles.

Results are kept in OUT/peers.jsonl. What is there is not run again, unless --rerun names its solver.
"""

import argparse
import sys
from collections.abc import Sequence
from contextlib import closing
from fnmatch import fnmatch
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import machine, report
from benchmarks.answers import read_answers
from benchmarks.markdown import publish
from benchmarks.process import compile_sources
from benchmarks.records import COMMAND, OURS, Journal, Record
from benchmarks.scoring import Results, profile
from benchmarks.solvers import SOLVERS, Bench, installed
from benchmarks.suites import SUITES, Material


def main(argv: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(argv)
    out: Path = options.out
    (out / "instances").mkdir(parents=True, exist_ok=True)
    rows = [(corpus, row) for corpus in options.corpus for row in read_answers(corpus / "answers.tsv")]
    material = Material(rows, out / "instances")
    plan = {name: list(suite(material)) for name, suite in SUITES.items()}
    machine.level_kernels()
    compile_sources()

    if absent := [solver for solver in options.solvers if not installed(solver)]:
        print(f"not installed, so left out: {', '.join(absent)}", file=sys.stderr)
    if not options.corpus:
        print("no corpus folder was given, so only generated problems are run", file=sys.stderr)
    if slowed := [solver for solver in machine.on_reference_blas() if solver in options.solvers]:
        advice = "install libopenblas0-pthread"
        print(f"on the slow reference BLAS, so left out ({advice}): {', '.join(slowed)}", file=sys.stderr)
    solvers = _with_command(options.solvers) - {*absent, *slowed}
    tasks = [
        task
        for suite in options.suites
        for task in plan[suite]
        if any(fnmatch(task.name, f"*{pattern}*") for pattern in options.match)
    ]
    journal = Journal(out / "peers.jsonl", Record)
    stale, names = _with_command(options.rerun), {task.name for task in tasks}
    journal.forget(lambda record: record.solver in stale and record.case in names)

    # The checks run in this process, and its idle BLAS threads would spin beside the next solver.
    with threadpool_limits(1), closing(Bench(options.cap)) as bench:
        for task in tasks:
            entrants = [
                (solver, count) for solver in task.solvers if solver in solvers for count in task.threads
            ]
            if due := [entrant for entrant in entrants if (task.name, *entrant) not in journal.entries]:
                for record in bench.measure(task.make(), due):
                    print(record, flush=True)
                    journal.add(record)
    _write_reports(plan, journal.entries, out, options.into)


def _with_command(solvers: Sequence[str]) -> set[str]:
    """Naming clpn names both ways of running it."""
    return {*solvers, COMMAND} if OURS in solvers else {*solvers}


def _write_reports(plan: report.Plan, results: Results, out: Path, page: Path | None) -> None:
    blocks, files = [report.summary(plan, results)], [out / "benchmark-times.csv"]
    report.write_times(results, files[0])
    panels = {
        group.title: ratios
        for group in report.groups(plan, results, *report.PUBLIC)
        if len((ratios := profile(results, group.cases, group.peers))[OURS])
    }
    if panels:
        from benchmarks.profiles import draw_profiles

        files.append(out / "profile.png")
        draw_profiles(panels, files[1])
        blocks.append(
            "### Performance profiles\n\n"
            "A curve shows the share of files that a solver answers within a given factor of the "
            "fastest solver's time.\n\n"
            "![Performance profiles](profile.png)"
        )
    blocks.append(f"[{files[0].name}]({files[0].name}) lists every file with each solver's grade and time.")
    text = "\n\n".join(blocks) + "\n"
    (out / "peers.md").write_text(f"{machine.describe()}\n\n{text}", encoding="utf-8")
    if page:
        publish(page, "peers", text, files)
        publish(page, "machine", machine.describe(), [])
    print(f"\n{text}\nWritten to {out / 'peers.md'}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    add = parser.add_argument
    add("corpus", type=Path, nargs="*", help="folders with an answers.tsv and a subfolder for each set")
    add("--suites", nargs="*", choices=SUITES, default=list(SUITES), help="default: all; none: only report")
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS, help="default: all")
    add(
        "--match", nargs="+", default=[""], metavar="PATTERN", help="only cases with one of these in the name"
    )
    add("--rerun", nargs="+", choices=SOLVERS, default=[], help="measure these solvers again")
    add("--cap", type=float, default=60, metavar="SECONDS", help="time for each run (default: 60)")
    add("--out", type=Path, default=Path("build/benchmarks"), help="default: build/benchmarks")
    add("--into", type=Path, metavar="PAGE", help="also put the tables in this page, at <!-- peers -->")
    return parser


if __name__ == "__main__":
    main()
