"""Constraints that consist of nothing but rounding errors, and were meant to say 0 = 0.

For M = A·diag(w)·Aᵀ, a modelling tool may add the equations M = Mᵀ. Their coefficients should cancel, and
come out near 1e-16. The solver would enforce them, and find another optimum or none. So such a row is emptied
before the model is solved or checked, and so is such a row of a PSD matrix together with its column. That
only relaxes the model, so a proven bound and a proof of infeasibility still hold for it as it was written.

A row is suspect if each of its numbers is at the level of rounding beside the largest in its column. It may
still be a true constraint in tiny units, so the numbers' digits decide.
"""

from dataclasses import dataclass, replace

import numpy as np

from clpn_core.arrays import Ints, highest, joined, nonzero, packed_entry, sums
from clpn_core.linalg.sparse_ops import marked, row_counts, row_maxima
from clpn_io.files.words import counted
from clpn_io.model.model import Blocks, Kind, Model
from clpn_io.model.rounding import digits

#: No number above this is taken for a rounding error, however large the data is.
_MOST = 1e-6
#: A cone of any other kind has no part that can go on its own.
_KINDS = Kind.ZERO, Kind.NONNEG, Kind.NONPOS, Kind.PSD


@dataclass(frozen=True, eq=False)
class Residue:
    rows: Ints
    #: Those among them that could also be true constraints.
    doubtful: Ints


_NONE = Residue(*np.zeros((2, 0), dtype=np.int64))


def find_residue(model: Model) -> Residue:
    if not (level := digits.level(model, _MOST)):
        return _NONE
    a, m = model.A, len(model.b)
    rows = nonzero((row_counts(a) > 0) | (model.b != 0))
    counts, largest, constants = row_counts(a)[rows], row_maxima(a)[rows], np.abs(model.b[rows])
    owner, sizes, tops = np.arange(len(rows)).repeat(counts), np.abs(a.data), np.zeros(a.shape[1])
    np.maximum.at(tops, a.indices, sizes)
    tiny = ~marked(len(rows), owner[sizes > digits.SHARE * tops[a.indices]]) & (rows < model.stated_rows)
    tiny &= (largest <= _MOST) & (constants <= np.maximum(level, 10 * largest))
    if not tiny.any():
        return _NONE
    kinds, constraints = _constraints(model.rows, rows)
    slight = constants <= np.maximum(digits.SHARE * highest(constants), 10 * largest)
    tiny &= np.isin(kinds, _KINDS) & (digits.few_bits(constants) | (slight & ~digits.typed(constants)))
    tiny &= (counts > 0) | (constants <= digits.LARGEST) | digits.few_bits(constants)

    # The digits of a constraint's coefficients decide, or those of the constant in a row that has none.
    at, bare = nonzero(tiny[owner]), nonzero(tiny & (counts == 0))
    numbers, places = joined(sizes[at], constants[bare]), constraints[:, joined(owner[at], bare)].ravel()
    total, top = np.bincount(places, minlength=m), np.zeros(m)
    np.maximum.at(top, places, np.tile(numbers, 2))
    few_bits, typed = (
        2 * sums(places, np.tile(test(numbers), 2), m) > total for test in (digits.few_bits, digits.typed)
    )
    suspect = ~marked(m, constraints[:, ~tiny].ravel())
    # With no coefficient at all, there is no unit in which a constant could be meant.
    constant = ~marked(m, constraints[:, counts > 0].ravel()) & (total > 0)
    certain = suspect & (few_bits | constant)
    doubtful = suspect & digits.typical(top) & ~typed & ~certain
    return Residue(*(rows[found[constraints].any(axis=0)] for found in (certain | doubtful, doubtful)))


def _constraints(blocks: Blocks, rows: Ints) -> tuple[Ints, Ints]:
    """Each row's kind, and the two constraints that it is part of, by a number below that of all rows.

    An entry of a matrix is part of two *axes*, its row and its column. A scalar is its own constraint, twice.
    """
    block = blocks.starts.searchsorted(rows, side="right") - 1
    kinds, constraints = blocks.kinds[block], np.array([rows, rows])
    at = nonzero(kinds == Kind.PSD)
    starts = blocks.starts[block[at]]
    constraints[:, at] = starts + np.array(packed_entry(blocks.dims[block[at]], rows[at] - starts))
    return kinds, constraints


def without_residue(model: Model) -> Model:
    """The model with those rows emptied, or the model itself."""
    if not len(rows := find_residue(model).rows):
        return model
    kept, a = ~marked(len(model.b), rows), model.A.copy()
    a.data *= kept.repeat(row_counts(a))
    a.eliminate_zeros()
    return replace(model, A=a, b=model.b * kept)


def doubt(name: str, count: int) -> str:
    """The warning for so many doubtful rows, given the name of the first."""
    others = f", like {counted(count - 1, 'other row')}," if count > 1 else ""
    return (
        f"{name}{others} is ignored, because its coefficients are all below {digits.LARGEST:g} and look like "
        "rounding errors; if it is meant, multiply it by a large number"
    )
