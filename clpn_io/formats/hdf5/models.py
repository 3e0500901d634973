"""The group /model, which a model file and a result file both have."""

import os
from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from itertools import chain, islice
from math import prod

import h5py
import numpy as np
from scipy import sparse

from clpn_core.arrays import Ints, packed_size
from clpn_core.linalg.convexity import require_convex
from clpn_core.linalg.square_root import NotConvexError
from clpn_io.files import limits
from clpn_io.formats import table
from clpn_io.formats.hdf5 import store
from clpn_io.model import Blocks, ComplexForm, DeclaredBound, Group, Kind, Model, Source


def model_bytes(model: Model) -> tuple[list[bytes], list[str]]:
    """The content of a model file. It holds any model as it stands, so there are no notes."""
    image = BytesIO()
    with store.building(image, "model") as file:
        put_model(file, model)
    return [image.getvalue()], []


def read_model_h5(path: str | os.PathLike[str]) -> Model:
    """The model of a model file or of a result file. Messages about it will cite this file."""
    with store.reading(path) as file:
        model = get_model(file)
    return replace(model, source=Source(os.fspath(path), model.source.format))


def holds_result(path: str | os.PathLike[str]) -> bool:
    with store.reading(path) as file:
        return store.word(file, "content", ("model", "result")) == "result"


def put_model(file: h5py.File, model: Model) -> None:
    group = file.create_group("model")
    group.attrs["source"] = store.storable(model.source.path)
    group.attrs["format"] = model.source.format
    group.attrs["sense"] = "max" if model.maximize else "min"
    group.attrs["offset"] = float(model.offset)
    store.put_strings(group, "loaded", model.source.loaded)
    store.put_repetitive(group, "c", model.c)
    store.put_repetitive(group, "b", model.b)
    group["integers"] = model.integers
    _put_matrix(group.create_group("A"), model.A)
    if model.Q is not None and model.Q.nnz:
        file.attrs["format_version"] = store.QUADRATIC_VERSION
        _put_matrix(group.create_group("Q"), model.Q)
    if model.source.format in ("mps", "sedumi"):
        file.attrs["format_version"] = store.QUADRATIC_VERSION
    if model.complex_form:
        _put_complex(group.create_group("complex"), model.complex_form)
    _put_blocks(group.create_group("variables"), model.variables, model.variable_groups)
    _put_blocks(group.create_group("rows"), model.rows, model.row_groups)
    declared = group.create_group("declared")
    put_runs(declared, model.declared)
    declared["upper"] = np.array([bound.side == "upper" for bound in model.declared], dtype=np.int8)


def get_model(file: h5py.File) -> Model:
    group = store.subgroup(file, "model")
    format = store.word(group, "format", table.source_names())
    variables, variable_groups = _get_blocks(store.subgroup(group, "variables"))
    rows, row_groups = _get_blocks(store.subgroup(group, "rows"))
    model = Model(
        source=Source(str(group.attrs["source"]), format, loaded=tuple(store.strings(group, "loaded"))),
        maximize=store.word(group, "sense", ("min", "max")) == "max",
        c=store.floats(group, "c", variables.size),
        offset=float(group.attrs["offset"]),
        A=_get_matrix(store.subgroup(group, "A"), rows.size, variables.size),
        b=store.floats(group, "b", rows.size),
        variables=variables,
        rows=rows,
        integers=store.ints(group, "integers", below=(rows if format == "sdpa" else variables).size),
        variable_groups=variable_groups,
        row_groups=row_groups,
        declared=_get_declared(store.subgroup(group, "declared"), rows.size),
        Q=_get_quadratic(store.subgroup(group, "Q"), variables.size) if "Q" in group else None,
        complex_form=_get_complex(store.subgroup(group, "complex"), variables, rows)
        if "complex" in group
        else None,
    )
    if model.Q is not None:
        _require_convex(-model.Q if model.maximize else model.Q)
    finite = all(np.isfinite(part).all() for part in (model.c, model.offset, model.A.data, model.b))
    store.require(finite, "the model holds NaN or infinity")
    return model


def put_runs(group: h5py.Group, runs: Sequence[Group] | Sequence[DeclaredBound]) -> None:
    """Named runs of coordinates, as three columns."""
    store.put_strings(group, "name", [run.name for run in runs])
    group["start"] = np.array([run.start for run in runs], dtype=np.int64)
    group["stop"] = np.array([run.stop for run in runs], dtype=np.int64)


def _get_runs(group: h5py.Group, size: int) -> list[tuple[str, int, int]]:
    names = store.strings(group, "name")
    starts, stops = (store.ints(group, end, len(names), below=size + 1) for end in ("start", "stop"))
    store.require((starts <= stops).all(), f"a run in {group.name} stops before it starts")
    return list(zip(names, starts.tolist(), stops.tolist(), strict=True))


def _put_blocks(group: h5py.Group, blocks: Blocks, groups: Sequence[Group]) -> None:
    group["kinds"], group["dims"] = blocks.kinds.astype(np.int8), blocks.dims
    weights = [blocks.powers[block] for block in _power_blocks(blocks.kinds)]
    group["power_counts"] = np.array([len(each) for each in weights], dtype=np.int64)
    group["power_weights"] = np.fromiter(chain.from_iterable(weights), dtype=np.float64)
    names = group.create_group("names")
    put_runs(names, groups)
    names["symmetric"] = np.array([each.symmetric for each in groups], dtype=np.int8)
    names["ndim"] = np.array([len(each.shape) for each in groups], dtype=np.int8)
    names["shapes"] = np.fromiter(chain.from_iterable(each.shape for each in groups), dtype=np.int64)


