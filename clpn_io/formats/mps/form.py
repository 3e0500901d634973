"""A model in the terms that MPS has: bounded columns, linear rows with ranges, and cones of columns."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask
from clpn_core.linalg.sparse_ops import row_counts
from clpn_io.files.errors import InputError
from clpn_io.formats.mps.matrix import Relation
from clpn_io.formats.mps.sides import INFINITE
from clpn_io.model import Blocks, Kind, Model
from clpn_io.model.places import LINEAR
from clpn_io.model.slacks import first_slack, slack_rows


@dataclass(frozen=True)
class ColumnCone:
    kind: Kind
    #: For a power cone, the first member's share of the weight.
    parameter: float
    members: Ints


@dataclass(frozen=True)
class MpsForm:
    #: The model's variable behind each column. Numbers past its last variable stand for new columns.
    columns: Ints
    lower: Floats
    upper: Floats
    #: The model's row behind each row.
    rows: Ints
    relations: Ints
    rhs: Floats
    #: 0 where a row has no range.
    ranges: Floats
    A: sparse.csc_array
    cones: list[ColumnCone]
    notes: list[str]


def mps_form(model: Model) -> MpsForm:
    n, A = model.variables.size, model.A
    own, kinds = _kinds(model, model.variables), _kinds(model, model.rows)
    lower = np.where(np.isin(own, (Kind.NONNEG, Kind.ZERO)), 0.0, -np.inf)
    upper = np.where(np.isin(own, (Kind.NONPOS, Kind.ZERO)), 0.0, np.inf)
    single = row_counts(A) == 1
    column, factor = (np.append(each, 0)[A.indptr[:-1]] for each in (A.indices, A.data))

    bounds = (np.arange(len(kinds)) >= model.stated_rows) & (kinds == Kind.NONNEG) & single
    below, above = bounds & (factor == 1), bounds & (factor == -1)
    np.maximum.at(lower, column[below], 0.0 - model.b[below])
    np.minimum.at(upper, column[above], model.b[above])

    # A column may be in one cone only. Any other member of a cone is a new column, which a row defines.
    conic = ~np.isin(kinds, LINEAR)
    plain = np.flatnonzero(conic & single & (factor == 1) & (model.b == 0))
    plain = plain[np.isin(own[column[plain]], LINEAR)]
    plain = plain[np.unique(column[plain], return_index=True)[1]]
    defining = np.setdiff1d(np.flatnonzero(conic), plain)
    members = column.astype(np.int64)
    members[defining] = n + np.arange(len(defining))
    added = sparse.csr_array(
        (-np.ones(len(defining)), (defining, members[defining] - n)), (len(kinds), len(defining))
    )

    relations = np.select(
        [np.isin(kinds, (Kind.NONNEG, Kind.FREE)), kinds == Kind.NONPOS], [Relation.G, Relation.L], Relation.E
    )
    first, ranges = first_slack(model), np.zeros(len(kinds))
    is_range: Mask = (lower[first:] == 0) & np.isfinite(upper[first:]) & (upper[first:] > 0)
    slacks, ranged = first + np.flatnonzero(is_range), slack_rows(model)[is_range]
    relations[ranged] = np.where(A[ranged][:, slacks].diagonal() > 0, Relation.L, Relation.G)
    ranges[ranged] = upper[slacks]

    columns = np.setdiff1d(np.arange(n + len(defining)), slacks)
    rows = np.setdiff1d(np.flatnonzero(~below & ~above), plain)
    cones = [
        *_cones(model, model.variables, np.searchsorted(columns, np.arange(n))),
        *_cones(model, model.rows, np.searchsorted(columns, members)),
    ]
    notes = []
    if cones:
        notes.append("The cones are written as CSECTION, which MOSEK reads and most other programs do not.")
    if len(defining):
        notes.append(
            "A CSECTION lists columns, so each expression in a cone became a new free column, after the "
            "model's own, that an equation sets equal to it."
        )
    sides = np.concatenate([lower, upper, model.b[kinds != Kind.FREE]])
    if (np.isfinite(sides) & (abs(sides) >= INFINITE)).any():
        notes.append(f"Some sides are {INFINITE:g} or more in size, which readers of MPS take for infinity.")
    open_side = np.full(len(defining), np.inf)
    return MpsForm(
        columns,
        np.append(lower, -open_side)[columns],
        np.append(upper, open_side)[columns],
        rows,
        relations[rows],
        np.where(kinds == Kind.FREE, -np.inf, 0.0 - model.b)[rows],
        ranges[rows],
        sparse.hstack([A, added], "csr")[rows].tocsc()[:, columns],
        cones,
        notes,
    )


def _kinds(model: Model, blocks: Blocks) -> Ints:
    """The kind of each coordinate. A matrix of order 1 is a nonnegative number."""
    matrices = blocks.kinds == Kind.PSD
    if (blocks.dims[matrices] > 1).any():
        message = "MPS has no PSD cone, so it cannot hold this model; write CBF, SDPA or SeDuMi instead"
        raise InputError(message, model.source.path)
    return np.repeat(np.where(matrices, Kind.NONNEG, blocks.kinds), blocks.dims)


def _cones(model: Model, blocks: Blocks, members: Ints) -> list[ColumnCone]:
    cones = []
    for block in np.flatnonzero(~np.isin(blocks.kinds, (*LINEAR, Kind.PSD))).tolist():
        weights = blocks.powers.get(block, (0.0, 1.0))
        if len(weights) != 2:
            message = f"a power cone in MPS has 2 weights, and this one has {len(weights)}; write CBF instead"
            raise InputError(message, model.source.path)
        own = members[blocks.starts[block] : blocks.starts[block + 1]]
        cones.append(ColumnCone(Kind(blocks.kinds[block]), weights[0] / sum(weights), own))
    return cones
