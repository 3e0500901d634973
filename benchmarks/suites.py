"""Which problems each suite runs, and with which solvers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks import instances
from benchmarks.answers import Known
from benchmarks.records import COMMAND, OURS, Case

#: The paper's instances: a title, the cone, n and m, the number of seeds, the file's format, and the peers.
#: The first has a larger matrix than any in the paper, to show what a box costs a solver that needs rows.
GENERATED = (
    ("SDP 100/100", "sdp", 100, 100, 1, ".dat-s", ("csdp",)),
    ("SDP 100/100, box declared", "sdp", 100, 100, 1, ".h5", ("csdp",)),
    ("SDP 32/100", "sdp", 32, 100, 3, ".cbf", ("csdp", "sdpa", "clarabel", "scs")),
    ("SOCP 500/100", "socp", 500, 100, 3, ".cbf", ("clarabel", "ecos", "scs")),
)


@dataclass(frozen=True)
class Task:
    """A case, which is made only when it is needed, and who runs it."""

    name: str
    make: Callable[[], Case]
    solvers: tuple[str, ...]
    #: Tasks of one group are reported together.
    group: str = ""
    threads: tuple[int, ...] = (1,)


@dataclass(frozen=True)
class Material:
    """Each public problem with the folder that lists it, and a folder for the files that the suites make."""

    rows: list[tuple[Path, Known]]
    folder: Path

    def tasks(
        self, prefix: str, *solvers: str, group: str = "", threads: tuple[int, ...] = (1,)
    ) -> Iterator[Task]:
        """A task for each valid file whose path starts so, unless it is large."""
        for corpus, row in self.rows:
            if row.status != "refused" and "large" not in row.tags and row.file.startswith(prefix):
                yield Task(row.file, partial(Case, row, corpus / row.file), solvers, group, threads)


def sdplib(material: Material) -> Iterator[Task]:
    yield from material.tasks("sdplib/", OURS, "csdp", group="SDPLIB")


def netlib(material: Material) -> Iterator[Task]:
    yield from material.tasks("netlib/", OURS, "clarabel", "highs", group="Netlib")


def cblib(material: Material) -> Iterator[Task]:
    yield from material.tasks("cblib/", OURS, "clarabel", group="CBLIB")


def qps(material: Material) -> Iterator[Task]:
    yield from material.tasks("qps/", OURS, "clarabel", group="Quadratic")


def curved(material: Material) -> Iterator[Task]:
    yield from material.tasks("curved/", OURS, "clarabel", group="Exponential and power")


def boxed(material: Material) -> Iterator[Task]:
    for title, cone, n, m, seeds, suffix, peers in GENERATED:
        for seed in range(seeds):
            name = f"{title}, seed {seed}"
            make = partial(instances.paper_case, material.folder, name, cone, n, m, seed, suffix)
            yield Task(name, make, (OURS, *peers), title)


def startup(material: Material) -> Iterator[Task]:
    """A tiny and a middling SDP, and a sparse LP, which loads other parts of the solver."""
    for name in ("truss1", "mcp500-2"):
        yield from material.tasks(f"sdplib/{name}.", OURS, COMMAND, "csdp")
    yield from material.tasks("netlib/25fv47.", OURS, COMMAND)


def threads(material: Material) -> Iterator[Task]:
    """A large Schur complement, a large matrix block, a small block, and many blocks."""
    for name in ("theta6", "maxG11", "mcp250-1"):
        yield from material.tasks(f"sdplib/{name}.", OURS, threads=(1, 2))
    name = "48 blocks of order 80"
    yield Task(name, partial(instances.many_blocks_case, material.folder, name, 48, 80), (OURS,), "", (1, 2))


SUITES = {suite.__name__: suite for suite in (sdplib, netlib, cblib, qps, curved, boxed, startup, threads)}
