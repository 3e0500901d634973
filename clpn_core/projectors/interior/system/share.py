"""One stack's term of the normal matrix A Θ Aᵀ."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from clpn_core.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Cost:
    """Rough nanoseconds for a term in each kind of matrix, and the bytes that assembling it takes."""

    sparse: float
    dense: float
    memory: float
    #: The nanoseconds of products that single precision would halve.
    halvable: float = 0.0


def total(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip((0.0,) * 4, *(vars(cost).values() for cost in costs), strict=True)))


@dataclass(frozen=True)
class Pattern:
    """Positions row ≤ column, which may repeat. `border` has the pivot signs of the rows a term adds."""

    rows: Ints
    columns: Ints
    border: Mask


class Share(ABC):
    """`metric` is always the `Metric` of the stack that made the share."""

    @abstractmethod
    def cost(self) -> Cost: ...

    def pattern(self, first_border: int) -> Pattern:
        """The term's positions in a sparse matrix, whose rows from `first_border` on are its to add.

        Like `values`, this is never asked of a term whose sparse cost is infinite.
        """
        raise NotImplementedError

    def values(self, metric: Any) -> Floats:
        """The values at those positions."""
        raise NotImplementedError

    def adder(self, slots: Ints, size: int) -> Callable[[Floats, Any], None]:
        """What adds `sparse_values` to a vector of that size, in which the pattern has these slots."""
        return lambda data, values: np.add.at(data, slots, values)

    def sparse_values(self, metric: Any) -> Any:
        """The part of sparse assembly that may run beside that of other stacks."""
        return self.values(metric)

    @abstractmethod
    def add_to(self, matrix: Floats, values: Any) -> None:
        """Adds `dense_values` to the upper triangle of a dense matrix. The lower one may get anything."""

    @abstractmethod
    def dense_values(self, metric: Any, dtype: DTypeLike = np.float64) -> Any:
        """The part of dense assembly that may run beside that of other stacks, in at least this precision."""


NO_BORDER: Mask = np.zeros(0, dtype=bool)
