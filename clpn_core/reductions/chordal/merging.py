"""Merging cliques where one block is predicted to be faster than two and the rows that tie them.

The merges that save most come first (Garstka, Cannon and Goulart, 2020).
"""

import heapq
from typing import Any

from clpn_core.arrays import packed_size
from clpn_core.reductions.chordal.cliques import Clique, top_down


def block_time(order: Any, rows: Any, nonzeros: Any, sides: Any = 1) -> Any:
    """Rough nanoseconds of an interior-point step for a PSD block, with its share of the normal matrix.

    The arguments are numbers, or arrays of them. `rows` counts the rows that touch the block.
    """
    in_full = rows * order**2 * (order / 10 + rows / 40 + 2)
    # The sparse formula serves one side only. The harmonic mean stands for the faster of the two.
    by_terms = 2e5 + rows * (5 * rows + nonzeros / 10) + (sides - 1) * 1e30
    return sides**2 * (0.3 * order**3 + 150 * order**2 + 5e3) + in_full * by_terms / (in_full + by_terms)


def _time(own: int, shared: int, ties: int, density: float) -> float:
    """`ties` counts the entries that children share. `density` is the problem's own rows for each index."""
    eliminated = own * density + ties
    rows = eliminated + packed_size(shared)
    return float(block_time(own + shared, rows, rows) + rows * (500 + rows * (15 + eliminated / 30)))


def merge(roots: list[Clique], density: float) -> None:
    """Changes the trees in place."""
    cliques = top_down(roots)
    parents = {child: clique for clique in cliques for child in clique.children}
    ties = {clique: sum(packed_size(len(child.shared)) for child in clique.children) for clique in cliques}
    times = {c: _time(len(c.own), len(c.shared), ties[c], density) for c in cliques}

    def joined(child: Clique) -> tuple[int, float, float]:
        """The ties and the time of a child and its parent as one, and how much longer that is."""
        parent = parents[child]
        tied = ties[parent] + ties[child] - packed_size(len(child.shared))
        time = _time(len(parent.own) + len(child.own), len(parent.shared), tied, density)
        return tied, time, time - times[parent] - times[child]

    heap = [(joined(child)[2], number) for number, child in enumerate(cliques) if child in parents]
    heapq.heapify(heap)
    while heap:
        promised, number = heapq.heappop(heap)
        tied, time, change = joined(child := cliques[number])
        if change > promised:
            # A neighbour has been merged since.
            heapq.heappush(heap, (change, number))
        elif change < 0:
            parent = parents[child]
            parent.own += child.own
            parent.children.remove(child)
            parent.children += child.children
            parents.update(dict.fromkeys(child.children, parent))
            ties[parent], times[parent] = tied, time
