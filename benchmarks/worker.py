"""A Python process that stays alive between calls, so that a library's start-up is paid only once."""

import gc
import os
import pickle
import select
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from benchmarks.process import ROOT, environment

T = TypeVar("T")


class WorkerError(Exception):
    """A call gave no result. `status` is `killed` if it ran out of time, and otherwise `crashed`."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


class Worker:
    """The process starts at the first call, and again after a call that killed it."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, cap: float, function: Callable[..., T], *arguments: Any) -> T:
        """Return `function(*arguments)` from the process, which is killed after `cap` seconds."""
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "benchmarks.worker"],
                cwd=ROOT,
                env=environment(self._threads),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            pickle.dump((function, arguments), requests)
            requests.flush()
            if not select.select([replies], [], [], cap)[0]:
                self.close()
                raise WorkerError("killed", f"stopped after {cap:g} s")
            result, failure = pickle.load(replies)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            self.close()
            raise WorkerError("crashed", "the process died") from None
        if failure:
            raise WorkerError("crashed", failure)
        return result

    def close(self) -> None:
        if self._process is not None:
            # Leaving the block closes the pipes, which fails if a request was still being sent.
            with suppress(BrokenPipeError), self._process as process:
                process.kill()
        self._process = None


def _serve() -> None:
    # Replies get a descriptor of their own, so that whatever a library prints cannot garble them.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        function, arguments = pickle.load(requests)
        gc.collect()  # so that no call is charged for the garbage of the one before
        try:
            reply = function(*arguments), ""
        except Exception as error:
            reply = None, f"{type(error).__name__}: {error}"
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
