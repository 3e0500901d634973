"""Who gets the cores: SciPy's BLAS for large blocks, or Python threads for many mid-sized ones.

NumPy and SciPy each bring a BLAS with a pool of its own, and two spinning pools are slower than one
thread. NumPy's is therefore always held to one.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from clpn_core.arrays import Ints
from clpn_core.linalg.blas_pools import accelerate_confined, blas_threads, confine_accelerate, host_limits
from clpn_core.linalg.dense import LARGE_ORDER

T = TypeVar("T")

#: Below this size no matrix is large enough for BLAS to start its threads.
_NEVER_THREADED = 400

# Work is counted as the sum of the cubes of the matrices' orders.
#: A matrix below this order takes longer in Python, which runs one thread at a time, than in LAPACK.
_LEAST_SHARED_ORDER = 8
#: With fewer matrices than this, the threads' shares are too uneven to gain.
_LEAST_SHARED_COUNT = 4
#: Below this work, about one matrix of order 80, handing it to Python's threads costs more than it saves.
_LEAST_SHARED_WORK = 5e5
#: Below this work, about one matrix of order 300, waking BLAS's threads costs more than it saves.
_LEAST_BLAS_WORK = 3e7
#: Above this number of rows, the normal matrix alone is worth BLAS's threads.
_LEAST_BLAS_ROWS = 1000
#: A step does about this many times as much to a PSD block as to a normal matrix of the same order,
#: which it only factorises.
_BLOCK_OVER_NORMAL_WORK = 100


@dataclass(frozen=True)
class Workers:
    count: int = 1
    pool: ThreadPoolExecutor | None = None

    def map(self, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        if self.pool is None:
            return list(map(function, *arguments))
        return list(self.pool.map(function, *arguments))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available() -> int:
    """The number of threads that BLAS would take, which respects OMP_NUM_THREADS and its like."""
    return min([_cores(), *host_limits()])


def _confined() -> bool:
    """Whether the environment holds BLAS to one thread already. That spares the search for its pools."""
    return os.environ.get("OPENBLAS_NUM_THREADS") == os.environ.get("OMP_NUM_THREADS") == "1"


@contextmanager
def one_thread(threads: int | None, size: int) -> Iterator[int]:
    """Holds BLAS to one thread, and gives the number that may be handed out.

    `size` counts the problem's rows and columns.
    """
    if size < _NEVER_THREADED:
        yield 1
        return
    threads = min(threads, _cores()) if threads else 1 if _confined() else available()
    with ExitStack() as limits:
        if not _confined():
            limits.enter_context(blas_threads(1))
        if threads == 1:
            limits.enter_context(accelerate_confined())
        yield threads


@contextmanager
def share_cores(threads: int, orders: Ints, m: int) -> Iterator[Workers]:
    """Inside `one_thread`, hands out up to `threads` cores where the problem is large enough to gain.

    `orders` are those of the matrices that each step factorises, and m is the number of rows.
    """
    cubes = orders.astype(float) ** 3
    stacked = float(cubes[(orders < LARGE_ORDER) & (orders >= _LEAST_SHARED_ORDER)].sum())
    alone = float(cubes[orders >= LARGE_ORDER].sum()) + (m**3 / _BLOCK_OVER_NORMAL_WORK if len(cubes) else 0)
    if threads > 1 and len(cubes) >= _LEAST_SHARED_COUNT and stacked > max(alone, _LEAST_SHARED_WORK):
        with ThreadPoolExecutor(threads, initializer=_prepare_worker) as pool:
            yield Workers(threads, pool)
    elif threads > 1 and (alone > _LEAST_BLAS_WORK or m > _LEAST_BLAS_ROWS):
        with blas_threads(threads):
            yield Workers()
    else:
        yield Workers()


def _prepare_worker() -> None:
    """A new thread inherits neither of these settings from the thread that solves."""
    np.seterr(all="ignore")
    confine_accelerate()
