"""Draws the tutorial's picture from real solves of data/workshop.clp: `python docs/draw_zonotope.py`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import clpn

DOCS = Path(__file__).resolve().parent
MODEL = DOCS.parent / "data" / "workshop.clp"
#: The model's data: maximise PROFIT·x with HOURS·x = BOOKED and 0 ≤ x ≤ 1.
PROFIT, HOURS, BOOKED = np.array([9.0, 10, 9, 8, 5, 3]), np.arange(1.0, 7), 5.0
#: One for each Newton step that is drawn. Later steps lie too close together to be seen.
COLOURS = ("#d55e00", "#0072b2")


@dataclass(frozen=True)
class Step:
    """A Newton step: the current point's hours and profit, its multiplier, and the γ that it reached."""

    point: tuple[float, float]
    multiplier: float
    gamma: float


def newton_steps(projector: str) -> list[Step]:
    """The log holds no points, so the solve is run again up to each line that has a new Newton step."""
    problem, steps = clpn.read(MODEL), []
    for line in problem.solve(projector=projector).history:
        if line.newton_steps > len(steps):
            early = problem.solve(projector=projector, max_iterations=line.iteration)
            x = early.primal["x"]
            steps.append(Step((HOURS @ x, PROFIT @ x), float(early.dual["machine"]), line.gamma))
    return steps


def outline() -> np.ndarray:
    """The zonotope's corners: take on the orders, best profit per hour first, then drop them in turn."""
    edges = np.column_stack([HOURS, PROFIT])[np.argsort(-PROFIT / HOURS)]
    return np.cumsum(np.vstack([edges, -edges]), axis=0)


def draw_steps(axes: Axes, projector: str) -> None:
    axes.fill(*outline().T, facecolor="0.92", edgecolor="0.4")
    axes.axvline(BOOKED, color="0.4", linewidth=0.8)
    gamma = PROFIT.sum()
    axes.plot(BOOKED, gamma, "o", color="black")
    axes.annotate(f"start: γ = {gamma:g}", (BOOKED, gamma), (8, -3), textcoords="offset points")
    for number, (step, colour) in enumerate(zip(newton_steps(projector), COLOURS, strict=False), start=1):
        if projector == "wolfe":
            axes.plot([BOOKED, step.point[0]], [gamma, step.point[1]], ":", color=colour)
        gamma = step.gamma
        label = f"step {number}: λ = {step.multiplier:.2f}, γ = {gamma:.2f}"
        axes.axline((BOOKED, gamma), slope=step.multiplier, color=colour, linewidth=1.2)
        axes.plot(BOOKED, gamma, "o", color=colour, label=label)
        axes.plot(*step.point, "s", color=colour, markerfacecolor="white", markersize=5)
    axes.plot([], [], "s", color="black", markerfacecolor="white", markersize=5, label="the step's point x")
    axes.set(title=f"--projector {projector}", xlabel="hours", xlim=(1, 10), ylim=(10, 46))
    axes.legend(loc="lower right", fontsize=9)


def draw(path: Path) -> None:
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    whole, paper, default = figure.subplots(1, 3, width_ratios=[3, 4, 4])
    whole.fill(*outline().T, facecolor="0.92", edgecolor="0.4")
    whole.axvline(BOOKED, color="0.4", linewidth=0.8)
    optimum = clpn.read(MODEL).solve().objective
    whole.plot(BOOKED, optimum, "*", color="black", markersize=11)
    whole.annotate("optimum", (BOOKED, optimum), (8, -8), textcoords="offset points")
    whole.set(title="The zonotope", xlabel="hours", ylabel="profit")
    draw_steps(paper, "wolfe")
    draw_steps(default, "interior")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    draw(DOCS / "zonotope.png")
