"""The one rule that grades every solver's answer. docs/benchmarks.md states it in words."""

from dataclasses import dataclass
from typing import Literal, get_args

from benchmarks.answers import Known
from clpn_io.check import Verdict

Grade = Literal["solved", "inaccurate", "overstated", "refused", "unsupported", "missed", "wrong"]
GRADES: tuple[Grade, ...] = get_args(Grade)
#: The grades of answers that are of some use. Only their times are compared.
ANSWERED = ("solved", "inaccurate", "overstated")
#: The grades of claims that the check or the table does not bear out.
FALSE_CLAIMS = ("overstated", "wrong")

#: The statuses with which a solver claims to be sure.
SURE = ("optimal", "infeasible", "unbounded")
#: The largest error of a solved problem. It is taken by norms, since no peer aims at the stricter tests.
ACCURATE = 1e-6
#: The largest error of an answer that is still of use. It leaves room above the loosest default, SCS's 1e-4.
ROUGH = 1e-3


@dataclass(frozen=True)
class Outcome:
    """What a solver said, and what the check found in the values that it returned."""

    status: str
    verdict: Verdict | None = None
    #: The objective that it printed, which must be right as well as that of its values.
    objective: float | None = None
    #: Its proven bound on the optimum: an upper one when maximising, and otherwise a lower one.
    bound: float | None = None
    maximize: bool = False
    #: Whether it searched over integers. The table's value then stands in for a proof of optimality.
    searched: bool = False


def grade(known: Known, outcome: Outcome) -> tuple[Grade, str]:
    """The grade, and the reason for it where it is neither `solved` nor `refused`."""
    status, sure = outcome.status, outcome.status in SURE
    if status == "refused":
        return ("refused", "") if known.status == "refused" else ("unsupported", "a valid file was refused")
    if sure and status not in known.true_statuses:
        return "wrong", f"{status}, but the table has {known.status}"
    if _bound_is_false(known, outcome):
        truth = known.status if known.objective is None else known.objective
        return "wrong", f"the bound is {outcome.bound}, but the table has {truth}"

    grave = _flaw(known, outcome, ROUGH, max(known.tolerance, ROUGH))
    flaw = grave or _flaw(known, outcome, ACCURATE, known.tolerance)
    if not sure:
        return "missed" if grave else "inaccurate", f"{status}; {flaw}" if flaw else status
    if not flaw:
        return "solved", ""
    # Where there is no optimum, the table itself shows that the status is true, however poor the certificate.
    is_confirmed = known.status in ("infeasible", "unbounded")
    return "wrong" if grave and not is_confirmed else "overstated", flaw


def bound_gap(known: Known, outcome: Outcome) -> float | None:
    """|bound − optimum| / (1 + |optimum|). The checked objective stands in where the table has no value."""
    optimum = known.objective
    if optimum is None and outcome.verdict is not None:
        optimum = outcome.verdict.objective
    return None if outcome.bound is None or optimum is None else abs(_relative(outcome.bound, optimum))


def _relative(value: float, optimum: float) -> float:
    return (value - optimum) / (1 + abs(optimum))


def _bound_is_false(known: Known, outcome: Outcome) -> bool:
    if outcome.bound is None:
        return False
    if known.objective is None:
        return known.status == "unbounded"
    excess = _relative(outcome.bound, known.objective)
    return (-excess if outcome.maximize else excess) > known.tolerance


def _flaw(known: Known, outcome: Outcome, largest_error: float, tolerance: float) -> str:
    """Why the values fall short of these two limits, or an empty string if they meet both."""
    verdict = outcome.verdict
    if outcome.searched and outcome.status == known.status == "infeasible":
        return ""  # No certificate need exist, so the table alone decides.
    if verdict is None:
        return "no values were returned"
    claim = "optimal" if verdict.claim == "feasible" and outcome.searched else verdict.claim
    if claim not in ((outcome.status,) if outcome.status in SURE else known.true_statuses):
        return "the values do not show the status"
    if not verdict.normwise_error <= largest_error:
        return f"an error of {verdict.normwise_error:.1e}"
    if known.objective is not None:
        for objective in (verdict.objective, outcome.objective):
            if objective is not None and not abs(_relative(objective, known.objective)) <= tolerance:
                return f"the objective is {objective:.10g}, but the table has {known.objective}"
    return ""
