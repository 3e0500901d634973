"""The calls of convex and concave functions, as helper variables, rows and the objective's Q.

This comes last, when it is known which values the model uses. An unused one gets no helper, because nothing
would hold that helper down, and the solutions would not be bounded.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_io.formats.clp import algebra, limits
from clpn_io.formats.clp.affine import CONSTANT, Affine
from clpn_io.formats.clp.cones import InCone
from clpn_io.formats.clp.curvature import Use, Uses
from clpn_io.formats.clp.nodes import Mistake, placed
from clpn_io.formats.clp.rows import Label, RowList, Rows
from clpn_io.model import Group, Kind
from clpn_io.model.names import HELPER_MARK

#: Multiplying out (x − a)² leaves the constant a², whose rounding then limits the objective's accuracy. Up to
#: this size it is below 1e-8. A larger square gets a helper for x − a instead.
_LARGEST_CONSTANT = 1e7
#: A place after the end of any file, so that the helpers' rows follow the user's.
_AFTER_THE_FILE = 2**60


@dataclass(frozen=True)
class Rewritten:
    """The objective over all variables, and the helpers that follow the user's."""

    c: Floats
    offset: float
    Q: sparse.csr_array | None
    helpers: list[Group]
    #: The model's variable for each column of an expression.
    variable_of: Ints


@dataclass
class _Added:
    """What one call adds to the model."""

    use: Use
    columns: list[Ints] = field(default_factory=list)
    cones: list[InCone] = field(default_factory=list)


def rewrite(uses: Uses, calls: Sequence[Use], objective: Affine, rows: RowList) -> Rewritten:
    """Add the rows of these calls to `rows`."""
    return _Rewriter(uses, objective, rows).rewrite(calls)


