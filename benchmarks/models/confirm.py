"""Check the models' optima against other solvers at tight tolerances, on well-scaled data.

`python -m benchmarks.models.confirm [TEXT ...]` prints each solver's value and its relative distance from
the optimum on record. A stored optimum needs two solvers within 1e-7. An exact one needs none: some models
are too ill-conditioned for all of them.
"""

import sys
import warnings

import cvxpy as cp

from benchmarks.models import models
from benchmarks.models.case import Model, Units

# An interior-point method, a splitting method and, for LPs, the simplex method.
TIGHT = {
    cp.CLARABEL: {"tol_gap_abs": 1e-13, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
    cp.SCS: {"eps_abs": 1e-11, "eps_rel": 1e-11, "time_limit_secs": 5},
    cp.HIGHS: {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "time_limit": 5},
}


def second_opinion(entry: Model, solver: str) -> float | str:
    """The optimum that a solver finds, brought back to scale 1, or its status if it finds none."""
    problem = entry.state(Units(entry.well_scaled)).problem
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(solver=solver, **({"qcp": True} if entry.bisection else TIGHT[solver]))
        except cp.SolverError:
            return "no answer"
    if problem.status not in cp.settings.SOLUTION_PRESENT:
        return problem.status
    return float(problem.value / entry.well_scaled**entry.degree)


def report(entry: Model) -> str:
    parts = [f"{entry.name:<42}"]
    for solver in TIGHT:
        found = second_opinion(entry, solver)
        if isinstance(found, float) and entry.optimum:
            found = f"{found:.11g} ({abs(found / entry.optimum - 1):.0e})"
        parts.append(f"{solver} {found:<26}")
    return " ".join(parts).rstrip()


if __name__ == "__main__":
    for chosen in models():
        if any(text in chosen.name for text in sys.argv[1:] or [""]):
            print(report(chosen), flush=True)
