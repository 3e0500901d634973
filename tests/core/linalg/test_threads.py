"""A solve leaves the host program's BLAS as it found it, however solves overlap."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import clpn_io
from clpn_core.linalg import blas_pools, threads

LARGE = 1000


@pytest.fixture(autouse=True)
def unconfined(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads, "_cores", lambda: 8)


@pytest.fixture
def solvers():
    """Two threads that stay alive between their tasks, as those of a server do."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        yield first, second


def on(thread, function, *arguments):
    return thread.submit(function, *arguments).result(timeout=60)


@pytest.fixture
def real_counts():
    """Sets the real BLAS to three threads, from a thread that ends, so that no thread keeps control of it."""
    pools = ThreadpoolController().select(internal_api="openblas").select(threading_layer="pthreads")
    if not pools.lib_controllers:
        pytest.skip("needs OpenBLAS with its own threads")

    def counts():
        return [pool.num_threads for pool in pools.lib_controllers]

    def set_to(numbers):
        with ThreadPoolExecutor(1) as setter:
            for pool, number in zip(pools.lib_controllers, numbers, strict=True):
                on(setter, pool.set_num_threads, number)

    before = counts()
    set_to([3] * len(before))
    yield lambda: set(counts())
    set_to(before)


def test_solves_that_overlap_give_blas_back(tmp_path, solvers, real_counts):
    """The first solve to start is also the first to end."""
    clpn_io.generate_problem("lp", tmp_path / "lp.cbf", n=500, m=5)
    inside, leave = [threading.Event(), threading.Event()], [threading.Event(), threading.Event()]

    def solve(k):
        def pause(_):
            inside[k].set()
            assert leave[k].wait(60)

        return clpn_io.read(tmp_path / "lp.cbf").solve(on_iteration=pause).status

    running, seen = [], []
    for k, solver in enumerate(solvers):
        running.append(solver.submit(solve, k))
        assert inside[k].wait(60)
    for k in range(2):
        seen.append(real_counts())
        leave[k].set()
        assert running[k].result(60) == "optimal"
    assert [*seen, real_counts()] == [{1}, {1}, {3}]


class Pool:
    """A BLAS whose setting is kept in `state`, for the process or for each thread."""

    def __init__(self, filepath, state):
        self.filepath, self.state = filepath, state

    @property
    def num_threads(self):
        return getattr(self.state, "count", 6)

    def set_num_threads(self, count):
        self.state.count = count

    @contextmanager
    def limit(self, limits):
        before, self.state.count = self.num_threads, limits
        yield
        self.state.count = before


def imitate(monkeypatch, paths, state=SimpleNamespace):
    pools = {path: Pool(path, state()) for path in paths}
    controller = SimpleNamespace(
        lib_controllers=list(pools.values()), select=lambda filepath: pools[filepath]
    )
    monkeypatch.setattr(blas_pools, "_blas", lambda: controller)
    return lambda: [pool.num_threads for pool in pools.values()]


@contextmanager
def solving(allowed=None, orders=()):
    with (
        threads.one_thread(allowed, LARGE) as cores,
        threads.share_cores(cores, np.array(orders), 1) as workers,
    ):
        yield workers


@pytest.mark.parametrize("state", [SimpleNamespace, threading.local], ids=["by process", "by thread"])
@pytest.mark.parametrize("leaving", [(0, 1), (1, 0)])
def test_every_thread_gets_its_setting_back(monkeypatch, solvers, state, leaving):
    counts, solves = imitate(monkeypatch, ["/lib/blas.so"], state), [ExitStack(), ExitStack()]
    on(solvers[0], solves[0].enter_context, solving(4, [LARGE]))
    assert on(solvers[0], counts) == [4]
    on(solvers[1], solves[1].enter_context, solving(4, [LARGE]))
    assert on(solvers[1], counts) == [1] and threads.available() == 6
    for k in leaving:
        on(solvers[k], solves[k].close)
    assert [counts(), *(on(solver, counts) for solver in solvers)] == [[6]] * 3


def test_a_solve_that_fails_gives_blas_back(monkeypatch):
    counts = imitate(monkeypatch, ["/lib/blas.so"])
    with pytest.raises(MemoryError), solving(4, [LARGE]):
        raise MemoryError
    assert counts() == [6]


@pytest.mark.parametrize("folder", ["{}.libs", "{}/.dylibs"], ids=["Linux and Windows", "macOS"])
def test_only_scipys_blas_gets_threads(monkeypatch, folder):
    counts = imitate(monkeypatch, [f"/site/{folder.format(name)}/blas" for name in ("numpy", "scipy")])
    with solving(4, [LARGE]):
        assert counts() == [1, 4]


@pytest.fixture
def accelerate(monkeypatch):
    """macOS: threadpoolctl finds no BLAS, and each thread has a switch, which is 1 for a single thread."""
    imitate(monkeypatch, [])
    state = threading.local()
    library = SimpleNamespace(
        BLASGetThreading=lambda: getattr(state, "single", 0),
        BLASSetThreading=lambda single: setattr(state, "single", single),
    )
    monkeypatch.setattr(blas_pools, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(blas_pools, "ctypes", SimpleNamespace(CDLL=lambda _: library))
    monkeypatch.setattr(blas_pools, "_accelerate", blas_pools._accelerate.__wrapped__)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    return library


def test_accelerate_is_held_to_one_thread_and_released(accelerate):
    with solving(1):
        assert accelerate.BLASGetThreading() == 1
    assert accelerate.BLASGetThreading() == 0
    with solving(4, [100] * 8) as workers:
        assert workers.map(lambda _: accelerate.BLASGetThreading(), range(4)) == [1] * 4


def test_an_older_accelerate_is_limited_by_the_environment_alone(accelerate, monkeypatch):
    del accelerate.BLASGetThreading, accelerate.BLASSetThreading
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "1")
    with threads.one_thread(None, LARGE) as cores:
        assert cores == 1
