"""The cliques of a chordal graph that holds a given pattern.

The pattern of a Cholesky factor is chordal, and each column is a clique (Vandenberghe and Andersen, 2015).
"""

from dataclasses import dataclass, field

import numpy as np

from clpn_core.arrays import Ints, joined
from clpn_core.linalg.compressed import Csc, Csr
from clpn_core.linalg.ordering import elimination_tree, fill_reducing_order, positions

#: Where one clique holds more than this share of the indices, there is little to gain from the rest.
_LARGEST_SHARE = 0.5


@dataclass(eq=False)
class Clique:
    """A node of a clique tree. The cliques that hold any one index are connected in that tree."""

    #: The indices that no clique nearer to the root holds, and those that the parent holds too.
    own: list[int]
    shared: frozenset[int]
    children: list["Clique"] = field(default_factory=list)

    @property
    def order(self) -> int:
        return len(self.own) + len(self.shared)


def clique_forest(order: int, rows: Ints, columns: Ints) -> list[Clique]:
    """The roots, for a pattern given by its lower triangle. Empty where the cliques are not small."""
    along = np.arange(order)
    entries = joined(columns, along), joined(rows, along)
    upper = Csc((np.ones(len(entries[0])), entries), shape=(order, order))
    tree = elimination_tree(upper, fill_reducing_order(upper, widest=0))
    if tree.counts.max() > _LARGEST_SHARE * order:
        return []
    place = positions(tree.order)
    early = np.where(place[rows] < place[columns], rows, columns)
    later = Csr((np.ones(len(rows)), (early, rows + columns - early)), shape=(order, order))
    starts, neighbours = later.indptr.tolist(), later.indices.tolist()
    #: For each column of the factor, the cliques of its children. The last entry collects the roots.
    waiting: list[list[Clique]] = [[] for _ in range(order + 1)]
    for column, (index, parent) in enumerate(zip(tree.order.tolist(), tree.parent.tolist(), strict=True)):
        children = waiting[column]
        below = frozenset(neighbours[starts[index] : starts[index + 1]]).union(*(c.shared for c in children))
        below -= {index}
        # A column that lies within a child's clique is no clique of its own.
        clique = next((c for c in children if len(c.shared) > len(below)), None) or Clique([], below)
        clique.own.append(index)
        clique.shared = below
        clique.children += [child for child in children if child is not clique]
        waiting[parent].append(clique)
    for clique in top_down(waiting[order]):
        _chain_children(clique)
    return waiting[order]


def _chain_children(clique: Clique) -> None:
    """Hangs a child under a sibling that shares all that it does. The two can then be merged.

    In an arrow pattern, every clique shares the same indices, and the tree turns from a star into a path.
    """
    children, clique.children = sorted(clique.children, key=lambda child: -len(child.shared)), []
    last: dict[frozenset[int], Clique] = {}
    previous = None
    for child in children:
        holder = previous if previous and child.shared <= previous.shared else clique
        last.get(child.shared, holder).children.append(child)
        previous = last[child.shared] = child


def top_down(roots: list[Clique]) -> list[Clique]:
    """Every clique, depth first, and each before its children."""
    found, stack = [], list(roots)
    while stack:
        found.append(clique := stack.pop())
        stack += clique.children
    return found
