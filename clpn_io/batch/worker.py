"""A child process that does tasks one at a time, so that a crash or a kill costs one file.

`multiprocessing` would not do: one lost process breaks its whole pool, it runs the caller's script again
in each child, and Dask's workers may not use it.
"""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from threading import Lock, Thread
from typing import BinaryIO, NoReturn

from clpn_io.batch.tasks import Outcome, Task, failure, perform

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
#: STATUS_CONTROL_C_EXIT, the exit code of a process that Ctrl-C has ended on Windows.
_WINDOWS_CTRL_C = 0xC000013A
#: The signal with which Linux ends a process when memory runs out. Windows has no `signal.SIGKILL`.
_SIGKILL = 9


class Worker:
    """The parent's side. The process starts with the first task, and again after it has died."""

    def __init__(self, threads: int | None) -> None:
        self._threads = threads
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = Lock()
        self._stopped = False

    def run(self, task: Task) -> Outcome | None:
        """Do the task in the child. Returns None if the worker was stopped before the task began."""
        if task.job.settings is not None:
            task = replace(
                task, job=replace(task.job, settings=replace(task.job.settings, threads=self._threads))
            )
        with self._lock:
            if self._stopped:
                return None
            if self._process is None or self._process.poll() is not None:
                self.close()
                try:
                    self._process = self._start()
                except OSError as error:
                    return failure(task, error)
            process = self._process
        assert process.stdin is not None and process.stdout is not None
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return self._lost(task, process.wait())

    def interrupt(self) -> None:
        """Take no more tasks, and have the one in hand end with its best point."""
        with self._lock:
            self._stopped = True
            # On Windows the console has already passed Ctrl-C on, and the signal cannot be sent.
            if self._process is not None and os.name == "posix":
                self._process.send_signal(signal.SIGINT)

    def kill(self) -> None:
        with self._lock:
            self._stopped = True
            if self._process is not None:
                self._process.kill()

    def close(self) -> None:
        """Close the child's input, which tells it to exit, and wait until it has."""
        if self._process is not None:
            with suppress(OSError), self._process:
                pass

    def _start(self) -> subprocess.Popen[bytes]:
        # BLAS sizes its pool at import, and the child must find the same clpn as this process did.
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        if self._threads is not None:
            environment |= dict.fromkeys(_THREAD_VARIABLES, str(self._threads))
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment)

    def _lost(self, task: Task, code: int) -> Outcome:
        if self._stopped or code in (-signal.SIGINT, _WINDOWS_CTRL_C):
            return Outcome(task.file, "interrupted", message="stopped before there was a result")
        cause = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
        hint = ", as happens when memory runs out" if code == -_SIGKILL else ""
        return Outcome(task.file, "error", message=f"{task.file}: the worker process {cause}{hint}")


def serve() -> NoReturn:
    """The child's side: tasks come in on standard input, and outcomes go out on standard output."""
    incoming, outgoing = _take_pipes()
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt_once)
    tasks: SimpleQueue[Task] = SimpleQueue()
    Thread(target=_listen, args=(incoming, tasks), daemon=True).start()
    while True:
        pickle.dump(perform(tasks.get()), outgoing)
        outgoing.flush()


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Moves the two pipes away from standard input and output, where libraries would get at them.

    What a library prints would spoil an outcome. And on Windows, any look at a pipe waits while another
    thread is reading it. SciPy's BLAS looks at standard input as it loads, so the first solve would hang.
    """
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "r+b") as nothing:
        os.dup2(nothing.fileno(), 0)
        os.dup2(nothing.fileno(), 1)
    return pipes


def _listen(incoming: BinaryIO, tasks: SimpleQueue[Task]) -> None:
    """Pass on the tasks from the parent, and exit when its pipe closes.

    This runs in a thread of its own, so that the child exits even in mid-solve if its parent is killed.
    """
    try:
        while True:
            tasks.put(pickle.load(incoming))
    except EOFError:
        os._exit(0)
    finally:
        os._exit(1)


def _interrupt_once(*_: object) -> None:
    """Ctrl-C can come twice, from the terminal and from the parent; the second must not spoil the output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt
