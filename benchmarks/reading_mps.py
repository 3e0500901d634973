"""Time the reading of a large MPS file against HiGHS's reader. Each time is the median of three runs."""

import argparse
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import highspy

from benchmarks import markdown
from benchmarks.reading import write_files
from benchmarks.solvers import RUNS
from clpn_io import convert
from clpn_io.formats.reading import read_model

#: The same linear program takes about this many times more room in MPS than in CBF.
_GROWTH = 1.4


def _by_highs(path: Path) -> None:
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS cannot read {path}")


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reading_mps", description=__doc__)
    parser.add_argument("--megabytes", type=float, default=100, help="the file's size (default: 100)")
    parser.add_argument("--into", type=Path, metavar="PAGE", help="also put the table there, at <!-- mps -->")
    options = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as folder:
        source, path = Path(folder, "problem.cbf"), Path(folder, "problem.mps")
        write_files("cbf", options.megabytes / _GROWTH, source, Path(folder, "rows.txt"))
        convert(source, path)
        runs = [[_seconds(partial(read, path)) for read in (read_model, _by_highs)] for _ in range(RUNS)]
        ours, theirs = map(median, zip(*runs, strict=True))
        row = [markdown.figure(value) for value in (path.stat().st_size / 1e6, ours, theirs, ours / theirs)]
    text = markdown.table(("MPS file (MB)", "clpn (s)", "HiGHS (s)", "Ratio"), [row])
    print(text)
    if options.into:
        markdown.publish(options.into, "mps", text, [])


if __name__ == "__main__":
    main()
