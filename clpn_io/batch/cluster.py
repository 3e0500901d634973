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

from clpn_io.batch.tasks import Outcome, Record, Task, failure, guarded, read_task
from clpn_io.batch.worker import Worker
from clpn_io.errors import InputError, InputWarning
from clpn_io.files import inputs_of
from clpn_io.model import Model
from clpn_io.output import atomic_write, check_writable
from clpn_io.text import is_hdf5, read_text

_CONNECT_SECONDS = 10
#: How often to look for workers that have joined.
_POLL_SECONDS = 2
_LOST = "the connection to the scheduler was lost"

_this_thread = threading.local()


@dataclass(frozen=True)
class _Sent:
    task: Task
    #: What reading the file here gave: its warnings, its time and the files that it loaded.
    reading: Outcome


def run_on_cluster(tasks: list[Task], address: str, record: Record) -> None:
    """At Ctrl-C, the files in hand are given up."""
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
            # Enough to keep every thread busy, without holding the whole batch in memory.
            room = 2 * sum(client.nthreads().values()) or 1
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
    """What reading the file here gave, and what to send, unless that failed."""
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
    """The file as it is. One that needs others is read here, where they are, and travels as a model."""
    if task.job.bounds is not None or _may_load(task.file):
        return read_task(task)
    return Path(task.file).read_bytes()


def _may_load(file: str) -> bool:
    """Only the DSL's `load` names other files. A false alarm costs time here, and changes no result."""
    if is_hdf5(file):
        return False
    try:
        return "load" in read_text(file)
    except InputError:
        return True  # reading it here reports the fault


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
    """Runs on a Dask worker, in whose own process a crash would be retried on each worker in turn."""
    with tempfile.TemporaryDirectory(prefix="clpn-") as folder:
        copy = Path(folder, f"in-{Path(task.file).name[-100:]}")
        output = Path(folder, f"out-{Path(task.output or '').name[-100:]}")
        if isinstance(parcel, bytes):
            copy.write_bytes(parcel)
        stand_in = str(copy) if isinstance(parcel, bytes) else parcel
        outcome = _worker(task).run(replace(task, stand_in=stand_in, output=task.output and str(output)))
        assert outcome is not None
        message = outcome.message.replace(str(copy), task.file).replace(str(output), task.output or "")
        return replace(outcome, message=message), output.read_bytes() if output.exists() else None


def _worker(task: Task) -> Worker:
    """Each of Dask's threads keeps one child. Dask runs a task for each core, so a task gets one thread."""
    threads = (task.job.settings and task.job.settings.threads) or 1
    workers = vars(_this_thread).setdefault("workers", {})
    return workers.setdefault(threads, Worker(threads))
