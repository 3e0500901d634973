"""A picture of a solve: how the Newton loop's bound γ approaches the objective, and how the errors fall."""

import os
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.api import PathLike, inputs_of
from clpn_io.files.errors import InputError
from clpn_io.files.extras import require_extra
from clpn_io.files.output import atomic_write, check_writable
from clpn_io.model.answer import Answer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
#: With more iterations than this, markers would merge into a thick line.
_MAX_MARKED = 80
#: Past this many times the final objective, early values would flatten the rest on a linear axis.
_LINEAR_RANGE = 20
#: This gives 960 by 780 pixels, which fits a screen or a page.
_INCHES, _DOTS_PER_INCH = (8, 6.5), 120


def plot_history(answer: Answer, path: PathLike) -> None:
    """Draw the answer's iterations into an image, whose format the suffix picks. Needs the `plot` extra."""
    check_plot_path(path, inputs_of(answer.model))
    # Without pyplot there is no global state, and no display is looked for.
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=_INCHES, layout="constrained")
    values, residuals = figure.subplots(2, sharex=True)
    name = PurePath(answer.model.source.path).name.encode(errors="replace").decode()
    outcome = answer.status if answer.objective is None else f"{answer.status}, {answer.objective:.8g}"
    figure.suptitle(f"{name}: {outcome}", parse_math=False)
    _draw_values(values, answer)
    _draw_residuals(residuals, answer)
    residuals.set_xlabel("iteration")
    residuals.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not answer.history:
        values.text(0.5, 0.5, "no iterations were taken", ha="center", transform=values.transAxes)
    for axes in (values, residuals):
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=_DOTS_PER_INCH)


def check_plot_path(path: PathLike, inputs: tuple[str, ...]) -> None:
    if PurePath(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"a plot's name must end in one of {', '.join(_SUFFIXES)}", os.fspath(path))
    require_extra("plot", "matplotlib", "plotting")
    check_writable(path, inputs)


def _draw_values(axes: "Axes", answer: Answer) -> None:
    gamma, objective = _column(answer, "gamma"), _column(answer, "objective")
    _draw(axes, answer, gamma, "γ", drawstyle="steps-post")
    _draw(axes, answer, objective, "objective")
    axes.set_ylabel("value")
    if answer.objective is not None:
        axes.axhline(answer.objective, color="grey", linestyle=":", label="final objective")
    scale = max(abs(answer.objective or 0.0), 1.0)
    if np.nanmax(np.abs(np.concatenate([gamma, objective])), initial=0) > _LINEAR_RANGE * scale:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(scale)))
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()


def _draw_residuals(axes: "Axes", answer: Answer) -> None:
    gamma, objective = _column(answer, "gamma"), _column(answer, "objective")
    curves = (
        ("γ to objective", np.abs(gamma - objective) / (1 + np.abs(objective)), "C0"),
        ("primal residual", _column(answer, "primal_residual"), "C2"),
        ("dual residual", _column(answer, "dual_residual"), "C3"),
        ("gap", np.abs(_column(answer, "gap")), "C4"),
    )
    for label, values, colour in curves:
        _draw(axes, answer, np.maximum(values, np.finfo(float).eps), label, color=colour)
    axes.axhline(answer.settings.tol, color="grey", linestyle=":", label="tolerance")
    if answer.history:
        axes.set_yscale("log")
    axes.set_ylabel("relative size")


def _draw(axes: "Axes", answer: Answer, values: Floats, label: str, **style: str) -> None:
    marker = "." if len(values) <= _MAX_MARKED else ""
    axes.plot(_column(answer, "iteration"), values, label=label, marker=marker)[0].set(**style)


def _column(answer: Answer, field: str) -> Floats:
    """One field of the history. What is not finite becomes NaN, which leaves a break in the curve."""
    values = np.array([getattr(line, field) for line in answer.history], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)
