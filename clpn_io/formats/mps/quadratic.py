"""The sections that give quadratic terms: QUADOBJ, QMATRIX, QSECTION and QCMATRIX.

| Section | Lists | The term |
|---|---|---|
| QUADOBJ, QSECTION | one triangle | ½xᵀQx |
| QMATRIX | both triangles | ½xᵀQx |
| QCMATRIX | both triangles | xᵀQx |
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints
from clpn_core.linalg.convexity import require_convex
from clpn_core.linalg.memory import UnsolvableError
from clpn_core.linalg.square_root import NotConvexError
from clpn_io.files.errors import InputError
from clpn_io.files.rows import quote
from clpn_io.formats.mps.matrix import Relation, RowList
from clpn_io.formats.mps.reading import Reading, joined
from clpn_io.formats.mps.sections import Section

#: The two triangles may differ by this share of an entry, which allows for printing each to nine digits.
_SYMMETRY_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Term:
    """The term ½zᵀQz, where z is x at `columns`. Q holds both triangles."""

    section: Section
    columns: Ints
    Q: sparse.csr_array

    def spread(self, matrix: sparse.csr_array, width: int) -> sparse.csr_array:
        """A matrix that acts on z, made to act on x."""
        parts = matrix.data, self.columns[matrix.indices], matrix.indptr
        return sparse.csr_array(parts, shape=(matrix.shape[0], width))


def read_terms(reading: Reading, rows: RowList) -> dict[int, Term]:
    """The quadratic term of each row that has one. The objective's is under `rows.objective`."""
    terms: dict[int, Term] = {}
    for section in reading.named("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"):
        row = rows.objective
        if section.argument or section.keyword == "QCMATRIX":
            if section.argument not in reading.rows:
                found = quote(section.argument)
                raise section.error(f"{section.keyword} must name a row that ROWS declares, found {found}")
            row = reading.rows[section.argument]
        if earlier := terms.get(row):
            raise section.error(f"line {earlier.section.line} has already given this row's quadratic term")
        if row == rows.objective or rows.relations[row] != Relation.N:
            terms[row] = _term(reading, section)
    return {row: term for row, term in terms.items() if term.Q.nnz}


def _term(reading: Reading, section: Section) -> Term:
    parts = []
    for cards in reading.cards(section):
        cards.require((cards.counts == 3) | (cards.counts == 5), "'column column value'")
        owners, names, values = cards.pairs()
        first = cards.field(0).indices(reading.columns, "column")[owners]
        parts.append((first, names.indices(reading.columns, "column"), values.numbers(), names.lines))
    i, j, value, lines = joined(parts, np.int64, np.int64, np.float64, np.int64)

    def name(k: int) -> str:
        return (
            f"the entry of {reading.column_name(i[k])} and {reading.column_name(j[k])} in {section.keyword}"
        )

    triangle = section.keyword in ("QUADOBJ", "QSECTION")
    if triangle:
        i, j = np.minimum(i, j), np.maximum(i, j)
    kept, value = reading.settle(i * len(reading.columns) + j, value, lines, name, usual="sum")
    kept, value = kept[value != 0], value[value != 0]
    columns, places = np.unique(np.append(i[kept], j[kept]), return_inverse=True)
    row, column = places.reshape(2, -1)
    Q = sparse.csr_array((value, (row, column)), shape=(len(columns), len(columns)))
    if triangle:
        return Term(section, columns, sparse.csr_array(Q + sparse.triu(Q, 1).T))

    mirrored = Q[column, row] if len(value) else value
    reading.refuse(
        lines[kept],
        abs(value / 2 - mirrored / 2) > _SYMMETRY_TOLERANCE * abs(value / 2),
        lambda k: (
            f"{name(kept[k])} is {value[k]:.12g}, but its mirror entry is {mirrored[k]:.12g}; "
            "this section lists both triangles of a symmetric matrix"
        ),
    )
    symmetric = Q + Q.T if section.keyword == "QCMATRIX" else Q / 2 + Q.T / 2
    if not np.isfinite(symmetric.data).all():
        raise section.error("a value in this section is too large: twice it is infinite")
    return Term(section, columns, sparse.csr_array(symmetric))


def objective_matrix(reading: Reading, term: Term, maximize: bool, size: int) -> sparse.csr_array:
    """The model's Q, for `size` variables."""
    try:
        require_convex(-term.Q if maximize else term.Q)
    except NotConvexError as error:
        fault = "maximised and is not concave" if maximize else "not convex"
        raise nonconvex(reading, term, f"the objective is {fault}", error) from None
    except UnsolvableError as error:
        raise term.section.error(str(error)) from None
    Q = term.Q.tocoo()
    return sparse.csr_array((Q.data, (term.columns[Q.row], term.columns[Q.col])), shape=(size, size))


def nonconvex(reading: Reading, term: Term, fault: str, error: NotConvexError) -> InputError:
    column = reading.column_name(term.columns[error.index])
    return term.section.error(
        f"{fault}: {term.section.keyword} curves the wrong way along a direction that involves {column}, "
        "and clpn cannot solve nonconvex problems"
    )
