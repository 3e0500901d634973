"""The set that Wolfe's algorithm projects onto: the image under Ā of a bounded box."""

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import Oracle
from clpn_core.projectors.wolfe.corral import Atom
from clpn_core.reductions.stacked import Part, Stacked

#: The first bound on the trace of a block with no proven reach, in the units of the scaled problem.
_FIRST_REACH = 10.0


class Zonotope:
    """A block that lacks a side gets an *artificial* one, which is enlarged while it holds the answer back.

    It starts beyond any proven reach. On that bound itself it could take a multiplier, and the user's
    problem has no place for one.
    """

    def __init__(self, problem: Stacked) -> None:
        self.problem, self.growth = problem, 1.0
        self._fit()

    def enlarge(self) -> None:
        self.growth *= 10
        self._fit()

    def _fit(self) -> None:
        self._intervals: list[Oracle] = []
        self._lower = np.zeros(self.problem.size)
        for part in self.problem.parts:
            if part.sides == 2:
                self._intervals.append(part.interval)
                continue
            reach = self.growth * np.where(np.isfinite(part.reach), 2 * part.reach + 0.01, _FIRST_REACH)
            if part.sides == 0:
                self._lower[part.span] = -reach
            self._intervals.append(part.cone.cap(reach if part.sides else 2 * reach))

    def maximize(self, s: Floats) -> Floats:
        """A point of the box that maximises s·x."""
        x = self._lower.copy()
        for part, interval in zip(self.problem.parts, self._intervals, strict=True):
            x[part.span] += interval.maximize(s[part.span])
        return x

    def atom(self, y: Floats) -> Atom:
        """The oracle. Where y has no entry for the objective, it is that of the image under A alone."""
        problem, m = self.problem, len(self.problem.b)
        s = problem.A.adjoint(y[:m])
        if len(y) == m:
            x = self.maximize(s)
            return Atom(problem.A.apply(x), x)
        x = self.maximize(s + y[m] * problem.c)
        return Atom(np.concatenate([problem.A.apply(x), [problem.c @ x]]), x)

    def support(self, s: Floats) -> tuple[float, float]:
        """σ(s) in two terms: that of the problem's own boxes, and that of the artificial ones."""
        own, artificial = 0.0, float(s @ self._lower)
        for part, interval in zip(self.problem.parts, self._intervals, strict=True):
            value = float(interval.support(s[part.span]).sum())
            if part.sides == 2:
                own += value
            else:
                artificial += value
        return own, artificial

    def excess(self, s: Floats) -> Floats:
        """The part of s that only an artificial side can answer: the dual residual."""
        return np.concatenate([np.zeros(0), *(_excess(part, s[part.span]) for part in self.problem.parts)])


def _excess(part: Part, s: Floats) -> Floats:
    if part.sides == 1:
        return part.cone.positive_part(s)
    return np.zeros_like(s) if part.sides else s
