"""A batch on this machine."""

from collections import deque
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import closing, suppress

from clpn_core.threads import available
from clpn_io.batch.tasks import Record, Task
from clpn_io.batch.worker import Worker


def run_locally(tasks: list[Task], jobs: int, record: Record) -> None:
    """At Ctrl-C, the solves in hand write their best points. At a second one, they are killed."""
    jobs = min(jobs, len(tasks))
    settings = tasks[0].job.settings
    threads = (settings.threads if settings else 1) or (max(1, available() // jobs) if jobs > 1 else None)
    workers = [Worker(threads) for _ in range(jobs)]
    queue = deque(tasks)
    with ThreadPoolExecutor(jobs) as pool:
        drivers = []
        try:
            for worker in workers:
                drivers.append(pool.submit(_drive, worker, queue, record))
            wait(drivers, return_when=FIRST_EXCEPTION)
        except KeyboardInterrupt:
            with suppress(KeyboardInterrupt):
                for worker in workers:
                    worker.interrupt()
                wait(drivers)
        finally:
            for worker in workers:
                worker.kill()
    for driver in drivers:
        driver.result()


def _drive(worker: Worker, queue: deque[Task], record: Record) -> None:
    with closing(worker):
        while True:
            try:
                task = queue.popleft()
            except IndexError:
                return
            if (outcome := worker.run(task)) is None:
                return
            record(task, outcome)
