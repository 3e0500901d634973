"""M[i, j] = ⟨Aᵢ, X Aⱼ Y⟩ on one PSD block, by a formula that suits each constraint.

*Thin* constraints meet term by term. A *thick* one, with many terms, is multiplied out: X Aⱼ Y is formed
from its terms, and read where any constraint has an entry.
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, joined, nonzero, offsets, spans, sums
from clpn_core.cached import cached_property
from clpn_core.linalg import dense
from clpn_core.linalg.compressed import Csr
from clpn_core.linalg.sparse_ops import entry_rows, marked
from clpn_core.projectors.interior.system.schur_terms import TermSchur, product_time, terms_of


class SparseSchur:
    """`time` estimates the nanoseconds of `add_to`."""

    def __init__(self, full: sparse.csr_array, n: int) -> None:
        """From full symmetric matrices, one in each row."""
        m = full.shape[0]
        self.m, self.n, self.full = m, n, full
        self.terms = terms = terms_of(full, n)
        self.counts = np.bincount(terms.row, minlength=m)
        products = np.where(terms.square, 0.25, 1) * (3 + 4 * product_time(np.diff(terms.vectors.indptr), n))
        used = np.count_nonzero(marked(n * n, full.indices)) / 2
        reading = 3 * used + min(full.nnz / 3, used * m / 20)
        self.thick, self.time = self._choose(
            sums(terms.row, products, m), n * n * (1 + self.counts / 3) + reading + 500
        )
        self.memory = 16.0 * n * float(self.counts[self.thick].sum()) + min(1e7, 100.0 * n * m)
        self.thin = TermSchur(terms.take(nonzero(~self.thick[terms.row])))

    def _choose(self, pair_time: Floats, thick_time: Floats) -> tuple[Mask, float]:
        """The cheapest split of the constraints, sorted by their terms, into thin and thick. A single
        term is always thin."""
        order = np.lexsort((pair_time, self.counts))
        order = order[self.counts[order] > 1]
        thick = joined(thick_time[order][::-1].cumsum()[::-1], 0)
        single = self.counts == 1
        pairs = pair_time[single].sum() + joined(0, pair_time[order].cumsum())
        thin = pairs * ((single.sum() + offsets(self.counts[order])) / 2 + 2 * self.n)
        split = int(np.argmin(thin + thick))
        chosen = np.zeros(self.m, dtype=bool)
        chosen[order[split:]] = True
        return chosen, float(thin[split] + thick[split])

    def add_to(self, matrix: Floats, x: Floats, y: Floats) -> None:
        """Adds M to the upper triangle of `matrix`."""
        self.thin.add_to(matrix, x, y)
        if self.thick.any():
            self._add_thick(matrix, x, y)

    @cached_property
    def _batches(self) -> list[tuple[Ints, Ints, Floats]]:
        """Thick constraints with like numbers of terms: their rows, then their hubs and v, padded."""
        n, terms = self.n, self.terms
        batches: list[tuple[Ints, Ints, Floats]] = []
        classes, starts = np.frexp(np.maximum(self.counts, 2) - 1.0)[1], offsets(self.counts)
        for size_class in sorted(set(classes[self.thick].tolist())):
            rows = nonzero(self.thick & (classes == size_class))
            counts = self.counts[rows]
            mine, real = spans(starts[rows], counts), np.arange(counts.max()) < counts[:, None]
            hubs, halves = np.zeros(real.shape, dtype=np.int64), np.zeros((*real.shape, n))
            hubs[real], halves[real] = terms.hub[mine], terms.vectors[mine].toarray()
            step = max((1 << 19) // (n * n), 1)
            batches += [
                (rows[i : i + step], hubs[i : i + step], halves[i : i + step])
                for i in range(0, len(rows), step)
            ]
        return batches

    @cached_property
    def _reader(self) -> tuple[Ints, Ints, Floats | sparse.csr_array]:
        """The positions that are used in one triangle, their mirror images, and the constraints on them."""
        row, place, value = entry_rows(self.full), self.full.indices, self.full.data
        p, q = np.divmod(place, self.n)
        places, slot = np.unique(place[p <= q], return_inverse=True)
        halved = (value * np.where(p == q, 0.5, 1))[p <= q]
        reader = Csr((halved, (row[p <= q], slot)), shape=(self.m, len(places)))
        mirrors = places % self.n * self.n + places // self.n
        return places, mirrors, reader.toarray() if 13 * reader.nnz > self.m * len(places) else reader

    def _add_thick(self, matrix: Floats, x: Floats, y: Floats) -> None:
        n, (places, mirrors, reader) = self.n, self._reader
        thin = nonzero(~self.thick)
        for rows, hubs, halves in self._batches:
            flat = halves.reshape(-1, n)
            left = np.concatenate([x[hubs], dense.product(flat, x).reshape(halves.shape)], axis=1)
            right = np.concatenate([dense.product(flat, y).reshape(halves.shape), y[hubs]], axis=1)
            images = dense.multiply(dense.transpose(left), right).reshape(len(left), -1)
            sums = images.take(places, axis=1)
            sums += images.take(mirrors, axis=1)
            lines = dense.product(sums, reader.T) if isinstance(reader, np.ndarray) else (reader @ sums.T).T
            matrix[rows] += lines
            matrix[thin[:, None], rows] += lines[:, thin].T