class _Rewriter:
    def __init__(self, uses: Uses, objective: Affine, rows: RowList) -> None:
        self._rows = rows
        self._first_helper, self._width = uses.first_helper, uses.width
        self._costs = np.zeros(uses.width)
        self._costs[objective.columns] = objective.values
        self._in_rows = np.zeros(uses.width, dtype=bool)
        self._in_rows[rows.columns()] = True
        self._in_squares = np.zeros(uses.width, dtype=bool)
        self._squares: list[tuple[Ints, Ints, Floats]] = []

    def rewrite(self, calls: Sequence[Use]) -> Rewritten:
        # An outer call comes after those in its argument, and decides whether they are used.
        additions = [self._call(use) for use in reversed(calls)][::-1]
        variable_of = np.arange(self._width) - 1
        helpers, start, seen = [], self._first_helper - 1, Counter[str]()
        for added in additions:
            if not (added.columns or added.cones):
                continue
            name = f"{HELPER_MARK}{added.use.call.function} in {added.use.owner}"
            seen[name] += 1
            name += f" ({seen[name]})" * (seen[name] > 1)
            if added.columns:
                columns = np.concatenate(added.columns)
                variable_of[columns] = start + np.arange(len(columns))
                helpers.append(Group(name, start, start + len(columns), (len(columns),)))
                start += len(columns)
            with placed(added.use.call.at):
                self._rows.add(_as_rows(name, added.cones))

        c, priced = np.zeros(start), 1 + np.flatnonzero(self._costs[1:])
        c[variable_of[priced]] = self._costs[priced]
        return Rewritten(c, float(self._costs[CONSTANT]), self._q(variable_of, start), helpers, variable_of)

    def _call(self, use: Use) -> _Added:
        added = _Added(use)
        with placed(use.call.at):
            if use.rule.form and self._costs[use.columns].any():
                self._into_objective(added, use.rule.form(use.argument.size))
            used = (
                self._in_rows[use.columns] | self._in_squares[use.columns] | (self._costs[use.columns] != 0)
            )
            if len(passes := np.flatnonzero(used)):
                added.columns.append(use.first + passes)
                t = Affine.variables(use.first, len(used), ()).in_passes(passes)
                e = use.argument.in_passes(passes)
                added.cones += use.rule.cones(t, e, lambda size: self._fresh(added, len(passes), size))
            if use.rule.domain and not used.all():
                # In `sum(w * log(x))`, every x must be positive, even where its weight is 0.
                added.cones.append(use.rule.domain(use.argument.in_passes(np.flatnonzero(~used))))
        for cone in added.cones:
            self._in_rows[cone.value.columns[cone.value.columns < len(self._in_rows)]] = True
        return added

    def _fresh(self, added: _Added, passes: int, size: int) -> Affine:
        limits.require(self._width + passes * size, limits.LENGTH, "variables in the model")
        variables = Affine.variables(self._width, passes, (size,))
        self._width += passes * size
        added.columns.append(variables.columns)
        return variables

    def _into_objective(self, added: _Added, form: sparse.csr_array) -> None:
        """Replace the cost w·t by w·eᵀPe. If each entry of e is a·x + b for one x, that is multiplied out.

        Otherwise helpers r = e carry the squares, since multiplying out ‖Ax − b‖² would fill Q with AᵀA and
        square the condition of A.
        """
        costs = self._costs[added.use.columns]
        passes = np.flatnonzero(costs)
        limits.require(len(passes) * form.nnz, limits.NONZEROS, "nonzeros")
        weights = sparse.coo_array(sparse.kron(sparse.diags_array(costs[passes]), form, format="coo"))
        costs[:] = 0
        e = added.use.argument.in_passes(passes)
        b, linear = e.dense().ravel(), e.keeping(e.columns != CONSTANT)
        is_diagonal = np.diff(linear.entries).all()
        if is_diagonal and abs(b) @ (abs(weights) @ abs(b)) <= _LARGEST_CONSTANT:
            slopes = np.atleast_1d(weights @ b)
            self._costs[CONSTANT] += b @ slopes
            np.add.at(self._costs, linear.columns, 2 * slopes[linear.entries] * linear.values)
            self._in_squares[linear.columns] = True
        else:
            linear = self._fresh(added, e.passes, e.size)
            added.cones.append(InCone.of(Kind.ZERO, algebra.add((linear, -e), e.shape)))
        columns, a = np.zeros(len(b), dtype=np.int64), np.zeros(len(b))
        columns[linear.entries], a[linear.entries] = linear.columns, linear.values
        values = 2 * weights.data * a[weights.row] * a[weights.col]
        if not np.isfinite(values).all():
            raise Mistake("a coefficient here is too large to be squared")
        kept = values != 0
        self._squares.append((columns[weights.row[kept]], columns[weights.col[kept]], values[kept]))

    def _q(self, variable_of: Ints, size: int) -> sparse.csr_array | None:
        if not self._squares:
            return None
        rows, columns, values = map(np.concatenate, zip(*self._squares, strict=True))
        half = sparse.csr_array((values / 2, (variable_of[rows], variable_of[columns])), shape=(size, size))
        # The two triangles must agree to the last bit.
        Q = sparse.csr_array(half + half.T).sorted_indices()
        return Q if Q.nnz else None


def _as_rows(name: str, cones: Sequence[InCone]) -> Rows:
    rows, kinds, dims, size = [], [], [], 0
    for cone in cones:
        rows.append(size + cone.value.entries)
        size += cone.value.passes * cone.value.size
        count = 1 if cone.is_linear else cone.value.passes
        kinds.append(np.full(count, cone.kind, dtype=np.int64))
        dims.append(np.full(count, cone.dim * cone.value.passes // count))
    columns = np.concatenate([cone.value.columns for cone in cones])
    values = np.concatenate([cone.value.values for cone in cones])
    labels, places = (
        [Label(name, _AFTER_THE_FILE, size, (size,))],
        np.full(sum(map(len, dims)), _AFTER_THE_FILE),
    )
    return Rows(
        np.concatenate(rows), columns, values, labels, np.concatenate(kinds), np.concatenate(dims), places
    )
