"""A quadratic objective as a rotated cone, for the writers of formats that have no place for Q."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.linalg.memory import UnsolvableError
from clpn_core.linalg.square_root import NotConvexError, square_root
from clpn_io.files.errors import InputError
from clpn_io.model import Blocks, Kind, Model


def without_quadratic(model: Model) -> tuple[Model, list[str]]:
    """A model with a linear objective and the same optimum, and notes that say how it differs.

    With FᵀF = Q, the bound t ≥ ½xᵀQx says that (t, 1, Fx) lies in the rotated cone. The variable t and those
    rows come after all others, even after the declared bounds, so that nothing is renumbered. The result is
    therefore fit for writing, and not for solving.
    """
    if model.Q is None or not model.Q.nnz:
        return model, []
    sign = -1.0 if model.maximize else 1.0
    try:
        factor = square_root(sign * model.Q)
    except NotConvexError:
        shape = "concave" if model.maximize else "convex"
        raise InputError(f"the objective is not {shape}, so no cone can hold it", model.source.path) from None
    except UnsolvableError as error:
        raise InputError(f"cannot write: {error}", model.source.path) from None
    head = sparse.csr_array(np.array([[1.0], [0.0]]))
    A = sparse.block_array([[model.A, None], [None, head], [factor, None]], format="csr")
    A.eliminate_zeros()
    A.sort_indices()
    linear = replace(
        model,
        c=np.append(model.c, sign),
        A=A,
        b=np.concatenate([model.b, [0.0, 1.0], np.zeros(factor.shape[0])]),
        variables=_extended(model.variables, Kind.FREE, 1),
        rows=_extended(model.rows, Kind.ROTATED, 2 + factor.shape[0]),
        Q=None,
    )
    minus = "-" if model.maximize else ""
    note = (
        f"This format has no quadratic objective, so the term x'Qx/2 became {minus}t, for a new last "
        f"variable t. A new last constraint puts (t, 1, Fx) in a rotated cone, where F'F = {minus}Q."
    )
    return linear, [note]


def _extended(blocks: Blocks, kind: Kind, dim: int) -> Blocks:
    return Blocks(np.append(blocks.kinds, kind), np.append(blocks.dims, dim), blocks.powers)
