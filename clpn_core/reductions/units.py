"""The units in which a problem's data is as near to 1 as it can be.

A model may measure one variable in metres and the next in microns. To undo that, we choose a factor for each
row and column that minimises the sum of squares of the logarithms of all entries (Curtis and Reid, 1972).
The result does not depend on the units that the model came in.

A cone takes one factor for each of its axes, which leaves it the same cone. The right-hand side counts as one
more column and the costs as one more row, because A alone often leaves the axes' factors open.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, distinct, joined, nonzero
from clpn_core.cones.psd import Psd
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.log_fit import improve_fit
from clpn_core.linalg.sparse_ops import above, magnitudes, rescaled, row_counts, without_noise
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Point, Statement
from clpn_core.reductions.restriction import Reduced, reduced_costs

#: An entry far below the largest of both its row and its column says nothing about units: it is rounding
#: noise, or the tail of a kernel. These are the ratios at which it is left out, before the fit and after it.
_NOISE, _NEGLIGIBLE = 1e-13, 1e-3
_MOST_ROUNDS = 5
#: A box is often far wider than its variable's size, so it weighs less than an entry.
_BOX_WEIGHT = 0.5
#: Factors that all lie within this ratio of each other would gain less than they cost.
_WORTHWHILE = 30.0
#: A point that suggests a factor beyond this has run off to infinity, and tells nothing of the solution.
_RUNAWAY = 1e16
#: The fit takes an even sample of a matrix that has more entries than this for each row and axis.
_ENOUGH_ENTRIES = 60


@dataclass(frozen=True, eq=False)
class Units:
    """The natural size of each variable and of each multiplier."""

    x: Floats
    multipliers: Floats


class _Fit:
    """The unknowns are the factors' logarithms: for the rows' axes, the costs, the columns' axes and b."""

    def __init__(self, p: Statement) -> None:
        self.cost = len(p.rows.layout.diagonal)
        self.first = self.cost + 1
        self.constant = self.first + len(p.variables.layout.diagonal)
        #: For each entry, its one or two row axes, and then its one or two column axes.
        self.axes, shares, self.logs = self._entries(p)
        count, size = len(self.logs), self.constant + 1
        entries = Csr(
            (shares.T.ravel(), self.axes.T.ravel(), np.arange(0, self.axes.size + 1, len(self.axes))),
            shape=(count, size),
        )
        extra, extra_logs, extra_weights = self._extras(p)
        design = above(entries, extra) if len(extra_logs) else entries
        target, self.u = -joined(self.logs, extra_logs), np.zeros(size)
        weights = joined(self._significant(self.logs, _NOISE), extra_weights)
        # In a linear model, b's factor alone takes up a new unit for x. Each power of x moves differently.
        thorough = p.Q is not None or p.rows.layout.has_powers or p.variables.layout.has_powers
        improve_fit(design, target, weights, self.u, thorough)
        for _ in range(_MOST_ROUNDS):
            significant = self._significant(self.logs + entries @ self.u, _NEGLIGIBLE)
            if (significant == weights[:count]).all():
                break
            weights[:count] = significant
            if not improve_fit(design, target, weights, self.u, thorough):
                break

    def _entries(self, p: Statement) -> tuple[Ints, Floats, Floats]:
        """Those of the matrix [A b; cᵀ 0]: their axes, each axis's weight in them, and their logarithms."""
        m, n, constants, costs = len(p.b), len(p.c), nonzero(p.b), nonzero(p.c)
        columns = np.concatenate([p.A.indices, np.full(len(constants), n), costs])
        used: Ints
        if p.variables.layout.count == p.variables.layout.scalars or len(columns) > _ENOUGH_ENTRIES * n:
            used, places = np.arange(n), columns
        else:
            used, places = distinct(joined(columns, n))
            used, places = used[:-1], places[:-1]
        row_axes, row_shares = _axes(p.rows.layout, np.arange(m), 0, self.cost)
        column_axes, column_shares = _axes(p.variables.layout, used, self.first, self.constant)
        # The entries come in runs of one row each: A's rows, the entries of b one by one, and the costs.
        run_rows = np.concatenate([np.arange(m), constants, [m]])
        lengths = np.concatenate([row_counts(p.A), np.ones(len(constants), dtype=np.int64), [len(costs)]])
        values = np.concatenate([p.A.data, p.b[constants], p.c[costs]])
        if len(values) > 2 * _ENOUGH_ENTRIES * self.constant:
            in_row = np.bincount(run_rows, lengths)[run_rows]
            in_column = np.tile(np.bincount(places, minlength=len(used) + 1), 2)
            on_axis = np.bincount(column_axes[[0, -1]].ravel(), in_column, self.constant + 1)
            runs, kept = _sample(lengths, in_row, places, on_axis[column_axes].min(axis=0))
            rows, places, values = run_rows[runs], places[kept], values[kept]
        else:
            rows = run_rows.repeat(lengths)
        axes = np.concatenate([row_axes.take(rows, axis=1), column_axes.take(places, axis=1)])
        shares = np.concatenate([row_shares.take(rows, axis=1), column_shares.take(places, axis=1)])
        return axes, shares, np.log(np.abs(values))

    def _extras(self, p: Statement) -> tuple[sparse.csr_array, Floats, Floats]:
        """A box's width suggests the size of x, and Q's diagonal that of x² beside the costs."""
        diagonal = p.variables.layout.diagonal
        widths = p.variables.upper[diagonal] - p.variables.lower[diagonal]
        squares = np.zeros(0) if p.Q is None else p.Q.diagonal()[diagonal]
        boxed, curved = nonzero(np.isfinite(widths) & (widths > 0)), nonzero(squares > 0)
        counts = [len(boxed), len(curved)]
        nodes = np.tile([0, self.cost, self.constant], (sum(counts), 1))
        nodes[:, 0] = self.first + joined(boxed, curved)
        powers = np.repeat([[-1.0, 0.0, 1.0], [2.0, 1.0, -1.0]], counts, axis=0)
        design = Csr(
            (powers.ravel(), nodes.ravel(), np.arange(0, nodes.size + 1, 3)),
            shape=(len(nodes), self.constant + 1),
        )
        return (
            design,
            np.log(joined(widths[boxed], squares[curved])),
            np.repeat([_BOX_WEIGHT, 0.5], counts),
        )

    def _significant(self, logs: Floats, ratio: float) -> Floats:
        if not len(logs) or np.ptp(logs) < -np.log(ratio):
            return np.ones(len(logs))
        tops = np.full(self.constant + 1, -np.inf)
        for axis in self.axes:
            np.maximum.at(tops, axis, logs)
        return 1.0 * (logs > reduce(np.minimum, tops.take(self.axes)) + np.log(ratio))

    @property
    def spread(self) -> float:
        """The largest ratio between the factors of two rows, or of two columns."""
        sides = self.u[: self.cost], self.u[self.first : self.constant]
        return float(np.exp(max((np.ptp(side) for side in sides if len(side)), default=0)))

    def units(self, p: Statement) -> Units:
        x = _factors(p.variables.layout, self.u[self.first : self.constant] - self.u[self.constant])
        return Units(x, _factors(p.rows.layout, self.u[: self.cost] - self.u[self.cost]))


