"""The face of a PSD block that rows force.

⟨P, X⟩ = 0 with P ⪰ 0 leaves X no interior, and an interior method then loses half its digits. But every
such X is V Y Vᵀ, where V spans the null space of P, and Y has an interior again.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from clpn_core.arrays import Floats, Ints, joined, nonzero, packed_entry, packed_index, packed_size
from clpn_core.cones.psd import Psd
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import (
    embedded,
    entry_rows,
    magnitudes,
    marked,
    row_counts,
    snap,
    submatrix,
    without_noise,
)
from clpn_core.problem.box import Box
from clpn_core.problem.box_clp import BoxCLP
from clpn_core.problem.statement import Point
from clpn_core.reductions.restriction import Reduced, reduced_costs

_MOST_NONZEROS = 2e7


@dataclass(frozen=True, eq=False)
class Face:
    """The forcing rows share one multiplier, just large enough to make the dual slack PSD off the face."""

    problem: BoxCLP
    rows: Ints
    signs: Floats
    block: int
    basis: sparse.csr_array
    #: The indices that complete the basis, and P on them.
    pivots: Ints
    force: Floats
    #: x = lift · (the new x).
    lift: sparse.csr_array

    def restore(self, point: Point) -> Point:
        layout, m = self.problem.layout, len(self.problem.b)
        whole = Point(self.lift @ point.x, np.zeros(m), point.ray)
        whole.multipliers[~marked(m, self.rows)] = point.multipliers
        (stack,) = layout.stacks(marked(layout.count, np.array([self.block])))
        z = -stack.cone.blocks(stack.unfold(reduced_costs(self.problem, whole)))[0]
        if np.isfinite(z).all() and z.any():
            across = self.basis.T @ z
            deficit = _schur(across @ self.basis, across[:, self.pivots], np.abs(z).max())
            needed = linalg.eigvalsh(deficit - z[np.ix_(self.pivots, self.pivots)], self.force)[-1]
            whole.multipliers[self.rows] = self.signs * 2 * max(needed, 0)
        return whole

    def carry(self, point: Point) -> Point:
        """The least-squares fit of lift·x to the point, by a few conjugate-gradient steps."""
        from scipy.sparse.linalg import lsqr

        x = lsqr(self.lift, point.x, iter_lim=50)[0]
        return Point(x, point.multipliers[~marked(len(self.problem.b), self.rows)])


def _schur(inner: Floats, across: Floats, size: float) -> Floats:
    """acrossᵀ inner⁻¹ across. The dual need not be attained, so a shift keeps the result within reach."""
    for shift in size * np.logspace(-11, 4, 16):
        factor, info = linalg.lapack.dpotrf(inner + shift * np.eye(len(inner)), lower=1)
        if not info:
            break
    half = linalg.solve_triangular(factor, across, lower=True)
    return half.T @ half


def _matrix(order: int, places: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The indices that some packed entries touch, and the matrix on those."""
    i, j = packed_entry(order, places)
    used = marked(order, joined(i, j))
    number, matrix = used.cumsum() - 1, np.zeros((used.sum(), used.sum()))
    matrix[number[i], number[j]] = matrix[number[j], number[i]] = np.where(
        i == j, values, values / np.sqrt(2)
    )
    return nonzero(used), matrix


def _root(matrix: Floats) -> tuple[Ints, Floats] | None:
    """An order of the indices, and L with L Lᵀ = the matrix in that order; None unless it is PSD."""
    scale = np.sqrt(np.maximum(matrix.diagonal(), 0))
    if not scale.all():
        return None
    unit = matrix / np.outer(scale, scale)
    factor, order, rank, _ = linalg.lapack.dpstrf(unit, tol=1e-9, lower=1)
    order, root = order - 1, np.tril(factor[:, :rank])
    exact = np.abs(root @ root.T - unit[np.ix_(order, order)]).max() <= 1e-14 * (4 + rank)
    return (order, root * scale[order, None]) if exact else None


