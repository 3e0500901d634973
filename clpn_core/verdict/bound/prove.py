"""The reported bound: which multipliers are tried, and in what order."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np
from scipy import sparse

from clpn_core.arrays import joined, nonzero, padded
from clpn_core.linalg.compressed import Csr
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Lineage, Point, Statement, Step, restore
from clpn_core.reductions.dual import Mirror
from clpn_core.verdict.bound.frame import provable
from clpn_core.verdict.bound.proof import BUDGET, Proof
from clpn_core.verdict.bound.rounding import sum_up
from clpn_core.verdict.bound.trail import Trail

#: At a solution, a bound within this many budgets of the objective ends the search for a better one.
_CLOSE = 3
#: One within this share of the objective is not likely to be bettered by points far from the solution.
_FAIR = 1e-2


def prove(
    statement: Statement,
    point: Point,
    *,
    inner: Iterable[Point] = (),
    others: Iterable[Point] = (),
    rays: Callable[[], Iterable[Point]] = tuple,
    solved: bool = False,
) -> float | None:
    """An upper bound on the statement's optimum, or None. It is true whatever the points are.

    `inner` points have multipliers well inside their cones, and are mixed with `point`. The `others` are
    tried as they are. If `point` has `solved` the problem, the first close bound is taken.
    """
    if not provable(statement):
        return None
    best = np.inf
    with np.errstate(all="ignore"), contextlib.suppress(KeyboardInterrupt):
        plain, widen = _with_upper_sides_as_rows(statement)
        proof = Proof(plain, widen(point), lambda: map(widen, rays()))
        close = proof.objective + _CLOSE * BUDGET * proof.scale if solved else -np.inf
        fair = proof.objective + _FAIR * proof.scale if solved else -np.inf
        others = takewhile(lambda _: best > fair, others)
        for candidate in _candidates(statement, point, inner, others, BUDGET * proof.scale):
            cut = proof.cut(widen(candidate))
            for method in (proof.by_budget, proof.by_enclosure):
                if close < best and cut.value < best:
                    best = min(best, method(cut))
            if best <= close:
                break
    bound = sum_up(best, statement.offset)
    return bound if np.isfinite(bound) else None


def _candidates(
    statement: Statement, point: Point, inner: Iterable[Point], others: Iterable[Point], allowance: float
) -> Iterator[Point]:
    """A mix has a share of the inner point's margin, and loses that share of the difference in value."""
    yield point
    for deep in inner:
        step = deep.multipliers - point.multipliers
        if not step.any() and np.array_equal(deep.x, point.x):
            continue
        loss = abs(float(statement.b @ step))
        if statement.Q is not None:
            loss += abs(float((deep.x - point.x) @ (statement.Q @ point.x)))
        if loss > allowance:
            share = allowance / loss
            yield Point(point.x + share * (deep.x - point.x), point.multipliers + share * step)
        yield deep
    yield from others


def _with_upper_sides_as_rows(statement: Statement) -> tuple[Statement, Callable[[Point], Point]]:
    """The statement with x ≤ u as the row u − x in the cone, and the map that gives those rows multipliers.

    Only a Box-CLP that is its own statement has cones with two sides, and its rows are all equations.
    """
    box, rows = statement.variables, statement.rows
    closed = box.has_upper.copy()
    closed[: box.layout.scalars] = False
    if not closed.any():
        return statement, lambda point: point
    assert rows.layout.count == rows.layout.scalars
    inside = box.layout.spread(closed)
    at, layout = nonzero(inside), box.layout.select(closed).with_scalars(rows.layout.count)
    minus = Csr((-np.ones(len(at)), at, np.arange(len(at) + 1)), shape=(len(at), len(inside)))
    plain = replace(
        statement,
        A=sparse.vstack([statement.A, minus], format="csr"),
        b=joined(statement.b, -box.upper[at]),
        variables=Box(box.layout, box.lower, np.where(inside, np.inf, box.upper)),
        rows=Box(layout, padded(rows.lower, 0, len(at)), joined(rows.upper, np.full(len(at), np.inf))),
    )

    def widen(point: Point) -> Point:
        s = -(statement.A.T @ point.multipliers) + (0 if point.ray else statement.c)
        upper = box.upper_multiplier(np.nan_to_num(s))[at]
        return replace(point, multipliers=joined(point.multipliers, -upper))

    return plain, widen


def prove_solve(
    problem: BoxCLP, lineage: Lineage, best: Point, trails: Sequence[Trail], solved: bool
) -> float | None:
    """`prove` for the statement that the Box-CLP came from, with what a solve of it has left.

    `best` is a point of the statement.
    """
    primal, primal_steps = _before_dualising(problem, lineage)

    def stated(pick: Callable[[Trail], Point | None]) -> Iterator[Point]:
        for trail in reversed(trails):
            if (point := pick(trail)) is not None:
                yield restore((*lineage.steps, *trail.steps), point)

    def others() -> Iterator[Point]:
        if not solved:
            yield from stated(lambda trail: trail.latest)
            yield from stated(lambda trail: None if trail.lowest_cut is trail.latest else trail.lowest_cut)
        yield restore(primal_steps, Point(primal.box.anchor.copy(), np.zeros(len(primal.b))))

    def rays() -> Iterator[Point]:
        for y in primal.enclosure.combinations:
            yield restore(primal_steps, Point(np.zeros(len(primal.c)), y, ray=True))

    inner = stated(lambda trail: trail.innermost(lineage.mirrored))
    return prove(lineage.statement, best, inner=inner, others=others(), rays=rays, solved=solved)


def _before_dualising(problem: BoxCLP, lineage: Lineage) -> tuple[BoxCLP, tuple[Step, ...]]:
    """The statement's own Box-CLP, and the steps that led to it."""
    for count, step in enumerate(lineage.steps):
        if isinstance(step, Mirror):
            return step.primal, lineage.steps[:count]
    return problem, lineage.steps
