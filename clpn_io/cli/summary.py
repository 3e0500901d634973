"""What `clpn solve` prints at the end, for a person or as JSON."""

import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from clpn_io.cli import terminal
from clpn_io.files.display import TEXT_WIDTH

if TYPE_CHECKING:
    from clpn_io.model.answer import Answer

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
    "projector",
)
_SEARCH_KEYS = ("nodes", "bound_basis", "proven_bound")


@dataclass
class Report:
    """What a solve has to report. All of it is empty if Ctrl-C came before the solver had any point."""

    answer: "Answer | None" = None
    read_seconds: float | None = None
    solve_seconds: float | None = None
    written: list[str] = field(default_factory=list)


def show_json(report: Report) -> None:
    answer = report.answer
    shortfall = answer.shortfall if answer else None
    terminal.show_json(
        {
            "status": answer.status if answer else "interrupted",
            **{key: getattr(answer, key) if answer else None for key in _ANSWER_KEYS},
            **{key: getattr(answer, key) for key in _SEARCH_KEYS if answer and answer.nodes is not None},
            "binding": answer.binding_bounds if answer else (),
            "shortfall": shortfall and {**vars(shortfall), "reason": shortfall.reason},
            "read_seconds": report.read_seconds,
            "solve_seconds": report.solve_seconds,
            "outputs": report.written,
        }
    )


def show_summary(report: Report) -> None:
    answer = report.answer
    assert answer is not None
    terminal.show_fields(
        [
            *answer.summary(),
            ("seconds", f"{report.read_seconds:.2f} reading, {report.solve_seconds:.2f} solving"),
            ("written", ", ".join(report.written)),
        ]
    )
    if answer.model.source.format == "sdpa" and answer.status in _VECTOR_SIDE and answer.nodes is None:
        bounds = ", with terms for the declared bounds" if answer.model.declared else ""
        sides = _SDPA_SIDES.format(bounds=bounds, meaning=_VECTOR_SIDE[answer.status])
        terminal.show("\n" + textwrap.fill(sides, TEXT_WIDTH))
