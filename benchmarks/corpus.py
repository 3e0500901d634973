"""Give each file of a folder to `clpn solve`, and grade the answers against the folder's table.

Exits with 1 if any answer is wrong or overstated.
"""

import argparse
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from fnmatch import fnmatch
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.answers import Known, read_answers
from benchmarks.corpus_report import summary
from benchmarks.grading import FALSE_CLAIMS
from benchmarks.markdown import publish
from benchmarks.ours import run_command
from benchmarks.records import Case, Journal, Record

#: The grades that another run could not better.
_SETTLED = ("solved", "refused")


def select(rows: list[Known], match: Sequence[str], tags: Sequence[str], skip: Sequence[str]) -> list[Known]:
    """The rows whose file holds one of the patterns, with every one of `tags` and none of `skip`."""
    return [
        row
        for row in rows
        if (not match or any(fnmatch(row.file, f"*{pattern}*") for pattern in match))
        and row.tags.issuperset(tags)
        and row.tags.isdisjoint(skip)
    ]


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    rows = read_answers(options.answers or options.folder / "answers.tsv")
    rows = select(rows, options.match, options.tag, options.skip)
    if not rows:
        raise SystemExit("no row of the table passes the filters")
    if absent := [row.file for row in rows if not (options.folder / row.file).is_file()]:
        raise SystemExit(f"{options.folder / absent[0]}: the table lists this file, but it is not there")
    journal = Journal(options.results, Record) if options.results else None
    earlier = {record.case: record for record in journal.entries.values()} if journal else {}
    kept = {name for name, record in earlier.items() if options.resume and record.grade in _SETTLED}

    records = [earlier[row.file] for row in rows if row.file in kept]
    cases = [Case(row, options.folder / row.file) for row in rows if row.file not in kept]
    # The longest go first, so that no job is left running alone at the end.
    cases.sort(key=lambda case: "large" not in case.known.tags)
    pool = ThreadPoolExecutor(options.jobs)
    try:
        with threadpool_limits(1):
            jobs = [pool.submit(run_command, case, options.threads, options.cap) for case in cases]
            for job in as_completed(jobs):
                records.append(job.result())
                print(records[-1], flush=True)
                if journal:
                    journal.add(records[-1])
    finally:
        pool.shutdown(cancel_futures=True)

    print("", *sorted(str(record) for record in records if record.grade not in _SETTLED), sep="\n")
    text = f"Each file was given at most {options.cap:g} s.\n\n{summary(records)}"
    print(f"\n{text}")
    if options.into:
        publish(options.into, options.section, text, [])
    return int(any(record.grade in FALSE_CLAIMS for record in records))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path)
    add("--answers", type=Path, metavar="TSV", help="the table (default: answers.tsv in the folder)")
    add("--match", nargs="+", default=[], metavar="PATTERN", help="only files whose path holds one of these")
    add("--tag", nargs="+", default=[], help="only rows with all of these tags")
    add("--skip", nargs="+", default=[], metavar="TAG", help="leave out rows with any of these tags")
    add("--jobs", type=int, default=1, help="files at a time (default: 1)")
    add("--threads", type=int, default=1, help="threads for each (default: 1)")
    add("--cap", type=float, default=600, metavar="SECONDS", help="time for each file (default: 600)")
    add("--results", type=Path, metavar="JSONL", help="append each result to this file")
    add("--resume", action="store_true", help="skip the files that --results has as solved or refused")
    add("--into", type=Path, metavar="PAGE", help="also put the tally in this page")
    add("--section", default="corpus", metavar="NAME", help="at its <!-- NAME --> (default: corpus)")
    return parser


if __name__ == "__main__":
    raise SystemExit(main())
