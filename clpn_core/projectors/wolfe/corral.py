"""Wolfe's minimum-norm-point algorithm, for any convex set that has a linear oracle.

The *corral* is a few affinely independent points pᵢ of the set, and the iterate z is the point of their
convex hull nearest to the target. With M the matrix of the columns (ρ, pᵢ − target), the least-squares
solution u of M u = (ρ, 0) is a multiple of the weights of the nearest point in their affine hull. A full
QR factorisation of M is updated as points come and go. Its trailing columns give y = target − z without
cancellation, so that the direction of y, which makes the cut, stays accurate as y vanishes.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, qr_delete
from scipy.linalg.blas import dgemv, dger
from scipy.linalg.lapack import dtrtrs

from clpn_core.arrays import Floats

#: A point this close to the corral's affine hull, relative to its length, adds nothing.
_DEPENDENT = 1e-14

# SciPy's wrapper for stacks of matrices takes longer than the update itself.
_qr_delete = inspect.unwrap(qr_delete)


class Atom(NamedTuple):
    """A point of the set, and the point of the box that maps to it."""

    image: Floats
    source: Floats


#: For a direction y, a point of the set that maximises y·image.
Oracle = Callable[[Floats], Atom]


class Corral:
    def __init__(self, start: Atom, target: Floats) -> None:
        self.atoms = [start]
        self.weights: Floats = np.ones(1)
        self.aim(target)

    def aim(self, target: Floats) -> None:
        """Move the target, and keep the points as a warm start."""
        self.target = target
        offsets = np.array([atom.image for atom in self.atoms]) - target
        self._rho = float(np.linalg.norm(offsets, axis=1).min()) or 1.0
        self._q, r = qr(np.vstack([np.full(len(offsets), self._rho), offsets.T]), check_finite=False)
        self._q = np.asfortranarray(self._q)
        self._r = np.zeros_like(self._q)
        self._r[:, : len(offsets)] = r
        self._settle(self.weights)

    def source(self) -> Floats:
        """The point of the box that maps to the iterate."""
        return self.weights @ np.array([atom.source for atom in self.atoms])

    def descend(self, oracle: Oracle) -> Iterator[float]:
        """Yields the Frank-Wolfe gap (s − z)·y of each iterate. Ends only where rounding bars the way."""
        while True:
            atom = oracle(self.residual)
            yield float((atom.image - self.target + self.residual) @ self.residual)
            if not self._add(atom):
                return

    def _add(self, atom: Atom) -> bool:
        """Take in a point and move to the nearest point of the new hull. False if it is of no use."""
        k = len(self.atoms)
        if k == len(self._q):
            return False
        column = np.concatenate([[self._rho], atom.image - self.target])
        rotated = dgemv(1.0, self._q, column, trans=1)
        normal = rotated[k:]
        height = float(normal @ normal) ** 0.5
        if not height > _DEPENDENT * float(column @ column) ** 0.5:
            return False
        # One Householder reflection of the trailing columns of Q makes the new column triangular.
        pivot = -height if normal[0] > 0 else height
        normal[0] -= pivot
        trailing = self._q[:, k:]
        dger(1 / (pivot * normal[0]), dgemv(1.0, trailing, normal), normal, a=trailing, overwrite_a=1)
        rotated[k], rotated[k + 1 :] = pivot, 0.0
        self._r[:, k] = rotated
        self.atoms.append(atom)
        self._settle(np.concatenate([self.weights, [0.0]]))
        return self.atoms[-1] is atom

    def _settle(self, weights: Floats) -> None:
        """Wolfe's minor cycle: walk towards the affine minimiser, dropping each point that bars the way."""
        while True:
            k = len(self.atoms)
            multiples = dtrtrs(self._r[:, :k], self._q[0, :k])[0]
            total = multiples.sum()
            affine = multiples / total
            if k == 1 or affine.min() > 0:
                break
            blocking = (~(affine > 0)).nonzero()[0]
            lengths = weights[blocking] / (weights[blocking] - affine[blocking] + 1e-300)
            first = lengths.argmin()
            leaving = int(blocking[first])
            weights = np.maximum(weights + lengths[first] * (affine - weights), 0)
            weights[leaving:-1] = weights[leaving + 1 :]
            weights = weights[:-1]
            del self.atoms[leaving]
            _qr_delete(self._q, self._r[:, :k], leaving, which="col", overwrite_qr=True, check_finite=False)
        self.weights = affine
        #: y = target − z. It is zero once the corral is a full simplex around the target.
        self.residual: Floats = (self._q[1:, k:] @ self._q[0, k:]) / total
