"""SeDuMi files, whose problem is to minimise c·x with Ax = b and x in K.

With complex data the objective is Re(cᴴx) and the rows are Re(Ax) = Re(b). The rows that are complex also
have Im(Ax) = Im(b), and those equations come last.
"""

import warnings
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from clpn_core.arrays import scattered
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.limits import MAX_COORDINATES
from clpn_io.files.words import listed
from clpn_io.formats.sedumi.cones import Cones, foreign_fields, indices, read_cones
from clpn_io.formats.sedumi.matfile import matrix, read_variables, vector
from clpn_io.formats.sedumi.values import Value
from clpn_io.model import Blocks, ComplexForm, Kind, Model, Source

#: A message lists this many of a file's variables.
_MOST_NAMES = 8


def read_sedumi(path: str) -> Model:
    stored = read_variables(path)
    variables = problem_in(stored)
    if variables is None:
        found = listed([name for name in stored if name], _MOST_NAMES) or "no variables"
        raise InputError(
            f"a SeDuMi file needs the variables A or At, b, c and K, and this one has {found}", path
        )
    return _model(variables, path)


def problem_in(variables: Mapping[str, Value]) -> Mapping[str, Value] | None:
    """The variables that state the problem: the file's own, or the fields of the one struct that has them."""
    if "A" in variables or "At" in variables:
        return variables
    structs = [
        each for each in variables.values() if isinstance(each, Mapping) and ("A" in each or "At" in each)
    ]
    return structs[0] if len(structs) == 1 else None


def _model(variables: Mapping[str, Value], path: str) -> Model:
    if "blk" in variables and "K" not in variables:
        raise InputError("this file has blk in place of K, so it is SDPT3's and not SeDuMi's", path)
    cost = "C" if "C" in variables and "c" not in variables else "c"
    if missing := [name for name in ("b", cost, "K") if name not in variables]:
        cure = "; for a linear program in x >= 0, set K.l to the length of x" if "K" in missing else ""
        raise InputError(f"the file lacks {' and '.join(missing)}, which a SeDuMi problem needs{cure}", path)
    K = variables["K"]
    if not isinstance(K, Mapping):
        raise InputError("K must be one struct, with fields such as K.l and K.s", path)
    cones = read_cones(K, path)
    length, foreign = int(cones.starts[-1]), ", ".join(foreign_fields(K))
    try:
        A = _constraints(variables, length, path)
    except InputError as error:
        if foreign:
            raise InputError(
                f"{error.message}; clpn does not read {foreign}, which SeDuMi lacks", path
            ) from None
        raise
    if foreign:
        _warn(f"{foreign} is not part of SeDuMi's K, so it is left out", path)
    if A.shape[0] > MAX_COORDINATES:
        raise InputError(f"there are {A.shape[0]} rows, and the limit is {MAX_COORDINATES}", path)
    b = _sized(variables["b"], "b", A.shape[0], "A has that many rows", path).toarray()[:, 0]
    c = _sized(variables[cost], cost, length, "K describes that many", path).T.conj()

    complex_rows = np.union1d(indices(K, "ycomplex", len(b), "rows", path), np.flatnonzero(b.imag))
    _doubt_imaginary_parts(c, A, cones, complex_rows, path)
    rows = _on_coordinates(A, cones, path)
    if len(complex_rows):
        rows = sparse.vstack([rows.real, rows[complex_rows].imag], "csr")
    rows = sparse.csr_array(rows.real, copy=np.iscomplexobj(rows.data))
    rows.eliminate_zeros()
    costs = _on_coordinates(c, cones, path)
    form = ComplexForm(cones.stated, cones.complex_entries, np.flatnonzero(cones.hermitian), complex_rows)
    return Model(
        Source(path, "sedumi"),
        maximize=False,
        c=scattered(cones.blocks.size, costs.indices, costs.data.real),
        offset=0.0,
        A=rows,
        b=0.0 - np.append(b.real, b.imag[complex_rows]),
        variables=cones.blocks,
        rows=Blocks.of((Kind.ZERO, rows.shape[0])) if rows.shape[0] else Blocks.of(),
        complex_form=form if len(form.entries) or len(form.hermitian) or len(form.rows) else None,
    )


def _constraints(variables: Mapping[str, Value], length: int, path: str) -> sparse.coo_array:
    """The matrix with a row for each constraint. As in SeDuMi, its shape says whether it is transposed."""
    found = [
        _upright(matrix(variables[name], name, path), name, length, path)
        for name in ("At", "A")
        if name in variables
    ]
    found = [each for each in found if each.shape[0]] or found
    if len(found) > 1 and (found[0].shape != found[1].shape or (found[0] - found[1]).count_nonzero()):
        raise InputError(
            "the file has both A and At, and they differ; keep the one that states the problem", path
        )
    return found[0]


def _upright(A: sparse.coo_array, name: str, length: int, path: str) -> sparse.coo_array:
    choices = [A, A.T.conj()] if name == "A" else [A.T.conj(), A]
    for choice in choices:
        if choice.shape[1] == length:
            return choice
    if A.shape == (0, 0):
        return sparse.coo_array((0, length))
    raise InputError(f"{name} is {A.shape[0]}×{A.shape[1]}, but K describes an x of {length} entries", path)


def _sized(value: Value, name: str, length: int, reason: str, path: str) -> sparse.coo_array:
    """A vector as a column. As in SeDuMi, 0 and [] stand for zeros."""
    column = vector(value, name, path)
    if column.shape[0] <= 1 and not column.data.any():
        return sparse.coo_array((length, 1))
    if column.shape[0] != length:
        raise InputError(f"{name} has {column.shape[0]} entries and needs {length}, as {reason}", path)
    return column


def _on_coordinates(rows: sparse.coo_array, cones: Cones, path: str) -> sparse.csr_array:
    """Linear functions of SeDuMi's x, as functions of the model's coordinates.

    The entries (i, j) and (j, i) of a real matrix are one coordinate, so their coefficients are added. A
    coefficient matrix thus acts through its symmetric part.
    """
    terms = cones.terms(rows.col.astype(np.int64))
    data = np.concatenate([rows.data[k] * factor for k, _, factor in terms])
    places = np.concatenate([rows.row[k] for k, _, _ in terms]), np.concatenate([term[1] for term in terms])
    result = sparse.csr_array((data, places), shape=(rows.shape[0], cones.blocks.size))
    if not np.isfinite(result.data).all():
        raise InputError("the coefficients of a matrix entry and its mirror entry add up to infinity", path)
    return result


def _doubt_imaginary_parts(
    c: sparse.coo_array, A: sparse.coo_array, cones: Cones, complex_rows: np.ndarray, path: str
) -> None:
    idle = np.append(c.col[c.data.imag != 0], A.col[(A.data.imag != 0) & ~np.isin(A.row, complex_rows)])
    if len(idle := idle[~cones.is_complex(idle)]):
        _warn(
            f"x({idle.min() + 1}) has a complex coefficient but is real, so only the real part acts; "
            "K.scomplex and K.xcomplex make variables complex",
            path,
        )


def _warn(message: str, path: str) -> None:
    warnings.warn(str(InputError(message, path)), InputWarning, stacklevel=3)
