"""The CLP-Newton method: Algorithm 1 of Silvestri and Reinelt, with every step taken from the oracle.

The paper's update γ = ζ − ‖b − z‖²/(γ − ζ) equals D(λ) when the projection is exact, and can overshoot
the optimum when it is not. D(λ) bounds the optimum for every λ, so a projection may be as rough as it likes.
"""

import math

from clpn_core.projectors.base import Budget, Projector, StallError
from clpn_core.projectors.loop_box import LoopBox
from clpn_core.verdict.referee import Referee, Stop


def clp_newton(box: LoopBox, projector: Projector, referee: Referee, budget: Budget) -> Stop:
    gamma = box.first_cut()
    while not budget.spent:
        try:
            projection = projector.project(gamma, budget)
        except StallError:
            return "stalled"
        if box.enlarge_for(projection.x) or projection.enlarged:
            gamma = math.inf
        cut = box.cut(projection)
        if cut < gamma:
            gamma = cut
            referee.newton_step(projection)
        if stop := referee.inspect(projection, gamma):
            return stop
    return "limit"
