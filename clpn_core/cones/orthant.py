"""The nonnegative orthant, in which every block is one number."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from clpn_core.arrays import Floats, Ints
from clpn_core.cones.base import Cone, Interval, Stack


@dataclass(frozen=True)
class OrthantInterval(Interval):
    width: Floats

    def maximize(self, s: Floats) -> Floats:
        return np.where(s < 0, 0.0, self.width)

    def support(self, s: Floats) -> Floats:
        return np.maximum(s, 0) * self.width

    def upper_multiplier(self, s: Floats) -> Floats:
        return np.maximum(s, 0)


@dataclass(frozen=True)
class Orthant(Cone):
    name = "orthant"

    dim: int = 1

    @classmethod
    def gather(
        cls, blocks: Ints, starts: Ints, dims: Ints, exponents: Floats, pieces: int
    ) -> Iterator[Stack]:
        yield Stack(cls(len(blocks)), blocks, starts, np.ones(len(blocks)))

    def spread(self, values: Any) -> Any:
        return values

    def identity(self) -> Floats:
        return np.ones(self.count)

    def trace(self, v: Floats) -> Floats:
        return v

    def eigenvalues(self, v: Floats) -> Floats:
        return v[:, None]

    def positive_part(self, v: Floats) -> Floats:
        return np.maximum(v, 0)

    def inverse(self, v: Floats) -> Floats:
        return 1 / v

    def unit_support(self, s: Floats, excess: Floats | None = None) -> Floats:
        return np.maximum(s, 0)

    def interval(self, width: Floats) -> Interval:
        return OrthantInterval(width)
