"""Time the whole `clpn solve` command on tiny files, against the bare import of NumPy and SciPy."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from benchmarks import markdown
from benchmarks.process import ROOT, compile_sources, run

BASELINE = "import numpy, scipy.linalg, scipy.sparse"
FILES = ("example.dat-s", "example.cbf", "fantope.clp")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.imports", description=__doc__)
    add = parser.add_argument
    add("--runs", type=int, default=21, help="default: 21")
    add("--into", type=Path, metavar="PAGE", help="also put the table in this page, at <!-- imports -->")
    options = parser.parse_args(argv)
    compile_sources()
    commands: dict[str, list[str | Path]] = {f'python -c "{BASELINE}"': ["-c", BASELINE]}
    commands |= {f"clpn solve {name}": ["-m", "clpn", "solve", ROOT / "data" / name] for name in FILES}
    times: dict[str, list[float]] = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(options.runs):
            for name, words in commands.items():
                done = run([sys.executable, *words], Path(folder), 60, 1)
                if done.exit_code:
                    raise SystemExit(f"{name}: {done.last_words}")
                times[name].append(done.seconds)
    seconds = [median(each) for each in times.values()]
    rows = [
        (f"`{name}`", markdown.figure(own), markdown.figure(own / seconds[0]))
        for name, own in zip(times, seconds, strict=True)
    ]
    print(text := markdown.table(("Command", "Median (s)", "Ratio"), rows))
    if options.into:
        markdown.publish(options.into, "imports", text, [])


if __name__ == "__main__":
    main()