def _sample(lengths: Ints, in_run: Floats, places: Ints, at_place: Floats) -> tuple[Ints, Ints]:
    """Some entries of runs of these lengths, and their runs. An entry is the likelier to stay, the fewer
    entries its run's row or its place's axes have. A hash stands in for chance, to keep solves repeatable."""
    chance = np.arange(len(places), dtype=float)
    chance *= 0.6180339887498949
    chance -= np.floor(chance)
    by_run, by_place = (_ENOUGH_ENTRIES / np.maximum(counts, 1) for counts in (in_run, at_place))
    kept = nonzero((chance < by_run.repeat(lengths)) | (chance < by_place.take(places)))
    return lengths.cumsum().searchsorted(kept, side="right"), kept


def _axes(layout: Layout, coordinates: Ints, first: int, last: int) -> tuple[Ints, Floats]:
    """The coordinates' axes, counted from `first`, and their weights. The unknown `last` comes after."""
    one, other = layout.axes(coordinates)
    if len(layout.diagonal) == layout.count:
        return joined(first + one, last)[None], np.ones((1, len(one) + 1))
    share = joined(layout.axis_weights[coordinates], 0.5) if layout.has_curved else np.full(len(one) + 1, 0.5)
    return np.array([joined(first + axis, last) for axis in (one, other)]), np.array([share, 1 - share])


