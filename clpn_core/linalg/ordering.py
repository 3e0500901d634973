"""Fill-reducing orders, and the size of the factor that an order gives, found without forming it.

A pattern is the upper triangle of a symmetric matrix by columns, sorted and with a full diagonal.
An order lists the rows as they are eliminated. Libraries are imported on use, as small matrices need none.
"""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
from scipy.sparse import csc_array, csr_array

from clpn_core.arrays import Ints, Mask, joined, nonzero, offsets

#: So many rows can fill in among themselves at little cost.
_MOST_HUBS = 1000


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
    return upper.indices, columns.repeat(np.diff(upper.indptr))


def positions(order: Ints) -> Ints:
    """The inverse of a permutation."""
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse


def envelope_counts(upper: csc_array) -> Ints:
    """Bounds on the column counts of a simple order, which minimum degree seldom exceeds.

    The hubs come last. The rest falls into components, each eliminated as a band with the hubs it touches.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    degrees = _degrees(upper)
    hub = _is_dense(degrees) | (degrees > max(2 * degrees.mean(), np.sort(degrees)[-_MOST_HUBS:][0]))
    n, tail = np.count_nonzero(~hub), np.arange(np.count_nonzero(hub), 0, -1)
    if n == 0:
        return tail
    pattern = _pattern(upper)
    graph = csr_array(pattern + pattern.T)
    if len(tail):
        graph = graph[~hub]
        border, graph = graph[:, hub], graph[:, ~hub]
    position = positions(reverse_cuthill_mckee(graph, symmetric_mode=True))
    first = np.minimum.reduceat(position[graph.indices], graph.indptr[:-1])
    # A row is in every column from its first entry to its diagonal.
    counts = np.bincount(first, minlength=n).cumsum() - np.arange(n)
    if len(tail):
        # A column with nothing below its diagonal ends a component.
        component = offsets(counts == 1)[:n]
        members = csr_array((np.ones(n, dtype=bool), (component[position], np.arange(n))))
        counts += np.diff((members @ border).indptr)[component]
    return np.concatenate([counts, tail])


def fill_reducing_order(upper: csc_array, widest: int) -> Ints:
    """An order with the dense rows last. `widest` is the largest of the `envelope_counts`."""
    dense = _is_dense(_degrees(upper))
    order = nonzero(~dense)
    if len(order):
        sparse = _pattern(upper)[:, ~dense][~dense] if dense.any() else _pattern(upper)
        # Minimum degree takes time with the square of the widest front, and beyond the fronts of a
        # planar graph it also leaves about twice the work that dissection does.
        dissect = widest**2 > 15 * len(order) and find_spec("pymetis") is not None
        order = order[nested_dissection(sparse) if dissect else minimum_degree(sparse)]
    return np.concatenate([order, nonzero(dense)])


def minimum_degree(upper: csc_array) -> Ints:
    """SuperLU's multiple minimum degree order.

    SciPy offers it only with a factorisation. An incomplete one of the identity, stored on this
    pattern, drops every entry and so costs next to nothing.
    """
    from scipy.sparse.linalg import spilu

    rows, columns = coordinates(upper)
    pattern = upper.indices.astype(np.intc), upper.indptr.astype(np.intc)
    identity = csc_array(((rows == columns).astype(float), *pattern), shape=upper.shape)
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
    return positions(factors.perm_c)


def nested_dissection(upper: csc_array) -> Ints:
    """The order of METIS, whose random choices have a fixed seed."""
    import pymetis

    natural = np.arange(upper.shape[0])
    lower = _strict_lower(upper, natural)
    if not lower.nnz:
        return natural
    graph = csr_array(lower + lower.T)
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return np.array(pymetis.nested_dissection(adjacency)[0])


def elimination_tree(upper: csc_array, order: Ints) -> EliminationTree:
    """The tree of an order, rearranged into a postorder, which has the same fill."""
    n = len(order)
    parent = _parents(_strict_lower(upper, order))
    position, sizes = _postorder(parent)
    visit = positions(position)
    order, parent = order[visit], joined(position, n)[parent[visit]]
    return EliminationTree(order, parent, _column_counts(_strict_lower(upper, order), parent, sizes[visit]))


def _pattern(upper: csc_array) -> csc_array:
    ones = np.ones(len(upper.indices), dtype=bool)
    return csc_array((ones, upper.indices, upper.indptr), shape=upper.shape)


def _degrees(upper: csc_array) -> Ints:
    return np.diff(upper.indptr) + np.bincount(upper.indices, minlength=upper.shape[0])


def _is_dense(degrees: Ints) -> Mask:
    """The rows on which an ordering would spend quadratic time."""
    return degrees > 10 * np.sqrt(len(degrees))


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
    from scipy.sparse.csgraph import minimum_spanning_tree

    n = lower.shape[0]
    weights = np.arange(n, dtype=float).repeat(np.diff(lower.indptr))
    pattern = lower.indices.astype(np.intc), lower.indptr.astype(np.intc)
    forest = minimum_spanning_tree(csr_array((weights, *pattern), shape=(n, n)), overwrite=True).tocoo()
    later, earlier = np.maximum(forest.row, forest.col), np.minimum(forest.row, forest.col)
    by_row = later.argsort(kind="stable")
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
    sums = np.concatenate([[0], weights.cumsum()])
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
