"""Dolan and Moré's performance profiles."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.records import OURS

_WIDEST = 1000


def draw_profiles(panels: Mapping[str, Mapping[str, np.ndarray]], path: Path) -> None:
    """A panel for each title, from each solver's times over the best."""
    picture = Figure(figsize=(4.2 * len(panels), 3.8), layout="constrained")
    for axes, (title, ratios) in zip(
        picture.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for solver in sorted(ratios, key=lambda solver: solver != OURS):
            steps = np.sort(ratios[solver][ratios[solver] <= _WIDEST])
            shares = np.r_[0 : len(steps) + 1, len(steps)] / len(ratios[solver])
            axes.step(
                np.r_[1, steps, _WIDEST],
                shares,
                where="post",
                label=solver,
                lw=2.4 if solver == OURS else 1.3,
            )
        axes.set(xscale="log", xlim=(1, _WIDEST), ylim=(0, 1.02), title=title)
        axes.set(xlabel="time over the fastest solver's", ylabel="share of files answered within it")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    picture.savefig(path, dpi=110)
