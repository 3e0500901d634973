"""CVXPY's conic form of a problem, as a model."""

from dataclasses import replace
from typing import Any

import numpy as np
from cvxpy import settings as keys
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from clpn_core.arrays import Floats, highest
from clpn_core.linalg.compressed import Csc
from clpn_core.linalg.sparse_ops import entry_rows, with_data
from clpn_io.files.errors import InputError
from clpn_io.model import Blocks, Kind, Model, Source, boxes
from clpn_io.model.answer import Answer
from clpn_io.model.arrays import without_open_rows


def model_of(data: dict[str, Any]) -> Model:
    """CVXPY states: minimise c·x with x free and b − A x in a product of cones."""
    cones = data[ConicSolver.DIMS]
    b: Floats
    A, b, c = _by_rows(data[keys.A], -1.0), np.array(data[keys.B], dtype=np.float64), data[keys.C]
    inequalities = slice(cones.zero, cones.zero + cones.nonneg)
    if np.count_nonzero(b == np.inf) == np.count_nonzero(b[inequalities] == np.inf):
        A, b = without_open_rows(A, b)
    offset, Q = float(data[keys.OFFSET]), _quadratic(data)
    if not all(np.isfinite(part).all() for part in (A.data, b, c, offset, 0 if Q is None else Q.data)):
        raise InputError("the problem's data holds NaN or infinity")

    model = Model(
        source=Source("<cvxpy>", "cbf"),
        maximize=False,
        c=np.array(c, dtype=np.float64),
        offset=offset,
        A=A,
        b=b,
        variables=Blocks.of((Kind.FREE, len(c))),
        rows=_row_cones(cones),
        Q=Q,
    )
    return _with_integers(model, data[keys.PARAM_PROB].x)


def _by_rows(matrix: Any, factor: float) -> sparse.csr_array:
    """A multiple of one of CVXPY's matrices, in canonical form."""
    matrix = matrix.tocsc()
    rows = Csc((factor * matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape).tocsr()
    rows.sum_duplicates()
    if np.count_nonzero(rows.data) < rows.nnz:
        rows.eliminate_zeros()
    return rows


def _quadratic(data: dict[str, Any]) -> sparse.csr_array | None:
    if data.get(keys.P) is None:
        return None
    half = _by_rows(data[keys.P], 0.5)
    diagonal = np.array_equal(half.indices, entry_rows(half))
    P = with_data(half, 2 * half.data) if diagonal else half + half.T
    if P.diagonal().min(initial=0) < -1e-9 * highest(np.abs(P.data)):
        raise InputError("the objective is not convex: a matrix that was declared PSD is not")
    return P if P.nnz else None


def _row_cones(cones: Any) -> Blocks:
    blocks = [(kind, dim) for kind, dim in ((Kind.ZERO, cones.zero), (Kind.NONNEG, cones.nonneg)) if dim]
    blocks += [(Kind.LORENTZ, dim) for dim in cones.soc]
    blocks += [(Kind.PSD, order) for order in cones.psd]
    blocks += [(Kind.EXP, 3)] * cones.exp
    weights = [(float(alpha), 1.0 - float(alpha)) for alpha in cones.p3d] + list(map(tuple, cones.pnd))
    powers = dict(enumerate(weights, len(blocks)))
    return replace(Blocks.of(*blocks, *((Kind.POW, len(each) + 1) for each in weights)), powers=powers)


def multipliers_of(answer: Answer) -> Floats:
    """y in CVXPY's order. CVXPY reverses the rows of an exponential cone for us, but not its multipliers."""
    rows, y = answer.model.rows, answer.y.copy()
    first = rows.starts[:-1][rows.kinds == Kind.EXP]
    y[first], y[first + 2] = y[first + 2], y[first]
    return y


def _with_integers(model: Model, x: Any) -> Model:
    """A Boolean is an integer with the bounds 0 and 1."""
    booleans, integers = (np.array(marks, dtype=np.int64).ravel() for marks in (x.boolean_idx, x.integer_idx))
    if not (len(booleans) or len(integers)):
        return model
    size = model.variables.size
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    lower[booleans], upper[booleans] = 0.0, 1.0
    model = replace(model, integers=np.union1d(booleans, integers))
    return boxes.append(model, boxes.Boxes.of([boxes.Box(0, Kind.NONNEG, size, lower, upper)]))
