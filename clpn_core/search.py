"""Which problems the Newton loop is run on, until the user's own is decided. Nearly always one run does."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from clpn_core.analysis import Analysis
from clpn_core.cones.psd import Psd
from clpn_core.linalg.memory import UnsolvableError, require_memory
from clpn_core.linalg.sparse_pattern import Patterns
from clpn_core.linalg.threads import share_cores
from clpn_core.newton import clp_newton
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.result import Settings, Setup
from clpn_core.problem.statement import Lineage, Point, Step, carry, restore
from clpn_core.projectors.loop_box import LoopBox
from clpn_core.projectors.plans import Plan, plans
from clpn_core.projectors.table import INTERIOR, PROJECTORS, Method, Order
from clpn_core.reductions.loose_bounds import keeps_bounds, relaxations
from clpn_core.reductions.presolve import presolve, rescale
from clpn_core.reductions.rays import bounded_rays
from clpn_core.reductions.restriction import Appended
from clpn_core.reductions.stacked import Stacked
from clpn_core.verdict.hunt import Certificate, Reach
from clpn_core.verdict.judge import Judge, Measure
from clpn_core.verdict.referee import Log, Referee, Stop, Task

#: The errors up to which a point without further progress is `inaccurate`, not `stalled`.
ROUGH = 1e-3
#: An objective is clearly not zero where its doubt is below this share of it.
_CLEAR = 1e-2
#: Two runs that see only rounding do not find objectives within this share of each other.
_ALIKE = 0.1

#: A caller that decomposes blocks itself may make a `trial` of the pieces, which gives up early, and then
#: solve the `whole`, which is not decomposed again.
Role = Literal["trial", "whole"] | None


@dataclass(frozen=True, eq=False)
class Outcome:
    """In the coordinates of the Box-CLP."""

    stop: Stop
    best: Point | None = None
    #: The same in the statement's.
    stated: Point | None = None
    measure: Measure | None = None
    certificate: Certificate | None = None
    #: The point's error as the referee saw it, on the scaled problem, where small units hide nothing.
    scaled_error: float = math.inf

    @property
    def error(self) -> float:
        return math.inf if self.measure is None else self.measure.errors.worst

    @property
    def doubt(self) -> float:
        return math.inf if self.measure is None else self.measure.doubt

    @property
    def clear_of_zero(self) -> bool:
        return self.measure is not None and self.doubt < _CLEAR * abs(self.measure.objective)

    def refutes_zero(self, other: "Outcome") -> bool:
        """Whether the objective is clear of zero, or another run has found nearly the same."""
        assert self.measure is not None and other.measure is not None
        objective = self.measure.objective
        return self.clear_of_zero or abs(objective - other.measure.objective) < _ALIKE * abs(objective)

    def blurred(self, tol: float) -> bool:
        """Whether the optimum passed for zero only beside very large data, so that it may be far from it."""
        if self.stop != "optimal" or self.measure is None:
            return False
        return not self.clear_of_zero and min(self.doubt, self.measure.plain) > tol

    @property
    def near(self) -> bool:
        """Whether the point is roughly a solution, both in the user's units and in the scaled ones."""
        return max(self.error, self.scaled_error) <= ROUGH


def _require_room(problem: BoxCLP) -> None:
    """The iterates, steps and factors of a PSD block come to some 25 matrices, or twice that in a box."""
    layout = problem.layout
    squares = layout.dims_of(Psd).astype(float) ** 2 * (1 + problem.box.has_upper[layout.span(Psd)])
    require_memory(
        200 * squares.sum(), f"factorising PSD blocks of order up to {layout.dims_of(Psd).max(initial=0):,}"
    )


