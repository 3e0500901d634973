"""Expressions that must lie in a cone, which is what constraints and convex functions both become."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import packed_index, packed_size
from clpn_io.formats.clp import algebra
from clpn_io.formats.clp.affine import Affine, Shape
from clpn_io.formats.clp.nodes import Mistake
from clpn_io.model import Kind
from clpn_io.model.boxes import SYMMETRY_TOLERANCE


@dataclass(frozen=True)
class InCone:
    """In each of its passes, the vector `value` lies in a cone. `shape` is how the user sees that vector."""

    kind: Kind
    value: Affine
    shape: Shape
    symmetric: bool = False

    @classmethod
    def of(cls, kind: Kind, *parts: Affine | float) -> "InCone":
        """The entries of all the parts, one after another."""
        vector = algebra.concatenate([Affine.constant(p) if isinstance(p, float) else p for p in parts])
        return cls(kind, vector, vector.shape)

    @classmethod
    def psd(cls, matrix: Affine) -> "InCone":
        return cls(Kind.PSD, triangle(matrix, 1.0), matrix.shape, symmetric=True)

    @property
    def dim(self) -> int:
        return self.shape[0] if self.kind == Kind.PSD else self.value.size

    @property
    def is_linear(self) -> bool:
        """Whether the cones of all passes can form one block."""
        return self.kind in (Kind.ZERO, Kind.NONNEG)


def skew(matrix: Affine) -> Affine:
    return algebra.add((matrix, -matrix.transposed), matrix.shape)


def symmetrised(matrix: Affine, needer: str, when: Callable[[int], str], at: int) -> Affine:
    """Remove the asymmetry that rounding leaves, as in `A.T @ X @ A`, and refuse any other."""
    odd = skew(matrix)
    if not odd.terms:
        return matrix
    # Each variable's coefficients are judged on their own scale, so that a large constant hides nothing.
    variables, position = np.unique(matrix.columns, return_inverse=True)
    scales = np.zeros(len(variables))
    np.maximum.at(scales, position, abs(matrix.values))
    real = odd.keeping(abs(odd.values) > SYMMETRY_TOLERANCE * scales[variables.searchsorted(odd.columns)])
    if real.terms:
        turn, row, column = (int(along[0]) for along in real.coordinates())
        fault = f"entries [{row}, {column}] and [{column}, {row}] differ{when(turn)}"
        raise Mistake(f"{needer} needs symmetric matrices, but {fault}", at)
    return algebra.add((matrix, odd.with_values(odd.values / -2)), matrix.shape)


def triangle(matrix: Affine, weight: float) -> Affine:
    """The lower triangle by columns, times `weight` off the diagonal."""
    order = matrix.shape[0]
    turn, row, column = matrix.coordinates()
    # Entry (row, column) above the diagonal mirrors (column, row), and these are already in order.
    entries = turn * packed_size(order) + packed_index(order, column, row)
    values = np.where(row == column, matrix.values, weight * matrix.values)
    return Affine(matrix.passes, (packed_size(order),), entries, matrix.columns, values).keeping(
        row <= column
    )
