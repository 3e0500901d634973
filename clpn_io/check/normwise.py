"""The error of a proof of infeasibility, or of an improving ray, by norms, which is what most solvers aim at.

It is too lenient to decide a check. It tells a failed certificate from values that were never meant as one,
and it grades solvers in the benchmarks.

Both have one form: a vector v in a cone, with a positive gain g·v, whose image under ±A or ±Aᵀ should lie
in another cone. If the image falls short by δ, then v rules out the points of size below g·v / δ only.
The error compares that reach with the size that such points would naturally have:

    error = δ · (distance from the origin to the constraints that supply the gain) / g·v

It is taken on equilibrated data, and does not change when v, A, or g is multiplied by a number.
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_io.check.cones import cells, dual, pushed_inside, shortfall
from clpn_io.check.places import worst_violation
from clpn_io.check.verdict import Verdict
from clpn_io.model import Blocks, Kind, Model

_EQUILIBRATION_PASSES = 4
_NO_GAIN = "the values do not improve the objective of a certificate, so they prove nothing"


def measure_infeasibility(model: Model, y: Floats, tol: float) -> Verdict:
    """y in the rows' dual cones, −Aᵀy in the variables' dual cones, and −b·y > 0; y is negated for MAX."""
    weighted = sparse.diags_array(model.rows.weights()) @ model.A
    operator = -sparse.diags_array(1 / model.variables.weights()) @ weighted.T
    gain = -model.rows.weights() * model.b
    vector = -y if model.maximize else y
    error, own, image = _measure(vector, gain, operator, dual(model.rows), dual(model.variables))
    notes = (_NO_GAIN,) if error == np.inf else ()
    return Verdict(
        "infeasible", error, tol, error, worst_dual=worst_violation(model, image, own), notes=notes
    )


def measure_ray(model: Model, x: Floats, tol: float) -> Verdict:
    """x in the variables' cones, Ax in the rows' cones, Qx = 0, and an objective that improves along x."""
    gain = model.c if model.maximize else -model.c
    error, own, image = _measure(x, gain, model.A, model.variables, model.rows)
    if model.Q is not None:
        flat = Blocks.of((Kind.ZERO, len(x)))
        error = max(error, _measure(x, gain, model.Q, model.variables, flat)[0])
    notes = (_NO_GAIN,) if error == np.inf else ()
    return Verdict("unbounded", error, tol, error, worst=worst_violation(model, own, image), notes=notes)


def _measure(
    vector: Floats, gain: Floats, operator: sparse.sparray, home: Blocks, target: Blocks
) -> tuple[float, Floats, Floats]:
    """The error, then the shortfalls of the vector and of its image at the vector's own scale."""
    size = np.abs(vector).max(initial=0)
    if not 0 < size < np.inf:
        return np.inf, np.zeros(home.size), np.zeros(target.size)
    # The proof is judged once it is inside its cone: a small fault there can have a large image.
    inside = pushed_inside(home, vector / size)
    image = operator @ inside
    if not np.isfinite(image).all():
        return np.inf, np.zeros(home.size), np.zeros(target.size)
    missing = shortfall(target, image)
    moved = np.abs(inside - vector / size)
    shortfalls = size * moved, size * missing
    total = float(gain @ inside)
    if not total > 0:
        return np.inf, *shortfalls

    sizes = _cell_sizes(operator, home, target)
    scales = _row_scales(sizes)
    reach = np.sqrt(sizes.power(2).T @ scales**2)
    home_cell = cells(home)
    constants = np.sqrt(np.bincount(home_cell, (gain / np.abs(gain).max()) ** 2)) * np.abs(gain).max()
    shares = np.bincount(home_cell, gain * inside)
    # A constraint with no coefficients is at no distance; if only those supply the gain, the proof is exact.
    supply = (shares > 0) & (reach > 0)
    distance = 0.0
    if supply.any():
        distance = np.exp(np.average(np.log(constants[supply] / reach[supply]), weights=shares[supply]))
    violation = (missing * scales[cells(target)]).max(initial=0) / (np.abs(operator.data).max(initial=0) or 1)
    # A gain that is only what rounding leaves of a cancellation proves nothing.
    rounding = np.finfo(float).eps * float(np.abs(gain) @ np.abs(inside))
    return float(max((violation * distance + rounding) / total, moved.max())), *shortfalls


def _cell_sizes(operator: sparse.sparray, home: Blocks, target: Blocks) -> sparse.csr_array:
    """The Frobenius norm of each part of the operator, by cells, relative to its largest entry."""
    entries = operator.tocoo()
    rows, columns = cells(target), cells(home)
    squares = (entries.data / (np.abs(entries.data).max(initial=0) or 1)) ** 2
    shape = (rows.max(initial=-1) + 1, columns.max(initial=-1) + 1)
    sizes = sparse.csr_array((squares, (rows[entries.row], columns[entries.col])), shape=shape)
    sizes.eliminate_zeros()
    return sizes.sqrt()


def _row_scales(sizes: sparse.csr_array) -> Floats:
    """Row factors that, with like ones for the columns, bring the geometric mean of each near 1."""
    entries = sizes.tocoo()
    logs = np.log(entries.data)
    row_counts = np.bincount(entries.row, minlength=sizes.shape[0]).clip(1)
    column_counts = np.bincount(entries.col, minlength=sizes.shape[1]).clip(1)
    rows = np.zeros(sizes.shape[0])
    for _ in range(_EQUILIBRATION_PASSES):
        columns = -np.bincount(entries.col, logs + rows[entries.row], sizes.shape[1]) / column_counts
        rows = -np.bincount(entries.row, logs + columns[entries.col], sizes.shape[0]) / row_counts
    return np.exp(rows)
