"""The peers that are Python libraries: Clarabel, SCS, ECOS and HiGHS.

As a command, `python -m benchmarks.libraries PEER MODEL OUT TOL THREADS` solves a pickled model and pickles
the reply. Only the library's own set-up and solve are timed, not the translation to its form.
"""

import pickle
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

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


def _timed(work: Callable[[], Any]) -> tuple[Any, float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    outcome = work()
    return outcome, time.perf_counter() - wall, time.process_time() - cpu


def _reply(form: StandardForm, status: str, x: Any, z: Any, iterations: int, *times: float) -> Reply:
    return Reply(status, *form.lift(np.asarray(x), np.asarray(z)), int(iterations), *times)


def solve_clarabel(model: Model, tol: float, threads: int) -> Reply:
    import clarabel

    form = standard_form(model, triangle_by_rows=True)
    cones = [clarabel.ZeroConeT(form.zero), clarabel.NonnegativeConeT(form.nonneg)]
    cones += [*map(clarabel.SecondOrderConeT, form.lorentz), *map(clarabel.PSDTriangleConeT, form.psd)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, threads
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    quadratic = sparse.csc_matrix((len(form.c), len(form.c)))
    if form.psd:
        clarabel.force_load_blas_lapack()
    found, *times = _timed(
        lambda: clarabel.DefaultSolver(quadratic, form.c, form.A, form.b, cones, settings).solve()
    )
    names = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    status = names.get(str(found.status), str(found.status))
    return _reply(form, status, found.x, found.z, found.iterations, *times)


def solve_scs(model: Model, tol: float, threads: int) -> Reply:
    import scs

    form = standard_form(model)
    data = {"A": form.A, "b": form.b, "c": form.c}
    cones = {"z": form.zero, "l": form.nonneg, "q": form.lorentz, "s": form.psd}
    found, *times = _timed(lambda: scs.SCS(data, cones, eps_abs=tol, eps_rel=tol, verbose=False).solve())
    info = found["info"]
    status = {1: "optimal", -1: "unbounded", -2: "infeasible"}.get(info["status_val"], "stalled")
    return _reply(form, status, found["x"], found["y"], info["iter"], *times)


def solve_ecos(model: Model, tol: float, threads: int) -> Reply:
    import ecos

    form = standard_form(model)
    equations = (form.A[: form.zero], form.b[: form.zero]) if form.zero else ()
    conic = (form.A[form.zero :], form.b[form.zero :], {"l": form.nonneg, "q": form.lorentz})
    found, *times = _timed(
        lambda: ecos.solve(form.c, *conic, *equations, feastol=tol, abstol=tol, reltol=tol, verbose=False)
    )
    status = {0: "optimal", 1: "infeasible", 2: "unbounded"}.get(found["info"]["exitFlag"], "stalled")
    z = np.concatenate([found["y"], found["z"]])
    return _reply(form, status, found["x"], z, found["info"]["iter"], *times)


def solve_highs(model: Model, tol: float, threads: int) -> Reply:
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
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    for option in ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance"):
        highs.setOptionValue(option, tol)
    _, *times = _timed(lambda: (highs.passModel(lp), highs.run()))
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    found, iterations = highs.getSolution(), highs.getInfo().simplex_iteration_count
    if status != "optimal":
        return Reply(status, None, None, iterations, *times)
    return Reply(status, np.array(found.col_value), sign * np.array(found.row_dual), iterations, *times)


def _intervals(blocks: Blocks) -> tuple[Floats, Floats]:
    kinds = np.repeat(blocks.kinds, blocks.sizes)
    return (
        np.where(np.isin(kinds, (Kind.NONNEG, Kind.ZERO)), 0, -np.inf),
        np.where(np.isin(kinds, (Kind.NONPOS, Kind.ZERO)), 0, np.inf),
    )


@dataclass(frozen=True)
class Library:
    package: str
    solve: Callable[[Model, float, int], Reply]
    #: The cones that it takes are those up to this one, in the order of `Kind`.
    last_cone: Kind

    def accepts(self, model: Model) -> bool:
        return max(model.variables.kinds.max(initial=0), model.rows.kinds.max(initial=0)) <= self.last_cone


LIBRARIES = {
    "clarabel": Library("clarabel", solve_clarabel, Kind.PSD),
    "scs": Library("scs", solve_scs, Kind.PSD),
    "ecos": Library("ecos", solve_ecos, Kind.ROTATED),
    "highs": Library("highspy", solve_highs, Kind.ZERO),
}


def main() -> None:
    peer, model_path, reply_path, tol, threads = sys.argv[1:]
    reply = LIBRARIES[peer].solve(pickle.loads(Path(model_path).read_bytes()), float(tol), int(threads))
    Path(reply_path).write_bytes(pickle.dumps(vars(reply)))


if __name__ == "__main__":
    main()
