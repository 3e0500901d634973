"""Solve a small CVXPY model many times with new parameters, by clpn and by Clarabel in turn.

A time is that of the whole call of `problem.solve`, so it includes CVXPY's own work.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import clpn.cvxpy  # noqa: F401  (registers the solver)
from benchmarks import markdown

SOLVERS = ("CLPN", "CLARABEL")
#: Two answers agree if their objectives differ by no more than this, relative to 1 + |objective|.
_AGREEMENT = 1e-5

#: A problem, and a function that gives its parameters their next values.
Family = tuple[cp.Problem, Callable[[], None]]


def control(states: int = 8, inputs: int = 3, horizon: int = 20) -> Family:
    """Model predictive control with bounded inputs, from a state that is disturbed at every step."""
    random = np.random.default_rng(0)
    a = np.eye(states) + 0.1 * random.normal(size=(states, states))
    a, b = a / np.abs(np.linalg.eigvals(a)).max(), random.normal(size=(states, inputs))
    x, u = cp.Variable((states, horizon + 1)), cp.Variable((inputs, horizon))
    now = cp.Parameter(states, value=np.zeros(states))
    rules = [x[:, 0] == now, x[:, 1:] == a @ x[:, :-1] + b @ u, u >= -0.5, u <= 0.5]

    def advance() -> None:
        now.value = 0.9 * a @ now.value + random.normal(size=states)

    return cp.Problem(cp.Minimize(cp.sum_squares(x) + 0.1 * cp.sum_squares(u)), rules), advance


def portfolio(assets: int = 50, factors: int = 5) -> Family:
    """Markowitz's problem with a factor model, for new returns and a new aversion to risk."""
    random = np.random.default_rng(0)
    loadings, own = 0.1 * random.normal(size=(factors, assets)), random.uniform(0.05, 0.2, assets)
    w, returns, aversion = cp.Variable(assets), cp.Parameter(assets), cp.Parameter(nonneg=True)
    risk = cp.sum_squares(loadings @ w) + cp.sum_squares(cp.multiply(own, w))
    usual = random.uniform(0.02, 0.1, assets)

    def advance() -> None:
        returns.value, aversion.value = usual + 0.01 * random.normal(size=assets), random.uniform(1, 5)

    return cp.Problem(cp.Maximize(returns @ w - aversion * risk), [cp.sum(w) == 1, w >= 0, w <= 0.2]), advance


FAMILIES = {"Model predictive control": control, "Portfolio": portfolio}


def race(make: Callable[[], Family], solves: int) -> tuple[list[float], int]:
    """Each solver's mean seconds, and how often both ended optimal and agreed, after the first solve."""
    copies, times, agreed = [make() for _ in SOLVERS], np.zeros((solves + 1, len(SOLVERS))), 0
    for count, row in enumerate(times):
        for place, (solver, (problem, advance)) in enumerate(zip(SOLVERS, copies, strict=True)):
            advance()
            start = time.perf_counter()
            problem.solve(solver=solver)
            row[place] = time.perf_counter() - start
        ours, theirs = (problem for problem, _ in copies)
        if count and ours.status == theirs.status == cp.OPTIMAL:
            agreed += abs(ours.value - theirs.value) <= _AGREEMENT * (1 + abs(theirs.value))
    return [fmean(column) for column in times[1:].T], agreed


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.again", description=__doc__)
    add = parser.add_argument
    add("--solves", type=int, default=100, help="default: 100")
    add("--into", type=Path, metavar="PAGE", help="also put the table in this page, at <!-- again -->")
    options, rows = parser.parse_args(argv), []
    with threadpool_limits(1):
        for name, make in FAMILIES.items():
            (ours, theirs), agreed = race(make, options.solves)
            figures = map(markdown.figure, (1e3 * ours, 1e3 * theirs, ours / theirs))
            rows.append((name, f"{agreed} of {options.solves}", *figures))
    text = markdown.table(("Model", "Answers that agree", "clpn (ms)", "Clarabel (ms)", "Ratio"), rows)
    print(text)
    if options.into:
        markdown.publish(options.into, "again", text, [])


if __name__ == "__main__":
    main()
