"""A batch on this machine."""

from collections import deque
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress

from clpn_core.linalg.threads import available
from clpn_io.batch.tasks import Record, Task
from clpn_io.batch.worker import Worker

#: On Windows, Ctrl-C is noticed only once a wait has ended, so no wait lasts longer than this.
_WAIT_SECONDS = 0.2


def run_locally(tasks: list[Task], jobs: int, record: Record) -> None:
    """Run the tasks in `jobs` child processes.

    At Ctrl-C, the solves that are running stop and write their best points. A second Ctrl-C kills them.
    """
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
            _wait(drivers)
        except KeyboardInterrupt:
            with suppress(KeyboardInterrupt):
                _stop(workers, drivers)
        finally:
            for worker in workers:
                worker.kill()
    for driver in drivers:
        driver.result()


def _wait(drivers: list[Future[None]]) -> None:
    """Waits until all have ended or one has failed, in a way that Ctrl-C can interrupt on every system."""
    while True:
        done, running = wait(drivers, _WAIT_SECONDS, FIRST_EXCEPTION)
        if not running or any(driver.exception() for driver in done):
            return


def _stop(workers: list[Worker], drivers: list[Future[None]]) -> None:
    """Interrupts the workers until they have ended. Each heeds only the first signal that it notices.

    One signal is not enough: Python overlooks one that comes just before a call that blocks, such as a read.
    """
    while True:
        for worker in workers:
            worker.interrupt()
        if not wait(drivers, _WAIT_SECONDS).not_done:
            return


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