def _null_basis(order: int, indices: Ints, root: Floats) -> tuple[sparse.csr_array, Ints]:
    """A sparse V with rootᵀ V[indices] = 0, and the indices that have no column of their own."""
    rank = root.shape[1]
    if rank == 1:
        # Each index cancels against its parent in a heap: V has short rows, and stays well conditioned.
        by_size = np.argsort(-np.abs(root[:, 0]), kind="stable")
        indices, vector, child = indices[by_size], root[by_size, 0], np.arange(1, len(indices))
        rows, columns, values = (
            indices[(child - 1) // 2],
            indices[child],
            -vector[child] / vector[(child - 1) // 2],
        )
    else:
        weights = -linalg.solve_triangular(root[:rank], root[rank:].T, lower=True, trans="T")
        i, j = np.nonzero(weights)
        rows, columns, values = indices[i], indices[rank + j], weights[i, j]
    square = sparse.eye_array(order, format="csr") + Csr((values, (rows, columns)), shape=(order, order))
    return square[:, nonzero(~marked(order, indices[:rank]))], indices[:rank]


def _packing(order: int) -> sparse.csr_array:
    """Takes packed coordinates to a full matrix."""
    i, j = np.divmod(np.arange(order * order), order)
    places = packed_index(order, np.maximum(i, j), np.minimum(i, j))
    return Csr((np.where(i == j, 1, np.sqrt(0.5)), places, np.arange(order * order + 1)))


def _candidates(problem: BoxCLP) -> tuple[Ints, Floats, Ints]:
    """Rows with b = 0 that lie within one plain PSD block and have a diagonal of one sign."""
    a, layout = problem.A, problem.layout
    rows = nonzero((problem.b == 0) & (row_counts(a) > 0))
    first, last = (layout.block_of(a.indices[at]) for at in (a.indptr[rows], a.indptr[rows + 1] - 1))
    plain = ~problem.box.has_upper & ~layout.reduce(np.logical_or, problem.box.lower != 0)
    # The first entry of a PSD matrix, by columns, is on its diagonal; and so is the last.
    diagonal = marked(layout.size, layout.diagonal)
    keep = (first == last) & layout.holds(Psd, first) & plain[first]
    keep &= diagonal[a.indices[a.indptr[rows]]] & diagonal[a.indices[a.indptr[rows + 1] - 1]]
    rows, first = rows[keep], first[keep]
    if len(rows):
        on = diagonal[a.indices]
        row, signs = entry_rows(a)[on], np.sign(a.data[on])
        keep = (np.abs(np.bincount(row, signs, a.shape[0])) == np.bincount(row, minlength=a.shape[0]))[rows]
        rows, first = rows[keep], first[keep]
    return rows, np.sign(a.data[a.indptr[rows]]), first


def restrict_to_face(problem: BoxCLP) -> Reduced:
    """One block a call."""
    a, layout = problem.A, problem.layout
    if not len(layout.dims_of(Psd)):
        return None
    candidates, all_signs, blocks = _candidates(problem)
    for block in sorted(set(blocks.tolist()))[:50]:
        order, start = int(layout.dims[block]), layout.starts[block]
        force, rows, signs = np.zeros(layout.sizes[block]), [], []
        for row, sign in zip(candidates[blocks == block], all_signs[blocks == block], strict=True):
            own = slice(a.indptr[row], a.indptr[row + 1])
            places, values = a.indices[own] - start, sign * a.data[own] / np.abs(a.data[own]).max()
            if _root(_matrix(order, places, values)[1]) is not None:
                force[places] += values
                rows.append(row)
                signs.append(sign / np.abs(a.data[own]).max())
        if rows and (reduced := _restrict(problem, block, force, np.array(rows), np.array(signs))):
            return reduced
    return None


def _restrict(problem: BoxCLP, block: int, force: Floats, rows: Ints, signs: Floats) -> Reduced:
    layout, order = problem.layout, int(problem.layout.dims[block])
    indices, matrix = _matrix(order, nonzero(force), force[force != 0])
    found = _root(matrix)
    if found is None or order - found[1].shape[1] < 2:
        return None
    basis, pivots = _null_basis(order, indices[found[0]], found[1])
    if basis.nnz**2 > _MOST_NONZEROS:
        return None
    start, stop, smaller = layout.starts[block], layout.starts[block + 1], basis.shape[1]
    inner = _packing(order).T.tocsr() @ sparse.kron(basis, basis, format="csr") @ _packing(smaller)
    lift = sparse.block_diag(
        [sparse.eye_array(start), inner, sparse.eye_array(layout.size - stop)], format="csr"
    )
    kept = ~marked(len(problem.b), rows)
    a = submatrix(problem.A, kept, np.ones(layout.size, dtype=bool))
    a = without_noise(a @ lift, magnitudes(a) @ magnitudes(lift))
    c = snap(lift.T @ problem.c, magnitudes(lift).T @ np.abs(problem.c))
    dims = layout.dims.copy()
    dims[block] = smaller
    columns = np.r_[: start + packed_size(smaller), stop : layout.size]
    box: Box = problem.box.take(replace(layout, dims=dims), columns)
    local = indices.searchsorted(pivots)
    step = Face(problem, rows, signs, block, basis, pivots, matrix[np.ix_(local, local)], lift)
    return replace(
        problem, c=c, A=a, b=problem.b[kept], box=box, Q=embedded(problem.Q, len(c)), lineage=None
    ), step
