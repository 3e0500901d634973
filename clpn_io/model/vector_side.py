"""The side of an SDPA model that its integer marks belong to.

The model is the matrix side, and the marks are on its rows. With marks, the user's problem is the vector
side: minimise c·x with x₁F₁ + ... + xₘFₘ − F₀ positive semidefinite. That is the model's dual. Its variables
are the model's multipliers y, and its multipliers are the model's x.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.linalg.sparse_ops import rescaled
from clpn_io.model import Kind, Model


def marks_rows(model: Model) -> bool:
    return model.source.format == "sdpa" and len(model.integers) > 0


def signs(model: Model) -> Floats:
    """The vector side's variables over y. A declared bound's multiplier lies in minus its cone."""
    return np.repeat(np.where(model.rows.kinds == Kind.ZERO, 1.0, -1.0), model.rows.sizes)


def vector_side(model: Model) -> Model:
    weights, factors = model.variables.weights(), model.rows.weights() * signs(model)
    return Model(
        replace(model.source, format="cbf"),
        maximize=False,
        c=-model.b * factors,
        offset=model.offset,
        A=rescaled(sparse.csr_array(model.A.T), 1 / weights, factors),
        b=-model.c / weights,
        variables=replace(
            model.rows, kinds=np.where(model.rows.kinds == Kind.ZERO, Kind.FREE, model.rows.kinds)
        ),
        rows=model.variables,
        integers=model.integers,
    )
