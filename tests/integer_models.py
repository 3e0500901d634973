"""Small random models with integers, and their optima by enumeration.

Each is drawn with data near 1, where Clarabel solves every assignment reliably. Only then is it put in other
units and given its big-M rows, neither of which changes the optimum but for the objective's unit.
"""

from dataclasses import dataclass, replace
from itertools import product

import clarabel
import numpy as np
from scipy import sparse

from clpn_io.model import Blocks, Kind, Model, Source

FAMILIES = ("linear", "quadratic", "lorentz", "rotated", "psd", "exp", "exp*", "pow", "pow*")
#: For each cone, its kind, its dimension, and a point well inside it.
CONES = {
    "lorentz": (Kind.LORENTZ, 4, [2, 0, 0, 0]),
    "rotated": (Kind.ROTATED, 4, [1.5, 1.5, 0, 0]),
    "psd": (Kind.PSD, 3, [2, 0, 0, 2, 0, 2]),
    "exp": (Kind.EXP, 3, [2, 1.5, -1.5]),
    "exp*": (Kind.EXP_DUAL, 3, [2, 1.5, -1.5]),
    "pow": (Kind.POW, 3, [2, 2, 0]),
    "pow*": (Kind.POW_DUAL, 3, [2, 2, 0]),
}
ALPHA = 0.3
#: Two binaries, which switch the first two of the three real variables, and an integer from -1 to 1.
VALUES = ((0, 1), (0, 1), (-1, 0, 1))
#: The real variables lie in a box or a ball of this radius.
RADIUS = 3.0


@dataclass(frozen=True)
class Drawn:
    model: Model
    #: None where the model is infeasible.
    optimum: float | None
    #: The objective's unit.
    unit: float


def draw(family, seed, units=True, big_m=None):
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    eye, centre = np.eye(6), np.r_[rng.random(2), rng.uniform(-1, 1, 4)]
    pieces = [(Kind.NONNEG, 6, np.r_[eye[:3], -eye[:3]], np.r_[0, 0, 1, 1, 1, 1])]
    switches = np.array([RADIUS * eye[k] + sign * eye[3 + k] for k in (0, 1) for sign in (-1, 1)])
    pieces.append((Kind.NONNEG, 4, switches, np.zeros(4)))
    if family == "lorentz":
        pieces.append((Kind.LORENTZ, 4, np.r_[0 * eye[:1], eye[3:]], np.r_[RADIUS, 0, 0, 0]))
    elif family != "quadratic":
        pieces.append((Kind.NONNEG, 6, np.r_[eye[3:], -eye[3:]], np.full(6, RADIUS)))
    a = rng.normal(size=(3, 6))
    pieces.append((Kind.NONNEG, 3, a, rng.random(3) - a @ centre))
    if rng.random() < 0.3:
        a = rng.normal(size=(1, 6))
        pieces.append((Kind.ZERO, 1, a, -a @ centre))
    for _ in range(2 * (family in CONES)):
        kind, dim, inside = CONES[family]
        a = rng.normal(size=(len(inside), 6)) * (rng.random((len(inside), 6)) < 0.6)
        pieces.append((kind, dim, a, np.array(inside) - a @ centre))
    root = rng.normal(size=(7, 6))
    rows = Blocks.of(*[piece[:2] for piece in pieces])
    powers = {k: (ALPHA, 1 - ALPHA) for k, kind in enumerate(rows.kinds) if kind >= Kind.POW}
    model = Model(
        Source("<drawn>", "cbf"),
        maximize=False,
        c=rng.normal(size=6),
        offset=0.0,
        A=sparse.csr_array(np.concatenate([piece[2] for piece in pieces])),
        b=np.concatenate([piece[3] for piece in pieces]).astype(float),
        variables=Blocks.of((Kind.FREE, 6)),
        rows=replace(rows, powers=powers),
        integers=np.arange(3),
        Q=sparse.csr_array(root.T @ root / 4) if family == "quadratic" else None,
    )
    found = [_with_integers_at(model, np.array(z, dtype=float), family) for z in product(*VALUES)]
    optimum = min((value for value in found if value is not None), default=None)
    a = model.A.toarray()
    if big_m or family == "quadratic":
        a[6:10, :2] *= big_m or 1e3
    return _in_units(replace(model, A=sparse.csr_array(a)), optimum, rng if units else None)


