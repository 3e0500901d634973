"""A model as a CBF file, which can hold every cone of ours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, offsets, spans
from clpn_io.formats.cone_names import CONE_NAMES, POWER_TABLES
from clpn_io.formats.lines import bound_notes, comments, entries_of, table
from clpn_io.formats.sdpa.form import sdpa_form
from clpn_io.model import Blocks, Kind, Model
from clpn_io.model.quadratic import without_quadratic

#: For each kind of power cone, the number of each group of weights.
_Groups = dict[Kind, dict[tuple[float, ...], int]]


def cbf_text(model: Model) -> tuple[Iterator[str], list[str]]:
    """The file's text in pieces, and notes on how it relates to the model."""
    model, notes = without_quadratic(model)
    notes += bound_notes(model)
    if model.source.format == "sdpa" and len(model.integers):
        model = sdpa_form(model).vector_side(model.source)
        notes.append(
            "The integer marks belong to the SDPA file's vector side, so that side is written: minimise c'x "
            "with x1 F1 + ... + xm Fm - F0 PSD. The diagonal blocks are the CON rows and the others the "
            "PSDCONs, each in order. Against the matrix side, infeasible and unbounded change places."
        )
    elif model.source.format == "sdpa":
        notes.append(
            "This is the SDPA file's matrix side: maximise <F0, Y> with <Fi, Y> = ci. The diagonal blocks "
            "of Y are the scalar variables and the others the PSDVARs, each in order."
        )
    if len(tied := _rows_with_matrix_variables(model)):
        notes.append(
            "CBF allows no matrix variable in a matrix inequality, so each such inequality "
            f"({len(tied)} in all) became a further PSDVAR, after the model's own, that L= rows set equal "
            "to its expression."
        )
        model = _with_slack_matrices(model, tied)
    return _text(model, notes), notes


def _rows_with_matrix_variables(model: Model) -> Ints:
    """The matrix rows, by block, in which a matrix variable occurs."""
    in_matrix = _Space(model.variables).in_matrix(model.A.indices)
    occurs = np.diff(offsets(in_matrix.view(np.int8))[model.A.indptr[model.rows.starts]]) > 0
    return np.flatnonzero(occurs & (model.rows.kinds == Kind.PSD))


def _with_slack_matrices(model: Model, tied: Ints) -> Model:
    """Restate each matrix inequality G(x) ⪰ 0 in `tied` as S − G(x) = 0, with a new variable S ⪰ 0.

    The sign is chosen so that an upper bound X ⪯ U reads X + S = U.
    """
    rows, variables = model.rows, model.variables
    coordinates = spans(rows.starts[tied], rows.sizes[tied])
    signs = np.ones(rows.size)
    signs[coordinates] = -1.0
    slack = sparse.eye_array(rows.size, format="csc")[:, coordinates]
    kinds, dims = rows.kinds.copy(), rows.dims.copy()
    kinds[tied], dims[tied] = Kind.ZERO, rows.sizes[tied]
    return replace(
        model,
        c=np.append(model.c, np.zeros(len(coordinates))),
        A=sparse.hstack([sparse.diags_array(signs) @ model.A, slack], format="csr"),
        b=signs * model.b,
        variables=Blocks(
            np.append(variables.kinds, rows.kinds[tied]),
            np.append(variables.dims, rows.dims[tied]),
            variables.powers,
        ),
        rows=Blocks(kinds, dims, rows.powers),
    )


@dataclass(frozen=True)
class _Space:
    """The variables or the rows, in CBF's numbering: scalars and matrices are counted apart."""

    blocks: Blocks

    @property
    def matrices(self) -> Mask:
        matrices: Mask = self.blocks.kinds == Kind.PSD
        return matrices

    def in_matrix(self, coordinates: Ints) -> Mask:
        return np.repeat(self.matrices, self.blocks.sizes)[coordinates]

    def scalar(self, coordinates: Ints) -> Ints:
        if not self.matrices.any():
            return coordinates
        block = np.searchsorted(self.blocks.starts, coordinates, side="right") - 1
        return coordinates - offsets(self.blocks.sizes * self.matrices)[block]

    def entry(self, coordinates: Ints) -> tuple[Ints, Ints, Ints]:
        block, row, column = entries_of(self.blocks, coordinates)
        return (np.cumsum(self.matrices) - 1)[block], row, column


