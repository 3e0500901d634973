"""clpn as a CVXPY solver, and CVXPY problems as files.

problem.solve(solver=CLPN())
write(problem, "problem.cbf")
"""

import sys
from dataclasses import dataclass, fields, replace
from os import PathLike
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

from clpn_core.result import Iteration, Settings, Status, UnsolvableError
from clpn_io.answer import Answer
from clpn_io.bounds import boxes
from clpn_io.errors import InputError
from clpn_io.model import Blocks, Kind, Model, Source
from clpn_io.problem import Problem
from clpn_io.writers import write_model

try:
    import cvxpy
    from cvxpy import settings as keys
    from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, SvecPSD, Zero
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.utilities.psd_utils import TriangleKind
except ImportError as missing:
    raise ImportError(
        'clpn_io.cvxpy needs CVXPY 1.9 or later. In a checkout of clpn, run: pip install ".[cvxpy]"'
    ) from missing

__all__ = ["CLPN", "write"]

# A stall has errors above 1e-3, which is no solution; CVXPY raises SolverError for it.
_STATUSES: dict[Status, str] = {
    "optimal": keys.OPTIMAL,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "inaccurate": keys.OPTIMAL_INACCURATE,
    "stalled": keys.SOLVER_ERROR,
    "limit": keys.USER_LIMIT,
    "interrupted": keys.USER_LIMIT,
}
_CITATION = """@misc{silvestri2016lpnewton,
  title = {The LP-Newton Method and Conic Optimization},
  author = {Francesco Silvestri and Gerhard Reinelt},
  eprint = {1611.09260},
  archivePrefix = {arXiv}
}"""
# CVXPY turns a quadratic objective into a cone, where x is only as accurate as the root of the gap.
_FIRST_TOL = 1e-9
_OPTIONS = tuple(field.name for field in fields(Settings))
# CVXPY reads this option itself, and passes it on all the same.
_CVXPY_OPTION = "use_quad_obj"


@dataclass(frozen=True)
class _Outcome:
    answer: Answer
    seconds: float


class CLPN(ConicSolver):
    """For LPs, SOCPs and SDPs. The options of `clpn_core.solve` are keywords of `problem.solve`."""

    SUPPORTED_CONSTRAINTS: Any = (Zero, NonNeg, SOC, SvecPSD)
    # Lowering finds the bounds in the rows. Asked for apart, CVXPY also derives bounds for its own
    # variables, which fails on a model as plain as a hinge loss.
    BOUNDED_VARIABLES = False
    # This is the model's own layout, so rows and multipliers pass both ways unchanged.
    PSD_TRIANGLE_KIND: Any = TriangleKind.LOWER
    PSD_SQRT2_SCALING: Any = False

    def name(self) -> str:
        return "CLPN"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def cite(self, data: Any) -> str:
        return _CITATION

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        data[keys.OFFSET] = inverse[keys.OFFSET]
        return data, inverse

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: Any,
        solver_cache: Any = None,
    ) -> _Outcome:
        options = {name: value for name, value in (solver_opts or {}).items() if name != _CVXPY_OPTION}
        for name in sorted(options.keys() - _OPTIONS):
            raise TypeError(f"CLPN has no option {name!r}; its options are {', '.join(_OPTIONS)}")
        start = perf_counter()
        try:
            answer = _solve(Problem(_model(data)), on_iteration=_log if verbose else None, **options)
        except (InputError, UnsolvableError) as error:
            raise cvxpy.SolverError(f"CLPN cannot solve this problem: {error}") from error
        return _Outcome(answer, perf_counter() - start)

    def invert(self, solution: _Outcome, inverse_data: Any) -> Solution:
        answer = solution.answer
        status = _STATUSES[answer.status]
        attributes = {
            keys.SOLVE_TIME: solution.seconds,
            keys.NUM_ITERS: answer.iterations,
            keys.EXTRA_STATS: answer,
        }
        # CVXPY negates its equalities before it hands them over, so its signs are the model's throughout.
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = utilities.get_dual_values(answer.y, utilities.extract_dual_value, constraints)
        if status in keys.SOLUTION_PRESENT:
            return Solution(
                status, answer.objective, {inverse_data[self.VAR_ID]: answer.x}, duals, attributes
            )
        return failure_solution(status, attributes, duals if status == keys.INFEASIBLE else None)


