"""`clpn solve` and `clpn convert` with `--out-dir`."""

import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, nullcontext
from typing import Any

from tqdm import tqdm

from clpn_io.batch import convert_batch, solve_batch
from clpn_io.batch.table import COLUMNS, SUMMARY_NAME
from clpn_io.batch.tasks import Outcome
from clpn_io.cli import exits, terminal
from clpn_io.files.words import counted, escaped

_SHARED_OPTIONS = ("bounds", "format", "duplicates", "params", "scheduler", "resume")
_SOLVER_OPTIONS = ("relax", "tol", "time_limit", "max_iterations", "threads", "projector", "gap")


def run(arguments: Namespace) -> int:
    solving = arguments.command == "solve"
    options = {name: getattr(arguments, name) for name in _SHARED_OPTIONS + _SOLVER_OPTIONS * solving}
    to: Any = None if solving and arguments.no_output else arguments.to or "sol"
    with closing(_Progress(arguments.quiet)) as progress:
        outcomes = (solve_batch if solving else convert_batch)(
            arguments.files,
            arguments.out_dir,
            to=to,
            jobs=arguments.jobs or 1,
            on_progress=progress.update,
            **options,
        )
    summary = os.path.join(arguments.out_dir, SUMMARY_NAME)
    if arguments.json:
        files = [{key: getattr(outcome, key) for key in (*COLUMNS, "resumed")} for outcome in outcomes]
        terminal.show_json({"files": files, "summary": summary})
    else:
        terminal.show(f"{_table(outcomes, solving)}\n\n{_totals(outcomes)}\nwrote {escaped(summary)}")
    return _exit_code(outcomes)


class _Progress:
    """A bar on a terminal, and elsewhere a line for each file. Messages are shown even when quiet."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar: tqdm | None = None
        self._done = 0

    def update(self, total: int, outcome: Outcome | None) -> None:
        if outcome is None:
            if not self._quiet and sys.stderr is not None and sys.stderr.isatty():
                self._bar = tqdm(total=total, unit="file", leave=False, dynamic_ncols=True)
            return
        self._done += 1
        if self._bar is not None:
            self._bar.update()
        if outcome.resumed:
            return
        if self._bar is None and not self._quiet:
            terminal.log(f"[{self._done}/{total}] {outcome.file}: {outcome.status}")
        with tqdm.external_write_mode(sys.stderr) if self._bar is not None else nullcontext():
            _log_message(outcome)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _log_message(outcome: Outcome) -> None:
    if outcome.status == "error":
        terminal.log(outcome.message)
        return
    named = (outcome.file, outcome.output or outcome.file)
    lines = outcome.message.splitlines()
    terminal.log_notes(line if line.startswith(named) else f"{outcome.file}: {line}" for line in lines)


def _table(outcomes: Sequence[Outcome], solving: bool) -> str:
    if not solving:
        rows = [(each.file, each.status, each.output or "-") for each in outcomes]
        return terminal.table([("file", "status", "output"), *rows], "<<<")
    heading = ("file", "status", "objective", "error", "iterations", "seconds")
    return terminal.table([heading, *map(_solve_row, outcomes)], "<<>>>>")


def _solve_row(outcome: Outcome) -> tuple[str, ...]:
    values = (outcome.objective, outcome.worst_error, outcome.iterations, outcome.solve_seconds)
    specs = (".10g", ".1e", "d", ".2f")
    cells = ("-" if value is None else format(value, spec) for value, spec in zip(values, specs, strict=True))
    return outcome.file, outcome.status, *cells


def _totals(outcomes: Sequence[Outcome]) -> str:
    tally = Counter(outcome.status for outcome in outcomes)
    totals = ", ".join(f"{count:,} {status}" for status, count in tally.most_common())
    resumed = sum(outcome.resumed for outcome in outcomes)
    skipped = f"; {resumed:,} skipped as finished by an earlier run" if resumed else ""
    return f"{counted(len(outcomes), 'file')}: {totals}{skipped}"


def _exit_code(outcomes: Sequence[Outcome]) -> int:
    """The code of the worst outcome. A file that is proven infeasible or unbounded counts as a success."""
    codes = {
        exits.REFUSED if each.status == "error" else exits.OF_STATUS.get(each.status) for each in outcomes
    }
    return next(
        (code for code in (exits.INTERRUPTED, exits.REFUSED, exits.NOT_ACCURATE) if code in codes), exits.OK
    )
