"""Measuring an integer point. No multipliers can show that one is optimal, so only feasibility is tested."""

from dataclasses import replace

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.check.cones import LINEAR, coordinate_kinds
from clpn_io.check.optimality import measure_solution
from clpn_io.check.places import place_of_largest
from clpn_io.check.sides import Sides
from clpn_io.check.terms import largest
from clpn_io.check.verdict import Finding, Verdict
from clpn_io.model import Model

_UNTESTED = "optimality was not tested: no values can show it for a model with integers"
#: The share of a sum's terms that rounding may leave.
_ROUNDING = 2e-13
#: A row may miss by at most this share of its smallest integer coefficient, however large its other terms.
_OF_A_STEP = 1e-3


def integrality(model: Model, x: Floats) -> Finding:
    """The largest distance of an integer variable from a whole number."""
    distances = np.zeros(len(x))
    distances[model.integers] = np.abs(x - np.round(x))[model.integers]
    return Finding(
        "integers", largest(distances), place_of_largest(model, distances, np.zeros(model.rows.size))
    )


def measure_integer_point(model: Model, x: Floats, tol: float) -> Verdict:
    """The rows are measured with the integers rounded. Otherwise z = 1e-7 would open x ≤ 1e9·z wide."""
    whole, no_multipliers = x.copy(), np.zeros(model.rows.size)
    whole[model.integers] = np.round(x[model.integers])
    plain = measure_solution(Sides(model), whole, no_multipliers, None, tol)
    strict = measure_solution(Sides(_with_constants(model, whole, tol)), whole, no_multipliers, None, tol)
    findings = (integrality(model, x), *(each for each in strict.findings if each.test == "rows"))
    assert plain.dimacs is not None
    normwise = largest(np.array([findings[0].error, *plain.dimacs[:2]]))
    return Verdict(
        claim="feasible",
        error=max(normwise, findings[-1].error),
        tol=tol,
        normwise_error=normwise,
        objective=plain.objective,
        worst=plain.worst,
        notes=(_UNTESTED,),
        findings=findings,
    )


def _with_constants(model: Model, x: Floats, tol: float) -> Model:
    """The integers' terms move into b, so x ≤ M(1 − z) with z = 1 is measured as x ≤ 0, and not beside M."""
    a, integer = model.A, np.isin(np.arange(len(x)), model.integers)
    fixed, moved = np.where(integer, x, 0.0), integer[a.indices]
    b, terms = model.b + a @ fixed, np.abs(model.b) + abs(a) @ np.abs(fixed)
    steps = np.full(len(b), np.inf)
    np.minimum.at(steps, a.tocoo().row[moved], np.abs(a.data[moved]))
    rest = a.copy()
    rest.data[moved] = 0.0
    rest.eliminate_zeros()
    # A row of integers alone has no other terms left, so it gets its tolerance here.
    alone = (np.diff(rest.indptr) == 0) & np.isin(coordinate_kinds(model.rows), LINEAR)
    noise = np.maximum(_ROUNDING * terms, alone * np.minimum(tol * terms, _OF_A_STEP * steps))
    return replace(model, A=rest, b=np.where(np.abs(b) <= noise, 0.0, b))
