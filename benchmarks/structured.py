"""Large and sparse semidefinite programs, made from a seed."""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, packed_entry, packed_index, packed_size, scattered
from clpn_io.model import Blocks, Kind, Model, Source

#: The two ends of each edge of a graph, the later one first.
Edges = tuple[Ints, Ints]


def _matrix_side(name: str, order: int, places: Ints, costs: Floats, a: sparse.csr_array, b: Floats) -> Model:
    """Maximise c·X with A X = b and X ⪰ 0, where c has these entries."""
    c = scattered(packed_size(order), places, costs)
    variables, rows = Blocks.of((Kind.PSD, order)), Blocks.of((Kind.ZERO, len(b)))
    return Model(Source(name, "sdpa"), True, c, 0.0, a, -b, variables, rows)


def _diagonal(order: int) -> Ints:
    return packed_index(order, np.arange(order), np.arange(order))


def theta(order: int, rows: int) -> Model:
    """Lovász's number of a random graph: the largest sum of the entries of X, with trace 1 and 0 on edges."""
    size, diagonal = packed_size(order), _diagonal(order)
    off = np.setdiff1d(np.arange(size), diagonal)
    edges = np.sort(np.random.default_rng(0).choice(off, rows - 1, replace=False))
    starts = np.append(0, order + np.arange(rows))
    a = sparse.csr_array((np.ones(starts[-1]), np.append(diagonal, edges), starts), shape=(rows, size))
    row, column = packed_entry(order, np.arange(size))
    costs = 2.0 - (row == column)
    return _matrix_side("theta", order, np.arange(size), costs, a, 1.0 * (np.arange(rows) == 0))


def band(order: int, width: int = 5) -> Edges:
    early = np.concatenate([np.arange(order - k) for k in range(1, width + 1)])
    return np.concatenate([np.arange(k, order) for k in range(1, width + 1)]), early


def arrow(order: int, head: int = 5) -> Edges:
    """A tridiagonal pattern with some full last rows."""
    late, early = band(order - head, 1)
    for row in range(order - head, order):
        late, early = np.append(late, np.full(row, row)), np.append(early, np.arange(row))
    return late, early


def power_grid(order: int) -> Edges:
    """Random points, joined by their shortest tree and by other short lines, 1.4 lines to a point in all."""
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    random = np.random.default_rng(0)
    points = random.random((order, 2))
    corners = np.sort(Delaunay(points).simplices, axis=1)
    early, late = np.unique(np.vstack([corners[:, pair] for pair in ([0, 1], [0, 2], [1, 2])]), axis=0).T
    lengths = np.linalg.norm(points[late] - points[early], axis=1)
    tree = minimum_spanning_tree(sparse.csr_array((lengths, (late, early)), shape=(order, order))).tocoo()
    in_tree = np.isin(late * order + early, tree.row.astype(np.int64) * order + tree.col)
    kept = np.argsort(np.where(in_tree, 0, lengths * random.random(len(lengths))))[: int(1.4 * order)]
    return late[kept], early[kept]


PATTERNS = {"band": band, "arrow": arrow, "power grid": power_grid}


def on_pattern(pattern: str, order: int) -> Model:
    """The relaxation of a max-cut problem with weights of both signs: X has ones on its diagonal."""
    late, early = PATTERNS[pattern](order)
    a = sparse.csr_array(
        (np.ones(order), _diagonal(order), np.arange(order + 1)), (order, packed_size(order))
    )
    costs = np.random.default_rng(1).normal(size=len(late))
    return _matrix_side(pattern, order, packed_index(order, late, early), costs, a, np.ones(order))


def noisy_correlations(order: int) -> Floats:
    """A symmetric matrix with ones on its diagonal, which is far from PSD."""
    noise = np.triu(np.random.default_rng(0).uniform(-1, 1, (order, order)), 1)
    return noise + noise.T + np.eye(order)
