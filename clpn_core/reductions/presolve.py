"""The order in which reductions run: those that find the box, and those that shrink the problem."""

from collections.abc import Callable
from functools import partial

from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point, Step, carry
from clpn_core.reductions.conic_boxes import absorb_conic_bounds, adopt_free
from clpn_core.reductions.elimination import eliminate_doubletons, eliminate_free
from clpn_core.reductions.faces import restrict_to_face
from clpn_core.reductions.fixing import fix_scalars, force_scalars
from clpn_core.reductions.origin import move_origin
from clpn_core.reductions.parallel import drop_repeated_rows, merge_split_variables
from clpn_core.reductions.recall import Recall
from clpn_core.reductions.restriction import Reduced
from clpn_core.reductions.split_psd import split_psd
from clpn_core.reductions.squares import squares_from_cones, squares_to_cone
from clpn_core.reductions.units import to_natural_units, to_units_of

_MOST_ROUNDS = 20


class _Chain:
    """Skips the calls that are `idle`, and adds those that find nothing."""

    def __init__(self, problem: BoxCLP, idle: set[tuple[str, int]] | None = None) -> None:
        self.problem, self.idle = problem, set() if idle is None else idle
        self.steps: tuple[Step, ...] = ()
        self.calls: dict[str, int] = {}

    def apply(self, *reductions: Callable[[BoxCLP], Reduced]) -> int:
        """Returns the number of rows and columns that went."""
        before = sum(self.problem.A.shape)
        for reduction in reductions:
            name = reduction.__name__
            count = self.calls[name] = self.calls.get(name, 0) + 1
            if (name, count) not in self.idle and not self.always(reduction):
                self.idle.add((name, count))
        return before - sum(self.problem.A.shape)

    def always(self, reduction: Callable[[BoxCLP], Reduced]) -> bool:
        if reduced := reduction(self.problem):
            self.problem, self.steps = reduced[0], (*self.steps, reduced[1])
        return bool(reduced)


def find_box(problem: BoxCLP) -> tuple[BoxCLP, tuple[Step, ...]]:
    """Turns the bounds that rows state into the box."""
    chain = _Chain(problem)
    chain.always(adopt_free)
    chain.always(partial(eliminate_doubletons, slacks_only=True))
    for _ in range(_MOST_ROUNDS):
        if not chain.apply(absorb_conic_bounds):
            break
    return chain.problem, chain.steps


def presolve(
    problem: BoxCLP, quadratic: bool = True, recall: Recall | None = None
) -> tuple[BoxCLP, tuple[Step, ...]]:
    """Repeats while a round pays for itself."""
    chain = _Chain(problem, None if recall is None else recall.idle)
    chain.apply(split_psd, fix_scalars, merge_split_variables)
    chain.always(to_natural_units if recall is None else recall.to_natural_units)
    for _ in range(_MOST_ROUNDS):
        gone = chain.apply(force_scalars, eliminate_free, eliminate_doubletons, fix_scalars)
        if gone <= 0.03 * sum(chain.problem.A.shape):
            break
    if quadratic:
        chain.apply(squares_from_cones)
    else:
        chain.always(squares_to_cone)
    chain.apply(fix_scalars)
    for _ in range(_MOST_ROUNDS):
        if not chain.apply(restrict_to_face):
            break
        chain.apply(fix_scalars)
    chain.apply(drop_repeated_rows)
    return chain.problem, chain.steps


def rescale(problem: BoxCLP, guide: Point | None) -> tuple[BoxCLP, tuple[Step, ...]]:
    """Only new units, and a new origin. `guide` is a point from an earlier run, which fell short."""
    chain = _Chain(problem)
    chain.apply(to_natural_units)
    if guide is not None:
        guide = carry(chain.steps, guide)
        moved = chain.always(partial(move_origin, guide=guide))
        chain.always(to_natural_units if moved else partial(to_units_of, point=guide))
    return chain.problem, chain.steps
