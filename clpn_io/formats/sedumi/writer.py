"""A model as a SeDuMi file: minimise c·x with Ax = b and x in K."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints, spans
from clpn_io.files.errors import InputError
from clpn_io.formats.lines import bound_notes
from clpn_io.formats.sedumi.cones import FIELDS, Cones
from clpn_io.formats.sedumi.matfile import mat_bytes
from clpn_io.model import Blocks, Kind, Model
from clpn_io.model.quadratic import without_quadratic

#: The most bytes that one variable may take in a MAT-file of version 7, and what a sparse entry takes there.
_LARGEST_VARIABLE, _ENTRY_BYTES = (1 << 31) - 1, 12


def sedumi_bytes(model: Model) -> tuple[list[bytes], list[str]]:
    """The file's content, and notes on how it relates to the model. The file holds them too, as `notes`."""
    _require_expressible(model)
    model, notes = without_quadratic(model)
    notes += bound_notes(model)
    if model.complex_form:
        notes.append(
            "The complex problem is written in its real form, with a block of order 2n for a Hermitian one."
        )
    if model.maximize:
        notes.append(
            "SeDuMi minimises, so the objective is negated, and the file's optimum is minus the model's."
        )
        model = replace(model, c=0.0 - model.c, offset=-model.offset, maximize=False)
    if model.offset:
        notes.append(
            "The objective's constant is the cost of a new nonnegative variable, which a row fixes at 1."
        )
        model = _with_constant_variable(model)
    if (model.rows.kinds != Kind.ZERO).any():
        notes.append("Each row that is no equation got a slack variable in its cone.")
    if (model.variables.kinds == Kind.NONPOS).any():
        notes.append("Each nonpositive variable is negated.")
    model = _with_equations_only(model)
    kinds = _sedumi_kinds(model.variables)
    order = np.argsort(kinds, kind="stable")
    if (np.diff(order) < 0).any():
        notes.append(
            "The variables are sorted by cone, in the order f, l, q, r, s, and otherwise keep their order."
        )
    blocks = Blocks(kinds[order], model.variables.dims[order])
    in_full = _in_full(blocks, spans(model.variables.starts[order], model.variables.sizes[order]))
    At = sparse.csc_array((model.A @ in_full).T)
    if _ENTRY_BYTES * At.nnz > _LARGEST_VARIABLE:
        raise InputError(
            "cannot write: the matrix is past the 2 GiB that a MAT-file of version 7 allows",
            model.source.path,
        )
    At.sort_indices()
    K = {name: blocks.dims[blocks.kinds == kind].astype(float) for name, kind in FIELDS.items()}
    content: dict[str, object] = {
        "At": At,
        "b": (0.0 - model.b).reshape(-1, 1),
        "c": sparse.csc_array((sparse.csr_array(model.c[None]) @ in_full).T).sorted_indices(),
        "K": {name: sizes.sum() if name in "fl" else sizes[None] for name, sizes in K.items()},
    }
    if notes:
        content["notes"] = " ".join(notes)
    return [mat_bytes(content)], notes


def _require_expressible(model: Model) -> None:
    source = model.source
    if len(model.integers):
        raise InputError(
            "a SeDuMi file has no integer marks; write MPS, CBF or SDPA instead",
            source.path,
            source.integer_line,
        )
    if (np.append(model.variables.kinds, model.rows.kinds) >= Kind.EXP).any():
        raise InputError(
            "SeDuMi has no exponential or power cones; write CBF instead", source.path, source.cone_line
        )


def _joined(first: Blocks, kinds: Ints, dims: Ints) -> Blocks:
    return Blocks(np.append(first.kinds, kinds), np.append(first.dims, dims))


def _with_constant_variable(model: Model) -> Model:
    one = np.ones(1, dtype=np.int64)
    return replace(
        model,
        c=np.append(model.c, model.offset),
        offset=0.0,
        A=sparse.block_diag([model.A, sparse.eye_array(1)], "csr"),
        b=np.append(model.b, -1.0),
        variables=_joined(model.variables, one * Kind.NONNEG, one),
        rows=_joined(model.rows, one * Kind.ZERO, one),
    )


def _with_equations_only(model: Model) -> Model:
    """A row g in a cone becomes g − s = 0. A nonpositive variable is negated, and a row fixes a zero one."""
    rows = model.rows
    slacked = rows.kinds != Kind.ZERO
    slacks = -sparse.eye_array(rows.size, format="csc")[:, np.flatnonzero(np.repeat(slacked, rows.sizes))]
    variables = _joined(model.variables, rows.kinds[slacked], rows.dims[slacked])
    kinds = np.repeat(variables.kinds, variables.sizes)
    signs, zeros = np.where(kinds == Kind.NONPOS, -1.0, 1.0), np.flatnonzero(kinds == Kind.ZERO)
    fixing = sparse.csr_array(
        (np.ones(len(zeros)), zeros, np.arange(len(zeros) + 1)), (len(zeros), len(kinds))
    )
    A = sparse.vstack([sparse.hstack([model.A, slacks], "csr"), fixing], "csr")
    A.data *= signs[A.indices]
    return replace(
        model,
        c=signs * np.append(model.c, np.zeros(slacks.shape[1])),
        A=A,
        b=np.append(model.b, np.zeros(len(zeros))),
        variables=variables,
        rows=Blocks.of((Kind.ZERO, A.shape[0])),
    )


def _sedumi_kinds(blocks: Blocks) -> Ints:
    """SeDuMi refuses a Lorentz or a rotated cone with nothing under its norm. Such a cone is nonnegative."""
    kinds, dims = blocks.kinds, blocks.dims
    bare = ((kinds == Kind.LORENTZ) & (dims == 1)) | ((kinds == Kind.ROTATED) & (dims == 2))
    return np.select([bare | (kinds == Kind.NONPOS), kinds == Kind.ZERO], [Kind.NONNEG, Kind.FREE], kinds)


def _in_full(blocks: Blocks, origins: Ints) -> sparse.csr_array:
    """The model's coordinates in terms of SeDuMi's x. Off a diagonal, one is the mean of two entries."""
    cones = Cones.real(blocks)
    weights, length = blocks.weights(), int(cones.starts[-1])
    entries, places, _ = zip(*cones.terms(np.arange(length)), strict=True)
    coordinates = np.concatenate(places)
    data = 1 / weights[coordinates], (origins[coordinates], np.concatenate(entries))
    return sparse.csr_array(data, shape=(blocks.size, length))
