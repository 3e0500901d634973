"""The random instances of Silvestri and Reinelt (arXiv 1611.09260), and box LPs made the same way.

    maximise c·x   with   A x = b   and   0 ≤ x ≤ u in the cone's order

c is uniform in [−0.5, 0.5] and A in [0, 1]. b = A u / 2 makes the middle of the box feasible.
"""

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, packed_size
from clpn_io.files.errors import InputError
from clpn_io.model import Blocks, DeclaredBound, Kind, Model, Source

CONES = {"lp": Kind.NONNEG, "socp": Kind.LORENTZ, "sdp": Kind.PSD}
#: The size of the upper bound u: each entry for an LP, the first entry for an SOCP, and the trace for an SDP.
WIDTH = 10.0
#: The most coefficients in an instance. A is dense, and writing it takes about a hundred bytes of memory for
#: each.
MAX_ENTRIES = 50_000_000
#: An SDP's upper bound is F Fᵀ for a random F, plus this multiple of I to keep it positive definite.
_IDENTITY_SHARE = 0.1


def generate(kind: str, n: int, m: int, seed: int = 0) -> Model:
    """An instance with m equations, over a vector of length n or, for `sdp`, a matrix of order n."""
    _validate(kind, n, m, seed)
    cone = CONES[kind]
    random = np.random.default_rng(seed)
    upper = _upper_bound(cone, n, random)
    size = len(upper)
    data = np.empty((m + 1, size))
    for row, low in zip(data, [-0.5] + [0.0] * m, strict=True):
        row[:] = _functional(random.uniform(low, low + 1, (n, n) if cone == Kind.PSD else n))
    c, equations = data[0].copy(), data[1:]

    name = "block 0" if cone == Kind.PSD else f"variable 0-{n - 1}" if n > 1 else "variable 0"
    return Model(
        source=Source(f"{kind}-{n}-{m}-{seed}", "cbf"),
        maximize=True,
        c=c,
        offset=0.0,
        A=sparse.vstack([sparse.csr_array(equations), -sparse.eye_array(size, format="csr")], format="csr"),
        b=np.concatenate([-(equations @ upper) / 2, upper]),
        variables=Blocks.of((cone, n)),
        rows=Blocks.of((Kind.ZERO, m), (cone, n)) if m else Blocks.of((cone, n)),
        declared=(DeclaredBound(name, "upper", m, m + size),),
    )


def _validate(kind: str, n: int, m: int, seed: int) -> None:
    if kind not in CONES:
        raise InputError(f"cannot generate {kind!r}: the kinds are {', '.join(CONES)}")
    least = 2 if kind == "socp" else 1
    for name, value, floor in (("n", n, least), ("m", m, 0), ("the seed", seed, 0)):
        if value < floor:
            raise InputError(f"{name} must be at least {floor}, not {value}")
    entries = (m + 2) * (packed_size(n) if kind == "sdp" else n)
    if entries > MAX_ENTRIES:
        raise InputError(f"n = {n} and m = {m} need {entries:,} coefficients; the limit is {MAX_ENTRIES:,}")


def _upper_bound(cone: Kind, n: int, random: np.random.Generator) -> Floats:
    if cone == Kind.NONNEG:
        return np.full(n, WIDTH)
    if cone == Kind.LORENTZ:
        tail = random.uniform(-0.5, 0.5, n - 1)
        return np.concatenate([[WIDTH], tail * (random.uniform(0, WIDTH) / np.linalg.norm(tail))])
    factor = random.uniform(0, 1, (n, n))
    matrix = factor @ factor.T + _IDENTITY_SHARE * np.eye(n)
    return matrix[np.triu_indices(n)] * (WIDTH / np.trace(matrix))


def _functional(draw: Floats) -> Floats:
    """The coefficients of x ↦ ⟨draw, x⟩. A square draw need not be symmetric: both halves act on an entry."""
    if draw.ndim == 1:
        return draw
    return (draw + np.tril(draw, -1).T)[np.triu_indices(len(draw))]
