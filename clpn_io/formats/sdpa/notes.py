"""The sentences that tell a user how to recover a model's values from the SDPA file written for it."""

import numpy as np

from clpn_core.arrays import Ints
from clpn_io.model import Kind, Model

_TRIANGLE = "a matrix counts as its lower triangle by columns"
_LINEAR = {Kind.FREE, Kind.NONNEG, Kind.NONPOS, Kind.ZERO}

#: How a member u of each cone shows in the vector side's slack.
_IMAGES = {
    Kind.FREE: "a free cone has no entries",
    Kind.NONNEG: "u >= 0 is the diagonal entry u",
    Kind.NONPOS: "u <= 0 is the diagonal entry -u",
    Kind.ZERO: "u = 0 is the two diagonal entries u and -u",
    Kind.LORENTZ: "a Lorentz cone (t, w) is the block [t w'; w tI]",
    Kind.ROTATED: "a rotated cone (s, t, w) is the block [s w'; w 2tI]",
    Kind.PSD: "a PSD matrix is its own block",
}

#: How a member of each cone is recovered from the matrix side's Y.
_PREIMAGES = {
    Kind.FREE: "a free variable is p - q, for two diagonal entries p and q",
    Kind.NONNEG: "u >= 0 is a diagonal entry",
    Kind.NONPOS: "u <= 0 is minus a diagonal entry",
    Kind.ZERO: "a variable fixed at 0 has no entry",
    Kind.LORENTZ: "a Lorentz cone is (trace B, 2 B12, 2 B13, ...) for its block B",
    Kind.ROTATED: "a rotated cone is (B11, 2 (trace B - B11), 2 B12, 2 B13, ...) for its block B",
    Kind.PSD: "a PSD matrix is its own block",
}


def objective(sign: float) -> str:
    if sign > 0:
        return "The model's optimum equals this file's."
    return "The objective is negated: the model's optimum is -1 times this file's."


def vector_side(model: Model) -> tuple[str, ...]:
    kinds = _kinds(model.rows.kinds) | _kinds(model.variables.kinds)
    triangle = f" ({_TRIANGLE})" if Kind.PSD in model.variables.kinds else ""
    return (
        f"The model is the vector side, minimise c'x: its {model.variables.size} variables are x1, x2, ... "
        f"in order{triangle}. CSDP and clpn name a status for the matrix side, so infeasible and unbounded "
        "change places.",
        f"The blocks are the cones of the rows and then of the variables, in order{_merging(kinds)}: "
        f"{'; '.join(_IMAGES[kind] for kind in sorted(kinds))}.",
    )


def matrix_side(model: Model) -> tuple[str, ...]:
    """No notes where the model is the matrix side as it stands."""
    variables, rows = _kinds(model.variables.kinds), _kinds(model.rows.kinds)
    if model.maximize and variables <= {Kind.NONNEG, Kind.PSD} and rows <= {Kind.ZERO}:
        return ()
    slacks = rows - {Kind.ZERO, Kind.FREE}
    kinds = variables | slacks
    constraints = "Constraint i is the model's i-th row"
    constraints += ", leaving out the free rows" if Kind.FREE in rows else ""
    constraints += f" ({_TRIANGLE})" if Kind.PSD in rows else ""
    constraints += "; a row that is no equality has its value as a slack" if slacks else ""
    merging = "" if model.source.format == "sdpa" else _merging(kinds)
    return (
        f"The model is the matrix side, maximise <F0, Y>. {constraints}.",
        f"The blocks of Y are the variables{' and then the slacks' if slacks else ''}, in order{merging}: "
        f"{'; '.join(_PREIMAGES[kind] for kind in sorted(kinds))}.",
    )


def constant(m: int, value: float) -> str:
    return (
        f"The objective's constant is included: x{m} costs 1, and a further diagonal entry says "
        f"x{m} >= {value + 0.0}."
    )


def empty_matrices(count: int) -> str:
    return (
        f"CSDP refuses a matrix Fi with no entries, so each ({count} in all) has two diagonal entries at "
        "the very end, which bound xi without changing the optimum."
    )


def _kinds(kinds: Ints) -> set[Kind]:
    return {Kind(kind) for kind in np.unique(kinds)}


def _merging(kinds: set[Kind]) -> str:
    return ", with all diagonal entries in one last block" if kinds & _LINEAR else ""
