"""Boxes l ≤ x ≤ u, and the rows that state them. The DSL and bounds files share this module.

A box is taken in the order of a cone: l ≤ x means that x − l lies in that cone. For the nonnegative cone this
compares entry by entry, and for matrices it says that x − l is positive semidefinite. A side that is infinite
is called open, and u − l is called the width.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, offsets, spans
from clpn_io.model import Blocks, DeclaredBound, Kind, Model, Naming
from clpn_io.model.slacks import first_slack, slack_names

Side = Literal["lower", "upper"]
SIDES: tuple[Side, Side] = ("lower", "upper")
OPEN: dict[Side, float] = {"lower": -np.inf, "upper": np.inf}

#: A matrix counts as symmetric if its two triangles differ by about this share of its largest entry or less.
#: Computing it in floating point can leave that much.
SYMMETRY_TOLERANCE = 1e-10
#: A width may lie on the boundary of its cone, and rounding can then give it a negative eigenvalue. We allow
#: one of this size, relative to the bounds.
_ORDER_TOLERANCE = 1e-12


class BoxError(Exception):
    """A bound that makes no sense. The caller knows where it was written."""

    def __init__(self, message: str, box: int = 0) -> None:
        super().__init__(message)
        self.box = box


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the coordinates from `start`, in the order of a cone. NONNEG means entry by entry."""

    start: int
    order: Kind
    dim: int
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Boxes:
    """Many boxes at once. `lower` and `upper` run over the coordinates of `orders`."""

    starts: Ints
    orders: Blocks
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, boxes: Sequence[Box]) -> "Boxes":
        return cls(
            np.array([box.start for box in boxes], dtype=np.int64),
            Blocks.of(*((box.order, box.dim) for box in boxes)),
            np.concatenate([np.zeros(0), *(box.lower for box in boxes)]),
            np.concatenate([np.zeros(0), *(box.upper for box in boxes)]),
        )

    def columns(self) -> Ints:
        """The model's coordinate under each of ours."""
        return spans(self.starts, self.orders.sizes)

    def owners(self) -> Ints:
        """The box of each coordinate."""
        return np.arange(len(self.orders)).repeat(self.orders.sizes)


def multiple_of_identity(number: float, orders: Blocks) -> Floats:
    """The bound that a single number stands for, which is that multiple of each cone's identity.

    For example, 2 means 2 I for a matrix and (2, 0, ..., 0) for a Lorentz cone. The rotated cone is the
    Lorentz cone turned by 45°, so its identity is (1/√2, 1/√2, 0, ...). An infinite number fills every
    coordinate, to mark the side as open.
    """
    if np.isinf(number):
        return np.full(orders.size, number)
    kinds, heads = orders.kinds, orders.starts[:-1]
    ones = np.repeat((kinds == Kind.NONNEG) | (kinds == Kind.PSD), orders.sizes) & (orders.weights() == 1)
    values = np.where(ones, number, 0.0)
    values[heads[kinds == Kind.LORENTZ]] = number
    rotated = heads[kinds == Kind.ROTATED]
    values[rotated] = values[rotated + 1] = number * np.sqrt(0.5)
    return values


def describe(shape: tuple[int, ...]) -> str:
    match shape:
        case ():
            return "a number"
        case (length,):
            return f"a vector of {length}"
    return f"a {shape[0]}×{shape[1]} matrix"


def require_shape(shape: tuple[int, ...], wanted: tuple[int, ...]) -> None:
    if shape not in ((), wanted) and set(shape + wanted) != {1}:
        raise BoxError(f"wrong shape: expected a number or {describe(wanted)}, found {describe(shape)}")


def coordinates(value: Floats, order: Kind, dim: int, side: Side) -> Floats:
    """One side of a box, from a number, a vector or a matrix that has passed `require_shape`."""
    if value.item() == -OPEN[side] if value.size == 1 else (value == -OPEN[side]).any():
        raise BoxError(f"no value meets this {side} bound; an open side is {OPEN[side]}")
    if value.size == 1:
        number = value.item()
        if order == Kind.NONNEG:
            return np.array(number, dtype=np.float64).repeat(dim)
        return multiple_of_identity(number, Blocks.of((order, dim)))
    if order != Kind.NONNEG and np.isinf(value).any():
        raise BoxError(f"a side in a cone's order is open as a whole or not at all: write {OPEN[side]} alone")
    return _triangle(value) if order == Kind.PSD else value.ravel()


