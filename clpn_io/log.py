"""The live log of a solve, which the command and the solver for CVXPY print."""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from clpn_core.cones import CONES
from clpn_core.integers.result import Progress
from clpn_core.problem.result import Iteration, Setup
from clpn_io.files.words import counted
from clpn_io.model.info import Cones, in_cones, tally_cones
from clpn_io.model.problem import Problem

#: Every iteration is printed until the log has this many lines, which covers an interior solve. The `wolfe`
#: projector takes thousands of iterations, and would flood the terminal.
_FREE_LINES = 200
#: After that, lines are this far apart, which is enough to show that the solve is alive.
_SECONDS_BETWEEN_LINES = 1
_COLUMNS = "{:>5} {:>6} {:>16} {:>16} {:>9} {:>9} {:>9} {:>8}"
_SEARCH_COLUMNS = "{:>7} {:>6} {:>16} {:>16} {:>9} {:>8}  {}"
_BASES = {"proof": "proof", "relaxations": "our relaxations", "highs": "HiGHS"}
_SEARCH = (
    "  HiGHS searches a linear master problem, which is the whole model if that is linear",
    "  our loop solves every continuous problem, and searches itself where there are matrices",
)


class Log:
    """`title` says what was read, and `write` prints one line."""

    def __init__(self, problem: Problem, title: str, write: Callable[[str], None]) -> None:
        self._write = write
        self._lines = 0
        self._last_seconds = 0.0
        self._held: Iteration | None = None
        #: A heading waits for the first iteration under it, so that a refusal is the only message.
        self._heading = list(_what_was_read(problem, title))
        self._runs = 0
        if problem.searches:
            self._heading += [
                *_SEARCH,
                _SEARCH_COLUMNS.format("nodes", "iter", "bound", "best", "gap", "seconds", "rests on"),
            ]

    def begin_run(self, setup: Setup) -> None:
        self._flush()
        if self._runs:
            self._heading.append("a further run follows")
        self._runs += 1
        side = " of the dual problem" if setup.mirrored else ""
        self._heading += [
            f"  presolve left {counted(setup.rows, 'row')} and {counted(setup.nonzeros, 'nonzero')}{side}; "
            f"columns: {_columns(setup)}",
            f"  projector: {setup.projector}",
            _COLUMNS.format("iter", "Newton", "gamma", "objective", "primal", "dual", "gap", "seconds"),
        ]

    def add(self, iteration: Iteration) -> None:
        """Print an iteration, whose values have the model's own sign."""
        due = iteration.seconds >= self._last_seconds + _SECONDS_BETWEEN_LINES
        self._held = iteration
        if self._heading or self._lines < _FREE_LINES or due:
            self._print_heading()
            self._flush()

    def finish(self) -> None:
        self._flush()
        self._print_heading()
        self._write("")

    def _print_heading(self) -> None:
        while self._heading:
            self._write(self._heading.pop(0))

    def _flush(self) -> None:
        if (line := self._held) is None:
            return
        values = (_number(value, ".8e") for value in (line.gamma, line.objective))
        if isinstance(line, Progress):
            figures = _number(line.gap, ".1e"), f"{line.seconds:.2f}", _BASES[line.basis]
            self._write(_SEARCH_COLUMNS.format(line.nodes, line.iteration, *values, *figures))
        else:
            self._write_step(line, *values)
        self._lines += 1
        self._last_seconds, self._held = line.seconds, None

    def _write_step(self, line: Iteration, *values: str) -> None:
        residuals = (_number(value, ".1e") for value in (line.primal_residual, line.dual_residual, line.gap))
        self._write(
            _COLUMNS.format(line.iteration, line.newton_steps, *values, *residuals, f"{line.seconds:.2f}")
        )


def _what_was_read(problem: Problem, title: str) -> Iterator[str]:
    model = problem.model
    stated = model.stated_rows
    kind = "linear" if model.Q is None else "quadratic"
    counts = (
        (int(model.A.indptr[stated]), "nonzero"),
        (len(model.declared), "declared bound"),
        (len(model.integers), "integer"),
    )
    extras = "".join(f", {counted(count, noun)}" for count, noun in counts if count)
    yield f"{title}, {'maximise' if model.maximize else 'minimise'} a {kind} objective{extras}"
    yield f"  variables: {in_cones(model.variables.size, tally_cones(model.variables, len(model.variables)))}"
    blocks = int(np.searchsorted(model.rows.starts, stated))
    yield f"  constraints: {in_cones(stated, tally_cones(model.rows, blocks))}"


def _columns(setup: Setup) -> str:
    layout = setup.layout
    scalars = layout.scalars
    tally = Counter(zip(layout.kinds[scalars:].tolist(), layout.dims[scalars:].tolist(), strict=True))
    cones = [Cones(CONES[kind].title(), dim, count) for (kind, dim), count in sorted(tally.items())]
    return in_cones(layout.size, (*[Cones("scalar", scalars, 1)] * (scalars > 0), *cones))


def _number(value: float, spec: str) -> str:
    return format(value, spec) if math.isfinite(value) else "-"
