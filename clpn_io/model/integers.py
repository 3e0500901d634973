"""A model with integer marks on its way to the search, and the search's result on its way back."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.integers.result import IntegerResult, Progress
from clpn_core.integers.solver import Method, solve_integer
from clpn_core.problem.result import DECLARED, ORIGINS, Settings
from clpn_core.problem.statement import Point
from clpn_io.model.answer import Answer, ModelBox, Shortfall
from clpn_io.model.lowering import Lowering
from clpn_io.model.solution import Solution
from clpn_io.model.vector_side import marks_rows, signs, vector_side


class IntegerModel:
    """`lowering` is that of the side which is searched: the model itself, or an SDPA model's vector side."""

    def __init__(self, lowering: Lowering) -> None:
        self.model, self.swapped = lowering.model, marks_rows(lowering.model)
        self.lowering = Lowering(vector_side(self.model)) if self.swapped else lowering

    def run(
        self,
        settings: Settings,
        start: Solution | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        method: Method = "auto",
    ) -> IntegerResult:
        lowering, marks = self.lowering, np.zeros(self.lowering.model.variables.size)
        marks[self.model.integers] = 1
        return solve_integer(
            lowering.statement,
            np.flatnonzero(lowering.variables.value(marks)),
            settings,
            method=method,
            start=None if start is None else self._start(start),
            on_progress=on_progress and (lambda line: on_progress(self.lift_progress(line))),
        )

    def _start(self, start: Solution) -> Floats | None:
        """Only the integers matter, and they come before the multipliers of any declared bound."""
        values = start.y if self.swapped else start.x
        if values is None or start.status in ("infeasible", "unbounded"):
            return None
        return self.lowering.variables.value(
            np.pad(values, (0, self.lowering.model.variables.size - len(values)))
        )

    def answer(self, result: IntegerResult, box: ModelBox) -> Answer:
        x, y = self.lift(result.point)
        return Answer(
            model=self.model,
            status=result.status,
            objective=self.lift_value(result.objective),
            dual_objective=None,
            bound=self.lift_value(result.bound),
            box=ORIGINS[box.origins.max(initial=DECLARED)],
            x=x,
            y=y,
            errors=result.errors,
            newton_steps=result.newton_steps,
            iterations=result.iterations,
            history=tuple(map(self.lift_progress, result.history)),
            settings=result.settings,
            model_box=box,
            binding=(),
            relaxed=False,
            projector=result.projector,
            shortfall=_shortfall(result),
            nodes=result.nodes,
            bound_basis=result.basis,
            proven_bound=self.lift_value(result.proven),
        )

    def lift_value(self, value: float | None) -> float | None:
        return None if value is None else self.lowering.sign * value + 0.0

    def lift_progress(self, line: Progress) -> Progress:
        sign = self.lowering.sign
        return replace(line, gamma=sign * line.gamma, objective=sign * line.objective)

    def lift(self, point: Point) -> tuple[Floats, Floats]:
        """The model's x and y."""
        x, y = self._on_side(point)
        return (y, signs(self.model) * x + 0.0) if self.swapped else (x, y)

    def _on_side(self, point: Point) -> tuple[Floats, Floats]:
        lowering = self.lowering
        x, y = lowering.variables.restore(point.x), lowering.sign * lowering.rows.restore(point.multipliers)
        return x + 0.0, y + 0.0


def _shortfall(result: IntegerResult) -> Shortfall | None:
    if result.status in ("optimal", "infeasible", "unbounded"):
        return None
    if result.status == "interrupted":
        advice = "To go on, give this answer as the start of another solve."
    elif result.status == "limit":
        advice = "Allow more time or iterations" + (
            ", or a wider gap." if result.objective is not None else "."
        )
    else:
        advice = "Give every integer its bounds, and make each big-M constant as small as it can be."
    return Shortfall("integer gap", result.errors.gap, result.settings.gap, None, advice)
