"""The problem that `from_arrays` returns, and its answer. Both speak in the caller's own rows."""

from dataclasses import dataclass, field, fields

from numpy.typing import ArrayLike

from clpn_core.arrays import Floats
from clpn_core.integers.result import IntegerResult
from clpn_core.problem.result import Result
from clpn_io.model import given
from clpn_io.model.answer import Answer
from clpn_io.model.arrays import Arrays
from clpn_io.model.problem import Problem
from clpn_io.model.series import Series
from clpn_io.model.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class ArrayAnswer(Answer):
    """`y` and the slack `s` = b − Ax have the order and the scaling of the caller's rows."""

    s: Floats = field(kw_only=True)
    inner: Answer = field(kw_only=True)

    def in_model(self) -> Answer:
        return self.inner


class ArrayProblem(Problem):
    def __init__(self, arrays: Arrays, relax: bool = False, series: Series | None = None) -> None:
        super().__init__(arrays.model(), relax, series or Series())
        self._arrays = arrays

    def with_data(
        self,
        *,
        c: ArrayLike | None = None,
        A: object = None,
        b: ArrayLike | None = None,
        P: object = None,
        bounds: object = None,
    ) -> "ArrayProblem":
        return ArrayProblem(self._arrays.changed(c, A, b, P, bounds), self.relax, self._series)

    def _values(self, start: object) -> Solution:
        if isinstance(start, tuple | list) and len(start) == 2 and start[1] is not None:
            rows = self._arrays.rows
            start = (
                start[0],
                rows.to_model(given.vector("start's y", start[1], len(rows.order), "one for each row")),
            )
        return super()._values(start)

    def lift(self, result: Result | IntegerResult) -> ArrayAnswer:
        inner, arrays = super().lift(result), self._arrays
        slack = arrays.A @ inner.x + (0.0 if inner.status == "unbounded" else arrays.b)
        values = {each.name: vars(inner)[each.name] for each in fields(inner) if each.name != "y"}
        return ArrayAnswer(
            **values, y=arrays.rows.to_caller(inner.y), s=arrays.rows.to_caller(slack), inner=inner
        )
