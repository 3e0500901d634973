"""The order in which reductions run: those that find the box, and those that shrink the problem."""

from collections.abc import Callable
from functools import partial

from clpn_core.problem import BoxCLP, Step
from clpn_core.reductions.conic_boxes import absorb_conic_bounds, adopt_free
from clpn_core.reductions.elimination import eliminate_doubletons, eliminate_free
from clpn_core.reductions.faces import restrict_to_face
from clpn_core.reductions.fixing import fix_scalars, force_scalars
from clpn_core.reductions.parallel import drop_repeated_rows, merge_split_variables
from clpn_core.reductions.restriction import Reduced
from clpn_core.reductions.split_psd import split_psd

_MOST_ROUNDS = 20


class _Chain:
    def __init__(self, problem: BoxCLP) -> None:
        self.problem = problem
        self.steps: tuple[Step, ...] = ()

    def apply(self, *reductions: Callable[[BoxCLP], Reduced]) -> int:
        """Returns the number of rows and columns that went."""
        before = sum(self.problem.A.shape)
        for reduction in reductions:
            if reduced := reduction(self.problem):
                self.problem, self.steps = reduced[0], (*self.steps, reduced[1])
        return before - sum(self.problem.A.shape)


def find_box(problem: BoxCLP) -> tuple[BoxCLP, tuple[Step, ...]]:
    """Turns the bounds that rows state into the box."""
    chain = _Chain(problem)
    chain.apply(adopt_free, partial(eliminate_doubletons, slacks_only=True))
    for _ in range(_MOST_ROUNDS):
        if not chain.apply(absorb_conic_bounds):
            break
    return chain.problem, chain.steps


def presolve(problem: BoxCLP) -> tuple[BoxCLP, tuple[Step, ...]]:
    """Repeats while a round pays for itself."""
    chain = _Chain(problem)
    chain.apply(split_psd, fix_scalars, merge_split_variables)
    for _ in range(_MOST_ROUNDS):
        gone = chain.apply(force_scalars, eliminate_free, eliminate_doubletons, fix_scalars)
        if gone <= 0.03 * sum(chain.problem.A.shape):
            break
    for _ in range(_MOST_ROUNDS):
        if not chain.apply(restrict_to_face):
            break
        chain.apply(fix_scalars)
    chain.apply(drop_repeated_rows)
    return chain.problem, chain.steps
