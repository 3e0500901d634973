"""A batch on a Dask cluster. No disk is shared: inputs travel with the task, and outputs come back."""

import tempfile
import threading
import warnings
from collections import deque
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import Empty, SimpleQueue
from time import perf_counter

import dask
from distributed import Client, Future, KilledWorker
from distributed.client import ClosedClientError
from distributed.comm import get_address_host_port

from clpn_io.api import inputs_of
from clpn_io.batch.tasks import Outcome, Record, Task, failure, guarded, read_task
from clpn_io.batch.worker import Worker
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.output import atomic_write, check_writable
from clpn_io.formats.reading import may_load_others
from clpn_io.model import Model

#: How long to wait for the scheduler. One that is running answers far sooner, so the address is then wrong.
_CONNECT_SECONDS = 10
#: How often to look for workers that have joined. It is short beside a solve, and no load on the scheduler.
_POLL_SECONDS = 2
#: With one task running and one waiting, no thread idles, and the whole batch is never in memory at once.
_TASKS_PER_THREAD = 2
#: A worker's copy keeps this much of the end of a file's name. That holds the suffix, and leaves room for a
#: prefix within the length that file systems allow.
_NAME_LENGTH = 100
_LOST = "the connection to the scheduler was lost"

_this_thread = threading.local()


@dataclass(frozen=True)
class _Sent:
    task: Task
    #: What reading the file here gave: its warnings, its time and the files that it loaded.
    reading: Outcome


def run_on_cluster(tasks: list[Task], address: str, record: Record) -> None:
    """Run the tasks on the scheduler's workers. At Ctrl-C, those that are running are given up."""
    # A task carries its file, so Dask's warning about large tasks would be about nothing.
    with (
        dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}),
        _connect(address) as client,
    ):
        if not client.nthreads():
            warnings.warn(
                f"the scheduler at {address} has no workers yet; waiting", InputWarning, stacklevel=2
            )
        with suppress(KeyboardInterrupt):
            _run(client, deque(tasks), record)


def _connect(address: str) -> Client:
    try:
        get_address_host_port(address)  # a client with a malformed address hangs when it is closed
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _run(client: Client, queue: deque[Task], record: Record) -> None:
    running: dict[Future, _Sent] = {}
    finished: SimpleQueue[Future] = SimpleQueue()
    while queue or running:
        try:
            room = _TASKS_PER_THREAD * sum(client.nthreads().values()) or 1
            while queue and len(running) < room:
                reading, parcel = _pack(queue[0])
                if parcel is None:
                    record(queue.popleft(), reading)
                    continue
                future = client.submit(_perform_remotely, queue[0], parcel, pure=False)
                running[future] = _Sent(queue.popleft(), reading)
                future.add_done_callback(finished.put)
        # A client that has lost its scheduler fails in any of these ways.
        except (OSError, RuntimeError, AttributeError, ClosedClientError):
            for task in (*(sent.task for sent in running.values()), *queue):
                record(task, failure(task, InputError(_LOST)))
            return
        if running:
            with suppress(Empty):
                future = finished.get(timeout=_POLL_SECONDS)
                sent = running.pop(future)
                record(sent.task, _receive(future, sent))
                future.release()


def _pack(task: Task) -> tuple[Outcome, bytes | Model | None]:
    """Prepare a task for sending. Returns the outcome of reading, and the parcel or None if that failed."""
    parcel = None

    def pack() -> Outcome:
        nonlocal parcel
        started = perf_counter()
        parcel = _parcel(task)
        inputs = inputs_of(parcel) if isinstance(parcel, Model) else (task.file,)
        if task.output is not None:
            check_writable(task.output, inputs)
        return Outcome(task.file, "converted", read_seconds=perf_counter() - started, inputs=inputs)

    reading = guarded(task, pack)
    if reading.status == "interrupted":
        raise KeyboardInterrupt
    return reading, None if reading.status == "error" else parcel


def _parcel(task: Task) -> bytes | Model:
    """What to send to a worker, which is usually the file's bytes.

    A file that needs other files is read on this machine, where those are, and is sent as a model.
    """
    if task.job.bounds is not None or task.job.params or _may_load(task.file):
        return read_task(task)
    return Path(task.file).read_bytes()


def _may_load(file: str) -> bool:
    """A false alarm only means that the file is read on this machine, which changes no result."""
    try:
        return may_load_others(file)
    except InputError:
        return True  # Reading it here will report the fault.


def _receive(future: Future, sent: _Sent) -> Outcome:
    task, reading = sent.task, sent.reading
    try:
        outcome, content = future.result()
        if task.output is not None and content is not None:
            with atomic_write(task.output) as temporary:
                temporary.write_bytes(content)
    except CancelledError:
        return failure(task, InputError(_LOST))
    except KilledWorker:
        return failure(task, InputError("every Dask worker that took this file died"))
    except Exception as error:
        return failure(task, error)
    if outcome.read_seconds is None or reading.read_seconds is None:
        return outcome
    return replace(
        outcome,
        read_seconds=reading.read_seconds + outcome.read_seconds,
        output=task.output,
        message=f"{reading.message}\n{outcome.message}".strip(),
        inputs=reading.inputs,
    )


def _perform_remotely(task: Task, parcel: bytes | Model) -> tuple[Outcome | None, bytes | None]:
    """Do a task on a Dask worker. Returns the outcome and the bytes of the output.

    The work runs in a child process. If it crashed the Dask worker itself, Dask would try it again on other
    workers, and crash those too.
    """
    with tempfile.TemporaryDirectory(prefix="clpn-") as folder:
        copy = Path(folder, f"in-{Path(task.file).name[-_NAME_LENGTH:]}")
        output = Path(folder, f"out-{Path(task.output or '').name[-_NAME_LENGTH:]}")
        if isinstance(parcel, bytes):
            copy.write_bytes(parcel)
        stand_in = str(copy) if isinstance(parcel, bytes) else parcel
        outcome = _worker(task).run(replace(task, stand_in=stand_in, output=task.output and str(output)))
        assert outcome is not None
        message = outcome.message.replace(str(copy), task.file).replace(str(output), task.output or "")
        return replace(outcome, message=message), output.read_bytes() if output.exists() else None


def _worker(task: Task) -> Worker:
    """The child process of this Dask thread. It gets one thread by default, as Dask runs a task a core."""
    threads = (task.job.settings and task.job.settings.threads) or 1
    workers = vars(_this_thread).setdefault("workers", {})
    return workers.setdefault(threads, Worker(threads))
