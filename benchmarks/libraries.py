"""The peers that are Python libraries: Clarabel, SCS, ECOS and HiGHS.

Each runs at its default settings, but silent and on one thread. Only the library's own set-up and solve are
timed, and not the translation of the model to its form.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.standard_form import StandardForm, standard_form
from clpn_core.arrays import Floats
from clpn_io.model import Blocks, Kind, Model


@dataclass(frozen=True)
class Reply:
    """A library's answer, in the model's coordinates and signs."""

    status: str
    x: Floats | None
    y: Floats | None
    iterations: int
    seconds: float
    cpu_seconds: float
    #: Only clpn reads its own file and proves a bound.
    read_seconds: float = 0.0
    bound: float | None = None


def _timed(work: Callable[[], Any]) -> tuple[Any, float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    outcome = work()
    return outcome, time.perf_counter() - wall, time.process_time() - cpu


def _reply(form: StandardForm, status: str, x: Any, z: Any, iterations: int, *times: float) -> Reply:
    return Reply(status, *form.lift(np.asarray(x), np.asarray(z)), int(iterations), *times)


def solve_clarabel(model: Model, tol: float | None = None, threads: int = 1) -> Reply:
    """`tol` is for tests that need a very accurate reference. The benchmarks leave the default."""
    import clarabel

    form = standard_form(model, triangle_by_rows=True)
    cones = [clarabel.ZeroConeT(form.zero), clarabel.NonnegativeConeT(form.nonneg)]
    cones += [*map(clarabel.SecondOrderConeT, form.lorentz), *map(clarabel.PSDTriangleConeT, form.psd)]
    cones += [clarabel.ExponentialConeT()] * form.exponential
    cones += [
        clarabel.PowerConeT(alpha[0]) if (len(alpha), tail) == (2, 1) else clarabel.GenPowerConeT(alpha, tail)
        for alpha, tail in form.power
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, threads
    if tol is not None:
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    if form.psd:
        clarabel.force_load_blas_lapack()
    found, *times = _timed(
        lambda: clarabel.DefaultSolver(form.P, form.c, form.A, form.b, cones, settings).solve()
    )
    names = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    status = names.get(str(found.status), str(found.status))
    return _reply(form, status, found.x, found.z, found.iterations, *times)


def solve_scs(model: Model, tol: float = 1e-4) -> Reply:
    """The default `tol` is SCS's own."""
    import scs

    form = standard_form(model)
    data = {"A": form.A, "b": form.b, "c": form.c, "P": form.P}
    cones = {"z": form.zero, "l": form.nonneg, "q": form.lorentz, "s": form.psd}
    found, *times = _timed(lambda: scs.SCS(data, cones, verbose=False, eps_abs=tol, eps_rel=tol).solve())
    info = found["info"]
    status = {1: "optimal", -1: "unbounded", -2: "infeasible"}.get(info["status_val"], "stalled")
    return _reply(form, status, found["x"], found["y"], info["iter"], *times)


def solve_ecos(model: Model) -> Reply:
    import ecos

    form = standard_form(model)
    equations = (form.A[: form.zero], form.b[: form.zero]) if form.zero else ()
    conic = (form.A[form.zero :], form.b[form.zero :], {"l": form.nonneg, "q": form.lorentz})
    found, *times = _timed(lambda: ecos.solve(form.c, *conic, *equations, verbose=False))
    status = {0: "optimal", 1: "infeasible", 2: "unbounded"}.get(found["info"]["exitFlag"], "stalled")
    z = np.concatenate([found["y"], found["z"]])
    return _reply(form, status, found["x"], z, found["info"]["iter"], *times)


def solve_highs(model: Model) -> Reply:
    import highspy

    sign = -1 if model.maximize else 1
    lp: Any = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = model.A.shape
    lp.col_cost_ = sign * model.c
    lp.col_lower_, lp.col_upper_ = _intervals(model.variables)
    lp.row_lower_, lp.row_upper_ = (side - model.b for side in _intervals(model.rows))
    columns = model.A.tocsc()
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        columns.indptr,
        columns.indices,
        columns.data,
    )
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    _, *times = _timed(lambda: (highs.passModel(lp), highs.run()))
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    found, iterations = highs.getSolution(), highs.getInfo().simplex_iteration_count
    x, y = np.array(found.col_value), np.array(found.row_dual)
    # HiGHS may solve again to find a certificate. That is left off its clock.
    if status == "infeasible":
        return Reply(status, None, sign * np.array(highs.getDualRay()[-1]), iterations, *times)
    if status == "unbounded":
        return Reply(status, np.array(highs.getPrimalRay()[-1]), None, iterations, *times)
    if status != "optimal":
        return Reply(status, None, None, iterations, *times)
    return Reply(status, x, sign * y, iterations, *times)


def _intervals(blocks: Blocks) -> tuple[Floats, Floats]:
    kinds = np.repeat(blocks.kinds, blocks.sizes)
    return (
        np.where(np.isin(kinds, (Kind.NONNEG, Kind.ZERO)), 0, -np.inf),
        np.where(np.isin(kinds, (Kind.NONPOS, Kind.ZERO)), 0, np.inf),
    )


@dataclass(frozen=True)
class Library:
    package: str
    solve: Callable[[Model], Reply]
    #: The cones that it takes are those up to this one, in the order of `Kind`.
    last_cone: Kind

    def accepts(self, model: Model) -> bool:
        return max(model.variables.kinds.max(initial=0), model.rows.kinds.max(initial=0)) <= self.last_cone


LIBRARIES = {
    "clarabel": Library("clarabel", solve_clarabel, Kind.POW_DUAL),
    "scs": Library("scs", solve_scs, Kind.PSD),
    "ecos": Library("ecos", solve_ecos, Kind.ROTATED),
    "highs": Library("highspy", solve_highs, Kind.ZERO),
}
