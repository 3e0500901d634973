"""Rerun the experiment of Silvestri and Reinelt, and draw its three figures.

Results are kept in OUT/paper.jsonl, and what is there is not run again. Instances are taken one seed at a
time over all sizes, so a run that stops early is still balanced.
"""

import argparse
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks import machine, paper_report
from benchmarks.markdown import publish
from benchmarks.records import Journal
from benchmarks.trials import CONES, PEER, Trial, points, run_trial, warm_up


def main(argv: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(argv)
    journal = Journal(options.out / "paper.jsonl", Trial)
    chosen = [p for p in points(options.cones) if not options.sizes or f"{p.n}/{p.m}" in options.sizes]
    if not chosen:
        raise SystemExit("none of the paper's sizes was chosen")
    journal.forget(lambda trial: trial.method in options.rerun and trial.point in chosen)
    # One table must not mix runs of `wolfe` that were allowed different times.
    journal.forget(lambda trial: trial.method == "wolfe" and trial.cap != options.cap)

    start = time.perf_counter()
    with ProcessPoolExecutor(options.jobs, get_context("spawn"), warm_up) as pool:
        for seed in range(options.instances):
            due = [point for point in chosen if (point, seed) not in journal.entries]
            for trial in pool.map(partial(run_trial, seed=seed, cap=options.cap), due):
                journal.add(trial)
            if due:
                print(
                    f"instance {seed + 1} of {options.instances}: {time.perf_counter() - start:.0f} s",
                    flush=True,
                )

    trials = paper_report.by_point(journal.entries.values())
    if not trials:
        raise SystemExit("there are no results to draw")
    pictures = paper_report.draw_figures(trials, options.out)
    links = [f"![{title}]({name})" for name, _, title, _ in paper_report.FIGURES]
    settings = (
        f"Instances of each size: {max(map(len, trials.values()))}, where the paper has 25. "
        f"Each is run once, and `wolfe` is stopped after {options.cap:g} s."
    )
    text = "\n\n".join([settings, *links, paper_report.tables(trials)]) + "\n"
    (options.out / "paper.md").write_text(f"{machine.describe()}\n\n{text}", encoding="utf-8")
    if options.into:
        publish(options.into, "paper", text, pictures)
        publish(options.into, "machine", machine.describe(), [])
    print(f"\n{text}\nWritten to {options.out / 'paper.md'}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    add = parser.add_argument
    add("--cones", nargs="+", choices=CONES, default=CONES)
    add("--sizes", nargs="+", default=[], metavar="N/M", help="default: the paper's nine for each cone")
    add("--instances", type=int, default=25, help="for each size (default: 25)")
    add("--cap", type=float, default=2, metavar="SECONDS", help="for each run of wolfe (default: 2)")
    add("--jobs", type=int, default=1, help="processes, each on one thread (default: 1)")
    add("--rerun", nargs="+", choices=("wolfe", "interior", PEER), default=[], help="measure these again")
    add("--out", type=Path, default=Path("build/benchmarks"), help="default: build/benchmarks")
    add("--into", type=Path, metavar="PAGE", help="also put the results in this page, at <!-- paper -->")
    return parser


if __name__ == "__main__":
    main()
