"""What Ctrl-C does at each stage of a command."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Two signals within this time count as one Ctrl-C. `timeout` and some launchers signal both the process and
#: its group, which arrives faster than a person presses twice.
_ECHO_SECONDS = 0.2


class _Handler:
    def __init__(self) -> None:
        self.last = -math.inf
        #: What the next Ctrl-C does in place of raising KeyboardInterrupt.
        self.instead: Callable[[], None] | None = None

    def __call__(self, *_: object) -> None:
        previous, self.last = self.last, time.monotonic()
        if self.last - previous < _ECHO_SECONDS:
            return
        instead, self.instead = self.instead, None
        if instead is None:
            raise KeyboardInterrupt
        instead()


@contextmanager
def handled() -> Iterator[None]:
    """Take charge of Ctrl-C, unless the caller ignores it or has a handler of its own."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _Handler())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def held(instead: Callable[[], None]) -> Iterator[None]:
    """Let the block survive one Ctrl-C, which calls `instead`. This works only inside `handled`."""
    installed = signal.getsignal(signal.SIGINT)
    handler = installed if isinstance(installed, _Handler) else _Handler()
    handler.instead = instead
    try:
        yield
    finally:
        handler.instead = None


@contextmanager
def postponed() -> Iterator[None]:
    """Put off a Ctrl-C until the block has ended.

    If it came while a compiled extension was being imported, it would turn into an ImportError.
    """
    pressed = threading.Event()
    with held(pressed.set):
        yield
    if pressed.is_set():
        raise KeyboardInterrupt
