"""The matrix of a step, in the cheapest form that is still accurate enough.

The normal equations are the fastest, but they square the condition number of A. The augmented system does
not, and nor does an orthogonal factorisation. A solve starts with the normal equations, and moves to one of
the other two once refinement stops converging.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.cones.psd import Psd
from clpn_core.linalg.compressed import Csc
from clpn_core.linalg.operators import FullOperator
from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.linalg.threads import Workers
from clpn_core.projectors.interior.barriers import barrier_of
from clpn_core.projectors.interior.barriers.base import Metric
from clpn_core.projectors.interior.system.augmented import Augmented
from clpn_core.projectors.interior.system.coupled import Coupled
from clpn_core.projectors.interior.system.normal import NormalMatrix, normal_matrix
from clpn_core.projectors.interior.system.orthogonal import Orthogonal
from clpn_core.projectors.interior.system.share import Share
from clpn_core.reductions.stacked import Part, Stacked

_NONE, _NOTHING = np.zeros(0, dtype=np.int64), np.zeros(0)

Form = NormalMatrix | Augmented | Orthogonal


class StepMatrix:
    """Solves Δx = Θ(force − AᵀΔλ) with tΔλ − AΔx = rhs, where only `explicit` coordinates have a force."""

    def __init__(self, problem: Stacked, workers: Workers, known: Patterns) -> None:
        self.problem, self.workers = problem, workers
        self.shares = workers.map(self._share, problem.terms)
        #: Whether the more accurate forms are too costly.
        self.exhausted = False
        #: Whether any solve has missed its goal at first.
        self.needed_refining = False
        if problem.Q is None or problem.Q.nnz == np.count_nonzero(problem.Q.diagonal()):
            self.form = normal_matrix(len(problem.b), self.shares, workers, _apply_time(problem), known)
        elif any(isinstance(part.cone, Psd) for part in problem.parts):
            self.form = Augmented(problem, self.shares)
        else:
            self.form = Coupled(problem, self._sparse_shares(), workers, known)

    def _share(self, part: Part, as_sparse: bool = False) -> Share:
        columns = self.problem.A.columns(part.span)
        return barrier_of(part.cone).share(part.cone, Csc(columns) if as_sparse else columns, part.sides == 2)

    def _sparse_shares(self) -> list[Share]:
        """A share of full columns has no sparse pattern, so it is made again."""
        if isinstance(self.problem.A, FullOperator):
            return [self._share(part, as_sparse=True) for part in self.problem.terms]
        return self.shares

    @property
    def form(self) -> Form:
        return self._form

    @form.setter
    def form(self, form: Form) -> None:
        self._form, self._bordered = form, form if isinstance(form, Augmented | Coupled) else None
        #: The coordinates whose Δx the last factor has as unknowns.
        self.explicit: Ints = _NONE if self._bordered is None else self._bordered.explicit

    @property
    def cost(self) -> float:
        """The time of one factorisation, in solves."""
        return self.form.cost

    def factor(self, metrics: Sequence[Metric], t: float) -> None:
        try:
            self.form.factor(metrics, t)
        except np.linalg.LinAlgError:
            if not (isinstance(self.form, Coupled) and self.sharpen()):
                raise
            self.form.factor(metrics, t)
        if self._bordered is not None:
            self.explicit = self._bordered.explicit

    def solve(self, rhs: Floats, force: Floats | None = None) -> tuple[Floats, Floats]:
        """Δλ, and Δx on the explicit coordinates."""
        if self._bordered is not None:
            return self._bordered.solve_with(rhs, force)
        return cast("NormalMatrix", self._form).solve(rhs), _NOTHING

    def sharpen(self) -> bool:
        """Makes the next factor more accurate, if there is a way."""
        if not isinstance(self.form, NormalMatrix):
            return False
        if isinstance(self.form, Coupled):
            self.form = Augmented(self.problem, self.shares)
            return True
        if self.form.sharpen():
            return True
        if self.exhausted:
            return False
        if (orthogonal := Orthogonal(self.problem, self.shares)).worthwhile:
            self.form = orthogonal
        elif (augmented := Augmented(self.problem, self.shares)).worthwhile(self.form.time):
            self.form = augmented
        else:
            self.exhausted = True
        return not self.exhausted


def _apply_time(problem: Stacked) -> float:
    """Rough nanoseconds for A Θ Aᵀ times a vector."""
    cubes = sum(part.sides**2 * part.cone.size * part.cone.degree / part.cone.count for part in problem.parts)
    return cubes / 12 + 8 * problem.size + problem.A.time
