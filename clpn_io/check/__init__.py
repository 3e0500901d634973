"""Measuring a solution or a certificate against a model, with code that the solver does not share."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.check.certificates import measure_infeasibility, measure_ray
from clpn_io.check.cones import cell_max
from clpn_io.check.integers import measure_integer_point
from clpn_io.check.optimality import measure_solution
from clpn_io.check.recovery import bound_multipliers
from clpn_io.check.sides import Sides
from clpn_io.check.verdict import Claim, Verdict
from clpn_io.formats.solutions import read_solution
from clpn_io.model import Model
from clpn_io.model.rounding.numbers import rounded
from clpn_io.model.rounding.rows import without_residue
from clpn_io.model.solution import Solution, dual_slack
from clpn_io.model.vector_side import marks_rows, signs, vector_side

__all__ = ["Verdict", "check", "check_values"]

_NEAR = 0.1
_ROUNDED = "numbers in the data that look like rounding errors, and add nothing here, were read as 0"
_RESIDUE = "constraints that hold nothing but rounding errors were left out, as they are in a solve"


def check(model: Model, solution_path: str | PathLike[str], tol: float = 1e-6) -> Verdict:
    """Measure a `.sol` file of any of the three layouts, or an HDF5 result."""
    return _judge(model, read_solution(model, solution_path), tol)


def check_values(
    model: Model, x: Floats | None, y: Floats | None, status: str | None = None, tol: float = 1e-6
) -> Verdict:
    """Measure values in the model's coordinates and signs. y may leave out the rows of declared bounds.

    With no `status`, they are tried as a solution and as either certificate.
    """
    x, y = (None if values is None else np.asarray(values, dtype=float) for values in (x, y))
    if x is not None and x.shape != (model.variables.size,):
        raise ValueError(f"x has shape {x.shape}, and the model has {model.variables.size} coordinates")
    if y is not None and y.shape not in ((model.rows.size,), (model.stated_rows,)):
        raise ValueError(f"y has shape {y.shape}, and the model has {model.rows.size} rows")
    return _judge(model, Solution(x, y, status=status), tol)


@np.errstate(all="ignore")
def _judge(model: Model, solution: Solution, tol: float) -> Verdict:
    if not 0 < tol < np.inf:
        raise ValueError(f"tol must be a positive number, not {tol}")
    meant = without_residue(model)
    verdict = _measured(meant, solution, tol)
    if not verdict.holds:
        verdict = _as_rounded(model, solution, tol) or verdict
    return verdict if meant is model else replace(verdict, notes=(*verdict.notes, _RESIDUE))


def _as_rounded(model: Model, solution: Solution, tol: float) -> Verdict | None:
    """The verdict on a solution of the model without its rounding errors, if those add nothing to it."""
    if solution.x is None or (rounding := rounded(model)) is None:
        return None
    y = np.zeros(0) if solution.y is None else solution.y
    if not rounding.idle_at(solution.x, np.pad(y, (0, model.rows.size - len(y))), tol):
        return None
    verdict = _measured(without_residue(rounding.model), solution, tol)
    solves = verdict.holds and verdict.claim in ("optimal", "feasible")
    return replace(verdict, notes=(*verdict.notes, _ROUNDED)) if solves else None


def _measured(model: Model, solution: Solution, tol: float) -> Verdict:
    if not len(model.integers):
        return _judge_continuous(model, solution, tol)
    side, values = _searched_side(model, solution)
    x = np.zeros(side.variables.size) if values.x is None else values.x
    if values.x is None and (values.y is None or not values.y.any()):
        note = "the file holds neither a point nor a certificate; a search's verdict cannot be tested"
        return Verdict("infeasible", np.inf, tol, np.inf, notes=(note,))
    whole = measure_integer_point(side, x, tol)
    whole = replace(whole, notes=whole.notes + solution.notes)
    if solution.searched and solution.status not in ("infeasible", "unbounded") and values.x is not None:
        return whole
    # Most layouts do not say whether they hold an integer point or what `--relax` gave.
    relaxed = _judge_continuous(*((side, values) if solution.searched else (model, solution)), tol)
    if not relaxed.holds:
        return (
            whole if solution.status not in ("infeasible", "unbounded") and values.x is not None else relaxed
        )
    if relaxed.claim != "optimal":
        return replace(relaxed, notes=(*relaxed.notes, "this certificate is one for the relaxation"))
    found = whole.findings[0]
    note = "this is an optimum of the relaxation, and " + (
        "its integers are whole, so it is optimal with them too"
        if whole.holds
        else f"no integer point: {found.place} is {found.error:.1e} from a whole number"
    )
    return replace(relaxed, notes=(*relaxed.notes, note))


def _searched_side(model: Model, solution: Solution) -> tuple[Model, Solution]:
    """The problem whose variables the integer marks are on, and the values in its terms."""
    if not marks_rows(model):
        return model, solution
    y = solution.y
    x = None if y is None else signs(model) * np.pad(y, (0, model.rows.size - len(y)))
    return vector_side(model), replace(solution, x=x, y=solution.x, slack=None)


def _judge_continuous(model: Model, solution: Solution, tol: float) -> Verdict:
    x = np.zeros(model.variables.size) if solution.x is None else solution.x
    y = np.zeros(model.stated_rows) if solution.y is None else solution.y
    sides, verdicts = Sides(model), []
    for claim in _claims(solution.status, x, y):
        verdicts.append(_measure(sides, claim, x, y, solution.slack, tol))
        if verdicts[-1].holds:
            break
    verdict = verdicts[-1]
    if not verdict.holds:
        # A lone vector is reported as a failed certificate only if it is anywhere near being one.
        near = (each for each in verdicts if each.claim == "optimal" or each.normwise_error < _NEAR)
        verdict = next((each for each in verdicts if each.normwise_error <= tol), next(near, verdicts[0]))
    notes = verdict.notes + solution.notes + tuple(_notes(model, solution, verdict))
    return replace(verdict, notes=notes)


def _claims(status: str | None, x: Floats, y: Floats) -> tuple[Claim, ...]:
    """What to measure the values as, likeliest first. Most layouts do not say, but a certificate is alone."""
    if status == "infeasible":
        return ("infeasible",)
    if status == "unbounded":
        return ("unbounded",)
    if status is not None:
        return ("optimal",)
    if not x.any():
        return ("infeasible", "optimal")
    return ("optimal", "infeasible", "unbounded") if y.any() else ("unbounded", "optimal")


def _measure(sides: Sides, claim: Claim, x: Floats, y: Floats, slack: Floats | None, tol: float) -> Verdict:
    if claim == "unbounded":
        return measure_ray(sides, x, tol)
    model, verdicts = sides.model, []
    for multipliers in _completions(model, claim, x, y, tol):
        if claim == "infeasible":
            verdicts.append(measure_infeasibility(sides, multipliers, tol))
        else:
            # A stated slack belongs with the bounds' multipliers that the file left out.
            verdicts.append(measure_solution(sides, x, multipliers, None if model.declared else slack, tol))
        if verdicts[-1].holds:
            break
    best = min(verdicts, key=lambda verdict: verdict.error)
    return replace(best, normwise_error=min(verdict.normwise_error for verdict in verdicts))


def _completions(model: Model, claim: Claim, x: Floats, y: Floats, tol: float) -> Iterator[Floats]:
    """y, with multipliers for the declared bounds where it has none."""
    if len(y) == model.rows.size:
        yield y
        return
    y = np.concatenate([y, np.zeros(model.rows.size - len(y))])
    slack = dual_slack(model, x, y, certificate=claim == "infeasible")
    if not (np.isfinite(slack).all() and np.isfinite(x).all()):
        yield y
        return
    try:
        z = bound_multipliers(model, slack, x)
    except np.linalg.LinAlgError:  # values so large that their products overflow
        z = np.zeros(len(y))
    # A loose bound turns a slack that is negative by rounding into a wide gap, so try without small ones too.
    sizes = cell_max(model.rows, z)
    scale = np.abs(slack).max() if claim == "infeasible" else 1 + np.abs(model.c).max()
    for least in (0, tol * scale / 100, tol * scale):
        yield y + np.where(sizes > least, -z if model.maximize else z, 0)


def _notes(model: Model, solution: Solution, verdict: Verdict) -> Iterator[str]:
    if verdict.claim == "optimal" and not verdict.holds:
        if solution.x is None and model.variables.size:
            yield "there are no primal values, so zeros were measured"
        if solution.y is None and model.stated_rows:
            yield "there are no multipliers, so zeros were measured; the primal errors stand without them"
    incomplete = solution.y is None or len(solution.y) < model.rows.size
    if model.declared and incomplete and verdict.claim != "unbounded":
        yield "the multipliers of the declared bounds were recovered from the reduced costs"
