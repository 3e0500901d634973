"""M[i, j] = ⟨Aᵢ, X Aⱼ Y⟩ on one PSD block, by a formula that suits each constraint.

Between two *thin* constraints, M needs only entries of X and Y: for positions (p, q) and (r, s),

    K = X[p, r] Y[q, s] + X[p, s] Y[q, r] + X[q, r] Y[p, s] + X[q, s] Y[p, r].

A *thick* constraint is multiplied out. If the indices R cover its nonzeros, Aⱼ = E Bᵀ + B Eᵀ with E the
identity's columns R, and X Aⱼ Y has rank 2|R| at most.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, offsets
from clpn_core.linalg import dense

#: Nanoseconds for one entry of K.
_PAIR_TIME = 4.0
#: Nonzeros in a panel of thin constraints.
_PANEL = 160


@dataclass(frozen=True)
class _Batch:
    """Thick constraints with covers of like size: `halves[j]` is Bᵀ, and `covers[j]` is R, padded."""

    rows: Ints
    covers: Ints
    halves: Floats


class SparseSchur:
    def __init__(self, row: Ints, place: Ints, value: Floats, m: int, n: int) -> None:
        p, q = np.divmod(place, n)
        # Each entry is covered by its busier index, which finds the hub of an arrow pattern.
        row = row.astype(np.int64)
        _, slot, busy = np.unique(row * n + p, return_inverse=True, return_counts=True)
        busy_p = busy[slot]
        mirror = np.argsort(q * n + p, kind="stable")
        busy_q = busy_p[mirror]
        keep = (busy_p > busy_q) | ((busy_p == busy_q) & (p <= q))
        self.m, self.n = m, n
        self.row, self.hub, self.other = row[keep], p[keep], q[keep]
        #: Aⱼ = Σ value · (e_hub e_otherᵀ + e_other e_hubᵀ).
        self.value = value[keep] * np.where(self.hub == self.other, 0.5, 1.0)
        self.place = np.minimum(self.hub, self.other) * n + np.maximum(self.hub, self.other)

        counts = np.bincount(self.row, minlength=m)
        self.cover_keys, self.cover_slot = np.unique(self.row * n + self.hub, return_inverse=True)
        self.cover_sizes = np.bincount(self.cover_keys // n, minlength=m)
        used = np.count_nonzero(np.bincount(self.place))
        thick_time = (
            n * n * (0.6 + self.cover_sizes / 10) + 3 * used + min(len(self.row), used * m / 25) + 300
        )
        self.thick, self.time = self._choose(counts, thick_time)
        self.memory = 16.0 * n * float(self.cover_sizes[self.thick].sum()) + 1e7

    def _choose(self, counts: Ints, thick_time: Floats) -> tuple[Mask, float]:
        """The cheapest split of the constraints, sorted by their nonzeros, into thin and thick."""
        order = np.argsort(counts, kind="stable")
        rank = np.empty(self.m, dtype=np.int64)
        rank[order] = np.arange(self.m)
        first_user = np.full(self.n * self.n, self.m, dtype=np.int32)
        np.minimum.at(first_user, self.place, rank[self.row].astype(np.int32))
        positions = offsets(np.bincount(first_user[first_user < self.m], minlength=self.m))
        entries = offsets(counts[order])
        thin = _PAIR_TIME * positions * entries / 2 + 8.0 * self.n * positions
        thick = np.append(np.cumsum((thick_time * (counts > 0))[order][::-1])[::-1], 0)
        split = int(np.argmin(thin + thick))
        return (rank >= split) & (counts > 0), float(thin[split] + thick[split])

    def add_to(self, matrix: Floats, x: Floats, y: Floats) -> None:
        """Adds M to the upper triangle of `matrix`."""
        if len(self._thin.p):
            self._thin.add_to(matrix, x, y)
        if self.thick.any():
            self._add_thick(matrix, x, y)

    @cached_property
    def _thin(self) -> "_Thin":
        mine = ~self.thick[self.row]
        return _Thin(self.row[mine], self.place[mine], self.value[mine], self.m, self.n)

    @cached_property
    def _batches(self) -> list[_Batch]:
        n, batches = self.n, []
        within = np.arange(len(self.cover_keys)) - offsets(self.cover_sizes)[self.cover_keys // n]
        classes = np.frexp(np.maximum(self.cover_sizes, 2) - 1.0)[1]
        for size_class in sorted(set(classes[self.thick].tolist())):
            chosen = self.thick & (classes == size_class)
            rows, number = np.flatnonzero(chosen), np.cumsum(chosen) - 1
            covers = np.zeros((len(rows), self.cover_sizes[rows].max()), dtype=np.int64)
            halves = np.zeros((*covers.shape, n))
            mine = chosen[self.row]
            at = number[self.row[mine]], within[self.cover_slot[mine]]
            covers[at] = self.hub[mine]
            halves[(*at, self.other[mine])] = self.value[mine]
            step = max((1 << 19) // (n * n), 1)
            cuts = [slice(start, start + step) for start in range(0, len(rows), step)]
            batches += [_Batch(rows[cut], covers[cut], halves[cut]) for cut in cuts]
        return batches

    @cached_property
    def _reader(self) -> tuple[Ints, Ints, Floats | sparse.csr_array]:
        """The positions that any constraint uses, their mirror images, and the constraints over them."""
        places, slot = np.unique(self.place, return_inverse=True)
        reader = sparse.csr_array((self.value, (self.row, slot)), shape=(self.m, len(places)))
        mirrors = places % self.n * self.n + places // self.n
        return places, mirrors, reader.toarray() if 25 * reader.nnz > self.m * len(places) else reader

    def _add_thick(self, matrix: Floats, x: Floats, y: Floats) -> None:
        n, (places, mirrors, reader) = self.n, self._reader
        thin = np.flatnonzero(~self.thick)
        for batch in self._batches:
            flat, shape = batch.halves.reshape(-1, n), batch.halves.shape
            left = np.concatenate([x[batch.covers], dense.product(flat, x).reshape(shape)], axis=1)
            right = np.concatenate([dense.product(flat, y).reshape(shape), y[batch.covers]], axis=1)
            images = dense.multiply(dense.transpose(left), right).reshape(len(left), -1)
            sums = images.take(places, axis=1)
            sums += images.take(mirrors, axis=1)
            lines = dense.product(sums, reader.T) if isinstance(reader, np.ndarray) else (reader @ sums.T).T
            matrix[batch.rows] += lines
            matrix[thin[:, None], batch.rows] += lines[:, thin].T


class _Thin:
    """The thin constraints, cut into panels of rows so that a tile of K stays in the cache."""

    def __init__(self, row: Ints, place: Ints, value: Floats, m: int, n: int) -> None:
        places, slot = np.unique(place, return_inverse=True)
        self.p, self.q = np.divmod(places, n)
        self.rows = sparse.csr_array((value, (row, slot)), shape=(m, len(places)))
        self.diagonal = bool((self.p == self.q).all())

    @cached_property
    def _panels(self) -> list[tuple[int, int, Ints, sparse.csr_array | Floats]]:
        """Runs of rows: the first, the end, their positions, and their coefficients on those."""
        panels, starts, first = [], self.rows.indptr, 0
        while first < self.rows.shape[0]:
            end = max(int(np.searchsorted(starts, starts[first] + _PANEL, side="right")) - 1, first + 1)
            part = self.rows[first:end]
            if (np.diff(part.indptr) == 1).all():
                panels.append((first, end, part.indices, part.data))
            elif part.nnz:
                used = np.unique(part.indices)
                panels.append((first, end, used, part[:, used]))
            first = end
        return panels

    def add_to(self, matrix: Floats, x: Floats, y: Floats) -> None:
        for index, (first, end, mine, weights) in enumerate(self._panels):
            p, q = self.p[mine], self.q[mine]
            # Columns of the symmetric X and Y, gathered once; every later gather copies whole rows.
            xp, yp = x.take(p, axis=1), y.take(p, axis=1)
            xq, yq = (xp, yp) if self.diagonal else (x.take(q, axis=1), y.take(q, axis=1))
            for top, bottom, theirs, factors in self._panels[: index + 1]:
                r, s = self.p[theirs], self.q[theirs]
                k = xp.take(r, axis=0)
                k *= yq.take(s, axis=0)
                if self.diagonal:
                    k *= 4
                else:
                    for a, b, i, j in ((xp, yq, s, r), (xq, yp, r, s), (xq, yp, s, r)):
                        term = a.take(i, axis=0)
                        term *= b.take(j, axis=0)
                        k += term
                k = k * factors[:, None] if isinstance(factors, np.ndarray) else factors @ k
                k = k * weights if isinstance(weights, np.ndarray) else (weights @ k.T).T
                matrix[top:bottom, first:end] += k
