"""Solving a model in pieces: whether that pays, the run, and the answer for the whole model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

from clpn_core.linalg.memory import UnsolvableError
from clpn_core.problem.result import Result, Settings, Shortfall, Status
from clpn_core.problem.statement import Point, Step, restore
from clpn_core.projectors.plans import plan_cliques
from clpn_core.search import ROUGH, Role
from clpn_io.model import Model
from clpn_io.model.answer import Answer
from clpn_io.model.attempts import or_else
from clpn_io.model.cliques.rewriting import Cliques, find_cliques
from clpn_io.model.lifting import OnIteration, OnSetup, lift, run_lowered
from clpn_io.model.lowering import Lowering
from clpn_io.model.model_box import Later, model_box
from clpn_io.model.solution import Solution


@dataclass(frozen=True, eq=False)
class _Agreement:
    """A point is judged with the values that the user will get, not with copies that only come close."""

    pieces: "Pieces"

    def restore(self, point: Point) -> Point:
        pieces = self.pieces
        return pieces.in_statement(*pieces.cliques.agreed(*pieces.in_model(point)), point.ray)

    def carry(self, point: Point) -> Point:
        return point


class Pieces(Lowering):
    """The lowering of the model with cliques."""

    def __init__(self, cliques: Cliques) -> None:
        self.cliques = cliques
        self.role: Role = None
        super().__init__(cliques.model)

    def _first_steps(self) -> tuple[Step, ...]:
        return (_Agreement(self),)

    def as_stated(self, row: int | None, variable: int | None) -> tuple[Model, int | None, int | None]:
        return self.cliques.whole, *self.cliques.stated(row, variable)

    def run(
        self,
        settings: Settings,
        start: Solution | None,
        on_iteration: OnIteration,
        on_setup: OnSetup,
        whole: Callable[[Settings], Result],
    ) -> Result:
        """If the pieces fall short, the `whole` model is solved, where it fits."""
        began, start = perf_counter(), start and self.cliques.start(start)
        own = replace(settings, projector="interior")
        result = run_lowered(self, own, start, on_iteration, on_setup, role=self.role)
        result = replace(result, settings=settings, in_pieces=True)
        if result.status == "optimal":
            result = self._with_sum_errors(result)
        try:
            return or_else(result, began, whole)
        except (UnsolvableError, MemoryError):
            return result

    def _with_sum_errors(self, result: Result) -> Result:
        """The solver has judged each clique. The user's own cone holds their sum."""
        primal, dual = self.cliques.sum_errors(*self.in_model(result.stated))
        errors = result.errors
        errors = replace(errors, primal=max(errors.primal, primal), dual=max(errors.dual, dual))
        if errors.worst <= result.settings.tol:
            return replace(result, errors=errors)
        shortfall = Shortfall("primal" if primal > dual else "dual", errors.worst)
        status: Status = "inaccurate" if errors.worst <= ROUGH else "stalled"
        return replace(result, errors=errors, status=status, shortfall=shortfall)

    def answer(self, result: Result) -> Answer:
        """The whole matrices are formed only when x or y is read."""
        cliques, whole = self.cliques, self.cliques.whole
        # The completion starts from the values that it was judged from, so that it gives the same factor.
        point = Point(result.x, result.multipliers)
        x, y = self.in_model(result.stated if result.stated.ray else restore(self.steps[1:], point))
        return lift(self, result).changed(
            model=whole,
            x=partial(cliques.whole_x, x),
            y=partial(cliques.whole_y, y),
            model_box=Later(model_box, whole),
            relaxed=bool(len(whole.integers)),
        )


def in_pieces(model: Model) -> Pieces | None:
    """None unless the cliques are predicted to be clearly the fastest way."""
    if model.Q is not None or not (found := find_cliques(model)):
        return None
    pieces = Pieces(found)
    if not (plan := plan_cliques(pieces.box_clp, found.variables.covers + found.rows.covers)):
        return None
    pieces.role = "trial" if plan.thrifty else None
    return pieces