def _text(model: Model, notes: list[str]) -> Iterator[str]:
    variables, rows = _Space(model.variables), _Space(model.rows)
    yield from comments("#", [*notes, *_legend(model, variables)])
    kinds = np.concatenate([model.variables.kinds, model.rows.kinds])
    version = 3 if (kinds >= Kind.POW).any() else 2 if (kinds >= Kind.EXP).any() else 1
    yield f"VER\n{version}\n"
    groups = _power_groups(model)
    for kind, keyword in POWER_TABLES.items():
        if groups[kind]:
            yield f"\n{keyword}\n{len(groups[kind])} {sum(map(len, groups[kind]))}\n"
            yield from (f"{item}\n" for weights in groups[kind] for item in (len(weights), *weights))
    yield f"\nOBJSENSE\n{'MAX' if model.maximize else 'MIN'}\n"
    yield from _section("PSDVAR", model.variables.dims[variables.matrices])
    yield from _cones("VAR", variables, groups)
    yield from _section("INT", variables.scalar(model.integers))
    yield from _section("PSDCON", model.rows.dims[rows.matrices])
    yield from _cones("CON", rows, groups)
    yield from _objective(model, variables)
    yield from _constraints(model, variables, rows)


def _legend(model: Model, variables: _Space) -> Iterator[str]:
    """Where each named variable went."""
    starts = np.array([group.start for group in model.variable_groups], dtype=np.int64)
    places = variables.in_matrix(starts), variables.entry(starts)[0], variables.scalar(starts)
    for group, in_matrix, matrix, first in zip(model.variable_groups, *places, strict=True):
        last = first + group.stop - group.start - 1
        scalars = f"variable {first}" if first == last else f"variables {first} to {last}"
        yield f"{group.name}: {f'PSDVAR {matrix}' if in_matrix else scalars}"


def _power_groups(model: Model) -> _Groups:
    groups: _Groups = {kind: {} for kind in POWER_TABLES}
    for blocks in (model.variables, model.rows):
        for block, weights in blocks.powers.items():
            known = groups[Kind(blocks.kinds[block])]
            known.setdefault(weights, len(known))
    return groups


def _section(keyword: str, *columns: NDArray[Any]) -> Iterator[str]:
    if len(columns[0]):
        yield f"\n{keyword}\n{len(columns[0])}\n"
        yield from table(*columns)


def _cones(keyword: str, space: _Space, groups: _Groups) -> Iterator[str]:
    blocks, scalar = space.blocks, ~space.matrices
    names = np.array([CONE_NAMES.get(kind) for kind in Kind], dtype=object)[blocks.kinds]
    for block, weights in blocks.powers.items():
        names[block] = f"@{groups[Kind(blocks.kinds[block])][weights]}:{names[block]}"
    if scalar.any():
        yield f"\n{keyword}\n{blocks.dims[scalar].sum()} {scalar.sum()}\n"
        yield from table(names[scalar], blocks.dims[scalar])


def _halved(value: Floats, r: Ints, s: Ints) -> Floats:
    """The entries of F, from the coefficients of ⟨F, X⟩."""
    return np.where(r == s, value, value / 2)


def _objective(model: Model, variables: _Space) -> Iterator[str]:
    j = np.flatnonzero(model.c)
    square = variables.in_matrix(j)
    matrix, r, s = variables.entry(j[square])
    yield from _section("OBJFCOORD", matrix, r, s, _halved(model.c[j[square]], r, s))
    yield from _section("OBJACOORD", variables.scalar(j[~square]), model.c[j[~square]])
    if model.offset:
        yield f"\nOBJBCOORD\n{float(model.offset)}\n"


def _constraints(model: Model, variables: _Space, rows: _Space) -> Iterator[str]:
    A = model.A.tocoo()
    matrix_row, matrix_variable = rows.in_matrix(A.row), variables.in_matrix(A.col)
    constants = np.flatnonzero(model.b)
    square = rows.in_matrix(constants)

    part = matrix_variable
    matrix, r, s = variables.entry(A.col[part])
    yield from _section("FCOORD", rows.scalar(A.row[part]), matrix, r, s, _halved(A.data[part], r, s))
    part = ~matrix_row & ~matrix_variable
    yield from _section("ACOORD", rows.scalar(A.row[part]), variables.scalar(A.col[part]), A.data[part])
    yield from _section("BCOORD", rows.scalar(constants[~square]), model.b[constants[~square]])
    part = matrix_row
    matrix, r, s = rows.entry(A.row[part])
    yield from _section("HCOORD", matrix, variables.scalar(A.col[part]), r, s, A.data[part])
    yield from _section("DCOORD", *rows.entry(constants[square]), model.b[constants[square]])
