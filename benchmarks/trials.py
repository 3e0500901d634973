"""The paper's experiment: its sizes, its methods, and one method on one instance."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.answers import Known
from benchmarks.grading import grade
from benchmarks.libraries import Reply, solve_clarabel
from benchmarks.solvers import outcome_of
from clpn_core.projectors.wolfe.projector import fixed_tolerance
from clpn_io.model.generate import generate
from clpn_io.model.problem import Problem

#: The paper's tolerance for the Newton loop, which `wolfe` is given. The other methods keep their defaults.
TOLERANCE = 1e-6
CONES = ("socp", "sdp")
PEER = "Clarabel"
_ORDERS = {"socp": (200, 350, 500), "sdp": (20, 27, 32)}
_EPSILONS = {"socp": (1e-7, 1e-6, 1e-5), "sdp": (1e-8, 1e-7, 1e-6)}

_instance = lru_cache(maxsize=1)(generate)


@dataclass(frozen=True)
class Point:
    """One method at one size: a point of the figures."""

    cone: str
    n: int
    m: int
    #: "wolfe", "interior", "split" or the peer.
    method: str
    #: The projection's tolerance. With none, `wolfe` uses its own relative rule.
    epsilon: float | None = None

    @property
    def label(self) -> str:
        if self.method != "wolfe":
            return self.method
        return f"wolfe, ε = {self.epsilon:.0e}".replace("e-0", "e-") if self.epsilon else "wolfe, default"


@dataclass(frozen=True)
class Trial(Point):
    seed: int = 0
    #: The time that `wolfe` was allowed.
    cap: float = 0.0
    solved: bool = False
    cpu_seconds: float = 0.0
    newton_steps: int = 0
    #: Calls of the oracle for `wolfe`; iterations for the others.
    steps: int = 0

    @property
    def point(self) -> Point:
        return Point(self.cone, self.n, self.m, self.method, self.epsilon)

    @property
    def key(self) -> tuple[Point, int]:
        return self.point, self.seed


def points(cones: Sequence[str] = CONES) -> list[Point]:
    """In the order of the paper's axes."""
    return [
        Point(cone, n, m, method, epsilon)
        for cone in cones
        for m in (10, 50, 100)
        for n in _ORDERS[cone]
        for method, epsilon in (
            *(("wolfe", epsilon) for epsilon in (*_EPSILONS[cone], None)),
            ("interior", None),
            ("split", None),
            (PEER, None),
        )
    ]


def warm_up() -> None:
    """Hold the process to one thread, and load every method, so that no trial pays for an import."""
    for cone in CONES:
        for method in (PEER, "wolfe", "interior", "split"):
            run_trial(Point(cone, 4, 2, method), 0, 1.0)
    threadpool_limits(1)


def run_trial(point: Point, seed: int, cap: float) -> Trial:
    """Our time includes lowering the model and lifting the result."""
    model = _instance(point.cone, point.n, point.m, seed)
    if point.method == PEER:
        reply, newton_steps = solve_clarabel(model), 0
    else:
        limits: dict[str, Any] = {"tol": TOLERANCE, "time_limit": cap} if point.method == "wolfe" else {}
        wall, cpu = time.perf_counter(), time.process_time()
        with fixed_tolerance(point.epsilon):
            answer = Problem(model).solve(threads=1, projector=point.method, **limits)
        times = time.perf_counter() - wall, time.process_time() - cpu
        if answer.status == "interrupted":
            raise KeyboardInterrupt
        reply = Reply(answer.status, answer.x, answer.y, answer.iterations, *times)
        newton_steps = answer.newton_steps
    return Trial(
        **vars(point),
        seed=seed,
        cap=cap,
        solved=grade(Known(point.label), outcome_of(model, reply))[0] == "solved",
        cpu_seconds=reply.cpu_seconds,
        newton_steps=newton_steps,
        steps=reply.iterations,
    )
