"""The box, as a product of sets that have a cheap projection: cones, and boxes [0, top·e]."""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import Cone
from clpn_core.cones.orthant import Orthant
from clpn_core.cones.psd import Psd
from clpn_core.linalg import dense
from clpn_core.linalg.threads import Workers
from clpn_core.projectors.split.spectrum import Spectrum

#: From this order on, a lone matrix gains from a partial spectrum and from single precision.
_LARGE_ORDER = 60


@dataclass(frozen=True, eq=False)
class Side:
    """A stack in its cone. With `tops`, each block also lies below its top times e."""

    cone: Cone
    span: slice
    tops: Floats | None = None


class Sides:
    """The `free` coordinates come first, and the sides follow in their order."""

    def __init__(self, free: slice, sides: list[Side], workers: Workers) -> None:
        self.free, self.sides, self.workers = free, sides, workers
        self.spectra = [
            Spectrum(side.cone.dim, np.inf if side.tops is None else float(side.tops[0]))
            if isinstance(side.cone, Psd) and side.cone.count == 1 and side.cone.dim >= _LARGE_ORDER
            else None
            for side in sides
        ]

    def recession(self) -> "Sides":
        """The directions in which the box is endless."""
        sides = [Side(s.cone, s.span, None if s.tops is None else np.zeros_like(s.tops)) for s in self.sides]
        return Sides(self.free, sides, self.workers)

    def support(self, s: Floats) -> float:
        """The largest s·x over the sides that have tops."""
        return sum(
            float(
                side.cone.interval(side.cone.spread(side.tops) * side.cone.identity())
                .support(s[side.span])
                .sum()
            )
            for side in self.sides
            if side.tops is not None
        )

    def project(self, z: Floats, rough: bool = False) -> Floats:
        """The nearest point. A `rough` one may be off by a relative 1e-6."""

        def nearest(side: Side, spectrum: Spectrum | None) -> Floats:
            return spectrum.clip(z[side.span], rough) if spectrum else _nearest(side, z[side.span])

        pieces = self.workers.map(nearest, self.sides, self.spectra)
        return (
            pieces[0] if len(pieces) == 1 and not self.free.stop else np.concatenate([z[self.free], *pieces])
        )


def _nearest(side: Side, z: Floats) -> Floats:
    """With an upper side, that clips the eigenvalues to [0, top]."""
    cone, tops = side.cone, side.tops
    if tops is None:
        return cone.positive_part(z)
    if isinstance(cone, Orthant):
        return np.minimum(np.maximum(z, 0), tops)
    if not tops.any():
        return np.zeros(len(z))
    if isinstance(cone, Psd):
        values, vectors = dense.eigen(cone.blocks(z))
        clipped = vectors * np.clip(values, 0, tops[:, None])[:, None, :]
        return cone.flat(dense.symmetrise(dense.multiply(clipped, dense.transpose(vectors))))
    return cone.positive_part(z) - cone.positive_part(z - cone.spread(tops) * cone.identity())
