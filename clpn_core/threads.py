"""Who gets the cores: SciPy's BLAS for large blocks, or Python threads for many mid-sized ones.

NumPy and SciPy each bring a BLAS with a pool of its own, and two spinning pools are slower than one
thread. NumPy's is therefore always held to one.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from clpn_core.layout import Layout
from clpn_core.linalg.dense import LARGE_ORDER

T = TypeVar("T")

#: Below this size no matrix is large enough for BLAS to start its threads.
_NEVER_THREADED = 400


@dataclass(frozen=True)
class Workers:
    count: int = 1
    pool: ThreadPoolExecutor | None = None

    def map(self, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        if self.pool is None:
            return list(map(function, *arguments))
        return list(self.pool.map(function, *arguments))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available() -> int:
    """What BLAS would take, which respects OMP_NUM_THREADS and its like."""
    return min([_cores(), *(library.num_threads for library in _blas().lib_controllers)])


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
    if _confined():
        yield threads
        return
    with _blas().limit(limits=1):
        yield threads


@contextmanager
def share_cores(threads: int, layout: Layout, m: int) -> Iterator[Workers]:
    """Inside `one_thread`, hands out up to `threads` cores where the problem is large enough to gain."""
    cubes = layout.psd.astype(float) ** 3
    stacked = float(cubes[(layout.psd < LARGE_ORDER) & (layout.psd >= 8)].sum())
    alone = float(cubes[layout.psd >= LARGE_ORDER].sum()) + (m**3 / 100 if len(cubes) else 0)
    if threads > 1 and len(cubes) >= 4 and stacked > max(alone, 5e5):
        with ThreadPoolExecutor(threads, initializer=np.seterr, initargs=("ignore",)) as pool:
            yield Workers(threads, pool)
    elif threads > 1 and (alone > 3e7 or m > 1000):
        paths = [library.filepath for library in _blas().lib_controllers]
        own = [path for path in paths if "numpy" not in os.path.basename(os.path.dirname(path))]
        with _blas().select(filepath=own or paths).limit(limits=threads):
            yield Workers()
    else:
        yield Workers()
