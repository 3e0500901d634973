"""The interface between the Newton loop and a projector. All values are those of the `Stacked` problem."""

import time
from dataclasses import dataclass
from typing import Protocol

from clpn_core.arrays import Floats


class StallError(ArithmeticError):
    """The projector cannot improve its iterate."""


@dataclass
class Budget:
    """What is left of a solve. A projector counts each of its steps in `used`."""

    started: float
    deadline: float
    steps: float
    used: int = 0

    @property
    def spent(self) -> bool:
        return self.used >= self.steps or time.perf_counter() >= self.deadline


@dataclass(eq=False, slots=True)
class Projection:
    """A rough projection. Its arrays are not written to afterwards."""

    x: Floats
    multipliers: Floats
    #: b − A x.
    residual: Floats
    #: s = c − Qx − Aᵀλ.
    reduced: Floats
    #: The dual residual: without it, s is 0 on the free part and in −K on the one-sided ones.
    excess: Floats
    #: b·λ + ½xᵀQx + width·w, with w the multiplier of the upper sides.
    dual_objective: float
    #: x·z + (width − x)·w, with z the multiplier of the lower sides.
    complementarity: float
    #: ½xᵀQx.
    curvature: float = 0.0
    #: σ(s) over the loop's box, where the projector has asked the oracle already.
    support: float | None = None
    #: Whether the projector has enlarged a provisional box of its own, which voids the cuts made so far.
    enlarged: bool = False


class Projector(Protocol):
    #: The limit on steps where the user sets none.
    default_steps: int
    #: After this many projections without progress, the loop gives up.
    patience: int

    def project(self, gamma: float, budget: Budget) -> Projection:
        """Improves the projection of (b, γ), going on from the last one. Raises StallError."""
        ...
