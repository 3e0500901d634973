"""A table of known answers, and the grading of a solver's answer against it."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from clpn_io.check import Verdict

Grade = Literal["right", "missed", "wrong"]

#: The statuses that claim to be sure.
SURE = ("optimal", "infeasible", "unbounded")
#: The largest error that a written answer of ours may have.
OUR_TOLERANCE = 1e-6
#: Each peer scales its stop test in its own way, so its answers get more room. That can only favour it.
PEER_TOLERANCE = 1e-4
HARD_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Known:
    """A row of the table. With no objective, an answer is judged by its errors alone."""

    file: str
    status: str = "optimal"
    objective: float | None = None
    tolerance: float = 0.0
    tags: frozenset[str] = frozenset()

    def matches(self, objective: float | None) -> bool:
        if self.objective is None:
            return True
        allowed = self.tolerance * (1 + abs(self.objective))
        return objective is not None and abs(objective - self.objective) <= allowed


def read_answers(path: Path) -> list[Known]:
    """Tab-separated, with the columns file, status, objective, tolerance and tags."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, delimiter="\t", restval="")
            return [
                Known(
                    row["file"],
                    row["status"],
                    float(row["objective"]) if row["objective"] else None,
                    float(row["tolerance"] or 0),
                    frozenset(row.get("tags", "").replace(",", " ").split()),
                )
                for row in reader
            ]
    except OSError as error:
        raise SystemExit(f"{path}: {error.strerror}") from None
    except KeyError as error:
        raise SystemExit(f"{path}:1: the table has no column {error}") from None
    except ValueError as error:
        raise SystemExit(f"{path}:{reader.line_num}: {error}") from None


def grade_ours(
    known: Known, status: str, objective: float | None, verdict: Verdict | None
) -> tuple[Grade, str]:
    """Grade what the command reported and the check of what it wrote, and say why if it is not right."""
    if status not in SURE:
        if status == "refused" == known.status:
            return "right", ""
        near = known.matches(objective) and verdict is not None and known.matches(verdict.objective)
        if status == "inaccurate" and "hard" in known.tags and known.status == "optimal" and near:
            return "right", ""
        return "missed", status
    if status != known.status:
        return "wrong", f"{status}, but the answer is {known.status}"
    if not known.matches(objective):
        return "wrong", f"objective {objective}, but the answer is {known.objective}"
    if verdict is None or verdict.claim != status:
        return "wrong", f"the written solution does not show that the problem is {status}"
    if not verdict.error <= OUR_TOLERANCE:
        return "wrong", f"the written solution has an error of {verdict.error:.1e}"
    if not known.matches(verdict.objective):
        return "wrong", f"the written solution has the objective {verdict.objective}"
    return "right", ""


def grade_peer(known: Known, status: str, verdict: Verdict | None) -> tuple[Grade, str]:
    """A peer's optimum is judged by its values, whatever it calls them; its other statuses by the table."""
    if known.status != "optimal":
        if status == known.status:
            return "right", ""
        reason = f"{status}, but the answer is {known.status}"
    elif verdict is None:
        reason = status
    elif not (known.matches(verdict.objective) or known.matches(verdict.dual_objective)):
        reason = f"objective {verdict.objective}, but the answer is {known.objective}"
    elif not verdict.error <= (HARD_TOLERANCE if "hard" in known.tags else PEER_TOLERANCE):
        reason = f"an error of {verdict.error:.1e}"
    else:
        return "right", ""
    return "wrong" if status in SURE else "missed", reason