def _in_units(model, optimum, rng):
    def units(count):
        return np.ones(count) if rng is None else 10.0 ** rng.uniform(-3, 5, count)

    x, unit = np.r_[np.ones(3), 1 / units(3)], float(units(1)[0])
    scalar = np.repeat(model.rows.kinds <= Kind.ZERO, model.rows.sizes)
    rows = np.where(scalar, units(model.rows.size), np.repeat(units(len(model.rows)), model.rows.sizes))
    change = np.diag(rows)
    for block, kind in enumerate(model.rows.kinds):
        at = slice(*model.rows.starts[block : block + 2])
        if kind >= Kind.ROTATED:
            change[at, at] = rows[at, None] * _within_cone(Kind(kind), units(1)[0] ** 0.5)
    scaled = replace(
        model,
        c=unit * model.c * x,
        A=sparse.csr_array(change @ model.A.toarray() * x),
        b=change @ model.b,
        Q=None if model.Q is None else sparse.csr_array(unit * x[:, None] * model.Q.toarray() * x),
    )
    return Drawn(scaled, None if optimum is None else unit * optimum, unit)


def _within_cone(kind, k):
    """A map of the cone onto itself, which gives its first axis a unit k times that of the others."""
    return {
        Kind.ROTATED: np.diag([k, 1, k**0.5, k**0.5]),
        Kind.PSD: np.diag([k, k**0.5, k**0.5, 1, 1, 1]),
        Kind.EXP: np.array([[k, 0, 0], [0, 1, 0], [0, np.log(k), 1]]),
        Kind.EXP_DUAL: np.array([[k, 0, 0], [0, 1, np.log(k)], [0, 0, 1]]),
    }.get(kind, np.diag([k, 1, k**ALPHA]))


def _with_integers_at(model, z, family):
    """Clarabel's optimum over the real variables, or None. It takes each cone as b − Ax."""
    a = model.A.toarray()
    # A switch that is on leaves its variable free here, and one that is off is an equation.
    b, off = model.b + a[:, :3] @ z, np.eye(3)[:2][z[:2] == 0]
    cones, left, right = [clarabel.ZeroConeT(len(off))], [off], [np.zeros(len(off))]
    for block in range(2, len(model.rows)):
        at = slice(*model.rows.starts[block : block + 2])
        cone, change = _for_clarabel(Kind(model.rows.kinds[block]), int(model.rows.dims[block]))
        cones, left, right = [*cones, cone], [*left, -change @ a[at, 3:]], [*right, change @ b[at]]
    q = np.zeros((6, 6)) if model.Q is None else model.Q.toarray()
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    data = model.c[3:] + q[3:, :3] @ z, sparse.csc_matrix(np.concatenate(left)), np.concatenate(right)
    found = clarabel.DefaultSolver(sparse.csc_matrix(np.triu(q[3:, 3:])), *data, cones, settings).solve()
    if str(found.status) == "PrimalInfeasible":
        return None
    assert str(found.status) in ("Solved", "AlmostSolved"), (family, found.status)
    return found.obj_val + model.c[:3] @ z + z @ q[:3, :3] @ z / 2


def _for_clarabel(kind, dim):
    """Clarabel's cone, and the matrix that takes our coordinates to its own."""
    eye, half = np.eye(dim), np.sqrt(0.5)
    if kind == Kind.ROTATED:
        eye[:2, :2] = [[half, half], [half, -half]]
        return clarabel.SecondOrderConeT(dim), eye
    if kind == Kind.PSD:
        return clarabel.PSDTriangleConeT(3), np.diag([1, 2**0.5, 2**0.5, 1, 2**0.5, 1])[[0, 1, 3, 2, 4, 5]]
    if kind == Kind.EXP:
        return clarabel.ExponentialConeT(), eye[::-1]
    if kind == Kind.EXP_DUAL:
        return clarabel.ExponentialConeT(), np.array([[0, -1, 0], [0, 0, -1], [np.e, 0, 0]])
    if kind >= Kind.POW:
        return clarabel.PowerConeT(ALPHA), eye if kind == Kind.POW else np.diag(
            [1 / ALPHA, 1 / (1 - ALPHA), 1]
        )
    cones = {Kind.ZERO: clarabel.ZeroConeT, Kind.NONNEG: clarabel.NonnegativeConeT}
    return cones.get(kind, clarabel.SecondOrderConeT)(dim), eye
