"""A batch's outcomes as a CSV file that a spreadsheet opens safely."""

import csv
import io
import math
import os
from collections.abc import Iterable
from pathlib import Path

from clpn_io.batch.tasks import Outcome
from clpn_io.files.output import atomic_write

SUMMARY_NAME = "summary.csv"

COLUMNS = (
    "file",
    "status",
    "objective",
    "dual_objective",
    "bound",
    "box",
    "worst_error",
    "newton_steps",
    "iterations",
    "read_seconds",
    "solve_seconds",
    "output",
    "message",
)


def write_csv(outcomes: Iterable[Outcome], path: Path) -> None:
    table = io.StringIO()
    # Quoting all text keeps it whole where the spreadsheet splits at semicolons.
    writer = csv.writer(table, quoting=csv.QUOTE_NONNUMERIC)
    table.write(",".join(COLUMNS) + writer.dialect.lineterminator)
    writer.writerows([_cell(name, getattr(outcome, name)) for name in COLUMNS] for outcome in outcomes)
    text = table.getvalue()
    with atomic_write(path) as temporary:
        # Excel takes a file without a byte-order mark to be in the local code page.
        temporary.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace"))


def _cell(column: str, value: object) -> object:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if not isinstance(value, str):
        return value
    if column in ("file", "output"):
        return _path_as_text(value)
    line = " | ".join(value.splitlines())
    return f"'{line}" if line.lstrip().startswith(("=", "+", "-", "@")) else line


def _path_as_text(path: str) -> str:
    """The path, with `./` before it where a spreadsheet might not take it for text.

    For example, `=a.cbf` would be run as a formula, and `1e5` or `MAR1` would become a number or a date.
    """
    plain = path[:1].isalpha() and Path(path).suffix[1:2].isalpha()
    return path if plain or os.path.isabs(path) or path.startswith(("./", "../")) else f"./{path}"
