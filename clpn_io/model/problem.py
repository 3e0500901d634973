"""A model together with its Box-CLP."""

import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from clpn_core.arrays import Ints
from clpn_core.cached import cached_property
from clpn_core.integers.result import IntegerResult
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.result import Iteration, Result, Settings
from clpn_core.search import Role
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.words import counted
from clpn_io.model import Kind, Model
from clpn_io.model.answer import Answer, ModelBox
from clpn_io.model.attempts import counted_on, settings_left
from clpn_io.model.cliques import LARGE_BLOCK
from clpn_io.model.lifting import OnIteration, OnSetup, lift, run_lowered
from clpn_io.model.lowering import Lowering
from clpn_io.model.model_box import model_box
from clpn_io.model.places import row_name
from clpn_io.model.proof import proven_bound
from clpn_io.model.rounding.numbers import Rounded, agree, rounded
from clpn_io.model.rounding.rows import doubt, find_residue
from clpn_io.model.series import Series
from clpn_io.model.shortfall import blamed
from clpn_io.model.solution import Solution
from clpn_io.model.start import starting_values

if TYPE_CHECKING:
    from clpn_io.model.cliques.pieces import Pieces
    from clpn_io.model.integers import IntegerModel


class Problem:
    """What `read` returns. The model is lowered when `box_clp` is first asked for.

    Its solves leave their analysis to the `series`, if it is in one.
    """

    def __init__(self, model: Model, relax: bool = False, series: Series | None = None) -> None:
        self.model, self.relax, self._series = model, relax, series

    @cached_property
    def _lowering(self) -> Lowering:
        return Lowering(self.model) if self._series is None else self._series.lower(self.model)

    @property
    def searches(self) -> bool:
        """Whether there are integers to search over."""
        return bool(len(self.model.integers)) and not self.relax

    @cached_property
    def _integers(self) -> "IntegerModel":
        from clpn_io.model.integers import IntegerModel

        return IntegerModel(self._lowering)

    @property
    def box_clp(self) -> BoxCLP:
        """Raises InputError for integers without `relax`."""
        if self.searches:
            message = (
                f"a model with {counted(len(self.model.integers), 'integer variable')} is no single Box-CLP; "
                "solve() searches over them, and relax=True gives the relaxation"
            )
            raise InputError(message, self.model.source.path, self.model.source.integer_line)
        return self._lowering.box_clp

    def with_data(
        self, *, c: Any = None, A: Any = None, b: Any = None, P: Any = None, bounds: Any = None
    ) -> "Problem":
        """The same problem with other arrays. Only one from arrays has any to replace."""
        message = "with_data is for a problem from from_arrays; to change a DSL model's data, pass params="
        raise InputError(message, self.model.source.path)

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
        projector: str = "auto",
        on_iteration: Callable[[Iteration], None] | None = None,
        gap: float = Settings.gap,
        start: Answer | tuple[ArrayLike | None, ArrayLike | None] | None = None,
    ) -> Answer:
        """`run`, then `lift`. `start` is an earlier answer, or a pair (x, y)."""
        settings = Settings(tol, time_limit, max_iterations, threads, projector, gap)
        if on_iteration is not None and not callable(on_iteration):
            raise ValueError(f"on_iteration must be a function or None, not {on_iteration!r}")
        return self.lift(self.run(settings, None if start is None else self._values(start), on_iteration))

    def _values(self, start: object) -> Solution:
        """What the user gave as `start`, in the model's coordinates."""
        return starting_values(self.model, start)

    def run(
        self,
        settings: Settings,
        start: Solution | None = None,
        on_iteration: OnIteration = None,
        on_setup: OnSetup = None,
    ) -> Result | IntegerResult:
        """Solves `box_clp`, or searches. The lines that `on_iteration` gets have the model's own sign.

        Where the result rests on rounding errors, the model is solved again without them.
        """
        if len(rows := find_residue(self.model).doubtful):
            self._doubt_rows(rows)
        began, first = perf_counter(), self._run_as_written(settings, start, on_iteration, on_setup)
        if (rounding := self._rounding) is None or not rounding.upholds(written := self._answer(first)):
            return first
        if (left := settings_left(first, seconds := perf_counter() - began)) is None:
            return first
        second = self._rounded._run_as_written(left, None, on_iteration, on_setup)
        if second.status != "optimal":
            return first
        answer = self._rounded._answer(second)
        if agree(written, answer) or not rounding.idle_at(answer.x, answer.y, settings.tol):
            return first
        self._warn(rounding.message(written.status))
        return replace(counted_on(first, seconds, second), rounded=True)

    @cached_property
    def _rounding(self) -> Rounded | None:
        return rounded(self.model)

    @cached_property
    def _rounded(self) -> "Problem":
        assert self._rounding is not None
        return Problem(self._rounding.model, self.relax)

    def _doubt_rows(self, rows: Ints) -> None:
        self._warn(doubt(row_name(self.model, int(rows[0])), len(rows)))

    def _warn(self, message: str) -> None:
        warnings.warn(str(InputError(message, self.model.source.path)), InputWarning, stacklevel=4)

    def _run_as_written(
        self, settings: Settings, start: Solution | None, on_iteration: OnIteration, on_setup: OnSetup
    ) -> Result | IntegerResult:
        """A model with a large sparse PSD block is first solved in pieces, without building `box_clp`."""
        if self.searches:
            return self._integers.run(settings, start, on_iteration)

        def whole(settings: Settings, role: Role = None) -> Result:
            lowering = self._lowering
            with nullcontext() if self._series is None else self._series.analysis(lowering) as analysis:
                return run_lowered(lowering, settings, start, on_iteration, on_setup, analysis, role)

        if settings.projector in ("auto", "interior") and self._pieces is not None:
            return self._pieces.run(settings, start, on_iteration, on_setup, partial(whole, role="whole"))
        return whole(settings)

    @cached_property
    def _pieces(self) -> "Pieces | None":
        sides = self.model.variables, self.model.rows
        if not any(
            side.has(Kind.PSD) and side.dims[side.kinds == Kind.PSD].max() >= LARGE_BLOCK for side in sides
        ):
            return None
        from clpn_io.model.cliques.pieces import in_pieces

        return in_pieces(self.model)

    def _pieces_of(self, result: Result) -> "Pieces | None":
        return self._pieces if result.in_pieces else None

    def blamed(self, result: Result | IntegerResult) -> tuple[int | None, int | None]:
        """The row or the variable of the model at which a result falls short."""
        if isinstance(result, IntegerResult) or result.rounded:
            return None, None
        return blamed(self._pieces_of(result) or self._lowering, result)

    def lift(self, result: Result | IntegerResult) -> Answer:
        """The result of a solve, in the file's own terms."""
        if not result.rounded:
            return self._answer(result)
        answer = self._rounded._answer(result).changed(model=self.model)
        # What is called proven must hold for the data as written.
        if isinstance(result, IntegerResult):
            basis = "relaxations" if result.basis == "proof" else result.basis
            return answer.changed(bound_basis=basis, proven_bound=None)
        bound = None if result.in_pieces else proven_bound(self._lowering, answer.x, answer.y)
        return answer.changed(bound=bound, proven_bound=bound)

    def _answer(self, result: Result | IntegerResult) -> Answer:
        if isinstance(result, IntegerResult):
            return self._integers.answer(result, self.model_box())
        pieces = self._pieces_of(result)
        return lift(self._lowering, result) if pieces is None else pieces.answer(result)
