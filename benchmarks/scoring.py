"""Turning records into the figures that are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

from benchmarks.programs import PROGRAMS
from benchmarks.records import OURS, Record

Results = Mapping[tuple[str, str, int], Record]

#: Below this time of the peer's, a comparison says more about fixed costs than about the methods.
SLOW_SECONDS = 0.1


@dataclass(frozen=True)
class Race:
    """clpn's time and a peer's on one file."""

    case: str
    ours: float
    theirs: float

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs


def comparable_seconds(record: Record, peer: str) -> float:
    """A program reads its file and a library is handed the model, so reading counts only against programs."""
    return record.seconds if peer in PROGRAMS else record.seconds - record.read_seconds


def pairs(results: Results, cases: Sequence[str], peer: str) -> list[tuple[Record, Record]]:
    """clpn's record and the peer's on one thread, for each of the cases that both have run."""
    keys = (((case, OURS, 1), (case, peer, 1)) for case in cases)
    return [(results[ours], results[theirs]) for ours, theirs in keys if {ours, theirs} <= results.keys()]


def races(results: Results, cases: Sequence[str], peer: str) -> list[Race]:
    """Times are compared only where both solvers answered. Failures are counted apart, with no penalty."""
    return [
        Race(ours.case, comparable_seconds(ours, peer), theirs.seconds)
        for ours, theirs in pairs(results, cases, peer)
        if ours.answered and theirs.answered
    ]


def mean_ratio(found: Sequence[Race]) -> float | None:
    """The geometric mean of clpn's time over the peer's, with no shift."""
    return geometric_mean(race.ratio for race in found) if found else None


def wins(found: Sequence[Race]) -> int:
    return sum(race.ours < race.theirs for race in found)


def profile(results: Results, cases: Sequence[str], peers: Sequence[str]) -> dict[str, np.ndarray]:
    """Each solver's time over the best, on each case that all have run. No answer counts as infinite."""
    solvers = (OURS, *peers)
    cases = [case for case in cases if all((case, solver, 1) in results for solver in solvers)]
    records = [[results[case, solver, 1] for case in cases] for solver in solvers]
    times = np.array(
        [[comparable_seconds(r, peers[0]) if r.answered else np.inf for r in row] for row in records]
    )
    best = times.min(axis=0)
    return dict(zip(solvers, times / np.where(np.isfinite(best), best, 1), strict=True))
