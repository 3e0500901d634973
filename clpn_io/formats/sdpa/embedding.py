"""Any product of symmetric cones as a slice of SDPA's blocks: a linear map E with u in K ⟺ E u ⪰ 0.

    nonnegative  u            nonpositive  −u           zero  (u, −u)         free  nothing
    Lorentz      [[u0, wᵀ], [w, u0 I]]                  rotated  [[u0, wᵀ], [w, 2 u1 I]]

Each entry of E u is one member of u times ±1 or 2, so no value is rounded. The adjoint of E maps the
PSD matrices onto the dual cone of K, which is how the matrix side gets its variables.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints, Mask, offsets, packed_index, packed_size, spans
from clpn_io.model import Blocks, Kind


@dataclass(frozen=True)
class Embedding:
    cones: Blocks
    #: Whether the linear cones share one diagonal block, after the others, or each keep a block in place.
    merged: bool

    @property
    def linear(self) -> Mask:
        linear: Mask = self.cones.kinds <= Kind.ZERO
        return linear

    @property
    def dims(self) -> Ints:
        """The order of each cone's image."""
        kinds, dims = self.cones.kinds, self.cones.dims
        # A rotated cone of size 2 keeps a row for u1, which has no member of w to go with.
        choices = [0 * dims, 2 * dims, np.maximum(dims - 1, 2)]
        return np.select([kinds == Kind.FREE, kinds == Kind.ZERO, kinds == Kind.ROTATED], choices, dims)

    def blocks(self) -> Blocks:
        linear, dims = self.linear, self.dims
        if self.merged:
            dims = np.append(dims[~linear], dims[linear].sum())
            linear = np.arange(len(dims)) == len(dims) - 1
        return Blocks(np.where(linear, Kind.NONNEG, Kind.PSD)[dims > 0], dims[dims > 0])

    def transpose(self) -> sparse.csr_array:
        """Eᵀ: row j holds the entries of the image of the j-th unit vector."""
        cones, dims = self.cones, self.dims
        sizes = np.where(self.linear, dims, packed_size(dims))
        order = np.argsort(self.linear & self.merged, kind="stable")
        target = np.empty(len(cones), dtype=np.int64)
        target[order] = offsets(sizes[order])[:-1]
        source = cones.starts[:-1]
        parts: list[tuple[Ints, Ints, float]] = []

        def members(kind: Kind, counts: Ints) -> tuple[Ints, Ints]:
            """Each cone of this kind `counts` times, with a counter from 0."""
            chosen = np.flatnonzero(cones.kinds == kind)
            return np.repeat(chosen, counts[chosen]), spans(np.zeros_like(chosen), counts[chosen])

        for kind, sign in ((Kind.NONNEG, 1.0), (Kind.NONPOS, -1.0), (Kind.PSD, 1.0)):
            k, i = members(kind, cones.sizes)
            parts.append((source[k] + i, target[k] + i, sign))
        k, i = members(Kind.ZERO, cones.sizes)
        parts += [(source[k] + i, target[k] + 2 * i, 1.0), (source[k] + i, target[k] + 2 * i + 1, -1.0)]
        # An arrow's first column is the start of its packed triangle, and the rest of it is diagonal.
        for kind, skipped, factor in ((Kind.LORENTZ, 0, 1.0), (Kind.ROTATED, 1, 2.0)):
            k, i = members(kind, cones.dims - skipped)
            parts.append((source[k] + i + skipped * (i > 0), target[k] + i, 1.0))
            k, i = members(kind, dims - 1)
            parts.append((source[k] + skipped, target[k] + packed_index(dims[k], i + 1, i + 1), factor))

        rows, columns, factors = zip(*parts, strict=True)
        values = np.repeat(factors, [len(part) for part in rows])
        shape = cones.size, int(sizes.sum())
        return sparse.csr_array((values, (np.concatenate(rows), np.concatenate(columns))), shape=shape)
