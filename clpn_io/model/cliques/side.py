"""One side of a model, its variables or its rows, with cliques in the place of its sparse PSD blocks."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, distinct, offsets, sums
from clpn_core.reductions.chordal.cover import Cover, find_cover, tie_copies
from clpn_io.model import Blocks, Kind
from clpn_io.model.cliques import LARGE_BLOCK

_RUN = 1 << 18


def _nonzeros(v: Floats) -> Ints:
    """By way of masks of a bounded size, which is several times faster than `np.flatnonzero`."""
    return np.concatenate([at + np.flatnonzero(v[at : at + _RUN] != 0) for at in range(0, len(v), _RUN)])


def find_covers(blocks: Blocks, constants: Floats, own: Ints, other: Ints, limit: int) -> Iterator[Cover]:
    """For the blocks before the coordinate `limit`. `own` and `other` place A's entries on the two sides."""
    for block in np.flatnonzero((blocks.kinds == Kind.PSD) & (blocks.dims >= LARGE_BLOCK)).tolist():
        start, stop = blocks.starts[block : block + 2].tolist()
        used = _nonzeros(constants[start:stop])
        if stop > limit or 2 * len(used) > stop - start:
            continue
        inside = np.flatnonzero((own >= start) & (own < stop))
        pattern = distinct(np.append(own[inside] - start, used))[0]
        touching = np.count_nonzero(np.bincount(other[inside]))
        if cover := find_cover(block, int(blocks.dims[block]), slice(start, stop), pattern, int(touching)):
            yield cover


class Side:
    """Each new coordinate is a *copy* of an old one. The first copy carries the data."""

    def __init__(self, whole: Blocks, covers: list[Cover]) -> None:
        self.whole, self.covers = whole, covers
        counts, sources, start = np.ones(len(whole), dtype=np.int64), [], 0
        for cover in covers:
            counts[cover.block] = len(cover.dims)
            sources += [np.arange(start, cover.span.start), cover.sources]
            start = cover.span.stop
        dims, moved = np.repeat(whole.dims, counts), offsets(counts)
        for cover in covers:
            dims[moved[cover.block] : moved[cover.block + 1]] = cover.dims
        powers = {int(moved[block]): weights for block, weights in whole.powers.items()}
        self.blocks = Blocks(np.repeat(whole.kinds, counts), dims, powers)
        #: For each copy, its old coordinate and its first copy. Each cover's copies lie in one span.
        self.sources = np.concatenate([*sources, np.arange(start, whole.size)])
        self.ties: sparse.csr_array
        self.first, self.ties = tie_copies(self.sources)
        self.spans = [slice(*self.blocks.starts[moved[c.block : c.block + 2]].tolist()) for c in covers]
        self.is_first = self.first == np.arange(len(self.first))
        #: The final point is asked for several times: by the judge, by the proof and by the answer.
        self._last: tuple[Floats, list[Floats]] | None = None

    def places(self, coordinates: Ints) -> Ints:
        """The first copies of these old coordinates, each of which must have one."""
        known, firsts = np.unique(self.sources, return_index=True)
        return firsts[np.searchsorted(known, coordinates)]

    def data(self, constants: Floats) -> Floats:
        """The costs of the variables, or the constants of the rows."""
        return np.where(self.is_first, constants[self.sources], 0.0)

    def factors(self, v: Floats) -> list[Floats]:
        """For each cover, the factor of a PSD matrix with the values that v has at the first copies."""
        last = self._last
        if last is None or not np.array_equal(last[0], v):
            pairs = zip(self.covers, self.spans, strict=True)
            last = self._last = v.copy(), [cover.factor(v[self.first[at]]) for cover, at in pairs]
        return last[1]

    def agreed(self, v: Floats) -> Floats:
        """v with the values that `completed` will have, at all the copies."""
        v = v.copy()
        for cover, at, factor in zip(self.covers, self.spans, self.factors(v), strict=True):
            v[at] = cover.on_cliques(factor)
        return v

    def completed(self, v: Floats, sign: float) -> Floats:
        """The whole vector, with a completion in each covered block. sign·v is the one in the cones."""
        whole = np.empty(self.whole.size)
        whole[self.sources] = v
        for cover, factor in zip(self.covers, self.factors(sign * v), strict=True):
            packed = cover.completed(factor)
            packed *= sign
            np.add(packed, 0.0, out=whole[cover.span])
        return whole

    def sum_error(self, v: Floats, terms: Floats, size: float) -> float:
        """Bounds how far from PSD the sum of each cover's cliques is, relative to `size` and to its `terms`.

        Adding the cliques' negative parts would make the sum PSD. Each of those may be small on its own, and
        still many can meet in one entry. Only the first copies have `terms`.
        """
        whole = relative = 0.0
        for cover, at in zip(self.covers, self.spans, strict=True):
            copies, lack = v[at], np.zeros(len(cover.sources))
            for _, places in cover.stacks():
                values, vectors = np.linalg.eigh(copies[places])
                lack[places] = (vectors * np.minimum(values, 0)[:, None, :]) @ vectors.swapaxes(1, 2)
            squares = sums(self.first[at] - at.start, lack, len(lack)) ** 2 * (2 - cover.diagonal)
            (row, column), on = cover.entries, cover.diagonal
            axes = sums(row[on], terms[at][on], cover.order)
            whole += squares.sum()
            relative = max(relative, (squares / (axes[row] * axes[column])).sum())
        return max(whole**0.5 / size, relative**0.5)
