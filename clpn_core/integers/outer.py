"""Outer approximation (Duran and Grossmann, 1986), with HiGHS for the master problem.

The master is a relaxation, so its bound holds for the problem. For each assignment of the integers that it
proposes, our loop solves the continuous rest. That gives a feasible point or a certificate, and either one
gives cuts that keep the master from overrating that assignment again.

Wherever HiGHS cannot be trusted or makes no headway, the search returns undecided, and the tree takes over.
"""

import math
from dataclasses import replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.integers import highs
from clpn_core.integers.continuous import Solved
from clpn_core.integers.ledger import Ledger
from clpn_core.integers.master import Master
from clpn_core.integers.propagation import Range

#: HiGHS's tolerance for rows and integers lies between these. Below the second, its simplex method fails.
_LOOSEST, _TIGHTEST = 1e-7, 1e-9
#: An integer that is off by the tolerance may move a row by at most this share of its natural unit. Beyond
#: that, x ≤ Mz lets x be large while z passes for 0, and HiGHS may then discard nodes that hold the optimum.
_LEAK = 1e-3
#: The objective is scaled until the allowed gap is this many tolerances, as long as no cost exceeds the
#: second.
_RESOLUTION, _LARGEST_COST = 1e3, 1e7
#: Before the first master, its linear relaxation is cut this often, wherever it breaks a cone by this much.
_LINEAR_ROUNDS, _PLAIN_BREACH = 10, 1e-2
#: Integers without bounds can make a search endless. It is given up after this many nodes, or assignments,
#: that did not improve the best point.
_IDLE_NODES, _IDLE_ASSIGNMENTS = 100_000, 200
#: HiGHS's presolve is what most often errs. A verdict of infeasible stands once a run without it has found
#: nothing in this many nodes.
_SECOND_LOOK_NODES = 1000


class OuterApproximation:
    def __init__(self, ledger: Ledger, within: Range, root: Solved) -> None:
        self.ledger, self.root, self.master = ledger, root, Master(ledger.form, within)
        self.offset = ledger.form.statement.offset
        self.tolerance = min(_LEAK / self.master.leverage, _LOOSEST)
        self.endless = within.endless(ledger.form.integer)
        #: The best bound among the assignments that the master has been forbidden.
        self.excluded = -math.inf

    @property
    def usable(self) -> bool:
        return self.tolerance >= _TIGHTEST

    def search(self) -> None:
        ledger, before = self.ledger, self.ledger.bound
        if not self.master.exact:
            self.master.cut_by(self.root.point)
            if not self.root.point.ray and np.isfinite(self.root.point.x).all():
                self.master.cut_by(ledger.complete(self.root.point.x).point)
            if not self._cut_relaxation():
                return
        while not ledger.decided:
            last = _Round(self)
            going = last.run()
            if last.contradicted:
                ledger.bound, ledger.basis = before, "relaxations"
                return
            if not going:
                return

    def _cut_relaxation(self) -> bool:
        """Returns False if the master's bound falls below a feasible point, which shows it to be unsound."""
        master, ledger = self.master, self.ledger
        for _ in range(0 if ledger.decided else _LINEAR_ROUNDS):
            ledger.work.require_budget()
            problem, weight = master.problem, self.weight()
            relaxed = replace(problem, c=problem.c * weight, integer=np.zeros_like(problem.integer))
            report = highs.run(relaxed, highs.Options(self.tolerance, ledger.work.seconds_left))
            if report.bound / weight + self.offset < ledger.objective - ledger.allowed:
                return False
            if report.x is None or not master.cut_off(report.x, _PLAIN_BREACH):
                break
        return True

    def weight(self) -> float:
        """The factor on the master's objective, which is a power of two."""
        costs, ledger = np.abs(self.master.problem.c), self.ledger
        if not costs.any():
            return 1.0
        allowed = ledger.allowed or ledger.gap * abs(self.root.objective - self.offset)
        wanted = max(1 / np.median(costs[costs > 0]), _RESOLUTION * self.tolerance / (allowed or math.inf))
        return float(2 ** np.round(np.log2(min(wanted, _LARGEST_COST / costs.max()))))

    def out_of_patience(self) -> bool:
        nodes, assignments = self.ledger.since_best
        return self.endless and (nodes > _IDLE_NODES or assignments > _IDLE_ASSIGNMENTS)


