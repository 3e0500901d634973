"""The best multipliers for declared bounds, where a solution file has no room for them.

Given the other multipliers, the dual slack r is known, and the best ones are the dual solution of
"minimise r·x over the variable's cone and its bounds". For a box [l, u] that is r = z_l − z_u with the
least (u − l)·z_u, in closed form. Whatever comes out is measured like any other multiplier, so a poor
recovery can fail a right solution but never pass a wrong one.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, spans
from clpn_io.check import cones
from clpn_io.model import Blocks, Kind, Model

#: A width that is singular has no best multiplier; this much of the identity gives it a nearly best one.
_THICKNESS = 1e-13
_SPLITTING_STEPS = (100, 5000)
_SPLITTING_WORK = 5e10


def bound_multipliers(model: Model, slack: Floats, x: Floats) -> Floats:
    """Multipliers in the bounds' own cones, by row of the model; zero on the file's own rows."""
    z = np.zeros(model.rows.size)
    rows = np.arange(model.stated_rows, model.rows.size)
    columns = model.A.indices[model.A.indptr[rows]]
    owners = np.searchsorted(model.variables.starts, columns, side="right") - 1
    row_blocks = np.searchsorted(model.rows.starts, rows, side="right") - 1
    plain = np.isin(model.variables.kinds[owners], cones.LINEAR) & (
        model.rows.kinds[row_blocks] == Kind.NONNEG
    )
    _fill_scalars(z, model, rows[plain], slack)

    by_owner: dict[int, list[int]] = defaultdict(list)
    for pair in np.unique(owners[~plain] * len(model.rows) + row_blocks[~plain]).tolist():
        owner, block = divmod(pair, len(model.rows))
        by_owner[owner].append(block)
    boxed = [owner for owner, blocks in by_owner.items() if _fill_box(z, model, owner, blocks, slack)]
    rest = ~plain & ~np.isin(owners, boxed)
    if rest.any():
        z[rows[rest]] = _by_splitting(model, np.unique(owners[rest]), rows[rest], slack, x)
    return z


def _fill_scalars(z: Floats, model: Model, rows: Ints, slack: Floats) -> None:
    """Each side's share of the slack goes to its tightest bound, unless the variable's cone is as tight."""
    columns, signs = model.A.indices[model.A.indptr[rows]], model.A.data[model.A.indptr[rows]]
    kinds = cones.coordinate_kinds(model.variables)
    for sign, cone in ((1, Kind.NONNEG), (-1, Kind.NONPOS)):
        # These rows read sign·x + b ≥ 0, so the least b is the tightest.
        side = np.flatnonzero(signs == sign)
        side = side[np.argsort(model.b[rows[side]], kind="stable")]
        side = side[np.unique(columns[side], return_index=True)[1]]
        side = side[~np.isin(kinds[columns[side]], (cone, Kind.ZERO)) | (model.b[rows[side]] < 0)]
        z[rows[side]] = np.maximum(sign * slack[columns[side]], 0)


def _fill_box(z: Floats, model: Model, owner: int, blocks: list[int], slack: Floats) -> bool:
    """Fill in the bounds of one cone, if they are in its own order and each side has a tightest one."""
    kind, dim = Kind(model.variables.kinds[owner]), int(model.variables.dims[owner])
    if kind not in cones.SYMMETRIC or (model.rows.kinds[blocks] != kind).any():
        return False
    cone = Blocks.of((kind, dim))
    places = [slice(*model.rows.starts[block : block + 2]) for block in blocks]
    lowers: list[tuple[Floats, slice | None]] = [(np.zeros(cone.size), None)]
    uppers: list[tuple[Floats, slice | None]] = []
    for place in places:
        is_lower = model.A.data[model.A.indptr[place.start]] > 0
        (lowers if is_lower else uppers).append((model.b[place], place))
    lower, upper = _tightest(cone, lowers), _tightest(cone, uppers)
    if lower is None or (uppers and upper is None):
        return False

    r = slack[slice(*model.variables.starts[owner : owner + 2])]
    if upper is not None:
        z[upper[1]] = _upper_multiplier(kind, dim, r, upper[0] + lower[0])
        r = r + z[upper[1]]
    if lower[1] is not None:
        z[lower[1]] = cones.project(cone, r)
    return True


def _tightest(cone: Blocks, bounds: list[tuple[Floats, slice | None]]) -> tuple[Floats, slice | None] | None:
    """The bound whose constant lies below all others in the cone's order, if there is one."""
    for bound in bounds:
        gaps = (other[0] - bound[0] for other in bounds if other is not bound)
        if all(cones.shortfall(cone, gap).max() <= _THICKNESS * np.abs(gap).max() for gap in gaps):
            return bound
    return None