class Search:
    def __init__(
        self,
        problem: BoxCLP,
        settings: Settings,
        log: Log,
        threads: int,
        start: Point | None,
        analysis: Analysis | None,
        role: Role = None,
    ) -> None:
        self.role = role
        self.problem, self.settings, self.log, self.threads = problem, settings, log, threads
        self.lineage = problem.lineage or Lineage(problem.statement())
        self.judge = Judge(self.lineage.statement, settings.tol)
        #: The projector that ran last.
        self.method = PROJECTORS[settings.projector]
        #: The plans that have had to hand over. Later runs skip them.
        self.outdone: list[tuple[str, bool]] = []
        #: Serves the first run only, since a later one means that something went wrong.
        self.start = start and carry(self.lineage.steps, start)
        #: Likewise. `again` says that it comes from the solve of a like problem.
        self.analysis, self.again = analysis, analysis is not None and analysis.turn_to(problem)

    def decide(self) -> Outcome:
        """A stall has three usual causes, and each later run removes some.

        Presolve or bold steps may have spoilt a solvable problem. Its solution may lie in other units than
        its data, or far from the origin. Or it has none, and the iterates have not shown the certificate.
        An optimum that is only a blur beside the data gets the careful run too.
        """
        found = self._optimise()
        if found.stop == "stalled" and self.role == "trial":
            return found
        if found.stop == "stalled" and self.method.careful:
            again = self._run(self.problem, Task(careful=True, guide=found.best))
            better = again.certificate or again.stop == "optimal" or again.error < found.error
            found = again if better else replace(found, stop=again.stop)
        elif found.blurred(self.settings.tol) and self.method.careful and self.role != "trial":
            again = self._run(self.problem, Task(careful=True, guide=found.best))
            # A run that stalls can still show that the optimum is not zero.
            sharper = again.doubt < found.doubt and (again.stop == "optimal" or again.refutes_zero(found))
            found = again if sharper else found
        if found.stop == "stalled" and (not found.near or self.log.reach != Reach()):
            found = self._prove(found)
        return self._confirm(found) if found.stop == "ray" else found

    def _optimise(self) -> Outcome:
        """Tries first without the bounds that cost much and seldom bind, and puts them back as needed."""
        earlier = Outcome("stalled")
        for relaxed in relaxations(self.problem, self.lineage.mirrored) if not self.method.boxed else ():
            earlier = self._run(
                relaxed, Task(inside=partial(keeps_bounds, self.problem, relaxed, self.settings.tol))
            )
            if earlier.stop not in ("outside", "stalled"):
                return earlier
        whole = self._run(self.problem, Task())
        return whole if whole.best else replace(earlier, stop=whole.stop, certificate=whole.certificate)

    def _half(self, rays: bool, task: Task) -> Outcome:
        """Asks only whether the user's problem is feasible, or only whether it has a ray."""
        if rays == self.lineage.mirrored:
            return self._run(self.problem.without_objective(), task)
        rays_only = self.problem.homogeneous()
        widened = Appended(slice(None), len(self.problem.b), rays_only)
        if not task.careful:
            return self._run(rays_only, task, (widened,))
        bounded, step = bounded_rays(rays_only)
        return self._run(bounded, task, (widened, step))

    def _prove(self, stalled: Outcome) -> Outcome:
        """A stall may hide a certificate. Each half finds its own at a finite point, without diverging."""
        found = self._half(False, Task("feasibility", careful=self.method.careful))
        if found.stop in ("stalled", "feasible"):
            found = self._half(True, Task("ray", careful=self.method.careful))
        if found.certificate:
            return replace(stalled, stop=found.stop, certificate=found.certificate)
        return replace(stalled, stop=found.stop) if found.stop in ("limit", "interrupted") else stalled

    def _confirm(self, ray: Outcome) -> Outcome:
        """A ray proves unboundedness only together with a feasible point."""
        found = self._half(False, Task("feasibility"))
        if found.stop == "stalled" and self.method.careful:
            found = self._half(False, Task("feasibility", careful=True))
        if found.stop == "feasible":
            return ray
        return found if found.stop == "infeasible" else replace(ray, stop=found.stop, certificate=None)

    def _run(self, problem: BoxCLP, task: Task, steps: tuple[Step, ...] = ()) -> Outcome:
        """Presolves, and follows the plans in turn until one neither stalls nor lacks the memory."""
        recall, patterns = (self.analysis.presolve, self.analysis.patterns) if self.analysis else (None, None)
        self.analysis = None
        try:
            if task.careful:
                reduced, more = rescale(problem, task.guide)
            else:
                reduced, more = presolve(problem, self.method.quadratic, recall)
            every = plans(reduced, self.settings, task.careful, self.role == "whole")
        except KeyboardInterrupt:
            return Outcome("interrupted")
        outcome, stalled = Outcome("stalled"), None
        for plan in [plan for plan in every[:-1] if plan.key not in self.outdone] + every[-1:]:
            earlier, method = outcome, self.method
            try:
                outcome = self._follow(plan, task, (*steps, *more, *plan.steps), patterns)
            except UnsolvableError:
                if plan is every[-1] and stalled is None:
                    raise
                continue
            self.outdone += [stalled.key] if stalled else []
            if outcome.stop in ("stalled", "limit", "interrupted") and earlier.error < outcome.error:
                outcome, self.method = replace(earlier, stop=outcome.stop), method
            if outcome.stop != "stalled":
                break
            stalled = plan
        return outcome

    def _wants_box(self, method: Method) -> bool:
        """`interior` needs the inferred box only for the log's γ, and a repeated solve does without."""
        return not (self.again and method is INTERIOR)

    def _follow(self, plan: Plan, task: Task, steps: tuple[Step, ...], patterns: Patterns | None) -> Outcome:
        """One run of the loop. A trial that uses up its steps has stalled."""
        problem, budget, referee, method = plan.problem, self.log.budget, None, plan.method
        try:
            _require_room(problem)
            with share_cores(self.threads, problem.layout.dims_of(Psd), len(problem.b)) as workers:
                enclosure = problem.enclosure if self._wants_box(method) else None
                stacked = Stacked(problem, enclosure, workers.count)
                start, self.start = self.start and carry((*steps, stacked), self.start), None
                thrifty = plan.thrifty or self.role == "trial"
                projector = method.build(
                    Order(stacked, workers, self.settings.tol, task.careful, start, patterns, thrifty)
                )
                self.method = method
                if self.log.on_setup is not None:
                    sizes = len(problem.b), problem.A.nnz, problem.layout, problem.Q is not None
                    self.log.on_setup(Setup(method.name, *sizes, self.lineage.mirrored))
                limit, end = self.settings.max_iterations, budget.used + plan.trial
                budget.steps = min(budget.used + projector.default_steps if limit is None else limit, end)
                referee = Referee(
                    stacked, steps, self.lineage, self.judge, self.log, task, projector.patience
                )
                stop = clp_newton(LoopBox(stacked), projector, referee, budget)
                stop = "stalled" if stop == "limit" and budget.used >= end else stop
        except KeyboardInterrupt:
            stop = "interrupted"
        if referee is None or referee.best is None:
            return Outcome(stop)
        stop = referee.conclude(stop)
        if (lifted := referee.best.lifted) is None:
            lifted = (best := referee.lift(referee.best.point)), restore(self.lineage.steps, best)
        measure = referee.best.measure
        if measure is None and task.goal == "optimum" and stop != "infeasible":
            measure = self.judge.measure(lifted[1])
        return Outcome(stop, *lifted, measure, referee.hunt.best, referee.best.error)