def _triangle(matrix: Floats) -> Floats:
    skew = matrix / 2 - matrix.T / 2
    row, column = np.unravel_index(abs(skew).argmax(), skew.shape)
    if abs(skew[row, column]) > SYMMETRY_TOLERANCE * abs(matrix).max():
        raise BoxError(
            f"the matrix is not symmetric: entry [{row}, {column}] is {matrix[row, column]:.12g}, "
            f"but [{column}, {row}] is {matrix[column, row]:.12g} (counting from 0)"
        )
    return (matrix - skew)[np.triu_indices(len(matrix))]


def require_order(boxes: Boxes) -> None:
    """Check that u − l lies in each box's cone. It may lie on the boundary: a width can be singular."""
    if not len(boxes.orders):
        return
    kinds, heads, owners = boxes.orders.kinds, boxes.orders.starts[:-1], boxes.owners()
    crossed = np.flatnonzero((kinds[owners] == Kind.NONNEG) & (boxes.lower > boxes.upper))
    if len(crossed):
        at, box = crossed[0], int(owners[crossed[0]])
        entry = f" in entry {at - heads[box]} (counting from 0)" if boxes.orders.dims[box] > 1 else ""
        found = f"{boxes.lower[at]:.12g} is above {boxes.upper[at]:.12g}{entry}"
        raise BoxError(f"the lower bound is not below the upper: {found}", box)

    closed = (kinds[owners] != Kind.NONNEG) & np.isfinite(boxes.lower) & np.isfinite(boxes.upper)
    lower, upper = np.where(closed, boxes.lower, 0.0), np.where(closed, boxes.upper, 0.0)
    scales = np.maximum.reduceat(np.maximum(abs(lower), abs(upper)), heads)
    scales[scales == 0] = 1.0
    least = _least_eigenvalues(upper / scales[owners] - lower / scales[owners], boxes.orders)
    for box in np.flatnonzero(least < -_ORDER_TOLERANCE)[:1].tolist():
        cone = {Kind.PSD: "PSD", Kind.LORENTZ: "Lorentz", Kind.ROTATED: "rotated cone's"}[Kind(kinds[box])]
        found = f"upper − lower has the eigenvalue {least.item(box) * scales.item(box):.6g}"
        raise BoxError(f"the lower bound is not below the upper in the {cone} order: {found}", box)


def _least_eigenvalues(values: Floats, orders: Blocks) -> Floats:
    """The least eigenvalue of each block. For a Lorentz block (x₀, x̃), that is x₀ − ‖x̃‖."""
    kinds, heads = orders.kinds, orders.starts[:-1]
    turned = values.copy()
    rotated = heads[kinds == Kind.ROTATED]
    turned[rotated] = (values[rotated] + values[rotated + 1]) * np.sqrt(0.5)
    turned[rotated + 1] = (values[rotated] - values[rotated + 1]) * np.sqrt(0.5)
    tails = turned**2
    tails[heads] = 0.0
    least = turned[heads] - np.sqrt(np.add.reduceat(tails, heads))

    # Most widths are diagonal, and need no factorisation.
    diagonal, matrices = orders.weights() == 1, kinds == Kind.PSD
    least[matrices] = np.minimum.reduceat(np.where(diagonal, values, np.inf), heads)[matrices]
    full = np.logical_or.reduceat(~diagonal & (values != 0), heads)
    for order in np.unique(orders.dims[full]).tolist():
        chosen = np.flatnonzero(full & (orders.dims == order))
        stack = np.zeros((len(chosen), order, order))
        columns, rows = np.triu_indices(order)
        stack[:, rows, columns] = values[heads[chosen, None] + np.arange(len(rows))]
        least[chosen] = np.linalg.eigvalsh(stack)[:, 0]
    return least


def within_own_cone(model: Model, boxes: Boxes) -> Mask:
    """Which boxes use the order of their variables' own cone. For those, x ≥ 0 holds without being said."""
    if not len(boxes.orders):
        return np.zeros(0, dtype=bool)
    kinds = model.variables.kinds[model.variables.starts.searchsorted(boxes.columns(), side="right") - 1]
    return np.logical_and.reduceat(kinds == boxes.orders.kinds[boxes.owners()], boxes.orders.starts[:-1])


