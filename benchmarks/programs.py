"""The peers that are programs reading SDPA files: CSDP and SDPA, each at its default settings."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clpn_io.check import Verdict, check, check_values
from clpn_io.files.errors import InputError
from clpn_io.model import Kind, Model

PROBLEM, SOLUTION = "problem.dat-s", "answer.out"


@dataclass(frozen=True)
class Program:
    executable: str
    #: Writes any parameter file into the folder, and returns the command's arguments.
    prepare: Callable[[Path], list[str]]
    #: Printed as the iterations start, and as soon as they end, before the solution is written.
    started: str
    finished: str
    #: Matches each line of the log, and takes its iteration's number.
    iteration: str
    #: What it prints for each status, in the terms of the matrix side. The first match counts.
    statuses: Mapping[str, str]
    measure: Callable[[Model, Path], Verdict] = check

    def status(self, output: str) -> str:
        return next((name for name, sign in self.statuses.items() if re.search(sign, output)), "stalled")

    def iterations(self, output: str) -> int:
        return max(map(int, re.findall(self.iteration, output, re.MULTILINE)), default=0)


def _prepare_csdp(folder: Path) -> list[str]:
    return [PROBLEM, SOLUTION]


def _prepare_sdpa(folder: Path) -> list[str]:
    # These are SDPA's defaults, but for the last four: by default it prints too few digits to be checked.
    values = [100, 1e-7, 1e2, 2.0, -1e5, 1e5, 0.1, 0.2, 0.9, 1e-7, "%+.16e", "NOPRINT", "%+.16e", "%+.16e"]
    # It expects a remark after each value.
    (folder / "param.sdpa").write_text("".join(f"{value} -\n" for value in values))
    return ["-ds", PROBLEM, "-o", SOLUTION, "-p", "param.sdpa", "-numThreads", "1"]


def _measure_sdpa(model: Model, path: Path) -> Verdict:
    """SDPA prints its vector, then each block of the matrix in full, all in braces."""
    found = re.search(r"xVec =(.*?)xMat =.*?yMat =(.*\})", path.read_text(), re.DOTALL)
    if found is None:
        raise InputError("no solution was written", str(path))
    y, entries = (np.array(re.sub("[{},]", " ", text).split(), dtype=float) for text in found.groups())
    blocks, parts = model.variables, []
    for kind, dim in zip(blocks.kinds, blocks.dims, strict=True):
        part, entries = np.split(entries, [dim * dim if kind == Kind.PSD else dim])
        parts.append(part.reshape(dim, dim)[np.triu_indices(dim)] if kind == Kind.PSD else part)
    return check_values(model, np.concatenate(parts), y, "optimal")


PROGRAMS = {
    "csdp": Program(
        "csdp",
        _prepare_csdp,
        started="Iter:",
        finished="Success",
        iteration=r"^Iter: *(\d+)",
        statuses={
            "infeasible": "SDP is primal infeasible",
            "unbounded": "SDP is dual infeasible",
            "optimal": "(?m)^Success: SDP solved",
        },
    ),
    "sdpa": Program(
        "sdpa",
        _prepare_sdpa,
        started="thetaP",
        finished="phase.value",
        iteration=r"Iteration = (\d+)",
        statuses={
            "infeasible": "= (pFEAS_dINF|pUNBD)",
            "unbounded": "= (pINF_dFEAS|dUNBD)",
            "optimal": "pdOPT",
        },
        measure=_measure_sdpa,
    ),
}
