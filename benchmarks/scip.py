"""SCIP as a peer on models with integers, at its default settings."""

import time
from typing import Any

import numpy as np

from benchmarks.libraries import Reply
from benchmarks.standard_form import StandardForm, standard_form
from clpn_io.model import Model


def scip_can_state(form: StandardForm) -> bool:
    """SCIP has no PSD cone, and takes x ≥ y·exp(z/y) as convex only where y is a constant."""
    middles = form.A.tocsr()[len(form.b) - 3 * form.exponential + 1 :: 3]
    return not (form.psd or form.power or form.P.nnz or middles.nnz)


def solve_scip(model: Model, cap: float) -> Reply:
    """Each coordinate of a cone gets a variable, so that SCIP recognises it. Only the solve is timed."""
    import pyscipopt as scip

    form, solver = standard_form(model), scip.Model()
    solver.hideOutput()
    solver.setParam("limits/time", cap)
    whole, a = set(model.integers.tolist()), form.A.tocsr()
    x = [solver.addVar(lb=None, obj=cost, vtype="CI"[j in whole]) for j, cost in enumerate(form.c)]
    coordinates: list[Any] = []
    for i, constant in enumerate(form.b):
        at = slice(*a.indptr[i : i + 2])
        row = constant - scip.quicksum(v * x[j] for j, v in zip(a.indices[at], a.data[at], strict=True))
        if i >= form.zero + form.nonneg:
            coordinates.append(solver.addVar(lb=None))
            row -= coordinates[-1]
        solver.addCons(row >= 0 if form.zero <= i < form.zero + form.nonneg else row == 0)
    for size in form.lorentz:
        (head, *tail), coordinates = coordinates[:size], coordinates[size:]
        solver.chgVarLb(head, 0)
        solver.addCons(scip.quicksum(each * each for each in tail) <= head * head)
    middles = form.b[len(form.b) - 3 * form.exponential + 1 :: 3]
    for power, y, bound in zip(coordinates[::3], middles, coordinates[2::3], strict=True):
        solver.addCons(y * scip.exp(power / y) <= bound)
    start = time.perf_counter()
    solver.optimize()
    seconds = time.perf_counter() - start
    point = np.array([solver.getVal(each) for each in x]) if solver.getNSols() else None
    return Reply(solver.getStatus(), point, None, solver.getNNodes(), seconds, seconds)
