"""Solve a folder of problems, compare with its table of answers, and print right, missed and wrong.

Exits with 1 if any answer is wrong, or if fewer than --least of them are right.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from fnmatch import fnmatch
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.answers import Known, read_answers
from benchmarks.markdown import publish, table
from benchmarks.ours import run_ours
from benchmarks.records import Case, Journal, Record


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
    kept = {name for name, record in earlier.items() if record.right and options.resume}

    records = [earlier[row.file] for row in rows if row.file in kept]
    cases = [Case(row, options.folder / row.file) for row in rows if row.file not in kept]
    # The longest go first, so that no job is left running alone at the end.
    cases.sort(key=lambda case: "large" not in case.known.tags)
    pool = ThreadPoolExecutor(options.jobs)
    try:
        with threadpool_limits(1):
            jobs = [pool.submit(run_ours, case, options.threads, options.cap) for case in cases]
            for job in as_completed(jobs):
                records.append(job.result())
                print(records[-1], flush=True)
                if journal:
                    journal.add(records[-1])
    finally:
        pool.shutdown(cancel_futures=True)

    failures = sorted((record for record in records if not record.right), key=lambda r: (r.grade, r.case))
    counts = Counter(record.grade for record in records)
    print("", *failures, sep="\n")
    tally = (
        f"right {counts['right']}, missed {counts['missed']}, wrong {counts['wrong']} "
        f"of {len(records)} ({counts['right'] / len(records):.1%} right)"
    )
    print(tally)
    if options.into:
        lines = [(record.case, record.grade, record.reason) for record in failures]
        listing = table(("File", "Grade", "Outcome"), lines) if lines else ""
        publish(options.into, "corpus", f"{tally.capitalize()}.\n\n{listing}", [])
    return int(counts["wrong"] > 0 or counts["right"] < options.least * len(records))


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
    add("--least", type=float, default=0.98, help="the share that must be right (default: 0.98)")
    add("--results", type=Path, metavar="JSONL", help="append each result to this file")
    add("--resume", action="store_true", help="skip the files that --results has as right")
    add("--into", type=Path, metavar="PAGE", help="also put the tally in this page, at <!-- corpus -->")
    return parser


if __name__ == "__main__":
    raise SystemExit(main())