def _factors(layout: Layout, logs: Floats) -> Floats:
    """Powers of four for the axes give powers of two for all coordinates, so that scaling is exact.

    Only a curved cone's third coordinate is rounded.
    """
    return layout.magnitudes(4.0 ** np.round(np.clip(logs, -200, 200) / np.log(4)))


def natural_units(p: Statement) -> Units:
    return _Fit(p).units(p)


@dataclass(frozen=True, eq=False)
class Scaling:
    """x = units·(x′ + S x′). The shear S keeps the exponential cones, and has S² = 0."""

    units: Units
    shear: sparse.csr_array | None = None

    def restore(self, point: Point) -> Point:
        x = point.x if self.shear is None else point.x + self.shear @ point.x
        return Point(x * self.units.x, point.multipliers * self.units.multipliers, point.ray)

    def carry(self, point: Point) -> Point:
        x = point.x / self.units.x
        return Point(
            x if self.shear is None else x - self.shear @ x, point.multipliers / self.units.multipliers
        )


def in_units(problem: BoxCLP, units: Units) -> tuple[BoxCLP, Scaling]:
    """The same problem and the same objective, with x and λ measured in these units."""
    x, y, box = units.x, units.multipliers, problem.box
    q = None if problem.Q is None else rescaled(problem.Q, x, x)
    c, a, lower, shear = problem.c * x, rescaled(problem.A, y, x), box.lower / x, None
    if box.layout.has_curved:
        *places, logs = box.layout.shears(x)
        shear = Csr((logs, tuple(places)), shape=(len(x), len(x)))
        a = without_noise(a + a @ shear, magnitudes(a) @ magnitudes(shear))
        c, lower = c + shear.T @ c, lower - shear @ lower
    box = Box(box.layout, lower, box.upper / x)
    return BoxCLP(c, a, problem.b * y, box, problem.offset, q), Scaling(units, shear)


def worthwhile_units(problem: BoxCLP) -> Units | None:
    """The natural units, unless the problem is nearly in them."""
    stated = problem.statement()
    fit = _Fit(stated)
    return fit.units(stated) if fit.spread > _WORTHWHILE else None


def to_natural_units(problem: BoxCLP) -> Reduced:
    units = worthwhile_units(problem)
    return in_units(problem, units) if units else None


def to_units_of(problem: BoxCLP, point: Point) -> Reduced:
    """Units within each cone that even out a point's axes, for an imbalance that the data did not show.

    Near a solution, an axis is large in x or in the reduced cost z, and tends to 0 in the other. Only what is
    large tells of units, so the axis is scaled by √(x/z) with both raised to the size of the data. Matrices
    are left alone, because there a large axis more often means that the optimum is not attained.
    """
    layout, diagonal = problem.layout, problem.layout.diagonal
    x = np.abs(point.x - problem.box.anchor)[diagonal]
    z = np.abs(reduced_costs(problem, point))[diagonal]
    if not (np.isfinite(x).all() and np.isfinite(z).all() and x.any() and z.any()):
        return None
    x_floor, z_floor = np.abs(problem.b).max(initial=0) or x.max(), np.abs(problem.c).max() or z.max()
    logs = (np.log(np.maximum(x / x_floor, 1)) - np.log(np.maximum(z / z_floor, 1))) / 2
    logs[layout.holds(Psd, layout.block_of(diagonal))] = 0
    if np.ptp(logs) < np.log(_WORTHWHILE) or np.abs(logs).max() > np.log(_RUNAWAY):
        return None
    return in_units(problem, Units(_factors(layout, logs), np.ones(len(problem.b))))