class _Exporter(CLPN):
    """Takes all that a file can hold, which is more than we solve."""

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = (*CLPN.SUPPORTED_CONSTRAINTS, ExpCone, PowCone3D)
    # CBF puts the bounding coordinate of an exponential cone first, and CVXPY puts it last.
    EXP_CONE_ORDER: Any = (2, 1, 0)

    def name(self) -> str:
        return "CLPN_EXPORT"


def write(problem: cvxpy.Problem, path: str | PathLike[str]) -> tuple[str, ...]:
    """Write CVXPY's conic form of a problem, in the format that the suffix names.

    The file has the problem's sense and optimal value, unless the returned notes say how they differ.
    """
    if not problem.variables():
        raise InputError("the problem has no variables, so there is nothing to write")
    data, _, _ = problem.get_problem_data(solver=_Exporter())
    model = _with_integers(_model(data), data[keys.PARAM_PROB].x)
    if isinstance(problem.objective, cvxpy.Maximize):
        model = replace(model, maximize=True, c=0.0 - model.c, offset=0.0 - model.offset)
    return write_model(model, path)


def _solve(problem: Problem, time_limit: float | None = None, **options: Any) -> Answer:
    """Without a `tol` from the user, aim at `_FIRST_TOL` on Lorentz cones, and settle for the default."""
    if "tol" in options or not (problem.model.rows.kinds == Kind.LORENTZ).any():
        return problem.solve(time_limit=time_limit, **options)
    start = perf_counter()
    answer = problem.solve(tol=_FIRST_TOL, time_limit=time_limit, **options)
    near = answer.status == "inaccurate" and answer.errors.worst <= Settings().tol
    left = None if time_limit is None else time_limit - (perf_counter() - start)
    if (near or answer.status == "stalled") and (left is None or left > 0):
        return problem.solve(time_limit=left, **options)
    return answer


def _model(data: dict[str, Any]) -> Model:
    """CVXPY states: minimise c·x with x free and b − A x in a product of cones."""
    cones = data[ConicSolver.DIMS]
    A, b, c = -sparse.csr_array(data[keys.A]), np.array(data[keys.B], dtype=np.float64), data[keys.C]
    A.sum_duplicates()
    A.eliminate_zeros()
    # `x <= inf` is a usual way to leave a side open. The row becomes 0·x + 1 ≥ 0, whose multiplier is 0.
    vacuous = np.zeros(len(b), dtype=bool)
    inequalities = slice(cones.zero, cones.zero + cones.nonneg)
    vacuous[inequalities] = b[inequalities] == np.inf
    if vacuous.any():
        b[vacuous] = 1.0
        A.data[vacuous.repeat(np.diff(A.indptr))] = 0.0
        A.eliminate_zeros()
    offset = float(data[keys.OFFSET])
    if not all(np.isfinite(part).all() for part in (A.data, b, c, offset)):
        raise InputError("the problem's data holds NaN or infinity")

    return Model(
        source=Source("<cvxpy>", "cbf"),
        maximize=False,
        c=np.array(c, dtype=np.float64),
        offset=offset,
        A=A,
        b=b,
        variables=Blocks.of((Kind.FREE, len(c))),
        rows=_row_cones(cones),
    )


def _row_cones(cones: Any) -> Blocks:
    blocks = [(kind, dim) for kind, dim in ((Kind.ZERO, cones.zero), (Kind.NONNEG, cones.nonneg)) if dim]
    blocks += [(Kind.LORENTZ, dim) for dim in cones.soc]
    blocks += [(Kind.PSD, order) for order in cones.psd]
    blocks += [(Kind.EXP, 3)] * cones.exp
    powers = {block: (float(alpha), 1.0 - float(alpha)) for block, alpha in enumerate(cones.p3d, len(blocks))}
    return replace(Blocks.of(*blocks, *[(Kind.POW, 3)] * len(powers)), powers=powers)


def _with_integers(model: Model, x: Any) -> Model:
    """A Boolean is an integer with the bounds 0 and 1."""
    booleans, integers = (np.array(marks, dtype=np.int64).ravel() for marks in (x.boolean_idx, x.integer_idx))
    size = model.variables.size
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    lower[booleans], upper[booleans] = 0.0, 1.0
    model = replace(model, integers=np.union1d(booleans, integers))
    return boxes.append(model, boxes.Boxes.of([boxes.Box(0, Kind.NONNEG, size, lower, upper)]))


def _log(step: Iteration) -> None:
    print(
        f"{step.iteration:4d}  gamma {step.gamma: .7e}  objective {step.objective: .7e}  "
        f"primal {step.primal_residual:.1e}  dual {step.dual_residual:.1e}  {step.seconds:.2f} s",
        file=sys.stderr,
    )
