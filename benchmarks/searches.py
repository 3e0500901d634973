"""Compare clpn's two searches for integers, on the models with a PSD cone and on those without."""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import markdown
from benchmarks.answers import read_answers
from benchmarks.records import Case
from benchmarks.scoring import Race, mean_ratio, wins
from clpn_core.cones.psd import Psd
from clpn_core.integers.solver import Method
from clpn_core.problem.result import Settings
from clpn_io.model.integers import IntegerModel
from clpn_io.model.lowering import Lowering


@dataclass(frozen=True)
class _Trial:
    """`race` has the time with cuts first as ours, and that with the tree first as theirs."""

    has_matrices: bool
    race: Race
    cuts_finished: bool
    tree_finished: bool


def _search(model: IntegerModel, method: Method, cap: float) -> tuple[float, bool]:
    started = time.perf_counter()
    status = model.run(Settings(time_limit=cap, threads=1), method=method).status
    finished = status in ("optimal", "infeasible", "unbounded")
    return time.perf_counter() - started if finished else cap, finished


def _trial(case: Case, cap: float) -> _Trial:
    model = IntegerModel(Lowering(case.read()))
    has_matrices = len(model.lowering.statement.rows.layout.dims_of(Psd)) > 0
    (cuts, cuts_finished), (tree, tree_finished) = _search(model, "outer", cap), _search(model, "tree", cap)
    return _Trial(has_matrices, Race(case.name, cuts, tree), cuts_finished, tree_finished)


def _report(trials: Sequence[_Trial]) -> str:
    rows = []
    for title, has_matrices in (("without a PSD cone", False), ("with one", True)):
        if group := [trial for trial in trials if trial.has_matrices == has_matrices]:
            races = [trial.race for trial in group]
            finished = sum(each.cuts_finished for each in group), sum(each.tree_finished for each in group)
            rows.append((title, len(group), *finished, wins(races), markdown.figure(mean_ratio(races))))
    header = "Models", "Count", "Finished by cuts", "By the tree", "Cuts faster", "Cuts' time over the tree's"
    return markdown.table(header, rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.searches", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="a folder with answers.tsv and integer/")
    add("--cap", type=float, default=10, metavar="SECONDS", help="time for each run (default: 10)")
    add("--into", type=Path, metavar="PAGE", help="also put the table in this page, at <!-- searches -->")
    options = parser.parse_args(argv)
    trials = []
    for known in read_answers(options.folder / "answers.tsv"):
        if known.file.startswith("integer/"):
            trials.append(_trial(Case(known, options.folder / known.file), options.cap))
            print(trials[-1], flush=True)
    text = _report(trials)
    print(text)
    if options.into:
        markdown.publish(options.into, "searches", text, [])


if __name__ == "__main__":
    main()
