"""The inequality that any multipliers give.

With r = A x − b and s = c − Qx̂ − Aᵀλ, for every x and x̂,

    c·x − ½xᵀQx = b·λ + ½x̂ᵀQx̂ + s·x + λ·r − ½(x − x̂)ᵀQ(x − x̂).
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Mask, joined
from clpn_core.linalg.sparse_ops import row_counts, with_data
from clpn_core.problem.statement import Point
from clpn_core.verdict.bound.frame import Frame
from clpn_core.verdict.bound.rounding import dot_up, error, size, sum_up


@dataclass(frozen=True, eq=False)
class Cut:
    """For every feasible x, the objective less its constant is at most value + slopes·(the sides of v).

    A side with a negative slope has a *price*: it can grow only at the objective's expense. One with a
    positive slope is *charged* for as far as it can reach. For a ray, the objective counts as 0.
    """

    value: float
    slopes: Floats


def cut_of(frame: Frame, point: Point, known: Mask) -> Cut:
    """Leaves out the last term, which is Q's. `known` marks coordinates that are bounded."""
    statement, n = frame.statement, frame.n
    multipliers = point.multipliers * frame.kept
    s, terms = -(frame.transposed @ multipliers), frame.sizes_transposed @ size(multipliers)
    value, errors = dot_up(statement.b, multipliers), frame.column_errors
    if not point.ray:
        s, terms = s + statement.c, terms + size(statement.c)
        if (q := statement.Q) is not None:
            bend, bend_terms = q @ point.x, with_data(q, size(q.data)) @ size(point.x)
            s, terms, errors = s - bend, terms + bend_terms, errors + error(row_counts(q))
            doubt = dot_up(error(row_counts(q)) * bend_terms, size(point.x))
            value = sum_up(value, sum_up(dot_up(bend, point.x), doubt) / 2)
    gains, doubts = joined(s, multipliers), joined(errors * terms, np.zeros(frame.m))
    if frame.anchor.any():
        value = sum_up(value, sum_up(dot_up(gains, frame.anchor), dot_up(doubts[:n], size(frame.anchor[:n]))))
    slopes = joined(doubts + gains, doubts - gains)
    if not np.isfinite(slopes).all():
        return Cut(np.inf, np.zeros(len(slopes)))
    for proof, at in frame.cones:
        slopes[at] = slopes[frame.size :][at] = -proof.margins(-gains[at], doubts[at], known[at])
    return Cut(np.inf if np.isnan(slopes).any() else value, slopes)
