"""The model with cliques, and the way back to the whole one.

- A matrix *variable* of which the data uses only a pattern needs only its cliques to be PSD. New rows tie
  the copies of an entry together. The way back completes x.
- A matrix *row* that is zero off a pattern is a sum of PSD matrices, one on each clique. New free variables
  share an entry out among its copies. The way back completes y.

The ties come first, on either side, so that the rows of declared bounds stay last.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_core.verdict.judge import floors
from clpn_io.model import Blocks, Kind, Model
from clpn_io.model.cliques.side import Side, find_covers
from clpn_io.model.solution import Solution, dual_slack


def _after_ties(kind: Kind, count: int, blocks: Blocks) -> Blocks:
    if not count:
        return blocks
    powers = {block + 1: weights for block, weights in blocks.powers.items()}
    return Blocks(np.append(kind, blocks.kinds), np.append(count, blocks.dims), powers)


def find_cliques(whole: Model) -> "Cliques | None":
    """None where no block has small cliques. The objective must be linear."""
    a = whole.A
    # A sparse matrix row has far more coordinates than entries, so the rows are not walked.
    rows = np.searchsorted(a.indptr, np.arange(a.nnz, dtype=a.indptr.dtype), "right") - 1
    of_variables = list(find_covers(whole.variables, whole.c, a.indices, rows, whole.variables.size))
    of_rows = list(find_covers(whole.rows, whole.b, rows, a.indices, whole.stated_rows))
    if not (of_variables or of_rows):
        return None
    return Cliques(whole, Side(whole.variables, of_variables), Side(whole.rows, of_rows), rows)


class Cliques:
    """`model` has the same optimum as `whole`. `entry_rows` has the row of each entry of the whole A."""

    def __init__(self, whole: Model, columns: Side, rows: Side, entry_rows: Ints) -> None:
        self.whole, self.variables, self.rows = whole, columns, rows
        #: The sign that puts y in its cones.
        self.sign = -1.0 if whole.maximize else 1.0
        #: The numbers of rows and of variables that are ties.
        self.down, self.across = columns.ties.shape[0], rows.ties.shape[0]
        places = rows.places(entry_rows), columns.places(whole.A.indices)
        a = sparse.csr_array((whole.A.data, places), shape=(rows.blocks.size, columns.blocks.size))
        a = sparse.block_array([[None, columns.ties], [rows.ties.T, a]], format="csr")
        a.sort_indices()
        moved = a.shape[0] - whole.rows.size
        self.model = Model(
            whole.source,
            whole.maximize,
            np.pad(columns.data(whole.c), (self.across, 0)),
            whole.offset,
            a,
            np.pad(rows.data(whole.b), (self.down, 0)),
            _after_ties(Kind.FREE, self.across, columns.blocks),
            _after_ties(Kind.ZERO, self.down, rows.blocks),
            declared=tuple(replace(b, start=b.start + moved, stop=b.stop + moved) for b in whole.declared),
        )

    def agreed(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The point whose copies have the values of the whole point that it leads back to."""
        return (
            np.append(x[: self.across], self.variables.agreed(x[self.across :])),
            np.append(y[: self.down], self.sign * self.rows.agreed(self.sign * y[self.down :])),
        )

    def whole_x(self, x: Floats) -> Floats:
        return self.variables.completed(x[self.across :], 1.0)

    def whole_y(self, y: Floats) -> Floats:
        return self.rows.completed(y[self.down :], self.sign)

    def start(self, values: Solution) -> Solution:
        x, y = values.x, values.y
        if x is not None:
            x = np.pad(x[self.variables.sources], (self.across, 0))
        if y is not None:
            y = np.pad(y[self.rows.sources[self.rows.sources < y.size]], (self.down, 0))
        return Solution(x, y, status=values.status)

    def stated(self, row: int | None, variable: int | None) -> tuple[int | None, int | None]:
        """The whole model's row or variable for one of `model`. A tie stands for the entry that it ties."""
        if row is not None and row < self.down:
            return None, int(self.variables.sources[self.variables.ties.indices[2 * row]])
        if variable is not None and variable < self.across:
            return int(self.rows.sources[self.rows.ties.indices[2 * variable]]), None
        return (
            None if row is None else int(self.rows.sources[row - self.down]),
            None if variable is None else int(self.variables.sources[variable - self.across]),
        )

    def sum_errors(self, x: Floats, y: Floats) -> tuple[float, float]:
        """The primal error of the whole matrix rows, and the dual error of the whole matrix variables."""
        model, down, across = self.model, self.down, self.across
        b, c, sizes = model.b[down:], model.c[across:], abs(model.A[down:, across:])
        row_terms = np.abs(b) + sizes @ np.abs(x[across:]) + floors(b) * self.rows.is_first
        cost_terms = np.abs(c) + sizes.T @ np.abs(y * model.rows.weights())[down:]
        cost_terms += floors(c) * self.variables.is_first
        b_size = np.abs(model.b[: model.stated_rows]).max(initial=0)
        c_size = np.abs(model.c / model.variables.weights()).max(initial=0)
        return (
            self.rows.sum_error((model.A @ x + model.b)[down:], row_terms, 1 + b_size),
            self.variables.sum_error(dual_slack(model, x, y)[across:], cost_terms, 1 + c_size),
        )
