"""A problem and its dual in one form: a vector in a cone, whose affine image should lie in another.

Modelling tools write t ≥ x² as the Lorentz cone (t + 1, t − 1, 2x), where a large t drowns the 1 and makes
any error in it look small. So a Lorentz block of rows whose first row u has a partner v, with the same
coefficients but for their signs, is first *turned* into the rotated cone ((u + v)/2, u − v, ...).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, spans
from clpn_io.check.cones import coordinate_kinds, dual
from clpn_io.model import Blocks, Kind, Model

EPSILON = float(np.finfo(float).eps)
#: A multiplier whose digits were lost, and recovered from its cone's equation, is right to this share.
_RECOVERED = 1e-4
#: Fitting such multipliers to the reduced costs takes one step, and another for each that reaches a limit.
_FITTING_STEPS = 4


@dataclass(frozen=True, eq=False)
class Side:
    """A vector should lie in `home`, and `operator @ vector + constant` in `target`."""

    home: Blocks
    target: Blocks
    operator: sparse.csr_array
    constant: Floats

    @cached_property
    def sizes(self) -> sparse.csr_array:
        return abs(self.operator)


class Sides:
    """The primal side takes x to the rows. The dual side takes the `multipliers` to the reduced costs."""

    def __init__(self, model: Model) -> None:
        self.model, self.sign = model, -1.0 if model.maximize else 1.0
        self._blocks, partners = _partners(model)
        rows, a, b = model.rows, model.A, model.b
        if len(self._blocks):
            kinds = rows.kinds.copy()
            kinds[self._blocks] = Kind.ROTATED
            rows, self._heads = replace(rows, kinds=kinds), rows.starts[self._blocks]
            self._order = np.arange(rows.size)
            self._order[self._heads + 1], self._order[partners] = partners, self._heads + 1
            turn = self._turn(0.5, 1.0)
            a, b = turn @ a, turn @ b
        weights = model.variables.weights()
        adjoint = sparse.diags_array(-1 / weights) @ a.T @ sparse.diags_array(rows.weights())
        self.primal = Side(model.variables, rows, a, b)
        self.dual = Side(dual(rows), dual(model.variables), adjoint.tocsr(), self.sign * model.c / weights)

    def _turn(self, total: float, difference: float) -> sparse.csr_array:
        """Brings each partner next to its head, and takes these multiples of their sum and difference."""
        size, heads = len(self._order), self._heads
        middle, above, below = np.ones(size), np.zeros(size), np.zeros(size)
        middle[heads], above[heads], below[heads], middle[heads + 1] = total, total, difference, -difference
        mix = sparse.diags_array([below[:-1], middle, above[:-1]], offsets=[-1, 0, 1], format="csr")
        return mix[:, self._order]

    def multipliers(self, y: Floats, costs: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """y for the turned rows, with the sign that puts it in their dual cones, and how unsure it is.

        `costs` are the terms of the reduced costs that y has no part in. A certificate has none.
        """
        blur = np.zeros(len(y))
        if not len(self._blocks):
            return self.sign * y, blur
        y, heads = self._turn(1.0, 0.5) @ (self.sign * y), self._heads
        # The smaller of the two is a difference of large numbers. The cone's equation has its lost digits.
        small = heads + (np.abs(y[heads + 1]) < np.abs(y[heads]))
        large = y[2 * heads + 1 - small]
        lengths = self.model.rows.dims[self._blocks] - 2
        squares = np.bincount(
            np.repeat(np.arange(len(heads)), lengths), y[spans(heads + 2, lengths)] ** 2, len(heads)
        )
        lost = 4 * EPSILON * np.abs(large)
        most = y[small] + lost
        y[small] = np.clip(squares / np.where(large > 0, 2 * large, np.inf), y[small] - lost, most)
        self._fit_to_costs(y, small, most, costs)
        # Inside the cone, the recovered value may be off by as much again.
        blur[small] = np.minimum(2 * lost, _RECOVERED * np.abs(y[small]))
        return y, blur

    def _fit_to_costs(self, y: Floats, small: Ints, most: Floats, costs: Floats | float) -> None:
        """Raises the small multipliers, up to `most`, where that mends the reduced costs of scalars.

        Inside its cone, a multiplier's lost digits follow from those alone. Any values are then tested as
        they are, so a poor choice can fail a solution but not pass one.
        """
        dual, least = self.dual, y[small]
        columns, kinds = dual.operator[:, small], coordinate_kinds(dual.target)
        # A least-squares step for each reduced cost, in which a multiplier moves by a share of its room.
        room, uses = most - least, np.maximum(np.bincount(columns.indices, minlength=len(small)), 1)
        reach = columns.power(2) @ room
        for _ in range(_FITTING_STEPS):
            image = dual.operator @ y + costs
            faults = np.select(
                [kinds == Kind.ZERO, kinds == Kind.NONNEG, kinds == Kind.NONPOS],
                [image, np.minimum(image, 0), np.maximum(image, 0)],
            )
            pull = columns.T @ (faults / np.where(reach > 0, reach, np.inf))
            y[small] = np.clip(y[small] - room * pull / uses, least, most)


def _partners(model: Model) -> tuple[Ints, Ints]:
    """The blocks to turn, and the partner in each. Turning keeps any cone whole, so a hash may match rows."""
    rows = model.rows
    blocks = np.flatnonzero((rows.kinds == Kind.LORENTZ) & (rows.dims > 1))
    if not len(blocks):
        return blocks, blocks
    hashes = abs(model.A) @ np.random.default_rng(0).uniform(1, 2, model.A.shape[1])
    lengths = rows.dims[blocks] - 1
    owners, tails = np.repeat(blocks, lengths), spans(rows.starts[blocks] + 1, lengths)
    alike = (hashes[tails] == hashes[rows.starts[owners]]) & (hashes[tails] > 0)
    turned, first = np.unique(owners[alike], return_index=True)
    return turned, tails[alike][first]
