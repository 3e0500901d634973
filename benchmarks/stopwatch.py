"""Run one command and print what it cost, as JSON: `stopwatch.py CAP COMMAND...`.

A child's peak memory starts from that of the process that forked it, so this one stays small and imports
nothing but the standard library. The command writes to a terminal, which makes C programs flush each line
as it is printed, so each line's time says when the program got there.
"""

import json
import os
import select
import signal
import sys
import time


def main() -> None:
    cap, command = float(sys.argv[1]), sys.argv[2:]
    terminal, child_end = os.openpty()
    start = time.perf_counter()
    pid = os.posix_spawnp(command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, child_end, 1)])
    os.close(child_end)

    lines: list[tuple[float, str]] = []
    pending, capped = b"", False
    while True:
        left = start + cap - time.perf_counter()
        if left <= 0 or not select.select([terminal], [], [], left)[0]:
            os.kill(pid, signal.SIGKILL)
            capped = True
            break
        try:
            chunk = os.read(terminal, 1 << 16)
        except OSError:  # how Linux says that the other end is closed
            break
        if not chunk:
            break
        *whole, pending = (pending + chunk).split(b"\n")
        now = time.perf_counter() - start
        lines += [(now, line.decode(errors="replace").rstrip("\r")) for line in whole]

    _, status, usage = os.wait4(pid, 0)
    seconds = time.perf_counter() - start
    cost = {
        "exit_code": os.waitstatus_to_exitcode(status),
        "capped": capped,
        "seconds": seconds,
        "peak_mb": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        "lines": [*lines, (seconds, pending.decode(errors="replace"))],
    }
    json.dump(cost, sys.stdout)


if __name__ == "__main__":
    main()
