"""Margins in the Lorentz, rotated and PSD cones, each of which is its own dual."""

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, packed_entry, spans
from clpn_core.cached import cached_property
from clpn_core.cones.base import Stack
from clpn_core.cones.psd import Psd
from clpn_core.verdict.bound.cones.base import BOUNDARY, ConeProof, lower_both
from clpn_core.verdict.bound.definite import least_eigenvalues
from clpn_core.verdict.bound.rounding import DOWN, TINY, UP, error, size

#: The share of its price that a rotated cone's unbounded axis keeps as its margin. The bound loses as much.
_KEPT = 1e-8
#: A rotated block that is outside by more than this factor spreads the shortfall over both axes.
_NEAR = 1.001


def _norms(v: Floats, starts: Ints) -> Floats:
    """Upper bounds on the norms of consecutive runs."""
    return np.sqrt(np.add.reduceat(size(v) ** 2, starts)) * (1 + error(np.diff(starts, append=len(v))))


class LorentzProof(ConeProof):
    def margins(self, z: Floats, doubt: Floats, known: Mask) -> Floats:
        tails, out = np.abs(z) + doubt, np.zeros(self.size)
        tails[self.starts] = 0
        head = z[self.starts]
        out[self.starts] = (
            head - UP * (doubt[self.starts] + _norms(tails, self.starts)) - error(0) * size(head)
        )
        return out

    def confine(self, up: Floats, down: Floats) -> None:
        down[self.starts] = 0
        lower_both(up, down, up[self.starts].repeat(self.dims))


class RotatedProof(ConeProof):
    """(p, q, w) is in the cone where p and q are at least 0 and pq ≥ r², with r = ‖w‖/√2."""

    asks_known = True

    def margins(self, z: Floats, doubt: Floats, known: Mask) -> Floats:
        axes = self.starts + np.arange(2)[:, None]
        tails, out = np.abs(z) + doubt, np.zeros(self.size)
        tails[axes] = 0
        r = _norms(tails, self.starts) * (0.5**0.5 * UP)
        ends = z[axes] - UP * doubt[axes] - error(0) * size(z[axes])
        # Choose what p and q need, with a product of at least r². The margin is the rest.
        mean, half = np.sqrt(ends[0]) * np.sqrt(ends[1]), (ends[0] - ends[1]) / 2
        larger = np.hypot(half, r) + np.abs(half)
        needs = np.where(
            r < mean * (1 + BOUNDARY), ends * (r / mean), np.where([half > 0, half <= 0], larger, 0)
        )
        # On the boundary, an axis that only this cone can bound takes its margin from one that is bounded.
        lean = known[axes[::-1]] & ~known[axes] & (r > mean * (1 - _KEPT)) & (r < mean * _NEAR)
        needs = np.where(lean, ends * (1 - _KEPT), np.where(lean[::-1], 0, needs))
        other = r * size(r / needs[::-1])
        needs = np.where(r == 0, 0, np.where(needs == 0, other, needs) * UP + TINY**2)
        out[axes] = ends - needs - error(0) * (size(ends) + needs)
        return out

    def confine(self, up: Floats, down: Floats) -> None:
        p, q = up[self.starts], up[self.starts + 1]
        limit = np.repeat(np.sqrt(p) * np.sqrt(q) * (2**0.5 * UP), self.dims)
        limit[self.starts] = limit[self.starts + 1] = np.inf
        down[self.starts] = down[self.starts + 1] = 0
        lower_both(up, down, limit)


class PsdProof(ConeProof):
    """The margin is θ times the matrix's own diagonal, which no choice of units affects, or else θI."""

    @cached_property
    def _stacks(self) -> list[Stack]:
        return list(
            Psd.gather(
                np.arange(len(self.dims)), self.starts, self.dims, self.layout.exponents[self.blocks], 1
            )
        )

    @cached_property
    def _diagonal(self) -> Ints:
        return Psd.identity_coordinates(self.starts, self.dims)

    @cached_property
    def _axes(self) -> tuple[Ints, Ints]:
        """For each coordinate, the places of its row and its column in `_diagonal`."""
        sizes = Psd.packed_sizes(self.dims)
        row, column = packed_entry(self.dims.repeat(sizes), spans(np.zeros_like(sizes), sizes))
        first = np.repeat(self.dims.cumsum() - self.dims, sizes)
        return first + row, first + column

    def margins(self, z: Floats, doubt: Floats, known: Mask) -> Floats:
        # Unfolding and scaling round each entry a few times more.
        doubt, out = doubt + error(0) * size(z), np.zeros(self.size)
        for stack in self._stacks:
            matrices, doubts = (stack.cone.blocks(stack.unfold(v)) for v in (z, doubt))
            used = doubts.any(axis=2)
            own = np.abs(np.einsum("kii->ki", matrices)) + np.einsum("kii->ki", doubts)
            margins = _scaled_margins(matrices, doubts, own, used)
            if (outside := ~(margins >= -BOUNDARY * own).all(axis=1)).any():
                matrices, doubts, used = matrices[outside], doubts[outside], used[outside]
                largest = (np.abs(matrices) + doubts).max(axis=(1, 2))
                even = _scaled_margins(matrices, doubts, largest[:, None], used)
                better = margins[outside].sum(axis=1) > even.sum(axis=1)
                margins[outside] = np.where(better[:, None], margins[outside], even)
            out[np.einsum("kii->ki", stack.cone.blocks(stack.index))] = margins
        return out

    def confine(self, up: Floats, down: Floats) -> None:
        down[self._diagonal] = 0
        roots = np.sqrt(up[self._diagonal] * (2**0.5 * UP))
        if roots.min() < np.inf:
            lower_both(up, down, roots[self._axes[0]] * roots[self._axes[1]])


def _scaled_margins(matrices: Floats, doubts: Floats, weights: Floats, used: Mask) -> Floats:
    """θ·weights, where θ is the least eigenvalue after dividing rows and columns by the weights' roots.

    A row that is not `used` is exactly zero. It gets the margin 0, and does not hold θ down.
    """
    roots = np.sqrt(np.where(used, weights, 1.0))
    scale = roots[:, :, None] * roots[:, None, :]
    scaled, noise = matrices / scale, (doubts / scale).sum(axis=2).max(axis=1)
    np.einsum("kii->ki", scaled)[~used] = 1
    broken = ~(noise < 1 / TINY)
    scaled[broken] = 0
    theta = least_eigenvalues(scaled) - noise * (1 + error(scaled.shape[1]))
    theta = np.where(broken, -np.inf, theta * np.where(theta > 0, DOWN, UP))
    return np.where(used, theta[:, None] * roots**2 - TINY**2, 0)
