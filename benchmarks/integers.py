"""Solve the models with integers by clpn and by SCIP, on one thread, and grade both by the same rule."""

import argparse
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from benchmarks import markdown
from benchmarks.answers import read_answers
from benchmarks.grading import ACCURATE, Outcome, grade
from benchmarks.libraries import Reply
from benchmarks.ours import run_command
from benchmarks.records import Case, Record
from benchmarks.scip import scip_can_state, solve_scip
from benchmarks.scoring import Race, mean_ratio, wins
from benchmarks.standard_form import standard_form
from benchmarks.worker import Worker, WorkerError
from clpn_io.check.integers import measure_integer_point
from clpn_io.model import Model

_GRADES = ("solved", "inaccurate", "overstated", "missed", "wrong")


def _by_scip(worker: Worker, case: Case, model: Model, cap: float) -> Record:
    try:
        reply = worker.call(2 * cap, solve_scip, model, cap)
    except WorkerError as error:
        reply = Reply(error.status, None, None, 0, cap, cap)
    verdict = None if reply.x is None else measure_integer_point(model, reply.x, ACCURATE)
    outcome = Outcome(reply.status, verdict, maximize=model.maximize, searched=True)
    return Record(case.name, "scip", 1, reply.status, *grade(case.known, outcome), reply.seconds)


def _report(ours: Sequence[Record], pairs: Sequence[tuple[Record, Record]]) -> str:
    groups = [("all", "clpn", ours)]
    groups += [
        ("SCIP can state", name, [pair[k] for pair in pairs]) for k, name in enumerate(("clpn", "SCIP"))
    ]
    rows = [
        (files, name, len(records), *(sum(record.grade == each for record in records) for each in _GRADES))
        for files, name, records in groups
    ]
    text = markdown.table(("Files", "Solver", "Count", *map(str.capitalize, _GRADES)), rows)
    sure = ("solved", "overstated")
    races = [
        Race(own.case, own.seconds - own.read_seconds, other.seconds)
        for own, other in pairs
        if own.grade in sure and other.grade in sure
    ]
    if not races:
        return text
    return (
        f"{text}\n\nOn the {len(races)} files that both finished, clpn took "
        f"{markdown.figure(mean_ratio(races))} of SCIP's mean time, and was faster on {wins(races)}.\n"
        f"Its worst ratio was {markdown.figure(max(race.ratio for race in races))}."
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.integers", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="a folder with answers.tsv and integer/")
    add("--cap", type=float, default=60, metavar="SECONDS", help="time for each run (default: 60)")
    add("--into", type=Path, metavar="PAGE", help="also put the table in this page, at <!-- integers -->")
    options = parser.parse_args(argv)
    ours, pairs = [], []
    with closing(Worker(1)) as worker:
        for known in read_answers(options.folder / "answers.tsv"):
            if not known.file.startswith("integer/"):
                continue
            case = Case(known, options.folder / known.file)
            ours.append(run_command(case, 1, options.cap))
            print(ours[-1], flush=True)
            if scip_can_state(standard_form(model := case.read())):
                pairs.append((ours[-1], _by_scip(worker, case, model, options.cap)))
                print(pairs[-1][1], flush=True)
    text = _report(ours, pairs)
    print(text)
    if options.into:
        markdown.publish(options.into, "integers", text, [])


if __name__ == "__main__":
    main()
