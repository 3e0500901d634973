"""Time the reading of DSL models and bounds files that a program wrote, with a line for each item.

Times are processor seconds, each the median of three runs.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import markdown
from benchmarks.solvers import RUNS
from clpn_io.formats.bounds import add_bounds
from clpn_io.formats.reading import read_model
from clpn_io.model.problem import Problem

CONSTRAINTS = 100_000
ENTRIES = 20_000
ORDER = 500

Lines = Callable[[np.random.Generator], Iterable[str]]


def _sum(rng: np.random.Generator, variable: str, indices: Iterable[int]) -> str:
    return " ".join(f"{rng.normal():+.4f} * {variable.format(index)}" for index in indices)


def _sums(rng: np.random.Generator, variable: str) -> Iterator[str]:
    yield f"minimize {_sum(rng, variable, range(ENTRIES))}"
    for row in range(CONSTRAINTS):
        yield f"c{row}: {_sum(rng, variable, rng.integers(ENTRIES, size=rng.integers(2, 9)))} <= {row % 7}"


def _entries_of_a_vector(rng: np.random.Generator) -> Iterator[str]:
    yield f"var x: nonneg({ENTRIES})"
    yield from _sums(rng, "x[{}]")


def _scalars(rng: np.random.Generator) -> Iterator[str]:
    yield from (f"var x{index}: real in [0, {1 + index % 9}]" for index in range(ENTRIES))
    yield from _sums(rng, "x{}")


def _functions(rng: np.random.Generator) -> Iterator[str]:
    yield f"var X: real({ENTRIES}, 2)\nvar t: real\nminimize t"
    for row, (i, j) in enumerate(rng.integers(ENTRIES, size=(CONSTRAINTS, 2)).tolist()):
        p, q, r = rng.normal(size=3).round(4).tolist()
        forms = (
            f"norm(X[{i}] - [{p}, {q}])",
            f"abs(X[{i}, 0] - {p} * X[{j}, 1])",
            f"dot([{p}, {q}], X[{j}])",
        )
        yield f"{forms[row % 3]} <= t {r:+}"


MODELS: dict[str, Lines] = {
    "100,000 sums of 2 to 8 entries of a vector": _entries_of_a_vector,
    "100,000 sums of 2 to 8 of 20,000 scalar variables": _scalars,
    "100,000 constraints with `norm`, `abs` or `dot`": _functions,
}

NEAREST_CORRELATION = """\
param C = load("C.npy")
var X: psd(len(C))
minimize sum_squares(X - C)
diag(X) == 1
"""


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return median(times)


def _written(path: Path, lines: Iterable[str]) -> Path:
    path.write_text("".join(line + "\n" for line in lines))
    return path


def _cases(folder: Path) -> Iterator[tuple[str, Path, Callable[[], object]]]:
    rng = np.random.default_rng(0)
    for name, lines in MODELS.items():
        path = _written(folder / "model.clp", lines(rng))
        yield name, path, partial(read_model, path)

    model = read_model(
        _written(folder / "model.cbf", [f"VER\n3\nOBJSENSE\nMIN\nVAR\n{ENTRIES} 1\nF {ENTRIES}"])
    )
    sides = (f"  {index}: {{lower: {-rng.random():.4f}, upper: {1 + index % 9}}}" for index in range(ENTRIES))
    path = _written(folder / "bounds.yaml", ["variables:", *sides])
    yield "A bounds file with 20,000 entries", path, partial(add_bounds, model, path)

    noise = rng.uniform(-1, 1, (ORDER, ORDER))
    np.save(folder / "C.npy", (noise + noise.T) / 2)
    path = _written(folder / "model.clp", [NEAREST_CORRELATION])
    name = f"The nearest correlation matrix of order {ORDER}, read and lowered"
    yield name, folder / "C.npy", lambda: Problem(read_model(path)).box_clp


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.generated", description=__doc__)
    help = "also put the table in this page, at <!-- generated -->"
    parser.add_argument("--into", type=Path, metavar="PAGE", help=help)
    options = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [name, markdown.figure(path.stat().st_size / 1e6), markdown.figure(_seconds(work))]
            for name, path, work in _cases(Path(folder))
        ]
    text = markdown.table(("Input", "File (MB)", "Time (s)"), rows)
    print(text)
    if options.into:
        markdown.publish(options.into, "generated", text, [])


if __name__ == "__main__":
    main()
