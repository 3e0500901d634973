"""Time reading against numpy.loadtxt on the same rows, for large files of several layouts.

Each file is read in a new process. Times are processor seconds, and each is the median of three runs.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import numpy as np

from benchmarks import markdown
from benchmarks.solvers import RUNS
from clpn_io.formats.lines import table
from clpn_io.formats.reading import read_model
from clpn_io.model.problem import Problem

T = TypeVar("T")


@dataclass(frozen=True)
class Layout:
    """A file, as the text before its main table, that table's columns, and the text after it."""

    head: Iterable[str]
    columns: tuple[Any, ...]
    tail: Iterable[str] = ()


def _sdpa_head(m: int, sizes: list[int]) -> list[str]:
    return [f"{m}\n{len(sizes)}\n", " ".join(map(str, sizes)), "\n", "1 " * m, "\n"]


def _sdpa(size: int, rng: np.random.Generator, short: bool = False) -> Layout:
    """One block of order 200. Each matrix fills a tenth of it."""
    row, column = np.triu_indices(200)
    m = size // (15 if short else 33) // 2000
    picks = np.concatenate([np.sort(rng.choice(len(row), 2000, replace=False)) for _ in range(m + 1)])
    values = rng.integers(1, 10, len(picks)) if short else rng.standard_normal(len(picks))
    matrix = np.repeat(np.arange(m + 1), 2000)
    return Layout(
        _sdpa_head(m, [200]), (matrix, np.ones_like(picks), row[picks] + 1, column[picks] + 1, values)
    )


def _sdpa_blocks(size: int, rng: np.random.Generator) -> Layout:
    """Blocks of order 2, each with a constraint of its own."""
    count = size // 114
    block = np.repeat(np.arange(1, count + 1), 3)
    row, column = np.tile([1, 1, 2], count), np.tile([1, 2, 2], count)
    return Layout(_sdpa_head(count, [2] * count), (block, block, row, column, rng.random(3 * count)))


def _sdpa_dense(size: int, rng: np.random.Generator) -> Layout:
    m = size // (20 * 100**2)
    matrices = rng.standard_normal((m + 1, 100, 100))
    return Layout(_sdpa_head(m, [100]), tuple((matrices + matrices.mT).reshape(-1, 100).T))


def _cbf_layout(
    variables: list[tuple[str, int]], rows: list[tuple[str, int]], rng: np.random.Generator
) -> Layout:
    """Ten entries in each row, one in each tenth of the columns."""
    n, m = (sum(size for _, size in cones) for cones in (variables, rows))
    head = ["VER\n1\nOBJSENSE\nMIN\n"]
    for keyword, total, cones in (("VAR", n, variables), ("CON", m, rows)):
        head += [f"{keyword}\n{total} {len(cones)}\n", *(f"{name} {size}\n" for name, size in cones)]
    row = np.repeat(np.arange(m), 10)
    column = np.tile(np.arange(10) * (n // 10), m) + rng.integers(n // 10, size=10 * m)
    columns = row, column, rng.standard_normal(10 * m)
    return Layout([*head, f"ACOORD\n{10 * m}\n"], columns, ["BCOORD\n1\n0 -1\n"])


def _cbf(size: int, rng: np.random.Generator) -> Layout:
    """A linear programme with inequality rows."""
    m = size // 325
    return _cbf_layout([("L+", 2 * m)], [("L-", m)], rng)


def _cbf_shuffled(size: int, rng: np.random.Generator) -> Layout:
    layout = _cbf(size, rng)
    order = rng.permutation(len(layout.columns[0]))
    return replace(layout, columns=tuple(column[order] for column in layout.columns))


def _cbf_cones(size: int, rng: np.random.Generator) -> Layout:
    m = size // 345
    return _cbf_layout([("Q", 3)] * (3 * m), [("L=", m)], rng)


def _cbf_cone_rows(size: int, rng: np.random.Generator) -> Layout:
    count = size // 950
    return _cbf_layout([("F", count)], [("QR", 3)] * count, rng)


FILES: dict[str, Callable[[int, np.random.Generator], Layout]] = {
    "sdpa": _sdpa,
    "sdpa-short-values": lambda size, rng: _sdpa(size, rng, short=True),
    "sdpa-many-blocks": _sdpa_blocks,
    "sdpa-dense": _sdpa_dense,
    "cbf": _cbf,
    "cbf-shuffled": _cbf_shuffled,
    "cbf-many-cones": _cbf_cones,
    "cbf-cone-rows": _cbf_cone_rows,
}


def write_files(name: str, megabytes: float, problem: Path, rows: Path) -> None:
    layout = FILES[name](int(megabytes * 1e6), np.random.default_rng(0))
    body = list(table(*layout.columns))
    with problem.open("w") as whole, rows.open("w") as bare:
        whole.writelines(chain(layout.head, body, layout.tail))
        bare.writelines(body)


@dataclass(frozen=True)
class Costs:
    loadtxt_seconds: float
    read_seconds: float
    lower_seconds: float
    #: The peak after reading and lowering once, above what the process held after its imports.
    megabytes: float


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def _read_and_lower(problem: Path) -> tuple[float, float]:
    start = time.process_time()
    model = read_model(problem)
    read = time.process_time()
    _ = Problem(model).box_clp
    return read - start, time.process_time() - read


def measure(problem: Path, rows: Path) -> Costs:
    baseline = _peak_megabytes()
    runs, peaks = [], []
    for _ in range(RUNS):
        ours = _read_and_lower(problem)
        peaks.append(_peak_megabytes() - baseline)
        start = time.process_time()
        np.loadtxt(rows)
        runs.append((time.process_time() - start, *ours))
    loadtxt, read, lower = map(median, zip(*runs, strict=True))
    return Costs(loadtxt, read, lower, peaks[0])


def _in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _row(name: str, megabytes: float) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        problem, rows = Path(folder, "problem"), Path(folder, "rows.txt")
        # A child's peak memory starts from this process's, so the file is not built here.
        _in_new_process(write_files, name, megabytes, problem, rows)
        costs = _in_new_process(measure, problem, rows)
        size = problem.stat().st_size / 1e6
    ratio = costs.read_seconds / costs.loadtxt_seconds
    return [
        name,
        *map(markdown.figure, (size, costs.read_seconds, ratio, costs.lower_seconds, costs.megabytes)),
    ]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reading", description=__doc__)
    add = parser.add_argument
    add("--megabytes", type=float, nargs="+", default=[10], help="the files' sizes (default: 10)")
    add("--files", choices=FILES, nargs="+", default=list(FILES), help="the layouts (default: all)")
    add("--into", type=Path, metavar="PAGE", help="also put the table in this page, at <!-- reading -->")
    options = parser.parse_args(argv)
    header = ("Layout", "File (MB)", "Reading (s)", "Over loadtxt's", "Lowering (s)", "Peak (MB)")
    text = markdown.table(header, [_row(name, size) for name in options.files for size in options.megabytes])
    print(text)
    if options.into:
        markdown.publish(options.into, "reading", text, [])


if __name__ == "__main__":
    main()
