"""The natural size of each variable, of each row and of the objective, in a problem with integers.

The row x ≤ 1e9·z suggests that x is about 1e9, but says only that it is no larger. So the units are fitted
twice, the second time without what such rows say of sizes, and each takes the smaller of its two values.
"""

from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Floats, Mask
from clpn_core.linalg.sparse_ops import entry_rows, with_data
from clpn_core.problem.statement import Statement
from clpn_core.reductions.units import natural_units


@dataclass(frozen=True, eq=False)
class Scales:
    """Dividing a cone's rows by their sizes leaves it the same cone, but for `Layout.shears`."""

    x: Floats
    rows: Floats
    objective: float


def scales_of(p: Statement, integer: Mask) -> Scales:
    whole, layout = _fitted(p), p.rows.layout
    mixed = (p.sizes @ integer > 0) & (p.sizes @ ~integer > 0) & (p.rows.lower < p.rows.upper)
    if not mixed.any():
        return whole
    a = with_data(p.A, p.A.data * ~(mixed[entry_rows(p.A)] & integer[p.A.indices])).copy()
    a.eliminate_zeros()
    wary = _fitted(replace(p, A=a, b=p.b * ~mixed))
    rows = layout.magnitudes(np.minimum(whole.rows, wary.rows)[layout.diagonal])
    return Scales(np.minimum(whole.x, wary.x), rows, min(whole.objective, wary.objective))


def _fitted(p: Statement) -> Scales:
    units = natural_units(p)
    # In natural units, every term of the Lagrangian has about the objective's size.
    entries = units.multipliers[entry_rows(p.A)] * p.A.data * units.x[p.A.indices]
    terms = np.abs(np.concatenate([entries, p.c * units.x, p.b * units.multipliers]))
    size = float(4 ** np.round(np.median(np.log2(terms[terms > 0])) / 2)) if terms.any() else 1.0
    return Scales(units.x, size / units.multipliers, size)
