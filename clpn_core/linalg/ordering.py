"""Fill-reducing orders, and the size of the factor that an order gives, found without forming it.

A pattern is the upper triangle of a symmetric matrix by columns, sorted and with a full diagonal.
An order lists the rows as they are eliminated.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import minimum_spanning_tree, reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from clpn_core.arrays import Ints, Mask


@dataclass(frozen=True)
class EliminationTree:
    """The elimination tree in postorder, with the number of entries in each column of the factor."""

    order: Ints
    #: The parent of a root is the number of columns.
    parent: Ints
    #: The diagonal is counted.
    counts: Ints


def coordinates(upper: csc_array) -> tuple[Ints, Ints]:
    """The row and the column of each entry of a pattern."""
    columns = np.arange(upper.shape[0], dtype=upper.indices.dtype)
    return upper.indices, np.repeat(columns, np.diff(upper.indptr))


def positions(order: Ints) -> Ints:
    """The inverse of a permutation."""
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse


def envelope_counts(upper: csc_array) -> Ints:
    """The column counts of a banded elimination: a cheap estimate that minimum degree seldom exceeds."""
    sparse, dense = _without_dense_rows(upper)
    n, n_dense = sparse.shape[0], int(dense.sum())
    tail = np.arange(n_dense, 0, -1)
    if n == 0:
        return tail
    graph = csc_array(sparse + sparse.T)
    position = positions(reverse_cuthill_mckee(graph, symmetric_mode=True))
    first = np.minimum.reduceat(position[graph.indices], graph.indptr[:-1])
    # A row is in every column from its first entry to its diagonal.
    counts = np.cumsum(np.bincount(first, minlength=n)) - np.arange(n)
    return np.concatenate([counts + n_dense, tail])


def minimum_degree(upper: csc_array) -> Ints:
    """A multiple minimum degree order, with the dense rows last."""
    sparse, dense = _without_dense_rows(upper)
    order = np.flatnonzero(~dense)
    if len(order):
        # SciPy offers SuperLU's ordering only with a factorisation. An incomplete one of the identity,
        # stored on this pattern, drops every entry and so costs next to nothing.
        rows, columns = coordinates(sparse)
        pattern = sparse.indices.astype(np.intc), sparse.indptr.astype(np.intc)
        identity = csc_array(((rows == columns).astype(float), *pattern), shape=sparse.shape)
        factors = spilu(
            identity.T.tocsc(),
            drop_tol=1.0,
            fill_factor=1.0,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
        order = order[positions(factors.perm_c)]
    return np.concatenate([order, np.flatnonzero(dense)])


def elimination_tree(upper: csc_array, order: Ints) -> EliminationTree:
    """The tree of an order, rearranged into a postorder, which has the same fill."""
    n = len(order)
    parent = _parents(_strict_lower(upper, order))
    position, sizes = _postorder(parent)
    visit = positions(position)
    order, parent = order[visit], np.append(position, n)[parent[visit]]
    return EliminationTree(order, parent, _column_counts(_strict_lower(upper, order), parent, sizes[visit]))


def _without_dense_rows(upper: csc_array) -> tuple[csc_array, Mask]:
    """The pattern without the rows on which an ordering would spend quadratic time, and those rows."""
    n = upper.shape[0]
    pattern = csc_array((np.ones(len(upper.indices), dtype=bool), upper.indices, upper.indptr), shape=(n, n))
    dense = np.diff(upper.indptr) + np.bincount(upper.indices, minlength=n) > 10 * np.sqrt(n)
    return (pattern[:, ~dense][~dense] if dense.any() else pattern), dense


def _strict_lower(upper: csc_array, order: Ints) -> csr_array:
    """The pattern below the diagonal once it is permuted, by sorted rows."""
    position = positions(order).astype(upper.indices.dtype)
    one, other = (position[index] for index in coordinates(upper))
    off = one != other
    entries = np.maximum(one, other)[off], np.minimum(one, other)[off]
    # Going by way of columns sorts the rows in linear time.
    return csc_array((np.ones(len(entries[0]), dtype=bool), entries), shape=upper.shape).tocsr()


def _parents(lower: csr_array) -> Ints:
    """Liu's algorithm, on n edges only.

    The tree depends only on the components of each leading submatrix. A minimum spanning forest has
    the same ones, when an edge weighs as much as its later end.
    """
    n = lower.shape[0]
    weights = np.repeat(np.arange(n, dtype=float), np.diff(lower.indptr))
    pattern = lower.indices.astype(np.intc), lower.indptr.astype(np.intc)
    forest = minimum_spanning_tree(csr_array((weights, *pattern), shape=(n, n)), overwrite=True).tocoo()
    later, earlier = np.maximum(forest.row, forest.col), np.minimum(forest.row, forest.col)
    by_row = np.argsort(later, kind="stable")
    parent, ancestor = [n] * n, [n] * n
    for row, node in zip(later[by_row].tolist(), earlier[by_row].tolist(), strict=True):
        while (above := ancestor[node]) != n:
            ancestor[node] = row
            node = above
        parent[node] = ancestor[node] = row
    return np.array(parent)


def _postorder(parent: Ints) -> tuple[Ints, Ints]:
    """Each node's position in a postorder, and the size of its subtree."""
    n = len(parent)
    parents, sizes = parent.tolist(), [1] * (n + 1)
    # The last position of a subtree, counted at first from the start of its parent's subtree.
    ends = [0] * (n + 1)
    for node, above in enumerate(parents):
        sizes[above] += sizes[node]
        ends[node] = sizes[above] - 2
    ends[n] = n
    for node in range(n - 1, -1, -1):
        above = parents[node]
        ends[node] += ends[above] - sizes[above] + 1
    return np.array(ends[:n]), np.array(sizes[:n])


def _column_counts(lower: csr_array, parent: Ints, sizes: Ints) -> Ints:
    """The method of Gilbert, Ng and Peyton.

    Row i of the factor is the union of the paths from its entries up to i. Put +1 on each entry, and
    -1 on i and on the common ancestor of each two successive entries: the sum over a node's subtree is
    then 1 if the node is on those paths, below i, and 0 otherwise.
    """
    n = len(parent)
    filled = np.diff(lower.indptr) > 0
    follows = np.ones(len(lower.indices), dtype=bool)
    follows[lower.indptr[:-1][filled]] = False
    left, right = lower.indices[:-1][follows[1:]], lower.indices[1:][follows[1:]]
    # In a postorder, the common ancestor of a < b is the largest parent among a, ..., b - 1.
    ancestors = _range_maxima(parent, left, right)
    weights = np.bincount(lower.indices, minlength=n) - np.bincount(ancestors, minlength=n) - filled
    sums = np.concatenate([[0], np.cumsum(weights)])
    return 1 + sums[1:] - sums[np.arange(1, n + 1) - sizes]


def _range_maxima(values: Ints, starts: Ints, stops: Ints) -> Ints:
    """The maximum of each values[start:stop], from a table of the windows whose length is a power of 2."""
    n = len(values)
    table = np.tile(values.astype(starts.dtype), (n.bit_length(), 1))
    for level in range(1, len(table)):
        half = 1 << (level - 1)
        np.maximum(table[level - 1, :-half], table[level - 1, half:], out=table[level, :-half])
    levels = np.frexp(stops - starts)[1] - 1
    return np.maximum(table[levels, starts], table[levels, stops - (1 << levels)])
