"""`solve_integer`: the relaxation first, then a search, then the result that its ledger amounts to."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.cones.psd import Psd
from clpn_core.integers import endless
from clpn_core.integers.continuous import Solved
from clpn_core.integers.form import Form
from clpn_core.integers.ledger import Ledger, OutOfBudgetError, Work
from clpn_core.integers.outer import OuterApproximation
from clpn_core.integers.result import IntegerResult, Progress
from clpn_core.integers.tree import Tree
from clpn_core.problem.result import Errors, Settings, Status
from clpn_core.problem.statement import Point, Statement
from clpn_core.search import ROUGH
from clpn_core.solver import validate

Method = Literal["auto", "outer", "tree"]


def solve_integer(
    statement: Statement,
    integers: Ints,
    settings: Settings,
    *,
    method: Method = "auto",
    start: Floats | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> IntegerResult:
    """Maximises with the coordinates `integers` whole. Ctrl-C gives the best point so far, as `interrupted`.

    The integers of `start` are tried first. `method` is for tests and measurements.
    """
    validate(settings)
    with np.errstate(all="ignore"):
        ledger = Ledger(Form.of(statement, integers), Work(settings), on_progress)
        stop: Status | None = None
        try:
            _decide(ledger, statement, method, start)
        except OutOfBudgetError:
            stop = "limit"
        except KeyboardInterrupt:
            stop = "interrupted"
        return _result(ledger, stop)


def _decide(ledger: Ledger, stated: Statement, method: Method, start: Floats | None) -> None:
    form = ledger.form
    root = ledger.begin(stated)
    if form.range is None or ledger.decided:
        return
    if start is not None:
        ledger.complete(start)
    if root.status == "unbounded":
        _follow_ray(ledger, root, method)
    _search(ledger, root, method)
    if not ledger.decided:
        ledger.work.require_budget()


def _search(ledger: Ledger, root: Solved, method: Method) -> None:
    """Cuts approximate a matrix cone badly, so the tree goes first there. Each method backs up the other."""
    within = ledger.form.range
    assert within is not None
    matrices = len(ledger.form.statement.rows.layout.dims_of(Psd))
    tree_first = method == "tree" or (method == "auto" and matrices > 0)
    if tree_first and not ledger.decided:
        Tree(ledger, within).search(persist=True)
    if ledger.decided:
        return
    outer = OuterApproximation(ledger, within, root)
    if outer.usable:
        outer.search()
    if not (tree_first or ledger.decided):
        Tree(ledger, within).search(persist=not outer.usable)


def _follow_ray(ledger: Ledger, root: Solved, method: Method) -> None:
    """Decides the problem if it has no integer point, or if integer points follow a ray."""
    form = ledger.form
    feasible = _any_point(endless.without_objective(form), ledger, method)
    if feasible.best is None:
        if feasible.decided:
            ledger.lower_bound_to(-math.inf, feasible.basis)
        return
    point = feasible.best.point.x
    ledger.complete(point)
    if ledger.decided:
        return
    if form.statement.rows.layout.scalars == len(form.statement.b):
        # Linear rows with rational data have a rational ray if they have any (Meyer, 1974).
        ledger.ray = root
    elif direction := _any_point(endless.improving_directions(form), ledger, method).best:
        found = ledger.work.solve(endless.along(form, point, direction.point.x))
        if found.status == "unbounded":
            ledger.ray = replace(found, point=Point(found.point.x[:-1], root.point.multipliers, ray=True))


def _any_point(form: Form, main: Ledger, method: Method) -> Ledger:
    ledger = Ledger(form, main.work)
    ledger.bound = -math.inf if form.range is None else 0.0
    if form.range is not None:
        _search(ledger, ledger.relax(form.range), method)
    return ledger


def _status(ledger: Ledger, stop: Status | None) -> Status:
    if ledger.ray is not None:
        return "unbounded"
    if ledger.decided:
        return "infeasible" if ledger.best is None else "optimal"
    return stop or ("inaccurate" if ledger.relative_gap <= ROUGH else "stalled")


def _result(ledger: Ledger, stop: Status | None) -> IntegerResult:
    form, work, status = ledger.form, ledger.work, _status(ledger, stop)
    ledger.prefer_proof()
    ledger.report(news=True)
    point = Point(np.zeros(len(form.integer)), np.zeros(len(form.statement.b)))
    errors, objective = Errors(), None
    if shown := ledger.ray or ledger.best or ledger.certificate:
        point, errors = shown.point, shown.errors
    if status not in ("infeasible", "unbounded"):
        objective = None if ledger.best is None else ledger.objective
        errors = replace(errors, gap=ledger.relative_gap)
    bound, proven = (max(each, ledger.objective) for each in (ledger.bound, ledger.proven))
    return IntegerResult(
        status=status,
        point=replace(point, multipliers=point.multipliers[form.stated_rows]),
        objective=objective,
        bound=bound if math.isfinite(bound) else None,
        basis=ledger.basis,
        proven=proven if math.isfinite(proven) else None,
        errors=errors,
        nodes=work.nodes,
        newton_steps=work.newton_steps,
        iterations=work.iterations,
        history=tuple(ledger.history),
        projector=work.projector,
        settings=work.settings,
    )
