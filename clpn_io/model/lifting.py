"""Running the solver on a lowered model, and telling its result in the model's own terms."""

from collections.abc import Callable
from functools import partial
from time import perf_counter

import numpy as np

from clpn_core.analysis import Analysis
from clpn_core.arrays import Floats
from clpn_core.problem.result import Iteration, Result, Settings, Setup, Status
from clpn_core.search import Role
from clpn_core.solver import run
from clpn_io.model import Model
from clpn_io.model.answer import Answer
from clpn_io.model.attempts import or_else
from clpn_io.model.lowering import Lowering
from clpn_io.model.model_box import Later, model_box, weakest_origin
from clpn_io.model.shortfall import explain
from clpn_io.model.solution import Solution
from clpn_io.model.start import starting_point

_MIRRORED: dict[Status, Status] = {"infeasible": "unbounded", "unbounded": "infeasible"}

OnIteration = Callable[[Iteration], None] | None
OnSetup = Callable[[Setup], None] | None


def run_lowered(
    lowering: Lowering,
    settings: Settings,
    start: Solution | None,
    on_iteration: OnIteration,
    on_setup: OnSetup,
    analysis: Analysis | None = None,
    role: Role = None,
) -> Result:
    """The lines that `on_iteration` gets have the model's own sign.

    A start or an earlier analysis may save time, and must not cost the answer. `optimal`, `infeasible` and
    `unbounded` are checked on the problem, however they were reached. Any other end may be the fault of what
    was reused, so a solve without it follows.
    """
    listener = on_iteration and (lambda line: on_iteration(_lift_line(lowering, line)))
    solve = partial(run, lowering.box_clp, on_iteration=listener, on_setup=on_setup, role=role)
    began, point = perf_counter(), None if start is None else starting_point(lowering, start)
    reuses = point is not None or (analysis is not None and analysis.fits(lowering.box_clp))
    result = solve(settings, point, analysis=analysis)
    return or_else(result, began, solve) if reuses else result


def _lift_line(lowering: Lowering, line: Iteration) -> Iteration:
    if lowering.box_sign > 0:
        return line
    iteration, newton_steps, gamma, objective, *rest = vars(line).values()
    return Iteration(iteration, newton_steps, -gamma, -objective, *rest)


def lift(lowering: Lowering, result: Result) -> Answer:
    model, status, bound = lowering.model, result.status, result.stated_bound
    objectives = result.objective, result.dual_objective
    values = [None if v is None else lowering.box_sign * v + 0.0 for v in objectives]
    if lowering.dualised:
        status, values = _MIRRORED.get(status, status), values[::-1]
    x, y = lowering.in_model(result.stated)
    bound = None if bound is None else lowering.sign * bound + 0.0
    return Answer(
        model=model,
        status=status,
        objective=values[0],
        dual_objective=values[1],
        bound=bound,
        box=Later(weakest_origin, model, lowering),
        x=x,
        y=y,
        errors=result.errors,
        newton_steps=result.newton_steps,
        iterations=result.iterations,
        history=tuple(_lift_line(lowering, line) for line in result.history),
        settings=result.settings,
        model_box=Later(model_box, model, lowering),
        binding=() if values[0] is None else _binding(model, x, y, values[0], result.errors.worst),
        relaxed=bool(len(model.integers)),
        projector=result.projector,
        shortfall=explain(lowering, result, x, y),
        proven_bound=bound,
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
        * (min(1.0, float(np.abs(model.gradient(x)) @ np.abs(x))) + abs(objective - model.offset))
    )
    typical = np.abs(x).max(initial=0)
    return tuple(
        index
        for index, bound in enumerate(model.declared)
        if np.abs(y[bound.start : bound.stop])
        @ np.maximum(sizes[bound.start - first : bound.stop - first], typical)
        > floor
    )
