"""The parts of a problem that nothing links, each in units of its own.

A model may hold a budget in euros beside a design in microns. The loop has one barrier parameter for both, so
the small part would get its digits only after the large one has run out of them. But each *island* has the
same solution whatever positive weight its objective has, so all can be given the same size.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, joined
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import above, entry_rows, marked, row_counts, submatrix
from clpn_core.problem.box_clp import BoxCLP

#: Islands whose sizes, and whose objectives, are all within this ratio are left as they are.
_UNEVEN = 1e4
#: With fewer entries than this, following a few links is quicker than setting up a search of the graph.
_FEW_ENTRIES, _FEW_LINKS = 2000, 3


@dataclass(frozen=True, eq=False)
class Islands:
    #: The island of each row, and of each block.
    rows: Ints
    blocks: Ints
    #: For each island, the size of its x and that of its objective, as shares of the largest.
    sizes: Floats
    objectives: Floats


def uneven_islands(problem: BoxCLP, b: Floats, widths: Floats, c: Floats, units: Floats) -> Islands | None:
    """`b` and the blocks' `widths` are sizes in the blocks' `units`. `c` is the objective's gradient."""
    layout, widths = problem.layout, np.where(np.isfinite(widths), widths, 0)
    costs = layout.reduce(np.maximum, np.abs(c)) * units
    if problem.Q is None and _spread(joined(b, widths)) * _spread(costs) < _UNEVEN:
        return None
    count, rows, blocks = _components(problem)
    if count == 1:
        return None
    # A box tells the size of x only where no right-hand side does.
    sizes = _tops(count, rows, b)
    sizes = np.where(sizes > 0, sizes, _tops(count, blocks, widths))
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    costs = costs * sizes[blocks]
    if problem.Q is not None:
        costs += layout.reduce(np.maximum, problem.Q.diagonal()) * (units * sizes[blocks]) ** 2
    objectives = _tops(count, blocks, costs)
    if max(_spread(sizes), _spread(objectives)) < _UNEVEN:
        return None
    objectives = np.where(objectives > 0, objectives / (objectives.max() or 1.0), 1.0)
    return Islands(rows, blocks, sizes / sizes.max(), objectives)


def _spread(sizes: Floats) -> float:
    """The largest size over the least one that is not zero."""
    return float(sizes.max() / sizes[sizes > 0].min()) if sizes.any() else 1.0


def _tops(count: int, islands: Ints, sizes: Floats) -> Floats:
    tops = np.zeros(count)
    np.maximum.at(tops, islands, sizes)
    return tops


def _plainly_linked(problem: BoxCLP) -> bool:
    """Whether every row and block lies a few links from the longest row."""
    a, layout = problem.A, problem.layout
    if not 0 < a.nnz < _FEW_ENTRIES:
        return False
    row, block = entry_rows(a), layout.block_of(a.indices)
    rows = np.arange(a.shape[0]) == row_counts(a).argmax()
    for _ in range(_FEW_LINKS):
        blocks = marked(layout.count, block[rows[row]])
        rows[row[blocks[block]]] = True
        if blocks.all():
            return bool(rows.all())
    return False


def _components(problem: BoxCLP) -> tuple[int, Ints, Ints]:
    layout, m = problem.layout, len(problem.b)
    if _plainly_linked(problem):
        return 1, np.zeros(m, dtype=np.int64), np.zeros(layout.count, dtype=np.int64)
    from scipy.sparse.csgraph import connected_components

    scalars = np.arange(len(problem.c)) < layout.scalars
    links = (
        problem.A
        if problem.Q is None
        else above(problem.A, submatrix(problem.Q, scalars, np.ones(len(problem.c), dtype=bool)))
    )
    # The nodes are the rows, then the blocks. A row of Q is a scalar, whose block is its coordinate.
    order = m + layout.count
    starts = joined(links.indptr, np.full(order - links.shape[0], links.nnz))
    graph = Csr((links.data, m + layout.block_of(links.indices), starts), shape=(order, order))
    count, labels = connected_components(graph, directed=False)
    return count, labels[:m], labels[m:]
