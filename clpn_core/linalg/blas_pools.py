"""Changing how many threads BLAS uses for the length of a solve, and giving the host program its own back.

The setting of the usual OpenBLAS belongs to the whole process. If each solve saved and restored it, a solve
that starts while another runs would save the other's limit, and restore that for good. So all solves enter
their wishes in one list. The first to come saves the host's setting, and the last to leave restores it.

The setting of some other libraries, such as MKL, can belong to each thread instead. There a solve saves and
restores that of its own thread.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import PurePath

from threadpoolctl import LibController, ThreadpoolController

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
#: BLAS_THREADING_SINGLE_THREADED in Accelerate's thread_api.h.
_ACCELERATE_SINGLE = 1


@dataclass(frozen=True, eq=False)
class _Wish:
    """The Python thread of a solve, and the number of threads that it wants for SciPy's BLAS."""

    solver: int
    threads: int


_lock = threading.Lock()
_wishes: list[_Wish] = []
#: While there are wishes: the host's number of threads for each library, by its path.
_host: dict[str, int] = {}


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def host_limits() -> list[int]:
    """The number of threads that each BLAS would use if no solve were running."""
    with _lock:
        limits = [_host.get(pool.filepath, pool.num_threads) for pool in _blas().lib_controllers]
    # threadpoolctl does not see Accelerate, the BLAS of macOS, which takes its limit from the environment.
    accelerate = os.environ.get("VECLIB_MAXIMUM_THREADS", "")
    if sys.platform == "darwin" and accelerate.isdecimal():
        limits.append(int(accelerate))
    return [limit for limit in limits if limit]


@contextmanager
def blas_threads(threads: int) -> Iterator[None]:
    """Gives SciPy's BLAS so many threads, and NumPy's one. While solves overlap, both have one."""
    wish = _Wish(threading.get_ident(), threads)
    with ExitStack() as undo:
        with _lock:
            _wishes.append(wish)
            undo.callback(_withdraw, wish)
            _set_for_the_process()
            for pool in _blas().lib_controllers:
                # A library that has not followed keeps a setting for each thread.
                if pool.num_threads != (wanted := _wanted(pool)):
                    undo.enter_context(_blas().select(filepath=pool.filepath).limit(limits=wanted))
        yield


def _withdraw(wish: _Wish) -> None:
    with _lock:
        _wishes.remove(wish)
        _set_for_the_process()


def _wanted(pool: LibController) -> int:
    if not _wishes:
        return _host[pool.filepath]
    overlap = any(wish.solver != _wishes[0].solver for wish in _wishes)
    spare = _is_numpys(pool) and not all(map(_is_numpys, _blas().lib_controllers))
    return 1 if overlap or spare else _wishes[-1].threads


def _is_numpys(pool: LibController) -> bool:
    """NumPy's wheels keep their BLAS in numpy.libs/, or on macOS in numpy/.dylibs/."""
    folder = PurePath(pool.filepath).parent
    return folder.name == "numpy.libs" or folder.parts[-2:] == ("numpy", ".dylibs")


def _set_for_the_process() -> None:
    """Sets each library from a thread that then ends, so that only process-wide settings outlast the call.

    This also suits threadpoolctl 3.8, in which the first thread to set OpenBLAS locks the others out for as
    long as it lives.
    """

    def set_all() -> None:
        for pool in _blas().lib_controllers:
            _host.setdefault(pool.filepath, pool.num_threads)
            if pool.num_threads != (wanted := _wanted(pool)):
                pool.set_num_threads(wanted)
        if not _wishes:
            _host.clear()

    setter = threading.Thread(target=set_all)
    try:
        setter.start()
    except RuntimeError:  # The system has no thread to spare, or Python is shutting down.
        set_all()
    else:
        setter.join()


@cache
def _accelerate() -> ctypes.CDLL | None:
    """Accelerate, if it can change its threads while it runs, as it can from macOS 15."""
    if sys.platform != "darwin":
        return None
    try:
        library = ctypes.CDLL(_ACCELERATE)
    except OSError:
        return None
    return library if hasattr(library, "BLASSetThreading") else None


def confine_accelerate() -> None:
    """Keeps the calling thread's work in Accelerate on that one thread. No other number can be asked for."""
    if library := _accelerate():
        library.BLASSetThreading(_ACCELERATE_SINGLE)


@contextmanager
def accelerate_confined() -> Iterator[None]:
    """`confine_accelerate` for the length of a block."""
    with ExitStack() as undo:
        if library := _accelerate():
            undo.callback(library.BLASSetThreading, library.BLASGetThreading())
            confine_accelerate()
        yield
