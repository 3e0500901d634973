"""What `clpn solve` prints at the end, for a person or as JSON."""

import textwrap
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING

from clpn_io.cli import terminal

if TYPE_CHECKING:
    from clpn_io.answer import Answer

_MEANINGS = {
    "infeasible": "no point meets the constraints, and a certificate of that was checked",
    "unbounded": "the objective improves without end along a ray, which was checked",
    "inaccurate": "progress ended near the tolerance; this is the best point",
    "stalled": "progress ended far from the tolerance; this is the best point",
    "limit": "out of time or iterations; this is the best point",
    "interrupted": "this is the best point",
}
_SDPA_SIDES = (
    "The status is that of the matrix side: maximise F0.Y with Fi.Y = ci and Y positive semidefinite. "
    "The vector side (minimise c.x with sum xi Fi - F0 positive semidefinite{bounds}) is {meaning}."
)
_VECTOR_SIDE = {"infeasible": "unbounded, if it is feasible at all", "unbounded": "infeasible"}
_ANSWER_KEYS = (
    "objective",
    "dual_objective",
    "box",
    "bound",
    "newton_steps",
    "iterations",
    "errors",
    "relaxed",
)
_MOST_NAMES = 10
_DIGITS = 10


@dataclass
class Report:
    """Empty where Ctrl-C came before there was any point."""

    answer: "Answer | None" = None
    read_seconds: float | None = None
    solve_seconds: float | None = None
    written: list[str] = field(default_factory=list)


def show_json(report: Report) -> None:
    answer = report.answer
    terminal.show_json(
        {
            "status": answer.status if answer else "interrupted",
            **{key: getattr(answer, key) if answer else None for key in _ANSWER_KEYS},
            "binding": answer.binding_bounds if answer else (),
            "read_seconds": report.read_seconds,
            "solve_seconds": report.solve_seconds,
            "outputs": report.written,
        }
    )


def show_summary(report: Report) -> None:
    answer = report.answer
    assert answer is not None
    meaning = _MEANINGS.get(answer.status)
    marks = terminal.counted(len(answer.model.integers), "integer mark")
    steps = terminal.counted(answer.newton_steps, "Newton step")
    terminal.show_fields(
        [
            ("status", f"{answer.status}: {meaning}" if meaning else answer.status),
            ("relaxation", f"this is the relaxation's result, without {marks}" if answer.relaxed else None),
            ("objective", _number(answer.objective)),
            ("dual objective", _number(answer.dual_objective)),
            ("proven bound", _bound(answer)),
            ("box", answer.box),
            ("binding bounds", _binding(answer)),
            ("errors", _errors(answer)),
            ("work", f"{steps}, {terminal.counted(answer.iterations, 'iteration')}"),
            ("seconds", f"{report.read_seconds:.2f} reading, {report.solve_seconds:.2f} solving"),
            ("written", ", ".join(report.written)),
        ]
    )
    if answer.model.source.format == "sdpa" and answer.status in _VECTOR_SIDE:
        bounds = ", with terms for the declared bounds" if answer.model.declared else ""
        sides = _SDPA_SIDES.format(bounds=bounds, meaning=_VECTOR_SIDE[answer.status])
        terminal.show("\n" + textwrap.fill(sides, 100))


def _number(value: float | None) -> str | None:
    return None if value is None else f"{value + 0.0:.{_DIGITS}g}"


def _bound(answer: "Answer") -> str | None:
    if answer.bound is None:
        return None if answer.objective is None else "none"
    # Rounded outwards, so that the printed number is a bound too.
    side, rounding = ("most", ROUND_CEILING) if answer.model.maximize else ("least", ROUND_FLOOR)
    rounded = Context(_DIGITS, rounding).create_decimal(str(answer.bound))
    return f"the optimum is at {side} {_number(float(rounded))}"


def _binding(answer: "Answer") -> str | None:
    if not answer.model.declared or (answer.objective is None and not answer.binding):
        return None
    return terminal.listed(answer.binding_bounds, _MOST_NAMES) or "none"


def _errors(answer: "Answer") -> str:
    if answer.status in ("infeasible", "unbounded"):
        return f"certificate {answer.errors.worst:.1e}"
    return ", ".join(f"{name} {error:.1e}" for name, error in vars(answer.errors).items())
