"""The tally of a corpus run, as Markdown."""

from collections import Counter
from collections.abc import Sequence

from benchmarks.grading import FALSE_CLAIMS, GRADES
from benchmarks.markdown import table
from benchmarks.records import Record

#: A bound this near the optimum, relative to 1 + |optimum|, proves the answer's first four digits.
CLOSE_BOUND = 1e-4


def summary(records: Sequence[Record]) -> str:
    """A row of grades for each top folder, and then the files that were answered poorly or not at all."""
    folders = sorted({_folder(record) for record in records})
    rows = [_row(f"`{name}`", [r for r in records if _folder(r) == name]) for name in folders]
    if len(rows) > 1:
        rows.append(_row("All", records))
    blocks = [table(("Folder", "Files", *(grade.capitalize() for grade in GRADES), "Close bound"), rows)]
    for grade in ("inaccurate", "missed"):
        if names := sorted(f"`{_name(record)}`" for record in records if record.grade == grade):
            blocks.append(f"{grade.capitalize()}: {', '.join(names)}.")
    if false := sorted((r.case, r.grade, r.reason) for r in records if r.grade in FALSE_CLAIMS):
        blocks.append(table(("File", "Grade", "Reason"), false))
    return "\n\n".join(blocks)


def _folder(record: Record) -> str:
    folder, slash, _ = record.case.partition("/")
    return folder if slash else "."


def _name(record: Record) -> str:
    return record.case.split("/", 1)[-1].removesuffix(".gz").removesuffix(".dat-s").removesuffix(".cbf")


def _row(title: str, records: Sequence[Record]) -> tuple[object, ...]:
    counts = Counter(record.grade for record in records)
    optimal = [record for record in records if record.status == "optimal"]
    close = sum(
        r.grade != "wrong" and r.bound_gap is not None and r.bound_gap <= CLOSE_BOUND for r in optimal
    )
    bounds = f"{close} of {len(optimal)}" if optimal else "–"
    return title, len(records), *(counts[grade] for grade in GRADES), bounds
