"""Solving one case, and the one rule that grades every solver."""

import warnings
from dataclasses import dataclass
from time import process_time
from typing import Any, Literal

import cvxpy as cp
import numpy as np

from benchmarks.models.case import Case, Point

# Relative to the optimum's own size, with no absolute floor, so that small units are no easier.
TOLERANCE = 2e-5

Grade = Literal["right", "missed", "wrong"]


@dataclass(frozen=True)
class Outcome:
    grade: Grade
    status: str
    error: float | None
    iterations: int | None
    seconds: float  # Of processor time, with CVXPY's own work.


def grade(expected: str, status: str, error: float | None) -> Grade:
    """Only the three firm statuses claim anything, so only they can be right or wrong."""
    if status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
        return "missed"
    close = status != cp.OPTIMAL or (error is not None and error <= TOLERANCE)
    return "right" if status == expected and close else "wrong"


def relative_error(found: float, optimum: float, point: Point | None) -> float:
    """The error of the value, or of the point if that is larger. An optimum of zero needs a point."""
    errors = [abs(found / optimum - 1)] if optimum else []
    if point is not None:
        errors.append(np.abs(point.expression.value - point.expected).max() / np.abs(point.expected).max())
    return float(np.max(errors))


def attempt(case: Case, solver: Any, **settings: Any) -> Outcome:
    stated, optimum = case.state(), case.value
    problem, start = stated.problem, process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(solver=solver, **case.options, **settings)
        except Exception as failure:  # A crash is a miss, and the run goes on.
            return Outcome("missed", type(failure).__name__, None, None, process_time() - start)
        seconds = process_time() - start
        solved = optimum is not None and problem.status in cp.settings.SOLUTION_PRESENT
        error = relative_error(problem.value, optimum, stated.point) if solved else None
    iterations = problem.solver_stats.num_iters if problem.solver_stats else None
    return Outcome(grade(case.status, problem.status, error), problem.status, error, iterations, seconds)
