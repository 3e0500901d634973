"""The tests of a solution that no choice of units, and no large neighbour, can fool.

The DIMACS errors divide by the largest of all the data. They therefore miss a broken small row beside a large
one, a small cost beside a large one, and a gap beside a large constant.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clpn_core.arrays import Floats
from clpn_io.check import cones
from clpn_io.check.places import place_of_largest
from clpn_io.check.sides import EPSILON, Side, Sides
from clpn_io.check.terms import Fault, against_terms, largest, on_diagonal
from clpn_io.check.units import natural_units
from clpn_io.check.verdict import Finding
from clpn_io.model import Blocks, Kind

#: A constant this far below the largest one may be rounding noise, so its row counts as having none.
_NOISE = 1e-14
#: Natural units are a guess. Each test allows for one that is wrong by this factor, in the solution's favour.
_DOUBT = 100.0
#: The share of a sum's terms that rounding, over a whole solve, may leave as a residual.
_ROUNDING = 2e-13
#: A value counts as a term only up to this many units. Runaway values would excuse any fault.
_MOST_UNITS = 1e4
#: The residuals' effects are added with no cancellation at all, which overstates them about this much.
_PESSIMISM = 10.0


@dataclass(frozen=True, eq=False)
class _Half:
    """One side of the problem, at the given values."""

    side: Side
    vector: Floats
    image: Floats
    #: The size of the terms of the image that the vector has no part in.
    fixed_terms: Floats
    #: The part of the image that is unsure, because the vector is.
    blur: Floats
    #: The natural sizes of the vector's entries, and of the image's.
    units: Floats
    image_units: Floats
    #: What the DIMACS errors of this side divide by.
    scale: float
    tol: float

    def terms(self, sizes: Floats) -> Floats:
        return self.fixed_terms + self.side.sizes @ sizes

    @cached_property
    def own_terms(self) -> Floats:
        return self.terms(np.abs(self.vector))

    def _floors(self, blocks: Blocks, units: Floats) -> Floats:
        """A size for what may rightly tend to zero. Without constants, the data suggests none."""
        floors = np.ones(len(units))
        if len(units) and self.side.constant.any():
            # A single small unit is likelier a poor guess than a small model. That of a cone's axis is
            # fitted to a whole row of entries, so it is raised towards the others only so far.
            scalar = np.isin(cones.coordinate_kinds(blocks), cones.LINEAR)
            typical = np.minimum(np.median(units), np.where(scalar, np.inf, _DOUBT * units))
            floors = np.minimum(_DOUBT * np.maximum(units, typical), 1.0)
        return np.maximum(floors, _DOUBT * _ROUNDING / self.tol * units)

    @cached_property
    def vector_fault(self) -> Fault:
        return against_terms(
            self.side.home, self.vector, np.abs(self.vector) + self._floors(self.side.home, self.units)
        )

    @cached_property
    def image_fault(self) -> Fault:
        constants = np.abs(self.side.constant)
        floors = self._floors(self.side.target, self.image_units) * (constants <= _NOISE * largest(constants))
        terms = self.terms(np.minimum(np.abs(self.vector), _DOUBT * _MOST_UNITS * self.units))
        # Offsets can mislead the units, but terms on the scale of the least constant have not run away.
        least = constants[constants > _NOISE * largest(constants)].min(initial=np.inf)
        modest = np.minimum(self.own_terms, _MOST_UNITS * least if least < np.inf else 0.0)
        terms = np.maximum(np.maximum(terms, modest), np.abs(self.image))
        return against_terms(self.side.target, self.image, terms + floors + self.blur / self.tol)

    def unexplained(self, worth: Floats) -> float:
        """This side's DIMACS errors, less the faults that are only rounding and have no effect.

        `worth` is the share of the objective that an error of 1 in each entry of the image could make up.
        """
        side, errors = self.side, [0.0]
        effects = cones.cell_max(side.target, self.image_fault.repair * worth * (self.own_terms > 0))
        for blocks, values, rounding, harmless in (
            (side.home, self.vector, _ROUNDING * np.abs(self.vector), True),
            (side.target, self.image, _ROUNDING * self.own_terms + self.blur, effects <= self.tol),
        ):
            left = cones.shortfall(blocks, values) - harmless * _cell_sums(blocks, rounding)
            equations = cones.coordinate_kinds(blocks) == Kind.ZERO
            errors += [float(np.linalg.norm(np.maximum(left[equations], 0))), left.max(initial=0)]
        return float(max(errors)) / self.scale

    def hidden(self, worth: Floats) -> Floats:
        """What rounding could hide in each entry of the image: the less of its size and its effect."""
        target, unsure = self.side.target, EPSILON * self.own_terms
        weights = np.minimum(1 / self.scale, worth)
        if _DOUBT * largest(unsure * weights) <= self.tol:
            return unsure * weights
        # A cell that stays inside its cone when rounding has done its worst hides nothing.
        kinds = cones.coordinate_kinds(target)
        inward = np.where(kinds == Kind.NONPOS, -1.0, on_diagonal(target))
        repair = against_terms(target, self.image - inward * unsure, self.own_terms + self.scale).repair
        return np.where(kinds == Kind.ZERO, unsure, np.minimum(np.abs(repair), unsure)) * weights


class StrictTests:
    """`scales` are what the primal and the dual DIMACS errors divide by."""

    def __init__(self, sides: Sides, x: Floats, y: Floats, scales: tuple[float, float], tol: float) -> None:
        self._model, model, primal, dual = sides.model, sides.model, sides.primal, sides.dual
        units, weights = natural_units(sides), model.variables.weights()
        bend, bend_terms = np.zeros(len(x)), np.zeros(len(x))
        if model.Q is not None:
            bend, bend_terms = sides.sign * (model.Q @ x), abs(model.Q) @ np.abs(x)
        y, blur = sides.multipliers(y, dual.constant + bend / weights)
        self._primal = _Half(
            side=primal,
            vector=x,
            image=primal.operator @ x + primal.constant,
            fixed_terms=np.abs(primal.constant),
            blur=np.zeros(len(y)),
            units=units.x,
            image_units=units.objective / units.y,
            scale=scales[0],
            tol=tol,
        )
        self._dual = _Half(
            side=dual,
            vector=y,
            image=dual.operator @ y + dual.constant + bend / weights,
            fixed_terms=np.abs(dual.constant) + bend_terms / weights,
            blur=dual.sizes @ blur,
            units=units.y,
            image_units=units.objective / units.x,
            scale=scales[1],
            tol=tol,
        )
        # The two objectives, as if minimising and without their constant.
        value = float((sides.sign * model.c + bend / 2) @ x)
        dual_value = -float((model.rows.weights() * y) @ primal.constant + x @ bend / 2)
        self._gap = abs(value - dual_value)
        # A constant must not excuse a gap, and one that cancels the objective must not hide it.
        size = min(abs(value + shift) + abs(dual_value + shift) for shift in (0.0, sides.sign * model.offset))
        has_unit = primal.constant.any() and (model.c.any() or model.Q is not None)
        self._size = size + (min(1.0, _DOUBT * units.objective) if has_unit else 1.0)
        self._cost_worth, self._row_worth = (unit / _DOUBT / self._size for unit in (units.x, units.y))

    def findings(self) -> tuple[Finding, ...]:
        primal, dual, model = self._primal, self._dual, self._model
        faults = {
            "rows": (primal.vector_fault.relative, primal.image_fault.relative),
            "costs": (dual.image_fault.relative, dual.vector_fault.relative),
            "rounding": (dual.hidden(self._cost_worth), primal.hidden(self._row_worth)),
        }
        by_variable, by_row = _effects(primal, dual), _effects(dual, primal)
        effects = by_variable.sum() + by_row.sum() + EPSILON / 4 * np.abs(dual.vector) @ primal.own_terms
        gaps = np.array([effects, self._gap]) - self._gap_rounding()
        error = largest(np.maximum(gaps / [_PESSIMISM, 1], 0)) / self._size
        return (
            *(
                Finding(test, max(map(largest, at)), place_of_largest(model, *at))
                for test, at in faults.items()
            ),
            Finding("objective", error, place_of_largest(model, by_variable, by_row)),
        )

    def dimacs_beyond_rounding(self) -> float:
        """The largest DIMACS error, less what rounding explains. The gaps have a stricter test already."""
        return max(self._dual.unexplained(self._cost_worth), self._primal.unexplained(self._row_worth))

    def _gap_rounding(self) -> float:
        primal, dual, model = self._primal, self._dual, self._model
        x, y = (np.minimum(np.abs(half.vector), _MOST_UNITS * half.units) for half in (primal, dual))
        terms = (model.rows.weights() * y) @ primal.terms(x) + (model.variables.weights() * x) @ dual.terms(y)
        return _ROUNDING * float(terms)


def _effects(half: _Half, other: _Half) -> Floats:
    """What each cell of a vector, and of the image that is paired with it, could do to the objective."""
    blocks, vector, image = half.side.home, half.vector, other.image
    cell, weights = cones.cells(blocks), blocks.weights()
    # A scalar's product holds the effect of its fault already. In a cone the two could cancel.
    curved = ~np.isin(cones.coordinate_kinds(blocks), cones.LINEAR)

    def effect(fault: Fault, partner: Floats) -> Floats:
        return np.abs(_cell_sums(blocks, np.where(curved, weights * fault.repair * partner, 0.0)))

    total: Floats = np.abs(_cell_sums(blocks, weights * vector * image))
    for found, cone, values, terms, partner in (
        (half.vector_fault, blocks, vector, np.abs(vector), image),
        (other.image_fault, other.side.target, image, other.own_terms, vector),
    ):
        # Any repair bounds the effect. One without floors does not move a tiny axis whose partner is huge.
        if (least := effect(found, partner)).any():
            own = against_terms(cone, values, terms)
            least = np.where(own.relative <= half.tol, np.fmin(least, effect(own, partner)), least)
        total += least
    return np.where(np.diff(cell, prepend=-1) > 0, total, 0.0)


def _cell_sums(blocks: Blocks, values: Floats) -> Floats:
    """For each coordinate, the sum of the values in its cell."""
    cell = cones.cells(blocks)
    return np.bincount(cell, values).astype(float)[cell]
