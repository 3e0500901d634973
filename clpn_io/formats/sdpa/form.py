"""A model restated, exactly, as one of the two sides of an SDPA problem.

vector side   minimise c·x      with  x1 F1 + ... + xm Fm − F0 ⪰ 0
matrix side   maximise F0•Y     with  Fi•Y = ci  and  Y ⪰ 0
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_io.files.errors import InputError
from clpn_io.formats.cone_names import CONE_NAMES
from clpn_io.formats.sdpa import notes as sdpa_notes
from clpn_io.formats.sdpa.embedding import Embedding
from clpn_io.model import Blocks, Kind, Model, Source
from clpn_io.model.sizes import size_fault


@dataclass(frozen=True)
class SdpaForm:
    blocks: Blocks
    c: Floats
    #: Row k holds the entries of Fk, for k from 0 to m.
    matrices: sparse.csr_array
    #: The members of x that are marked as integer, from 0.
    integers: Ints
    #: The way back to the model, in words. There are none where the model is already in this form.
    notes: tuple[str, ...]

    def vector_side(self, source: Source) -> Model:
        return Model(
            replace(source, format="cbf"),
            maximize=False,
            c=self.c,
            offset=0.0,
            A=sparse.csr_array(self.matrices[1:].T),
            b=-self.matrices[:1].toarray()[0],
            variables=Blocks.of((Kind.FREE, len(self.c))),
            rows=self.blocks,
            integers=self.integers,
        )


def sdpa_form(model: Model) -> SdpaForm:
    _refuse_nonsymmetric(model)
    on_vector_side = _prefers_vector_side(model)
    sign = 1.0 if model.maximize != on_vector_side else -1.0
    with np.errstate(over="ignore"):
        form = (_vector_side if on_vector_side else _matrix_side)(model, sign)
    if not np.isfinite(form.matrices.data).all():
        raise InputError("cannot write SDPA: a value is too large to double", model.source.path)
    # A model that is already SDPA's is left as it is, even where CSDP would refuse it.
    if model.offset or (form.notes and not len(form.c)) or not len(form.blocks):
        form = _with_constant(form, sign * model.offset)
    if form.notes:
        form = _without_empty_matrices(form)
        form = replace(form, notes=(sdpa_notes.objective(sign), *form.notes))
    form.matrices.sort_indices()
    return form


def _refuse_nonsymmetric(model: Model) -> None:
    kinds = np.concatenate([model.variables.kinds, model.rows.kinds])
    if len(found := kinds[kinds >= Kind.EXP]):
        family = "exponential" if found[0] < Kind.POW else "power"
        raise InputError(
            f"SDPA cannot hold the {family} cone {CONE_NAMES[Kind(found[0])]}; write .cbf or .h5 instead",
            model.source.path,
            model.source.cone_line,
        )


def _count(blocks: Blocks, kind: Kind) -> int:
    return int(blocks.sizes[blocks.kinds == kind].sum())


def _prefers_vector_side(model: Model) -> bool:
    """Whether the model is better written as SDPA's vector side than as its matrix side."""
    if model.source.format == "sdpa":
        return False
    if len(model.integers):
        return True
    variables, rows = model.variables, model.rows
    # On the vector side, an equality must be split into two inequalities. On the matrix side, a free variable
    # must be split into two nonnegative ones. Either split leaves the problem or its dual without an interior
    # point, which solvers dislike. A matrix on the wrong side is costly too, because it needs one Fi for each
    # of its entries.
    vector_splits = _count(rows, Kind.ZERO) + _count(variables, Kind.ZERO)
    matrix_splits = _count(variables, Kind.FREE)
    # Where it costs nothing, we take the side with the model's sense, whose optimum has the same sign.
    if model.maximize and not matrix_splits and not _count(rows, Kind.PSD):
        return False
    if not model.maximize and not vector_splits and not _count(variables, Kind.PSD):
        return True
    vector_cost = variables.size + 2 * vector_splits
    matrix_cost = rows.size - _count(rows, Kind.FREE) + 2 * matrix_splits
    return vector_cost < matrix_cost or (vector_cost == matrix_cost and not model.maximize)


def _embed(model: Model, kinds: Ints, dims: Ints) -> tuple[Blocks, sparse.csr_array]:
    # An SDPA model keeps its blocks, so that their numbers still mean the same.
    embedding = Embedding(Blocks(kinds, dims), merged=model.source.format != "sdpa")
    blocks = embedding.blocks()
    if fault := size_fault(blocks):
        raise InputError(f"cannot write SDPA: {fault[1]}; write .cbf or .h5 instead", model.source.path)
    return blocks, embedding.transpose()


def _row(values: Floats) -> sparse.csr_array:
    return sparse.csr_array(values[np.newaxis])