def _get_blocks(group: h5py.Group) -> tuple[Blocks, tuple[Group, ...]]:
    kinds = store.ints(group, "kinds", below=len(Kind))
    dims = store.ints(group, "dims", len(kinds), below=limits.MAX_COORDINATES + 1)
    least = np.select([np.isin(kinds, (Kind.EXP, Kind.EXP_DUAL)), kinds == Kind.ROTATED], [3, 2], 1)
    store.require((dims >= least).all(), f"a cone in {group.name} is too small for its kind")
    powered = _power_blocks(kinds)
    counts = store.ints(group, "power_counts", len(powered)).tolist()
    weights = iter(store.floats(group, "power_weights", sum(counts)).tolist())
    powers = {block: tuple(islice(weights, count)) for block, count in zip(powered, counts, strict=True)}
    blocks = Blocks(kinds, dims, powers)
    within = blocks.sizes.sum(dtype=np.float64) <= limits.MAX_COORDINATES
    store.require(within, f"{group.name} is past the limit of {limits.MAX_COORDINATES:,} coordinates")
    return blocks, _get_groups(store.subgroup(group, "names"), blocks.size)


def _power_blocks(kinds: Ints) -> list[int]:
    return np.flatnonzero(np.isin(kinds, (Kind.POW, Kind.POW_DUAL))).tolist()


def _get_groups(group: h5py.Group, size: int) -> tuple[Group, ...]:
    runs = _get_runs(group, size)
    flags = store.ints(group, "symmetric", len(runs)).tolist()
    ndims = store.ints(group, "ndim", len(runs)).tolist()
    lengths = iter(store.ints(group, "shapes", sum(ndims)).tolist())
    groups = []
    for (name, start, stop), symmetric, ndim in zip(runs, flags, ndims, strict=True):
        shape = tuple(islice(lengths, ndim))
        square = ndim == 2 and shape[0] == shape[1]
        count = packed_size(shape[0]) if symmetric and square else prod(shape)
        store.require(count == stop - start and (square or not symmetric), f"{name} does not fit its shape")
        groups.append(Group(name, start, stop, shape, bool(symmetric)))
    return tuple(groups)


def _get_declared(group: h5py.Group, size: int) -> tuple[DeclaredBound, ...]:
    runs = _get_runs(group, size)
    uppers = store.ints(group, "upper", len(runs)).tolist()
    return tuple(
        DeclaredBound(name, "upper" if upper else "lower", start, stop)
        for (name, start, stop), upper in zip(runs, uppers, strict=True)
    )


def _put_complex(group: h5py.Group, form: ComplexForm) -> None:
    group["kinds"], group["dims"] = form.blocks.kinds.astype(np.int8), form.blocks.dims
    group["entries"], group["hermitian"], group["rows"] = form.entries, form.hermitian, form.rows


def _get_complex(group: h5py.Group, variables: Blocks, rows: Blocks) -> ComplexForm:
    kinds = store.ints(group, "kinds", below=Kind.PSD + 1)
    blocks = Blocks(kinds, store.ints(group, "dims", len(kinds), below=limits.MAX_COORDINATES + 1))
    entries = store.ints(group, "entries", below=int(blocks.dims[kinds != Kind.PSD].sum()))
    hermitian, complex_rows = store.ints(group, "hermitian", below=len(kinds)), store.ints(group, "rows")
    real = Blocks(kinds, blocks.dims * (1 + np.isin(np.arange(len(kinds)), hermitian)))
    fits = real.size + len(entries) == variables.size and (complex_rows < rows.size - len(complex_rows)).all()
    store.require(fits and (kinds[hermitian] == Kind.PSD).all(), f"{group.name} does not fit the model")
    return ComplexForm(blocks, entries, hermitian, complex_rows)


def _put_matrix(group: h5py.Group, matrix: sparse.csr_array) -> None:
    group.attrs["shape"] = matrix.shape
    group["data"], group["indices"] = matrix.data, matrix.indices
    store.put_repetitive(group, "indptr", matrix.indptr)


def _get_quadratic(group: h5py.Group, size: int) -> sparse.csr_array:
    Q = _get_matrix(group, size, size)
    store.require(np.isfinite(Q.data).all(), "the model holds NaN or infinity")
    store.require(not (Q != Q.T).nnz, f"{group.name} is not symmetric")
    return Q


def _require_convex(Q: sparse.csr_array) -> None:
    """The solver trusts Q, and would call a saddle point optimal."""
    try:
        require_convex(Q)
    except NotConvexError:
        store.require(False, "/model/Q makes the problem nonconvex")


def _get_matrix(group: h5py.Group, rows: int, columns: int) -> sparse.csr_array:
    data = store.floats(group, "data")
    indices = store.ints(group, "indices", len(data), below=columns)
    starts = store.ints(group, "indptr", rows + 1)
    rising = starts[0] == 0 and starts[-1] == len(data) and (np.diff(starts) >= 0).all()
    store.require(rising, f"{group.name}/indptr does not rise from 0 to the number of entries")
    matrix = sparse.csr_array((data, indices, starts), shape=(rows, columns))
    matrix.sum_duplicates()
    store.require(matrix.nnz == len(data), f"{group.name} gives a position twice")
    matrix.eliminate_zeros()
    return matrix
