"""Whether integer points improve without end, once the relaxation is known to.

That takes a feasible integer point, and an improving ray whose integer entries are whole. Each is a search
without an objective. A relaxation's ray alone is not enough: ‖(x, x)‖ ≤ y ≤ √2·x has the ray (1, √2), and
no integer point but 0.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_core.integers.form import Form, with_rows, with_variable
from clpn_core.linalg.compressed import Csr
from clpn_core.problem.box import Box
from clpn_core.problem.layout import Layout
from clpn_core.problem.statement import Statement


def without_objective(form: Form) -> Form:
    p = form.statement
    return replace(form, statement=replace(p, c=np.zeros(len(p.c)), offset=0.0, Q=None))


def improving_directions(form: Form) -> Form:
    """Its integer points are the rays with whole integer entries that gain the objective's unit or more."""
    p = form.statement
    cone = replace(p, b=np.zeros(len(p.b)), variables=p.variables.recession(), rows=p.rows.recession())
    gain = Csr(p.c[None] / form.scales.objective)
    cone, _ = with_rows(cone, gain, np.ones(1), Box(Layout.of(1), np.zeros(1), np.full(1, np.inf)))
    if p.Q is not None:
        cone = _with_equations(cone, p.Q, np.zeros(len(p.c)))
    return without_objective(replace(form, statement=replace(cone, b_size=1.0)))


def along(form: Form, start: Floats, direction: Floats) -> Statement:
    """The continuous problem with the integers on the line start + t·direction, for a new last variable t.

    Where our loop finds it unbounded, the ray has passed the same test as any other.
    """
    integer, pick = form.integer, sparse.eye_array(len(start), format="csr")
    line = sparse.hstack([pick[integer], Csr(-direction[integer, None])], format="csr")
    return _with_equations(with_variable(form.statement, 0.0), line, start[integer])


def _with_equations(p: Statement, a: sparse.csr_array, b: Floats) -> Statement:
    zero = np.zeros(len(b))
    return with_rows(p, a, b, Box(Layout.of(len(b)), zero, zero))[0]
