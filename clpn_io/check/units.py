"""The sizes that variables and multipliers would naturally have, going by the data alone.

We look for a unit for each variable and each multiplier in which the entries of [A b; cᵀ 0] are as near to 1
as they can be, by least squares on their logarithms. A model in metres and in microns then has the same data.
A cone gets a unit for each of its axes only, so that it stays the same cone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_io.check.sides import Sides
from clpn_io.check.terms import axes
from clpn_io.model import Blocks, Kind

#: An entry far below the largest of both its row and its column is noise or a fading tail, and says nothing
#: of units. The fit is made once for each of these ratios, in the units that the last one found.
_NEGLIGIBLE = (1e-13, 1e-4, 1e-4)
#: Units need only be right to a small factor, which the fit reaches at this tolerance or within these steps.
_FIT_TOLERANCE, _FIT_STEPS = 1e-5, 300


@dataclass(frozen=True, eq=False)
class Units:
    x: Floats
    y: Floats
    #: That of the objective, which is also that of x times its reduced cost, and of y times its row.
    objective: float


def natural_units(sides: Sides) -> Units:
    model, primal = sides.model, sides.primal
    m, n = primal.operator.shape
    column, row = sparse.coo_array(primal.constant[:, None]), sparse.coo_array(model.c[None])
    entries = abs(sparse.block_array([[primal.operator, column], [row, None]], format="coo"))
    entries.eliminate_zeros()
    # The unknowns are the logarithms of the factors of the rows, of the costs, of the columns and of b.
    costs, constants = m, m + n + 1
    row_axes = [np.append(axis, costs) for axis in _fitted_axes(primal.target)]
    column_axes = [np.append(m + 1 + axis, constants) for axis in _fitted_axes(primal.home)]
    ends = np.array([*(axis[entries.row] for axis in row_axes), *(axis[entries.col] for axis in column_axes)])
    design, logs = _rows(ends, (0.5,) * 4, constants + 1), np.log(entries.data)
    # The diagonal of Q is in units of the objective over x².
    squares = np.zeros(n) if model.Q is None else np.abs(model.Q.diagonal())
    curved = np.flatnonzero(squares)
    nodes = np.broadcast_arrays(*(axis[curved] for axis in column_axes), costs, constants)
    curvature = _rows(np.array(nodes), (1.0, 1.0, 1.0, -1.0), constants + 1)

    factors, used = np.zeros(constants + 1), None
    for ratio in _NEGLIGIBLE:
        scaled, tops = logs + design @ factors, np.full(constants + 1, -np.inf)
        for end in ends:
            np.maximum.at(tops, end, scaled)
        kept = scaled > tops[ends].min(axis=0) + np.log(ratio)
        if used is None or (kept != used).any():
            misfit = np.append(scaled[kept], np.log(squares[curved]) + curvature @ factors)
            factors, used = (
                factors - _fit(sparse.vstack([design[kept], curvature], format="csr"), misfit),
                kept,
            )
    x, y = (sum(factors[axis[:-1]] for axis in pair) / 2 for pair in (column_axes, row_axes))
    return Units(
        np.exp(x - factors[constants]),
        np.exp(y - factors[costs]),
        float(np.exp(-factors[costs] - factors[constants])),
    )


def _fitted_axes(blocks: Blocks) -> tuple[Ints, Ints]:
    """In x ≥ y·exp(z/y), a new unit for x only shifts z. So x has one axis, and y and z share another."""
    first, second = axes(blocks)
    heads = blocks.starts[:-1][np.isin(blocks.kinds, (Kind.EXP, Kind.EXP_DUAL))]
    for axis in (first, second):
        axis[heads + 1] = axis[heads + 2] = heads + 1
    return first, second


def _rows(nodes: Ints, weights: tuple[float, ...], width: int) -> sparse.csr_array:
    """A row for each column of `nodes`, which adds up those unknowns with these weights."""
    count = nodes.shape[1]
    starts = np.arange(0, nodes.size + 1, len(weights))
    matrix = sparse.csr_array((np.tile(weights, count), nodes.T.ravel(), starts), shape=(count, width))
    matrix.sum_duplicates()
    return matrix


def _fit(design: sparse.csr_array, target: Floats) -> Floats:
    from scipy.sparse.linalg import lsqr

    balance = 1 / np.sqrt(np.maximum(design.power(2).sum(axis=0), 1))
    balanced = design @ sparse.diags_array(balance)
    return balance * lsqr(balanced, target, atol=_FIT_TOLERANCE, btol=_FIT_TOLERANCE, iter_lim=_FIT_STEPS)[0]
