"""What each suite runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from benchmarks import instances
from benchmarks.answers import Known
from benchmarks.records import OURS, Case

#: Stands among the solvers for the bare import that start-up is compared with.
IMPORTS = "imports"
LOOSE_FILE, LOOSE_UPPER = "sdplib/mcp500-2.dat-s", 450
#: Two threads should pay on the first group, and do no harm on the second.
SHOULD_GAIN = ("sdplib/theta6.dat-s", "sdplib/maxG32.dat-s")
SHOULD_NOT_LOSE = ("sdplib/arch0.dat-s", "sdplib/mcp250-1.dat-s", "netlib/25fv47.cbf.gz", "cblib/nb.cbf.gz")
MANY_BLOCKS = "48 blocks of order 80"
DECLARED, AS_ROWS = "SDP 100/100, box declared", "SDP 100/100, box as rows"
_SEEDS = range(3)


@dataclass(frozen=True)
class Task:
    """A case, made only when it is needed, and who runs it. The first solver is the baseline."""

    name: str
    make: Callable[[], Case]
    solvers: tuple[str, ...]
    threads: tuple[int | None, ...] = (1,)
    #: Runs of which the fastest is kept.
    repeats: int = 1


@dataclass(frozen=True)
class Material:
    """The corpus, if there is one, and a folder for the files that the suites make."""

    corpus: Path
    rows: list[Known]
    folder: Path

    def files(self, *prefixes: str) -> list[Known]:
        return [row for row in self.rows if row.file.startswith(prefixes) and row.status != "refused"]

    def task(
        self, row: Known, *solvers: str, threads: tuple[int | None, ...] = (1,), repeats: int = 1
    ) -> Task:
        # Suites share records by name, and a best of several must not be set against a single run.
        name = row.file if repeats == 1 else f"{row.file}, best of {repeats}"
        case = partial(Case, replace(row, file=name), self.corpus / row.file)
        return Task(name, case, solvers, threads, repeats)

    def made(self, name: str, build: Callable[..., Case], *arguments: object) -> Callable[[], Case]:
        return cache(partial(build, self.folder, name, *arguments))


def sdplib(material: Material) -> Iterator[Task]:
    for row in material.files("sdplib/"):
        if "large" not in row.tags:
            yield material.task(row, "csdp", OURS, "sdpa", "dsdp")


def cbf(material: Material) -> Iterator[Task]:
    for row in material.files("netlib/", "cblib/"):
        if "large" not in row.tags:
            yield material.task(row, "clarabel", OURS, "ecos", "highs")


def quick(material: Material) -> Iterator[Task]:
    for row in material.files(""):
        if "quick" in row.tags:
            yield material.task(row, "clarabel" if ".cbf" in row.file else "csdp", OURS)


def box(material: Material) -> Iterator[Task]:
    rows = material.made(AS_ROWS, instances.paper_case, "sdp", 100, 100, 0, ".dat-s")
    yield Task(AS_ROWS, rows, ("csdp",))
    yield Task(AS_ROWS, rows, (OURS,), repeats=3)
    yield Task(DECLARED, material.made(DECLARED, instances.declared_case, 100, 100, 0), (OURS,), repeats=3)


def largest(material: Material) -> Iterator[Task]:
    for kind, n, peers in (
        ("sdp", 32, ("csdp", "sdpa", "dsdp", "clarabel", "scs")),
        ("socp", 500, ("clarabel", "ecos", "scs")),
    ):
        for seed in _SEEDS:
            name = f"{kind.upper()} {n}/100, seed {seed}"
            make = material.made(name, instances.paper_case, kind, n, 100, seed, ".cbf")
            yield Task(name, make, (*peers, OURS))


def loose(material: Material) -> Iterator[Task]:
    for row in material.files(LOOSE_FILE):
        plain = material.task(row, OURS, repeats=2)
        name = f"{row.file}, upper {LOOSE_UPPER}"
        yield plain
        yield Task(
            name,
            material.made(name, instances.with_upper_bound, plain.make(), LOOSE_UPPER),
            (OURS,),
            repeats=2,
        )


def startup(material: Material) -> Iterator[Task]:
    for kind, suffix in (("sdp", ".dat-s"), ("socp", ".cbf")):
        name = f"tiny{suffix}"
        yield Task(
            name, material.made(name, instances.paper_case, kind, 3, 2, 0, suffix), (IMPORTS, OURS), repeats=7
        )


def large(material: Material) -> Iterator[Task]:
    for row in material.files(""):
        if "large" in row.tags:
            yield material.task(row, OURS)


def threads(material: Material) -> Iterator[Task]:
    counts = (1, 2, None)
    for row in material.files(*SHOULD_GAIN):
        yield material.task(row, OURS, threads=counts)
    yield Task(MANY_BLOCKS, material.made(MANY_BLOCKS, instances.many_blocks_case, 48, 80), (OURS,), counts)
    for row in material.files(*SHOULD_NOT_LOSE):
        yield material.task(row, OURS, threads=counts, repeats=2)


SUITES = {
    suite.__name__: suite for suite in (sdplib, cbf, quick, box, largest, loose, startup, large, threads)
}
