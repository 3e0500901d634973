"""Which projector runs, whether PSD blocks are decomposed, and what takes over if that fails."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from clpn_core.cones.psd import Psd
from clpn_core.linalg.memory import available_memory
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.result import Settings
from clpn_core.problem.statement import Step
from clpn_core.projectors.costs import Shape, StepCost, interior_step, projection_time
from clpn_core.projectors.table import INTERIOR, PROJECTORS, SPLIT, Method
from clpn_core.reductions.chordal.merging import block_time

if TYPE_CHECKING:
    from clpn_core.reductions.chordal.cover import Cover

#: With no more rows than this, and no matrix of a larger order, there is nothing to choose.
_FEW_ROWS, _SMALL_ORDER = 1000, 60
#: A step of fewer nanoseconds than this would gain less from cliques than it takes to find them.
_SLOW_STEP = 1e7
#: The usual number of `interior`'s steps. It varies little from problem to problem, unlike that of `split`.
_INTERIOR_STEPS = 20
#: `interior` is the surer projector, and keeps every problem that it should solve in these nanoseconds.
_PATIENCE = 5e9
#: `split` may use this share of `interior`'s predicted time before it hands over...
_TRIAL_SHARE = 1 / 3
#: ...and is not tried unless that allows the steps that an easy problem takes, for each digit asked for.
_STEPS_A_DIGIT, _USUAL_DIGITS = 100, 5
#: Cliques that gain less than this factor hand over at the first sign of trouble. They lose accuracy sooner
#: than the whole block does, and the factorisations that would restore it cost more than they gain.
_SLIM_GAIN = 30
#: No trial takes more steps than the first number, or leaves fewer than the second of the user's limit.
_LONGEST_TRIAL, _RESERVE = 50_000, 100


@dataclass(frozen=True, eq=False)
class Plan:
    method: Method
    problem: BoxCLP
    #: Lead back from `problem` to the one that the plan was made for.
    steps: tuple[Step, ...] = ()
    #: The projector's steps after which the next plan takes over.
    trial: float = math.inf
    #: Whether a good plan comes next, so that this one should take no costly measures.
    thrifty: bool = False

    @property
    def key(self) -> tuple[str, bool]:
        return self.method.name, bool(self.steps)


def plans(problem: BoxCLP, settings: Settings, careful: bool, whole: bool = False) -> list[Plan]:
    """To be tried in turn. A run that is `careful`, or wants its blocks `whole`, decomposes nothing."""
    method, orders = PROJECTORS[settings.projector], problem.layout.dims_of(Psd)
    found = [Plan(method, problem)]
    if not len(orders) or method.step_cost is None:
        return found
    if len(problem.b) <= _FEW_ROWS and orders.max() <= _SMALL_ORDER:
        return found
    shape = Shape(problem)
    cost = method.step_cost(shape)
    time = cost.least if cost.memory <= available_memory() else math.inf
    if not (careful or whole) and cost.least > _SLOW_STEP and (pieces := _decomposed(method, problem, cost)):
        found, time = [pieces[0], *found], pieces[1].most
    if settings.projector != "auto":
        return found
    split, time = Plan(SPLIT, problem), _INTERIOR_STEPS * time
    if math.isinf(time):
        return [split]
    assert SPLIT.step_cost is not None
    trial = min(_TRIAL_SHARE * time / SPLIT.step_cost(shape).most, _LONGEST_TRIAL)
    if careful or time < _PATIENCE or trial < -_STEPS_A_DIGIT * math.log10(settings.tol):
        return found
    if settings.max_iterations is not None:
        trial = min(trial, settings.max_iterations - _RESERVE)
    return [replace(split, trial=trial), *found] if trial > 0 else found


def plan_cliques(pieces: BoxCLP, covers: "list[Cover]") -> Plan | None:
    """`interior` on the pieces, if that beats both projectors on whole blocks, which need not be built."""
    cost = interior_step(Shape(pieces))
    interior = sum(block_time(c.order, c.rows, c.rows) for c in covers)
    interior += max(c.rows for c in covers) ** 3 / 110
    split = sum(projection_time(c.order) for c in covers) * _STEPS_A_DIGIT * _USUAL_DIGITS
    if cost.memory > available_memory() or _TRIAL_SHARE * _INTERIOR_STEPS * cost.most >= split:
        return None
    return _on_pieces(INTERIOR, pieces, (), interior / cost.most)


def _decomposed(method: Method, problem: BoxCLP, whole: StepCost) -> tuple[Plan, StepCost] | None:
    from clpn_core.reductions.chordal.decomposition import decompose

    assert method.step_cost is not None
    pieces, steps = decompose(problem)
    if not steps:
        return None
    cost = method.step_cost(Shape(pieces))
    plan = _on_pieces(method, pieces, steps, whole.least / cost.most)
    return None if plan is None else (plan, cost)


def _on_pieces(method: Method, pieces: BoxCLP, steps: tuple[Step, ...], gain: float) -> Plan | None:
    """`gain` is how many times faster a step is than on the whole blocks."""
    return Plan(method, pieces, steps, thrifty=gain < _SLIM_GAIN) if gain > method.least_gain else None