class _Round:
    """One run of HiGHS on the master as it stands."""

    def __init__(self, search: OuterApproximation) -> None:
        self.search, self.ledger, self.master = search, search.ledger, search.master
        self.weight, self.given = search.weight(), search.master.problem
        self.first_node, self.known = self.ledger.work.nodes, len(self.ledger.tried)
        #: HiGHS's best point while our loop has yet to see it, and its value in the master.
        self.pending: Floats | None = None
        self.promised = -math.inf
        #: Whether HiGHS gave a bound that a feasible point exceeds.
        self.contradicted = False

    def run(self) -> bool:
        """Returns whether another round could tell more."""
        search, ledger, work = self.search, self.ledger, self.ledger.work
        work.require_budget()
        problem = replace(self.given, c=self.weight * self.given.c)
        cutoff = self.weight * (ledger.cutoff - search.offset) - self._blur
        options = highs.Options(search.tolerance, work.seconds_left, cutoff, ledger.gap / 4)
        report = highs.run(problem, options, self._take)
        if report.bound == -math.inf:
            options = replace(options, seconds=work.seconds_left, presolve=False)
            self.first_node += report.nodes
            second = highs.run(problem, options, lambda now: now.nodes < _SECOND_LOOK_NODES and now.x is None)
            report = report if second.x is None else second
        self._take(report)
        if ledger.decided:
            return False
        work.require_budget()
        if report.state == "failed" or search.out_of_patience():
            return False
        learnt = len(ledger.tried) > self.known or self.master.problem is not self.given
        return learnt or (report.x is not None and self.promised > ledger.cutoff and self._exclude(report.x))

    @property
    def _blur(self) -> float:
        """HiGHS discards a node that is within its tolerance of its best value."""
        return self.search.tolerance if self.given.c.any() else 0.0

    def _take(self, report: highs.Report) -> bool:
        """Takes in a report, and returns whether the run is worth going on with.

        Better points come in bursts, so each waits for the next report without one. Only the last is solved.
        """
        search, ledger = self.search, self.ledger
        ledger.work.nodes = self.first_node + report.nodes
        if report.x is not None:
            self.promised = float(self.given.c @ report.x) + search.offset
            self.pending = report.x if self.promised > ledger.cutoff else None
        if self.pending is not None and (report.x is None or report.state != "running"):
            x, self.pending = self.pending, None
            self.master.cut_by(ledger.complete(self.master.stated(x)).point)
            self.master.cut_off(x, search.tolerance)
        bound = max((report.bound + self._blur) / self.weight + search.offset, search.excluded)
        self.contradicted |= bound < ledger.objective - ledger.allowed
        if self.contradicted:
            return False
        if bound > -math.inf or report.state == "finished":
            ledger.lower_bound_to(bound, "highs")
        # Where the master overrates its best point by more than its own gap, new cuts gain more than new
        # nodes.
        overrated = self.promised - ledger.objective > max(ledger.allowed, bound - self.promised)
        restart = overrated and self.pending is None and report.nodes > 0 and len(ledger.tried) > self.known
        return not (
            ledger.decided or search.out_of_patience() or (restart and self.master.problem is not self.given)
        )

    def _exclude(self, x: Floats) -> bool:
        """Where no cut stops the master overrating an assignment, its own solve must stand for it."""
        if not self.master.exclude(x):
            return False
        own = self.ledger.complete(self.master.stated(x)).bound
        self.search.excluded = max(self.search.excluded, min(own, self.ledger.bound))
        return True
