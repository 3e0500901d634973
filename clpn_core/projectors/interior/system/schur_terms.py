"""The constraints of one PSD block as sums of terms u vᵀ + v uᵀ, and M[i, j] = ⟨Aᵢ, X Aⱼ Y⟩ from those.

For two terms (u, v) and (r, s),

    K = uᵀXr · vᵀYs + uᵀXs · vᵀYr + vᵀXr · uᵀYs + vᵀXs · uᵀYr,

which is 4 · uᵀXr · uᵀYr between squares (u = v). A constraint of rank one is a single square. Any other is
covered by *hubs*: u is the unit vector of a hub, and v holds the entries in its line.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, offsets
from clpn_core.cached import cached_property
from clpn_core.linalg import dense
from clpn_core.linalg.compressed import Csr

#: Terms in a panel. A tile of K, panel by panel, then stays in the cache.
_PANEL = 192


@dataclass(frozen=True, eq=False)
class Terms:
    """Term t belongs to the constraint `row[t]`, in rising order. Its v is `vectors[t]`. Its u is the unit
    vector at `hub[t]`, or where `square`, `sign[t]` times v."""

    row: Ints
    hub: Ints
    square: Mask
    sign: Floats
    vectors: sparse.csr_array

    def take(self, chosen: Ints | slice) -> "Terms":
        row, hub, sign = self.row[chosen], self.hub[chosen], self.sign[chosen]
        return Terms(row, hub, self.square[chosen], sign, self.vectors[chosen])


def terms_of(full: sparse.csr_array, n: int) -> Terms:
    """From full symmetric matrices, one in each row."""
    m = full.shape[0]
    counts, value = np.diff(full.indptr), full.data
    row, (p, q) = np.arange(m).repeat(counts), np.divmod(full.indices.astype(np.int64), n)
    line_starts = nonzero(np.diff(row * n + p, prepend=-1))
    lengths, first = np.diff(line_starts, append=len(row)), full.indptr[row]
    line_length = lengths.repeat(lengths)

    # Rank one: a full k by k block whose every entry follows from its first line.
    k = line_length[first]
    i, j = np.divmod(np.arange(len(row)) - first, k)
    product = value[first + np.minimum(i, k - 1)] * value[first + j]
    fits = (counts[row] == k * k) & (line_length == k) & (q == q[first + j]) & (p[first] == q[first])
    fits &= np.abs(value * value[first] - product) <= 1e-15 * np.abs(product)
    square = (np.bincount(row, ~fits, m) == 0)[row]

    # Each entry goes to its busier index, which finds the hub of an arrow pattern.
    mirror_length = lengths[(row * n + p)[line_starts].searchsorted(row * n + q)]
    covered = (line_length > mirror_length) | ((line_length == mirror_length) & (p <= q))
    keep = nonzero(np.where(square, i == 0, covered))
    corner = value[first[keep]]
    scale = np.where(square[keep], 1 / np.sqrt(2 * np.abs(corner)), np.where(p[keep] == q[keep], 0.5, 1.0))
    heads = nonzero(np.diff((row * n + p)[keep], prepend=-1))
    vectors = Csr((value[keep] * scale, q[keep], joined(heads, len(keep))), shape=(len(heads), n))
    return Terms(row[keep[heads]], p[keep[heads]], square[keep[heads]], np.sign(corner[heads]), vectors)


def product_time(nonzeros: Floats, n: int) -> Floats:
    """Nanoseconds to multiply a vector with one column: by a gather, a sparse product or a dense one."""
    return 0.3 + np.minimum(0.45 * (nonzeros - 1) + 0.3 * (nonzeros > 1), n / 18)


class _Vectors:
    """Vectors as rows, in the form that multiplies fastest. Lone entries leave their values in `scale`."""

    def __init__(self, rows: sparse.csr_array) -> None:
        count, n = rows.shape
        self.picks = rows.indices if rows.nnz == count else None
        self.scale = rows.data if self.picks is not None else np.ones(count)
        self.matrix = rows.toarray() if self.picks is None and 8 * rows.nnz > count * n else rows

    def times(self, x: Floats) -> Floats:
        if self.picks is not None:
            return x.take(self.picks, axis=0)
        return dense.product(self.matrix, x) if isinstance(self.matrix, np.ndarray) else self.matrix @ x

    def images(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """X and Y times the vectors, as columns."""
        return np.ascontiguousarray(self.times(x).T), np.ascontiguousarray(self.times(y).T)


class _Panel:
    """The terms of a run of constraints."""

    def __init__(self, terms: Terms) -> None:
        count, n = terms.vectors.shape
        self.rows = slice(int(terms.row[0]), int(terms.row[-1]) + 1)
        self.u = self.v = _Vectors(terms.vectors)
        if not terms.square.all():
            hubs = Csr((~terms.square * 1.0, terms.hub, np.arange(count + 1)), shape=(count, n))
            self.u = _Vectors((hubs + terms.vectors.multiply(terms.square[:, None] * 1.0)).tocsr())
        # A square's two halves are equal, so one counts twice.
        weights = (
            np.where(terms.square, terms.sign, 1) * self.u.scale * self.v.scale * (1 + (self.u is self.v))
        )
        owners = terms.row - self.rows.start
        self.weights = weights[:, None]
        starts = offsets(np.bincount(owners))
        one_each = np.array_equal(owners, np.arange(count))
        self.sums = None if one_each else Csr((weights, np.arange(count), starts))

    def gather(self, k: Floats) -> Floats:
        """From a line for each term to a line for each constraint. May overwrite k."""
        return np.multiply(k, self.weights.astype(k.dtype), out=k) if self.sums is None else self.sums @ k


class TermSchur:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    @cached_property
    def _panels(self) -> list[_Panel]:
        row = self.terms.row
        cuts = sorted({*row.searchsorted(row[::_PANEL]).tolist(), len(row)})
        return [_Panel(self.terms.take(slice(*cut))) for cut in pairwise(cuts)]

    def add_to(self, matrix: Floats, x: Floats, y: Floats) -> None:
        """Adds M to the upper triangle of `matrix`."""
        x, y = x.astype(matrix.dtype, copy=False), y.astype(matrix.dtype, copy=False)
        for index, mine in enumerate(self._panels):
            xu, yu = mine.u.images(x, y)
            xv, yv = (xu, yu) if mine.u is mine.v else mine.v.images(x, y)
            for theirs in self._panels[: index + 1]:
                sides = [(theirs.u, theirs.v), (theirs.v, theirs.u)][: 1 + (theirs.u is not theirs.v)]
                images = [(xu, yv), (xv, yu)][: 1 + (mine.u is not mine.v)]
                k = None
                for r, s in sides:
                    for left, right in images:
                        term = r.times(left)
                        term *= s.times(right)
                        k = term if k is None else np.add(k, term, out=k)
                assert k is not None
                matrix[theirs.rows, mine.rows] += mine.gather(theirs.gather(k).T).T