def _vector_side(model: Model, sign: float) -> SdpaForm:
    """The model as the vector side, whose x is the model's variables.

    The blocks hold E (A x + b, x), where E is the map of `embedding.py` from cones to matrices.
    """
    variables, rows = model.variables, model.rows
    blocks, images = _embed(
        model, np.append(rows.kinds, variables.kinds), np.append(rows.dims, variables.dims)
    )
    terms = sparse.block_array(
        [[_row(-model.b), None], [model.A.T, sparse.eye_array(variables.size)]], format="csr"
    )
    return SdpaForm(blocks, sign * model.c, terms @ images, model.integers, sdpa_notes.vector_side(model))


def _matrix_side(model: Model, sign: float) -> SdpaForm:
    """The model as the matrix side.

    Each inequality gets a slack s = A x + b. With E as the map of `embedding.py` for the dual cones, (x, s)
    is the adjoint of E applied to Y. It lies in the model's cones whenever Y ⪰ 0.
    """
    variables, rows = model.variables, model.rows
    slack = (rows.kinds != Kind.ZERO) & (rows.kinds != Kind.FREE)
    cones = Blocks(np.append(variables.kinds, rows.kinds[slack]), np.append(variables.dims, rows.dims[slack]))
    duals = np.select(
        [cones.kinds == Kind.FREE, cones.kinds == Kind.ZERO], [Kind.ZERO, Kind.FREE], cones.kinds
    )
    blocks, images = _embed(model, duals, cones.dims)

    # An equality is A x = −b. A row with a slack is s − A x = b, so that an upper bound reads X + S = U.
    has_slack = np.repeat(slack, rows.sizes)
    signs = np.where(has_slack, -1.0, 1.0)
    kept = np.flatnonzero(np.repeat(rows.kinds != Kind.FREE, rows.sizes))
    slacks = sparse.eye_array(rows.size, format="csc")[:, np.flatnonzero(has_slack)]
    terms = sparse.block_array(
        [[_row(sign * model.c), None], [sparse.diags_array(signs) @ model.A, slacks]], format="csr"
    )[np.append(0, kept + 1)]
    terms.data /= cones.weights()[terms.indices]
    return SdpaForm(
        blocks, (-signs * model.b)[kept], terms @ images, model.integers, sdpa_notes.matrix_side(model)
    )


def _with_diagonal(form: SdpaForm, entries: sparse.csr_array, note: str) -> SdpaForm:
    """Append diagonal entries, one for each column of `entries`, to the last block if that is diagonal."""
    kinds, dims = form.blocks.kinds, form.blocks.dims.copy()
    if not len(kinds) or kinds[-1] == Kind.PSD:
        kinds, dims = np.append(kinds, Kind.NONNEG), np.append(dims, 0)
    dims[-1] += entries.shape[1]
    matrices = sparse.hstack([form.matrices, entries], format="csr")
    return replace(form, blocks=Blocks(kinds, dims), matrices=matrices, notes=(*form.notes, note))


def _with_constant(form: SdpaForm, constant: float) -> SdpaForm:
    """Add a constant to the objective, for which SDPA has no place.

    A new variable t has the cost 1 and the bound t ≥ constant, which raises both sides' optimum by it.
    """
    m = len(form.c) + 1
    matrices = sparse.vstack([form.matrices, sparse.csr_array((1, form.blocks.size))], format="csr")
    entries = sparse.csr_array(([constant, 1.0], ([0, m], [0, 0])), shape=(m + 1, 1))
    entries.eliminate_zeros()
    longer = replace(form, c=np.append(form.c, 1.0), matrices=matrices)
    return _with_diagonal(longer, entries, sdpa_notes.constant(m, constant))


def _without_empty_matrices(form: SdpaForm) -> SdpaForm:
    """CSDP refuses an Fi with no entries, so its xi gets bounds that change neither optimum nor status.

    They are −1 ≤ xi ≤ 1 where ci = 0. Otherwise both are on the side where the objective gets worse.
    """
    empty = np.flatnonzero(np.diff(form.matrices.indptr)[1:] == 0)
    if not len(empty):
        return form
    slope = np.sign(form.c[empty])
    coefficients = np.column_stack([np.where(slope, -slope, 1.0), np.where(slope, -slope, -1.0)]).ravel()
    count = len(coefficients)
    values = np.append(np.full(count, -1.0), coefficients)
    places = np.append(np.zeros(count, dtype=np.int64), np.repeat(empty + 1, 2)), np.tile(np.arange(count), 2)
    entries = sparse.csr_array((values, places), shape=(len(form.c) + 1, count))
    return _with_diagonal(form, entries, sdpa_notes.empty_matrices(len(empty)))
