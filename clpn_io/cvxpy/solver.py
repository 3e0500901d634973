"""The solver that CVXPY calls."""

import sys
import warnings
from dataclasses import dataclass, fields, replace
from time import perf_counter
from typing import Any

import cvxpy
from cvxpy import settings as keys
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, PowConeND, SvecPSD, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind

from clpn_core.integers.result import IntegerResult
from clpn_core.linalg.memory import UnsolvableError
from clpn_core.problem.result import Result, Settings, Status
from clpn_io.cvxpy.conic_form import model_of, multipliers_of
from clpn_io.cvxpy.places import place_of
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.suggestions import nearest
from clpn_io.log import Log
from clpn_io.model.answer import Answer
from clpn_io.model.problem import Problem
from clpn_io.model.rounding.rows import doubt, find_residue
from clpn_io.model.series import Series
from clpn_io.model.solution import Solution as Values

#: A stall is not here: its errors are above 1e-3, which is no solution, so it raises SolverError.
_STATUSES: dict[Status, str] = {
    "optimal": keys.OPTIMAL,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "inaccurate": keys.OPTIMAL_INACCURATE,
    "limit": keys.USER_LIMIT,
    "interrupted": keys.USER_LIMIT,
}
_CITATION = """@misc{silvestri2016lpnewton,
  title = {The LP-Newton Method and Conic Optimization},
  author = {Francesco Silvestri and Gerhard Reinelt},
  eprint = {1611.09260},
  archivePrefix = {arXiv}
}"""
_OPTIONS = tuple(field.name for field in fields(Settings))
# CVXPY reads this option itself, and passes it on all the same.
_CVXPY_OPTION = "use_quad_obj"
#: The number of frames from `invert` up to the call of `problem.solve`.
_USERS_CALL = 6


@dataclass(frozen=True)
class _Outcome:
    answer: Answer
    seconds: float
    #: CVXPY's conic form, and its row or its variable at which the answer falls short.
    program: Any
    blamed: tuple[int | None, int | None]


class _Quiet(Problem):
    def _doubt_rows(self, rows: Any) -> None:
        """`invert` does that, since only there can the user's own constraint be named."""


class CLPN(ConicSolver):
    """For all of CVXPY's cones. The options of a solve are keywords of `problem.solve`."""

    SUPPORTED_CONSTRAINTS: Any = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D, PowConeND)
    # The model, like CBF, puts the bounding coordinate of an exponential cone first. CVXPY puts it last.
    EXP_CONE_ORDER: Any = (2, 1, 0)
    # Lowering finds the bounds in the rows. Asked for apart, CVXPY also derives bounds for its own
    # variables, which fails on a model as plain as a hinge loss.
    BOUNDED_VARIABLES = False
    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS: Any = SUPPORTED_CONSTRAINTS
    # This is the model's own layout, so rows and multipliers pass both ways unchanged.
    PSD_TRIANGLE_KIND: Any = TriangleKind.LOWER
    PSD_SQRT2_SCALING: Any = False

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles a problem again when the solver differs from the last one. Ours hold no state."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "CLPN"

    def supports_quad_obj(self) -> bool:
        return True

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
            raise TypeError(f"CLPN has no option {name!r}{nearest(name, _OPTIONS)}")
        started, cache = perf_counter(), {} if solver_cache is None else solver_cache
        try:
            series, last = cache.get(self.name(), (None, None)) if warm_start else (None, None)
            problem = _Quiet(model_of(data), series=(series := series or Series()))
            result = _run(problem, Settings(**options), last, verbose)
        except (InputError, UnsolvableError) as error:
            raise cvxpy.SolverError(f"CLPN cannot solve this problem: {error}") from error
        answer = problem.lift(result)
        cache[self.name()] = series, answer
        return _Outcome(answer, perf_counter() - started, data.get(keys.PARAM_PROB), problem.blamed(result))

    def invert(self, solution: _Outcome, inverse_data: Any) -> Solution:
        answer = solution.answer
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        if len(rows := find_residue(answer.model).doubtful):
            name = place_of(solution.program, constraints, int(rows[0]), None) or "a constraint"
            warnings.warn(f"CLPN: {doubt(name, len(rows))}", InputWarning, stacklevel=_USERS_CALL)
        if answer.shortfall is not None:
            place = place_of(solution.program, constraints, *solution.blamed)
            answer = answer.changed(shortfall=replace(answer.shortfall, place=place))
            if answer.status == "stalled" or answer.is_blank:
                raise cvxpy.SolverError(f"Solver 'CLPN' failed, as {answer.status!r}. {answer.shortfall}")
            # It begins as CVXPY's own warning does, so that one filter silences both.
            message = f"Solution may be inaccurate: CLPN ended as {answer.status!r}. {answer.shortfall}"
            warnings.warn(message, UserWarning, stacklevel=_USERS_CALL)
        status = _STATUSES[answer.status]
        attributes = {
            keys.SOLVE_TIME: solution.seconds,
            keys.NUM_ITERS: answer.iterations,
            keys.EXTRA_STATS: answer,
        }
        duals = None
        if answer.nodes is None:
            # CVXPY negates its equalities before it hands them over, so its signs are the model's throughout.
            multipliers = multipliers_of(answer)
            duals = utilities.get_dual_values(multipliers, utilities.extract_dual_value, constraints)
        if status in keys.SOLUTION_PRESENT:
            return Solution(
                status, answer.objective, {inverse_data[self.VAR_ID]: answer.x}, duals, attributes
            )
        return failure_solution(status, attributes, duals if status == keys.INFEASIBLE else None)


def register() -> None:
    """Makes `solver="CLPN"` work. CVXPY has no call for that, so this enters it in CVXPY's own tables.

    It comes last in each, so that CVXPY's own choice of a solver stays what it was.
    """
    solver = CLPN()
    defines.SOLVER_MAP_CONIC[solver.name()] = solver
    for names in (defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS):
        if solver.name() not in names:
            names.append(solver.name())


def _run(problem: Problem, settings: Settings, last: Answer | None, verbose: bool) -> Result | IntegerResult:
    start = None
    if last is not None and (len(last.x), len(last.y)) == problem.model.A.shape[::-1]:
        start = Values(last.x, last.y, status=last.status)
    if not verbose:
        return problem.run(settings, start)
    log = Log(problem, "CVXPY's conic form", lambda line: print(line, file=sys.stderr))
    result = problem.run(settings, start, log.add, log.begin_run)
    log.finish()
    return result