def _upper_multiplier(kind: Kind, dim: int, r: Floats, width: Floats) -> Floats:
    """Change coordinates so that the width is the identity; there z is the negative part of r."""
    floor = _THICKNESS * (np.abs(width).max() or 1.0)
    if kind == Kind.PSD:
        values, vectors = np.linalg.eigh(cones.unpack(width, dim))
        roots = np.sqrt(np.maximum(values, floor))
        forward, back = vectors * roots, vectors / roots
        return cones.pack(back @ cones.positive_part(-forward.T @ cones.unpack(r, dim) @ forward) @ back.T)
    if kind == Kind.ROTATED:
        return cones.rotate(_upper_multiplier(Kind.LORENTZ, dim, cones.rotate(r), cones.rotate(width)))
    radius = float(np.linalg.norm(width[1:]))
    if radius == 0:
        return cones.lorentz_projection(-r)
    stretch = np.sqrt((width[0] + radius) / max(width[0] - radius, floor))
    axis = width[1:] / radius
    return _boost(cones.lorentz_projection(-_boost(r, axis, stretch)), axis, 1 / stretch)


def _boost(u: Floats, axis: Floats, stretch: float) -> Floats:
    """The automorphism of the Lorentz cone that stretches (1, axis) and shrinks (1, −axis) as much."""
    along = float(axis @ u[1:])
    high, low = (u[0] + along) * stretch / 2, (u[0] - along) / stretch / 2
    return np.concatenate([[high + low], u[1:] + (high - low - along) * axis])


def _by_splitting(model: Model, owners: Ints, rows: Ints, slack: Floats, x: Floats) -> Floats:
    """Bounds that form no box, such as one on a single member of a cone: alternate directions, from x.

    Minimises r·x with Gx + h in the cones, G being the identity stacked on the bounds' rows.
    """
    variables = model.variables
    columns = spans(variables.starts[owners], variables.sizes[owners])
    blocks, lengths = np.unique(
        np.searchsorted(model.rows.starts, rows, side="right") - 1, return_counts=True
    )
    row_kinds = model.rows.kinds[blocks]
    product = Blocks(
        np.concatenate([variables.kinds[owners], row_kinds]),
        np.concatenate(
            [variables.dims[owners], np.where(row_kinds == Kind.PSD, model.rows.dims[blocks], lengths)]
        ),
    )
    select = sparse.vstack([sparse.eye_array(len(columns)), model.A[rows][:, columns]], format="csr")
    weights, own_weights = product.weights(), variables.weights()[columns]
    gather = sparse.csr_array(select.T * weights)
    counts = (gather @ select).diagonal()
    constant = np.concatenate([np.zeros(len(columns)), model.b[rows]])
    r, point = own_weights * slack[columns], x[columns]

    penalty = 10 * (np.linalg.norm(r) or 1.0) / (np.linalg.norm(point) or 1.0)
    # A step costs an eigendecomposition of each matrix, so large ones get fewer.
    work = np.sum(product.dims[product.kinds == Kind.PSD] ** 3.0) + 100 * product.size
    shifted = np.full(product.size, np.inf)
    z = np.zeros(product.size)
    for _ in range(int(np.clip(_SPLITTING_WORK / work, *_SPLITTING_STEPS))):
        previous, shifted = shifted, select @ point + constant - z / penalty
        inside = cones.project(product, shifted)
        z = penalty * (inside - shifted)
        point = (gather @ (inside - constant + z / penalty) - r / penalty) / counts
        if penalty * np.abs(shifted - previous).max() <= 1e-12 * np.abs(r).max():
            break
    return z[len(columns) :]
