"""The cones of an MPS file: those that CSECTION lists, and those that quadratic rows become."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_core.linalg.memory import UnsolvableError
from clpn_core.linalg.sparse_ops import row_counts
from clpn_core.linalg.square_root import NotConvexError, square_root
from clpn_io.files.rows import quote, to_number
from clpn_io.formats.mps.quadratic import Term, nonconvex
from clpn_io.formats.mps.reading import Reading
from clpn_io.formats.mps.sections import Section
from clpn_io.model import Kind

#: The types of CSECTION. Each orders its members as CBF does.
CONE_TYPES = {
    "QUAD": Kind.LORENTZ,
    "RQUAD": Kind.ROTATED,
    "PEXP": Kind.EXP,
    "DEXP": Kind.EXP_DUAL,
    "PPOW": Kind.POW,
    "DPOW": Kind.POW_DUAL,
    "ZERO": Kind.ZERO,
}
_LEAST_MEMBERS = {Kind.ROTATED: 2, Kind.POW: 2, Kind.POW_DUAL: 2}


@dataclass(frozen=True)
class Cone:
    """The constraint that Ax + b lies in a cone."""

    name: str
    line: int
    kind: Kind
    A: sparse.csr_array
    b: Floats
    weights: tuple[float, ...] = ()


def listed_cone(reading: Reading, section: Section, width: int) -> Cone:
    """The cone of a CSECTION, whose heading is 'name [parameter] type'."""
    words = section.argument.split()
    if len(words) < 2:
        raise section.error(f"expected 'CSECTION name parameter type', found {quote(section.argument)}")
    kind = CONE_TYPES.get(words[-1].upper())
    if kind is None:
        raise section.error(f"unknown cone {quote(words[-1])}: the types are {', '.join(CONE_TYPES)}")
    try:
        parameter = to_number(words[-2]) if len(words) > 2 else 0.0
    except ValueError as error:
        raise section.error(f"the cone's parameter {error}") from None
    powered = kind in (Kind.POW, Kind.POW_DUAL)
    if powered and not 0 < parameter < 1:
        raise section.error(f"a power cone's parameter must lie between 0 and 1, not {parameter:g}")

    members: list[Ints] = [np.zeros(0, dtype=np.int32)]
    for cards in reading.cards(section):
        cards.require(cards.counts == 1, "a column's name alone")
        members.append(cards.field(0).indices(reading.columns, "column"))
    columns = np.concatenate(members)
    if kind in (Kind.EXP, Kind.EXP_DUAL) and len(columns) != 3:
        raise section.error(f"an exponential cone has 3 members, not {len(columns)}")
    if len(columns) < (least := _LEAST_MEMBERS.get(kind, 1)):
        raise section.error(f"this cone has {len(columns)} members, and needs at least {least}")
    name = section.argument.rsplit(maxsplit=min(2, len(words) - 1))[0]
    A = _picking(columns, np.ones(len(columns)), width)
    return Cone(name, section.line, kind, A, np.zeros(len(columns)), (parameter, 1 - parameter) * powered)


def _picking(columns: Ints, factors: Floats, width: int) -> sparse.csr_array:
    """A row for each column, which gives that variable times its factor."""
    return sparse.csr_array((factors, columns, np.arange(len(columns) + 1)), shape=(len(columns), width))


def epigraph(reading: Reading, term: Term, sign: float, slack: int, width: int) -> Cone:
    """The cone (t, 1, Fx), which says t ≥ ½xᵀ(sign·Q)x for the variable t at `slack`."""
    name = term.section.argument
    try:
        factor = _factor(term, sign * term.Q, width)
    except NotConvexError as error:
        raise nonconvex(reading, term, f"the row {quote(name)} is not convex", error) from None
    head = sparse.csr_array(([1.0], [slack], [0, 1, 1]), shape=(2, width))
    b = np.zeros(2 + factor.shape[0])
    b[1] = 1.0
    return Cone(f"{name} (cone)", term.section.line, Kind.ROTATED, sparse.vstack([head, factor], "csr"), b)


def squared_cone(term: Term, sign: float, room: float, lower: Floats, width: int) -> Cone | None:
    """The cone whose square is the row ½xᵀ(sign·Q)x ≤ room, or None if the row is no such square.

    This is how a cone is written as a quadratic row: x² + y² − t² ≤ 0 or x² − 2st ≤ 0, where s and t have
    lower bounds of at least 0. Such a Q is indefinite, and yet the row is convex.
    """
    Q = sign * term.Q
    heads = np.flatnonzero(Q.diagonal() <= 0)
    if room > 0 or not 1 <= len(heads) <= 2 or (row_counts(Q)[heads] != 1).any():
        return None
    entries = Q.indptr[heads]
    if (Q.indices[entries] != heads[::-1]).any() or (Q.data[entries] >= 0).any():
        return None
    if (lower[term.columns[heads]] < 0).any():
        return None
    head = _picking(term.columns[heads], np.sqrt(-Q.data[entries]), width)
    Q.data[entries] = 0.0
    Q.eliminate_zeros()
    try:
        factor = _factor(term, Q, width)
    except NotConvexError:
        return None
    constant = [np.sqrt(-2 * room)] if room else []
    A = sparse.vstack([head, factor, sparse.csr_array((len(constant), width))], "csr")
    b = np.append(np.zeros(A.shape[0] - len(constant)), constant)
    return Cone(
        term.section.argument, term.section.line, Kind.LORENTZ if len(heads) == 1 else Kind.ROTATED, A, b
    )


def _factor(term: Term, Q: sparse.csr_array, width: int) -> sparse.csr_array:
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            return term.spread(square_root(Q), width)
    except UnsolvableError as error:
        raise term.section.error(str(error)) from None
