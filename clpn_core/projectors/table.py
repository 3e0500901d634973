"""The table of projectors. Each is loaded when it is first built, since a solve seldom needs two."""

from collections.abc import Callable
from dataclasses import dataclass

from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.linalg.threads import Workers
from clpn_core.problem.statement import Point
from clpn_core.projectors.base import Projector
from clpn_core.projectors.costs import Shape, StepCost, interior_step, split_step
from clpn_core.reductions.stacked import Stacked


@dataclass(frozen=True, eq=False)
class Order:
    """What a projector is built for."""

    problem: Stacked
    workers: Workers
    tol: float
    careful: bool
    start: Point | None
    patterns: Patterns | None = None
    thrifty: bool = False


@dataclass(frozen=True)
class Method:
    name: str
    build: Callable[[Order], Projector]
    #: Whether it takes Q as it is. Otherwise Q becomes a cone.
    quadratic: bool = True
    #: Whether it works inside a box even where none is known. It then wants every bound that there is.
    boxed: bool = False
    #: Whether it has a `careful` way, which is worth a second try.
    careful: bool = False
    #: The predicted cost of a step. Without it, PSD blocks are never decomposed.
    step_cost: Callable[[Shape], StepCost] | None = None
    #: Decomposing must make a step this many times faster, since it also makes for more steps.
    least_gain: float = 1.0


def _interior(order: Order) -> Projector:
    from clpn_core.projectors.interior.projector import Interior

    return Interior(
        order.problem, order.workers, order.tol, order.careful, order.start, order.patterns, order.thrifty
    )


def _split(order: Order) -> Projector:
    from clpn_core.projectors.split.projector import Split

    return Split(order.problem, order.workers, order.start)


def _wolfe(order: Order) -> Projector:
    from clpn_core.projectors.wolfe.projector import Wolfe

    return Wolfe(order.problem, order.tol)


INTERIOR = Method("interior", _interior, careful=True, step_cost=interior_step, least_gain=3.0)
SPLIT = Method("split", _split, step_cost=split_step, least_gain=10.0)
WOLFE = Method("wolfe", _wolfe, quadratic=False, boxed=True)

#: What the option `projector` takes. `auto` is `interior`, but may begin with `split`: see `plans`.
PROJECTORS = {"auto": INTERIOR, **{method.name: method for method in (INTERIOR, SPLIT, WOLFE)}}
