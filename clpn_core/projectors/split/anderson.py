"""Anderson's acceleration of an iteration z ← z + g(z).

It finds the combination of the last few iterates whose residuals g combine to the least norm, and steps
from there. Walker and Ni (2011) call this type II.
"""

import numpy as np
from scipy.linalg import lapack

from clpn_core.arrays import Floats

#: The number of past steps that are kept.
MEMORY = 10
#: The ridge of the least-squares problem. Its columns have unit length, and are held in single precision.
_RIDGE = 1e-6
#: No jump is longer than this many residuals. Where there is no fixed point, a jump could be any length.
_LONGEST = 1e3


class Anderson:
    """Past steps are kept in single precision. They are differences, so they lose no digit that matters."""

    def __init__(self, size: int) -> None:
        self.changes = np.empty((MEMORY, size), dtype=np.float32)
        self.moves = np.empty((MEMORY, size), dtype=np.float32)
        self.gram = np.zeros((MEMORY, MEMORY))
        self.count = 0
        self.last: tuple[Floats, Floats] | None = None

    def clear(self) -> None:
        """Forgets the past, as one must whenever the iteration changes."""
        self.count, self.last = 0, None

    def extrapolate(self, plain: Floats, residual: Floats, norm: float) -> Floats:
        """The next iterate, given the `plain` one. Returns `plain` itself where it has nothing better."""
        last, self.last = self.last, (plain, residual)
        if last is None:
            return plain
        change = residual - last[1]
        length = float(np.sqrt(change @ change))
        if not length > 1e-9 * norm > 0:
            return plain
        slot, used = self.count % MEMORY, min(self.count + 1, MEMORY)
        np.multiply(change, 1 / length, out=self.changes[slot], casting="same_kind")
        np.multiply(plain - last[0], 1 / length, out=self.moves[slot], casting="same_kind")
        self.count += 1
        changes = self.changes[:used]
        self.gram[slot, :used] = self.gram[:used, slot] = changes @ changes[slot]
        self.gram[slot, slot] += _RIDGE
        overlaps = changes @ (residual / norm).astype(np.float32)
        _, weights, failed = lapack.dposv(self.gram[:used, :used], overlaps)
        if failed:
            self.clear()
            return plain
        jump = weights.astype(np.float32) @ self.moves[:used]
        reach = float(np.sqrt(jump @ jump))
        return plain - np.multiply(jump, norm * _LONGEST / max(reach, _LONGEST), dtype=np.float64)
