"""A power cone of any length, as cones that the core has.

For example, (a·b·c·d)^¼ ≥ ‖(y, z)‖ holds exactly when some s, t and r have

    √(ab) ≥ |s|,    √(cd) ≥ |t|,    √(st) ≥ |r|,    r ≥ ‖(y, z)‖.

The members are joined in pairs, so the tree is shallow and errors have few levels to add up over. The same
tree of dual cones makes the dual cone. Each of s, t and r lies in two cones, so it is two new coordinates and
a *link* that holds them equal. The model's own coordinates keep their values and their multipliers.
"""

from collections import defaultdict

import numpy as np

from clpn_core.arrays import Floats, Ints, nonzero
from clpn_io.model import Blocks, Kind

#: A weight that is a smaller share than this is raised to it, since an exponent must be positive.
_LEAST_EXPONENT = 1e-300


class PowerTrees:
    """The model's blocks, with each power cone left empty, and then the cones that replace those.

    New coordinates are numbered after the model's own.
    """

    def __init__(self, blocks: Blocks) -> None:
        replaced = blocks.kinds >= Kind.POW
        self.size = blocks.size
        self._kinds = [np.where(replaced, Kind.FREE, blocks.kinds)]
        self._dims = [np.where(replaced, 0, blocks.dims)]
        self._exponents: list[Floats] = [np.zeros(len(blocks))]
        self._members: list[Ints] = []
        self._owners: list[Ints] = [np.zeros(0, dtype=np.int64)]
        if blocks.powers:
            self._members.append(nonzero(np.repeat(~replaced, blocks.sizes)))
            self._grow_all(blocks)
        self.blocks = Blocks(np.concatenate(self._kinds), np.concatenate(self._dims))
        #: By block. None is above ½, so that 1 − α is as accurate as α.
        self.exponents = np.concatenate(self._exponents)
        #: The coordinate at each place of `blocks`, or None where nothing has moved.
        self.members = np.concatenate(self._members) if self._members else None
        #: For each link, the first coordinate of the model's cone. Link k joins the new ones 2k and 2k + 1.
        self.owners = np.concatenate(self._owners)

    def _grow_all(self, blocks: Blocks) -> None:
        """Cones of one shape grow together, whatever their weights."""
        shapes: defaultdict[tuple[int, int, int], list[int]] = defaultdict(list)
        kinds, dims = blocks.kinds.tolist(), blocks.dims.tolist()
        for block, weights in blocks.powers.items():
            shapes[kinds[block], dims[block], len(weights)].append(block)
        for (kind, dim, _), alike in shapes.items():
            table = np.array([blocks.powers[block] for block in alike])
            self._grow(kind, blocks.starts[alike][:, None] + np.arange(dim), table)

    def _grow(self, kind: int, members: Ints, weights: Floats) -> None:
        """Both arrays have a row for each cone."""
        heads, tail, owners = members[:, : weights.shape[1]], members[:, weights.shape[1] :], members[:, 0]
        if heads.shape[1] == 1 or not tail.size:
            self._add(Kind.LORENTZ if tail.size else Kind.NONNEG, members)
            return
        if tail.shape[1] > 1:
            norm, copy = self._link(owners, 1)
            self._add(Kind.LORENTZ, np.hstack([norm, tail]))
            tail = copy
        # A power of two keeps the weights' digits, and their sums finite.
        weights = np.ldexp(weights, -np.frexp(weights.max(axis=1, keepdims=True))[1])
        while (count := heads.shape[1]) > 1:
            left, right, odd = slice(0, count - 1, 2), slice(1, count, 2), slice(count - count % 2, None)
            means, copies = (tail, tail) if count == 2 else self._link(owners, count // 2)
            one, other, totals = weights[:, left], weights[:, right], weights[:, left] + weights[:, right]
            pairs = np.where(
                one <= other, [heads[:, left], heads[:, right]], [heads[:, right], heads[:, left]]
            )
            exponents = np.minimum(one, other) / np.maximum(totals, _LEAST_EXPONENT)
            self._add(kind, np.stack([*pairs, means], axis=2), np.maximum(exponents, _LEAST_EXPONENT))
            heads, weights = np.hstack([copies, heads[:, odd]]), np.hstack([totals, weights[:, odd]])

    def _link(self, owners: Ints, each: int) -> tuple[Ints, Ints]:
        """The two ends of `each` new links for every cone."""
        first = self.size + 2 * np.arange(len(owners) * each).reshape(-1, each)
        self.size += 2 * first.size
        self._owners.append(owners.repeat(each))
        return first, first + 1

    def _add(self, kind: int, members: Ints, exponents: Floats | None = None) -> None:
        """The last index of `members` runs along a block."""
        count = members.size // members.shape[-1]
        self._kinds.append(np.full(count, kind))
        self._dims.append(np.full(count, members.shape[-1]))
        self._exponents.append(np.zeros(count) if exponents is None else exponents.ravel())
        self._members.append(members.ravel())
