"""Grade solvers, at their default settings, on models whose optima are known."""

import argparse
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import cvxpy as cp

from benchmarks import markdown
from benchmarks.models.case import VARIANTS, Case
from benchmarks.models.grading import Grade, Outcome, attempt
from clpn_io.cvxpy import CLPN

SOLVERS = {"clpn": CLPN(), "clarabel": cp.CLARABEL, "scs": cp.SCS}
GRADES: tuple[Grade, ...] = ("right", "missed", "wrong")


def line(case: Case, solver: str, outcome: Outcome) -> str:
    error = "-" if outcome.error is None else f"{outcome.error:.1e}"
    iterations = "-" if outcome.iterations is None else outcome.iterations
    return (
        f"{case!s:<50} {solver:<8} {outcome.grade:<6} {outcome.status:<21} "
        f"{error:>7} {iterations:>4} it {outcome.seconds:6.2f} s"
    )


def tally(counts: Counter[tuple[str, str, Grade]], solvers: Sequence[str]) -> str:
    """A table of the counts, which are by variant, solver and grade."""
    columns = [(solver, grade) for solver in solvers for grade in GRADES]
    rows = {variant: [counts[variant, *column] for column in columns] for variant in VARIANTS}
    rows["all"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    return markdown.table(
        ["Variant", "Cases", *map(" ".join, columns)],
        ([variant, sum(row[: len(GRADES)]), *row] for variant, row in rows.items()),
    )


def main(cases: Iterable[Case], arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=["clpn", "clarabel"])
    parser.add_argument(
        "--match", nargs="+", default=[""], metavar="TEXT", help="run cases with TEXT in field.model/variant"
    )
    parser.add_argument("--failures", action="store_true", help="list only the cases that are not right")
    parser.add_argument("--into", type=Path, metavar="PAGE", help="put the tally in PAGE's models section")
    options = parser.parse_args(arguments)
    chosen = [case for case in cases if any(text in str(case) for text in options.match)]
    if not chosen:
        parser.error(f"no case matches {' or '.join(options.match)}")

    counts: Counter[tuple[str, str, Grade]] = Counter()
    for case in chosen:
        for solver in options.solvers:
            outcome = attempt(case, SOLVERS[solver])
            counts[case.variant, solver, outcome.grade] += 1
            if outcome.grade != "right" or not options.failures:
                print(line(case, solver, outcome), flush=True)
    table = tally(counts, options.solvers)
    print(f"\n{table}")
    if options.into:
        markdown.publish(options.into, "models", table, [])
