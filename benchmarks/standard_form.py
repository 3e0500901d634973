"""A model as the conic libraries take it: minimise ½xᵀPx + c·x with b − Ax in a product of cones."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, packed_index, spans
from clpn_io.model import Blocks, Kind, Model

_ORDER = (
    (Kind.ZERO,),
    (Kind.NONNEG, Kind.NONPOS),
    (Kind.LORENTZ, Kind.ROTATED),
    (Kind.PSD,),
    (Kind.EXP, Kind.EXP_DUAL),
    (Kind.POW, Kind.POW_DUAL),
)


@dataclass(frozen=True, eq=False)
class StandardForm:
    """The rows are the equations, the inequalities, and then the cones in the order of these fields."""

    #: The upper triangle.
    P: sparse.csc_matrix
    c: Floats
    A: sparse.csc_matrix
    b: Floats
    zero: int
    nonneg: int
    lorentz: list[int]
    psd: list[int]
    exponential: int
    #: Each power cone's exponents, which add up to 1, and the number of coordinates under its norm.
    power: list[tuple[list[float], int]]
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
    weights = {**model.rows.powers, **{len(model.rows) + k: w for k, w in model.variables.powers.items()}}
    exponents = {block: np.array(each) / sum(each) for block, each in weights.items()}
    zero, nonneg, lorentz, psd, exponential, power = (
        np.flatnonzero(np.isin(blocks.kinds, kinds)) for kinds in _ORDER
    )
    vectors = np.concatenate([zero, nonneg, lorentz])
    order = [spans(blocks.starts[vectors], blocks.sizes[vectors])]
    for start, dim in zip(blocks.starts[psd], blocks.dims[psd], strict=True):
        rows, columns = np.tril_indices(dim) if triangle_by_rows else np.triu_indices(dim)[::-1]
        order.append(start + packed_index(dim, rows, columns))
    order += [(blocks.starts[exponential, None] + [2, 1, 0]).ravel()]
    order += [spans(blocks.starts[power], blocks.sizes[power])]
    change = _to_plain_cones(blocks, exponents)[np.concatenate(order)]

    sign = -1 if model.maximize else 1
    n, m = model.variables.size, model.rows.size
    return StandardForm(
        P=sparse.csc_matrix((n, n) if model.Q is None else sparse.triu(sign * model.Q)),
        c=sign * model.c,
        A=sparse.csc_matrix(-change @ sparse.vstack([model.A, sparse.eye_array(n)], format="csr")),
        b=change @ np.concatenate([model.b, np.zeros(n)]),
        zero=int(blocks.sizes[zero].sum()),
        nonneg=int(blocks.sizes[nonneg].sum()),
        lorentz=blocks.dims[lorentz].tolist(),
        psd=blocks.dims[psd].tolist(),
        exponential=len(exponential),
        power=[(exponents[k].tolist(), int(blocks.dims[k]) - len(exponents[k])) for k in power],
        to_multipliers=sparse.diags_array(sign / model.rows.weights()) @ change.T.tocsr()[:m],
    )


def _to_plain_cones(blocks: Blocks, exponents: dict[int, Floats]) -> sparse.csr_array:
    """Negates what is nonpositive, scales the matrices, and maps rotated and dual cones onto plain ones."""
    diagonal = np.sqrt(blocks.weights()) * np.repeat(
        np.where(blocks.kinds == Kind.NONPOS, -1, 1), blocks.sizes
    )
    first = blocks.starts[:-1][blocks.kinds == Kind.ROTATED]
    half = np.sqrt(0.5)
    diagonal[first], diagonal[first + 1] = half, -half
    for block in np.flatnonzero(blocks.kinds == Kind.POW_DUAL):
        diagonal[blocks.starts[block] :][: len(exponents[block])] = 1 / exponents[block]
    # (u, v, w) is in the dual exponential cone where (e·u, −w, −v) is in the cone itself.
    heads = blocks.starts[:-1][blocks.kinds == Kind.EXP_DUAL]
    diagonal[heads], diagonal[heads + 1], diagonal[heads + 2] = np.e, 0, 0
    values, rows = np.append(np.full(len(first), half), -np.ones(len(heads))), np.append(first, heads + 1)
    cross = sparse.csr_array((values, (rows, rows + 1)), shape=(blocks.size, blocks.size))
    return sparse.csr_array(sparse.diags_array(diagonal) + cross + cross.T)
