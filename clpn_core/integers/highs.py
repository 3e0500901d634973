"""The one place where another optimiser runs: HiGHS solves the linear master problem.

HiGHS runs in a thread of its own, and waits whenever it has something to report. The caller's thread thus
stays free to take a Ctrl-C, and only one of the two works at a time.
"""

import math
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Mask

#: HiGHS drops smaller coefficients without a word. This is the least that it allows.
SMALLEST_COEFFICIENT = 1e-12
#: How often the waiting thread wakes, which is when Python handles signals.
_SECONDS_BETWEEN_LOOKS = 0.1
#: The bound is passed on after this many of HiGHS's own checks for an interrupt.
_CHECKS_BETWEEN_REPORTS = 50


@dataclass(frozen=True, eq=False)
class Linear:
    """Maximise c·x with row_lower ≤ A x ≤ row_upper, lower ≤ x ≤ upper, and the marked x whole."""

    c: Floats
    A: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask


@dataclass(frozen=True)
class Options:
    #: How far a row, or an integer, may be off.
    tolerance: float
    seconds: float
    #: Only points better than this are sought.
    cutoff: float = -math.inf
    relative_gap: float = 0.0
    presolve: bool = True


@dataclass(frozen=True, eq=False)
class Report:
    """The state of a run. `x` is a point that it has just found, or at the end its best one."""

    state: Literal["running", "finished", "stopped", "failed"]
    #: It is −∞ where there is no point, and never below the cutoff.
    bound: float
    nodes: int
    x: Floats | None = None


def run(problem: Linear, options: Options, go_on: Callable[[Report], bool] = lambda _: True) -> Report:
    """Solves the problem, or stops soon after `go_on` has returned False or has raised an exception."""
    highs = _loaded(problem, options)
    reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
    resume, stop, checks = threading.Semaphore(0), threading.Event(), 0

    def tell(event: Any, x: Floats | None) -> None:
        if not stop.is_set():
            found = event.data_out
            reports.put(
                Report("running", max(-found.mip_dual_bound, options.cutoff), found.mip_node_count, x)
            )
            resume.acquire()

    def on_check(event: Any) -> None:
        nonlocal checks
        if (checks := checks + 1) % _CHECKS_BETWEEN_REPORTS == 0:
            tell(event, None)
        event.data_in.user_interrupt = stop.is_set()

    def work() -> None:
        try:
            highs.run()
        finally:
            reports.put(None)

    highs.cbMipImprovingSolution.subscribe(lambda event: tell(event, np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(on_check)
    if not problem.integer.any():
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    try:
        while (report := _next(reports)) is not None:
            if not go_on(report):
                stop.set()
            resume.release()
    finally:
        stop.set()
        resume.release()
        worker.join()
    return _outcome(highs, problem, options)


def _next(reports: "queue.SimpleQueue[Report | None]") -> Report | None:
    while True:
        try:
            return reports.get(timeout=_SECONDS_BETWEEN_LOOKS)
        except queue.Empty:
            continue


def _loaded(problem: Linear, options: Options) -> Any:
    import highspy

    highs: Any = highspy.Highs()
    for name, value in {
        "output_flag": False,
        "threads": 1,
        "time_limit": options.seconds,
        "presolve": "on" if options.presolve else "off",
        "small_matrix_value": SMALLEST_COEFFICIENT,
        "mip_feasibility_tolerance": options.tolerance,
        "primal_feasibility_tolerance": min(options.tolerance, 1e-7),
        "objective_bound": -options.cutoff,
        "mip_abs_gap": 0.0,
        "mip_rel_gap": options.relative_gap,
    }.items():
        highs.setOptionValue(name, value)
    a, (m, n) = problem.A, problem.A.shape
    rowwise, minimize = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    highs.passModel(
        *(n, m, a.nnz, rowwise, minimize, 0.0, -problem.c),
        *(problem.lower, problem.upper, problem.row_lower, problem.row_upper),
        *(a.indptr.astype(np.int32), a.indices.astype(np.int32), a.data, problem.integer.astype(np.int32)),
    )
    return highs


def _outcome(highs: Any, problem: Linear, options: Options) -> Report:
    status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    nodes, x = max(info.mip_node_count, 0), np.array(solution.col_value) if solution.value_valid else None
    if status in ("kInfeasible", "kObjectiveBound"):
        return Report("finished", options.cutoff, nodes)
    if status == "kOptimal" and not problem.integer.any():
        return Report("finished", -info.objective_function_value, nodes, x)
    if status in ("kOptimal", "kTimeLimit", "kInterrupt") and problem.integer.any():
        state: Literal["finished", "stopped"] = "finished" if status == "kOptimal" else "stopped"
        return Report(state, max(-info.mip_dual_bound, options.cutoff), nodes, x)
    return Report("failed", math.inf, nodes)