def append(model: Model, boxes: Boxes) -> Model:
    """The model with the further rows x − l and u − x, each in its box's cone.

    An open side gets no row. Neither does a lower bound of 0 that the variable's own cone already implies.
    """
    if not len(boxes.orders):
        return model
    owners, heads = boxes.owners(), boxes.orders.starts[:-1]
    repeats = within_own_cone(model, boxes) & ~np.logical_or.reduceat(boxes.lower != 0, heads)
    lower_starts, lower_sizes = _runs(np.isfinite(boxes.lower) & ~repeats[owners], owners)
    upper_starts, upper_sizes = _runs(np.isfinite(boxes.upper), owners)

    columns = boxes.columns()
    starts = np.concatenate([lower_starts, upper_starts])
    order = np.lexsort((starts, columns[starts]))
    starts, sizes = starts[order], np.concatenate([lower_sizes, upper_sizes])[order]
    is_upper = order >= len(lower_starts)
    picked, upper = spans(starts, sizes), is_upper.repeat(sizes)
    added = sparse.csr_array(
        (np.where(upper, -1.0, 1.0), columns[picked], np.arange(len(picked) + 1)),
        shape=(len(picked), model.variables.size),
    )

    kinds = boxes.orders.kinds[owners[starts]]
    dims = np.where(kinds == Kind.PSD, boxes.orders.dims[owners[starts]], sizes)
    name = namer(model)
    runs = zip(
        columns[starts].tolist(),
        sizes.tolist(),
        is_upper.tolist(),
        (model.rows.size + offsets(sizes)[:-1]).tolist(),
        strict=True,
    )
    declared = tuple(
        DeclaredBound(name(column, column + size), SIDES[side], row, row + size)
        for column, size, side, row in runs
    )
    return replace(
        model,
        A=sparse.vstack([model.A, added], format="csr"),
        b=np.concatenate([model.b, np.where(upper, boxes.upper[picked], 0.0 - boxes.lower[picked])]),
        rows=replace(
            model.rows,
            kinds=np.concatenate([model.rows.kinds, kinds]),
            dims=np.concatenate([model.rows.dims, dims]),
        ),
        declared=model.declared + declared,
    )


def _runs(chosen: Mask, owners: Ints) -> tuple[Ints, Ints]:
    """The start and the length of each run of chosen coordinates within one box."""
    first = chosen.copy()
    first[1:] &= ~chosen[:-1] | (owners[1:] != owners[:-1])
    return np.flatnonzero(first), np.bincount(first.cumsum()[chosen] - 1)


def namer(model: Model) -> Callable[[int, int], str]:
    """A function that names the coordinates start:stop as the user would: "x[2:5]", "block 3" or the like."""
    starts: list[int] = model.variables.starts.tolist()
    scalar_blocks = int(np.count_nonzero(model.variables.kinds != Kind.PSD))
    groups = model.variable_groups
    group_starts = [group.start for group in groups]
    first, slacks = first_slack(model), slack_names(model)

    def by_name(start: int, stop: int) -> str:
        group = groups[bisect_right(group_starts, start) - 1]
        if stop > group.stop and stop > start + 1:
            return f"{by_name(start, start + 1)} to {by_name(stop - 1, stop)}"
        if start >= group.stop:
            return slacks[start - first] if start >= first else f"variable {start}"
        if (start, stop) == (group.start, group.stop):
            return group.name
        start, stop = start - group.start, stop - group.start
        if len(group.shape) == 2 and not group.symmetric:
            row, column = divmod(start, group.shape[1])
            return (
                f"{group.name}[{row}, {column}]"
                if stop == start + 1
                else f"{group.name}.flat[{start}:{stop}]"
            )
        return f"{group.name}[{start}]" if stop == start + 1 else f"{group.name}[{start}:{stop}]"

    def by_block(start: int, stop: int) -> str:
        block = bisect_right(starts, start) - 1
        if (start, stop) == (starts[block], starts[block + 1]):
            return f"block {block + 1}"
        return f"block {block + 1} entry {_inclusive(start - starts[block] + 1, stop - starts[block])}"

    def by_index(start: int, stop: int) -> str:
        block = bisect_right(starts, start) - 1
        if block >= scalar_blocks:
            return f"block {block - scalar_blocks}"
        return f"variable {_inclusive(start, stop - 1)}"

    return {Naming.NAMES: by_name, Naming.BLOCKS: by_block, Naming.INDICES: by_index}[model.naming]


def _inclusive(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
