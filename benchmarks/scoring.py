"""Turning records into the figures that are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from benchmarks.records import Record

Results = Mapping[tuple[str, str, int | None], Record]
Clock = Literal["seconds", "solve_seconds", "process_seconds"]

SHIFT = 1.0


def shifted_mean(times: Sequence[float]) -> float:
    """The geometric mean of times shifted by 1 s, so that tiny files do not decide it."""
    return float(np.exp(np.mean(np.log(np.add(times, SHIFT)))) - SHIFT)


def penalty(baseline_seconds: float) -> float:
    """What a miss counts as."""
    return 10 * baseline_seconds + 10


@dataclass(frozen=True)
class Contest:
    """Solvers against a baseline, on one thread. The baseline's own time counts even where it misses."""

    results: Results
    cases: Sequence[str]
    baseline: str
    clock: Clock

    def pairs(self, solver: str) -> list[tuple[Record, Record]]:
        """The solver's record and the baseline's, for each case that both have run."""
        keys = (((case, solver, 1), (case, self.baseline, 1)) for case in self.cases)
        return [
            (self.results[a], self.results[b]) for a, b in keys if a in self.results and b in self.results
        ]

    def counted(self, record: Record, base: Record) -> float:
        if record.right or record is base:
            return getattr(record, self.clock)
        return penalty(getattr(base, self.clock))

    def times(self, solver: str) -> tuple[list[float], list[float]]:
        pairs = self.pairs(solver)
        return [self.counted(*pair) for pair in pairs], [getattr(base, self.clock) for _, base in pairs]

    def mean_ratio(self, solver: str) -> float | None:
        own, base = self.times(solver)
        return shifted_mean(own) / shifted_mean(base) if own else None

    def profile(self, solvers: Sequence[str]) -> dict[str, np.ndarray]:
        """Each solver's time over the best right time, on each case that all have run; a miss is inf."""
        cases = [case for case in self.cases if all((case, solver, 1) in self.results for solver in solvers)]
        records = [[self.results[case, solver, 1] for case in cases] for solver in solvers]
        times = np.array([[getattr(r, self.clock) if r.right else np.inf for r in row] for row in records])
        best = times.min(axis=0)
        return dict(zip(solvers, times / np.where(np.isfinite(best), best, 1), strict=True))
