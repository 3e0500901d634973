"""A model as the conic libraries take it: minimise c·x with b − Ax in a product of cones, and x free."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, packed_index, spans
from clpn_io.model import Blocks, Kind, Model

_ORDER = ((Kind.ZERO,), (Kind.NONNEG, Kind.NONPOS), (Kind.LORENTZ, Kind.ROTATED), (Kind.PSD,))


@dataclass(frozen=True, eq=False)
class StandardForm:
    """The rows are the equations, the inequalities, the Lorentz cones and the matrices, in that order."""

    c: Floats
    A: sparse.csc_matrix
    b: Floats
    zero: int
    nonneg: int
    lorentz: list[int]
    psd: list[int]
    #: Takes the library's multipliers to the model's.
    to_multipliers: sparse.csr_array

    def lift(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        return x, self.to_multipliers @ z


def standard_form(model: Model, *, triangle_by_rows: bool = False) -> StandardForm:
    """A matrix is its lower triangle with √2 off the diagonal: by columns for SCS, by rows for Clarabel."""
    blocks = Blocks(
        np.concatenate([model.rows.kinds, model.variables.kinds]),
        np.concatenate([model.rows.dims, model.variables.dims]),
    )
    zero, nonneg, lorentz, psd = (np.flatnonzero(np.isin(blocks.kinds, kinds)) for kinds in _ORDER)
    vectors = np.concatenate([zero, nonneg, lorentz])
    order = [spans(blocks.starts[vectors], blocks.sizes[vectors])]
    for start, dim in zip(blocks.starts[psd], blocks.dims[psd], strict=True):
        rows, columns = np.tril_indices(dim) if triangle_by_rows else np.triu_indices(dim)[::-1]
        order.append(start + packed_index(dim, rows, columns))
    change = _to_plain_cones(blocks)[np.concatenate(order)]

    sign = -1 if model.maximize else 1
    n, m = model.variables.size, model.rows.size
    return StandardForm(
        c=sign * model.c,
        A=sparse.csc_matrix(-change @ sparse.vstack([model.A, sparse.eye_array(n)], format="csr")),
        b=change @ np.concatenate([model.b, np.zeros(n)]),
        zero=int(blocks.sizes[zero].sum()),
        nonneg=int(blocks.sizes[nonneg].sum()),
        lorentz=blocks.dims[lorentz].tolist(),
        psd=blocks.dims[psd].tolist(),
        to_multipliers=sparse.diags_array(sign / model.rows.weights()) @ change.T.tocsr()[:m],
    )


def _to_plain_cones(blocks: Blocks) -> sparse.csr_array:
    """Negates what is nonpositive, turns rotated cones into Lorentz cones, and scales the matrices."""
    diagonal = np.sqrt(blocks.weights()) * np.repeat(
        np.where(blocks.kinds == Kind.NONPOS, -1, 1), blocks.sizes
    )
    first = blocks.starts[:-1][blocks.kinds == Kind.ROTATED]
    half = np.sqrt(0.5)
    diagonal[first], diagonal[first + 1] = half, -half
    cross = sparse.csr_array(
        (np.full(len(first), half), (first, first + 1)), shape=(blocks.size, blocks.size)
    )
    return sparse.csr_array(sparse.diags_array(diagonal) + cross + cross.T)
