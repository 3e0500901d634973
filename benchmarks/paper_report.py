"""The paper's three figures, and the table behind them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.markdown import figure, table
from benchmarks.trials import CONES, PEER, Point, Trial, points

Trials = Mapping[Point, Sequence[Trial]]

#: Each figure's file, the field that it shows, its title, and its scale.
FIGURES = (
    ("paper-time.png", "cpu_seconds", "Run time (CPU seconds)", "log"),
    ("paper-newton.png", "newton_steps", "Newton steps", "linear"),
    ("paper-projection.png", "steps", "Projection steps", "log"),
)


def by_point(trials: Iterable[Trial]) -> dict[Point, list[Trial]]:
    grouped = defaultdict(list)
    for trial in trials:
        grouped[trial.point].append(trial)
    return {point: grouped[point] for point in points() if point in grouped}


def _mean(trials: Sequence[Trial], field: str) -> float:
    return fmean(getattr(trial, field) for trial in trials)


def draw_figures(trials: Trials, folder: Path) -> list[Path]:
    cones = [cone for cone in CONES if any(point.cone == cone for point in trials)]
    for name, field, title, scale in FIGURES:
        picture = Figure(figsize=(5.6 * len(cones), 4.6), layout="constrained")
        for axes, cone in zip(picture.subplots(1, len(cones), squeeze=False)[0], cones, strict=True):
            _draw_panel(axes, {point: found for point, found in trials.items() if point.cone == cone}, field)
            axes.set(title=cone.upper(), xlabel="n/m", ylabel=title, yscale=scale)
        picture.savefig(folder / name, dpi=100)
    return [folder / name for name, *_ in FIGURES]


def _draw_panel(axes: Axes, trials: Trials, field: str) -> None:
    """A hollow marker is a mean over instances of which some were not solved."""
    sizes = list(dict.fromkeys((point.n, point.m) for point in trials))
    for label in dict.fromkeys(point.label for point in trials):
        if label == PEER and field == "newton_steps":
            continue
        series = {sizes.index((p.n, p.m)): found for p, found in trials.items() if p.label == label}
        means = {place: _mean(found, field) for place, found in series.items()}
        marker = "o" if label.startswith("wolfe") else "s"
        (line,) = axes.plot(list(means), list(means.values()), marker=marker, label=label)
        open_ended = [place for place, found in series.items() if not all(trial.solved for trial in found)]
        axes.plot(
            open_ended, [means[place] for place in open_ended], marker, color=line.get_color(), mfc="white"
        )
    axes.set_xticks(range(len(sizes)), [f"{n}/{m}" for n, m in sizes], fontsize=8)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.16))


def tables(trials: Trials) -> str:
    blocks = []
    for cone in CONES:
        rows: dict[str, dict[str, str]] = defaultdict(dict)
        for point, found in trials.items():
            if point.cone == cone:
                solved = sum(trial.solved for trial in found)
                rows[f"{point.n}/{point.m}"][point.label] = (
                    f"{figure(_mean(found, 'cpu_seconds'))} ({solved}/{len(found)})"
                )
        if rows:
            labels = list(dict.fromkeys(label for row in rows.values() for label in row))
            lines = [(size, *(row.get(label, "–") for label in labels)) for size, row in rows.items()]
            blocks.append(table((f"{cone.upper()} n/m", *labels), lines))
    return "\n\n".join(["Mean CPU seconds, with the instances solved and run in brackets:", *blocks])
