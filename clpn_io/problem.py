"""A model together with its Box-CLP."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

import clpn_core
from clpn_core.arrays import Floats
from clpn_core.problem import BoxCLP, Point, restore
from clpn_core.result import DECLARED, ORIGINS, Iteration, Result, Status
from clpn_io.answer import Answer, ModelBox
from clpn_io.errors import InputError
from clpn_io.lowering import Lowering
from clpn_io.model import Kind, Model
from clpn_io.model_box import model_box

_UNSOLVED = {
    Kind.EXP: "exponential cones (EXP)",
    Kind.EXP_DUAL: "dual exponential cones (EXP*)",
    Kind.POW: "power cones (POW)",
    Kind.POW_DUAL: "dual power cones (POW*)",
}
_MIRRORED: dict[Status, Status] = {"infeasible": "unbounded", "unbounded": "infeasible"}


class Problem:
    """What `read` returns. The model is lowered when `box_clp` is first asked for."""

    def __init__(self, model: Model, relax: bool = False) -> None:
        self.model, self.relax = model, relax

    @cached_property
    def _lowering(self) -> Lowering:
        model = self.model
        kinds = np.append(model.variables.kinds, model.rows.kinds)
        if names := [name for kind, name in _UNSOLVED.items() if (kinds == kind).any()]:
            message = f"{' and '.join(names)} cannot be solved: clpn solves linear, Lorentz and PSD cones"
            raise InputError(message, model.source.path, model.source.cone_line)
        return Lowering(model)

    @property
    def box_clp(self) -> BoxCLP:
        """Raises InputError for exponential and power cones, and for integers without `relax`."""
        lowering, source, count = self._lowering, self.model.source, len(self.model.integers)
        if count and not self.relax:
            message = (
                f"{count} integer variable{'s' * (count > 1)}, and clpn solves continuous problems only; "
                "--relax (relax=True in Python) solves the relaxation"
            )
            raise InputError(message, source.path, source.integer_line)
        return lowering.box_clp

    @property
    def dualised(self) -> bool:
        """Whether `box_clp` is the model's dual, as it is for a model in inequality form."""
        return self._lowering.dualised

    def model_box(self) -> ModelBox:
        return model_box(self._lowering)

    def solve(
        self,
        *,
        tol: float = 1e-7,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        threads: int | None = None,
        projector: str = "interior",
        on_iteration: Callable[[Iteration], None] | None = None,
    ) -> Answer:
        """`clpn_core.solve` on `box_clp`, then `lift`."""
        result = clpn_core.solve(
            self.box_clp,
            tol=tol,
            time_limit=time_limit,
            max_iterations=max_iterations,
            threads=threads,
            projector=projector,
            on_iteration=on_iteration and (lambda line: on_iteration(self.lift_iteration(line))),
        )
        return self.lift(result)

    @property
    def _sign(self) -> float:
        """The model's objective over the Box-CLP's."""
        return -self._lowering.sign if self.dualised else self._lowering.sign

    def lift_iteration(self, line: Iteration) -> Iteration:
        return replace(line, gamma=self._sign * line.gamma, objective=self._sign * line.objective)

    def lift(self, result: Result) -> Answer:
        """The result of solving `box_clp`, in the file's own terms."""
        lowering, status, bound = self._lowering, result.status, result.bound
        point = Point(result.x, result.multipliers, ray=status in _MIRRORED)
        values = [
            None if v is None else self._sign * v + 0.0 for v in (result.objective, result.dual_objective)
        ]
        if self.dualised:
            status, values = _MIRRORED.get(status, status), values[::-1]
            multipliers = restore(lowering.dual_steps, point).multipliers
            bound = None if point.ray else lowering.primal.bound(multipliers)
        x, y = lowering.lift(point)
        box = self.model_box()
        return Answer(
            model=self.model,
            status=status,
            objective=values[0],
            dual_objective=values[1],
            bound=None if bound is None else lowering.sign * bound,
            box=ORIGINS[box.origins.max(initial=DECLARED)],
            x=x,
            y=y,
            errors=result.errors,
            newton_steps=result.newton_steps,
            iterations=result.iterations,
            history=tuple(map(self.lift_iteration, result.history)),
            settings=result.settings,
            model_box=box,
            binding=() if values[0] is None else _binding(self.model, x, y, values[0], result.errors.worst),
            relaxed=bool(len(self.model.integers)),
        )


def _binding(model: Model, x: Floats, y: Floats, objective: float, error: float) -> tuple[int, ...]:
    """A bound binds where its multiplier would buy clearly more than the error, by a move the size of x.

    The multiplier of a loose bound is of the order of the gap over its slack, so its price stays below that.
    """
    if not model.declared or error > 1e-3:
        return ()
    first = model.stated_rows
    sizes = np.abs(model.b[first:]) + abs(model.A[first:]) @ np.abs(x)
    floor = (
        np.sqrt(max(error, 1e-14))
        * 0.1
        * (min(1.0, float(np.abs(model.c) @ np.abs(x))) + abs(objective - model.offset))
    )
    typical = np.abs(x).max(initial=0)
    return tuple(
        index
        for index, bound in enumerate(model.declared)
        if np.abs(y[bound.start : bound.stop])
        @ np.maximum(sizes[bound.start - first : bound.stop - first], typical)
        > floor
    )
