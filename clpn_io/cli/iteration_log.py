"""The live log of a solve."""

import math

from clpn_core.result import Iteration
from clpn_io.cli import terminal
from clpn_io.problem import Problem

#: The `wolfe` projector takes thousands of iterations. After this many lines, there is one a second.
_FREE_LINES = 200
_COLUMNS = "{:>5} {:>6} {:>16} {:>16} {:>9} {:>9} {:>9} {:>8}"


class IterationLog:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._lines = 0
        self._last_seconds = 0.0
        self._held: Iteration | None = None

    def add(self, iteration: Iteration) -> None:
        """Takes a line of the Box-CLP's, and prints it in the file's sign."""
        iteration = self._problem.lift_iteration(iteration)
        # The heading waits for the first line, so that a refusal is the only message.
        if not self._lines:
            self._print_heading()
        if self._lines < _FREE_LINES or iteration.seconds >= self._last_seconds + 1:
            self._print(iteration)
        else:
            self._held = iteration

    def finish(self) -> None:
        if self._held is not None:
            self._print(self._held)
        if self._lines:
            terminal.log("")

    def _print_heading(self) -> None:
        problem = self._problem
        rows, columns = problem.box_clp.A.shape
        side = "its dual" if problem.dualised else "it"
        size = f"{terminal.counted(rows, 'row')} and {terminal.counted(columns, 'column')}"
        terminal.log(f"{problem.model.source.path}: solving {side} as a Box-CLP of {size}")
        terminal.log(
            _COLUMNS.format("iter", "Newton", "gamma", "objective", "primal", "dual", "gap", "seconds")
        )

    def _print(self, line: Iteration) -> None:
        values = (_number(value, ".8e") for value in (line.gamma, line.objective))
        residuals = (_number(value, ".1e") for value in (line.primal_residual, line.dual_residual, line.gap))
        terminal.log(
            _COLUMNS.format(line.iteration, line.newton_steps, *values, *residuals, f"{line.seconds:.2f}")
        )
        self._lines += 1
        self._last_seconds, self._held = line.seconds, None


def _number(value: float, spec: str) -> str:
    return format(value, spec) if math.isfinite(value) else "-"
