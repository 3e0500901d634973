"""A problem from arrays, in SCS's conventions: minimise ½xᵀPx + c·x with b − Ax in a product of cones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, spans
from clpn_core.cached import cached_property
from clpn_core.linalg.convexity import require_convex
from clpn_core.linalg.sparse_ops import row_counts, with_data
from clpn_core.linalg.square_root import NotConvexError
from clpn_io.files.suggestions import nearest
from clpn_io.model import Blocks, Kind, Model, Source, boxes, given
from clpn_io.model.given import ArrayError
from clpn_io.model.sizes import size_fault

#: In the order of their rows. `f` is an older name for `z`.
_KEYS = ("z", "f", "l", "q", "s", "ep", "ed", "p")


@dataclass(frozen=True, eq=False)
class Rows:
    """The model's rows. Row i is the caller's row `order[i]`, divided by `roots[i]`."""

    blocks: Blocks
    order: Ints

    @cached_property
    def roots(self) -> Floats:
        """The caller multiplies the entries off a matrix's diagonal by √2, and a model does not."""
        return np.sqrt(self.blocks.weights())

    def to_model(self, v: Floats) -> Floats:
        return v[self.order] / self.roots

    def to_caller(self, v: Floats) -> Floats:
        """Leaves out the rows of declared bounds."""
        out = np.empty(len(self.order))
        out[self.order] = v[: len(out)] * self.roots
        return out


def rows_of(cones: object) -> Rows:
    if not isinstance(cones, Mapping):
        raise ArrayError(f'cones must be a dict such as {{"z": 1, "l": 4}}, not a {type(cones).__name__}')
    for key in cones:
        if key in ("bl", "bu"):
            raise ArrayError(f"cones has {key!r}, but there is no box cone: use bounds=(lower, upper)")
        if key not in _KEYS:
            raise ArrayError(f"cones has the unknown key {key!r}{nearest(str(key), _KEYS)}")
    count = {key: _whole(key, cones.get(key, 0)) for key in ("z", "f", "l", "ep", "ed")}
    sizes = {key: [_whole(key, size) for size in _listed(cones, key)] for key in ("q", "s")}
    exponents = _listed(cones, "p")
    for exponent in exponents:
        if not (isinstance(exponent, Real) and 0 < abs(float(exponent)) < 1):
            raise ArrayError(f"cones['p'] has {exponent!r}, and takes sizes strictly between 0 and 1")
    listed = [(Kind.ZERO, count["z"] + count["f"]), (Kind.NONNEG, count["l"])]
    listed += [(Kind.LORENTZ, size) for size in sizes["q"]] + [(Kind.PSD, size) for size in sizes["s"]]
    listed += [(Kind.EXP, 3)] * count["ep"] + [(Kind.EXP_DUAL, 3)] * count["ed"]
    listed += [(Kind.POW if exponent > 0 else Kind.POW_DUAL, 3) for exponent in exponents]
    stated = Blocks.of(*(block for block in listed if block[1]))
    if fault := size_fault(stated):
        raise ArrayError(f"cones: {fault[1]}")
    # A model has its matrices last, and the bounding coordinate of an exponential cone first.
    moved = np.argsort(stated.kinds == Kind.PSD, kind="stable")
    blocks, order = (
        Blocks(stated.kinds[moved], stated.dims[moved]),
        spans(stated.starts[moved], stated.sizes[moved]),
    )
    first = blocks.starts[:-1][np.isin(blocks.kinds, (Kind.EXP, Kind.EXP_DUAL))]
    order[first], order[first + 2] = order[first + 2], order[first]
    weights = [(abs(float(exponent)), 1 - abs(float(exponent))) for exponent in exponents]
    powers = dict(zip(np.flatnonzero(blocks.kinds >= Kind.POW).tolist(), weights, strict=True))
    return Rows(replace(blocks, powers=powers), order)


def _whole(key: str, value: object) -> int:
    if not (isinstance(value, Real) and float(value) >= 0 and float(value) % 1 == 0):
        raise ArrayError(f"cones[{key!r}] has {value!r}, where a whole number from 0 belongs")
    return int(float(value))


def _listed(cones: Mapping[str, Any], key: str) -> list[Any]:
    value = cones.get(key)
    return [] if value is None else np.ravel(np.asarray(value, dtype=object)).tolist()


@dataclass(frozen=True, eq=False)
class Arrays:
    """The caller's data, checked and copied. Only `A` and `b` are in the model's rows and signs already."""

    rows: Rows
    c: Floats
    A: sparse.csr_array
    b: Floats
    P: sparse.csr_array | None = None
    bounds: tuple[Floats, Floats] | None = None
    integers: Ints | None = None

    @classmethod
    def of(cls, c: object, a: object, b: object, cones: object, integers: object) -> "Arrays":
        rows, costs = rows_of(cones), given.vector("c", c)
        m, n = rows.blocks.size, len(costs)
        blank = cls(rows, costs, sparse.csr_array((m, n)), np.zeros(m), integers=_marks(integers, n))
        if m and (a is None or b is None):
            raise ArrayError(f"{'A' if a is None else 'b'} is missing, and the cones have {m} rows")
        return blank.changed(a=a, b=b)

    def changed(
        self, c: object = None, a: object = None, b: object = None, p: object = None, bounds: object = None
    ) -> "Arrays":
        """With the arrays that are not None replaced."""
        (m, n), rows, new = self.A.shape, self.rows, self
        if c is not None:
            new = replace(new, c=given.vector("c", c, n, "one for each variable"))
        if b is not None:
            sides = given.vector("b", b, m, "one for each row of the cones", finite=False)
            open_side = (sides[rows.order] == np.inf) & np.repeat(
                rows.blocks.kinds == Kind.NONNEG, rows.blocks.sizes
            )
            given.vector("b", np.where(rows.to_caller(open_side) > 0, 0, sides))
            new = replace(new, b=rows.to_model(sides))
        if a is not None:
            matrix = given.matrix(
                "A", a, (m, n), "a row for each row of the cones, and a column for each of c"
            )
            matrix = matrix[rows.order]
            new = replace(new, A=with_data(matrix, -matrix.data / np.repeat(rows.roots, row_counts(matrix))))
        if p is not None:
            new = replace(new, P=_quadratic(p, n))
        return new if bounds is None else replace(new, bounds=_bounds(bounds, n))

    def model(self) -> Model:
        n, (a, b) = len(self.c), without_open_rows(self.A, self.b)
        variables = Blocks.of(*[(Kind.FREE, n)] * (n > 0))
        model = Model(
            Source("<arrays>", "cbf"), False, self.c, 0.0, a, b, variables, self.rows.blocks, Q=self.P
        )
        if self.integers is not None:
            model = replace(model, integers=self.integers)
        if self.bounds is None or not n:
            return model
        return boxes.append(model, boxes.Boxes.of([boxes.Box(0, Kind.NONNEG, n, *self.bounds)]))


def without_open_rows(a: sparse.csr_array, b: Floats) -> tuple[sparse.csr_array, Floats]:
    """`x <= inf` is a usual way to leave a side open. The row becomes 0·x + 1 ≥ 0, whose multiplier is 0."""
    if not (vacuous := b == np.inf).any():
        return a, b
    a = with_data(a, a.data * ~np.repeat(vacuous, row_counts(a))).copy()
    a.eliminate_zeros()
    return a, np.where(vacuous, 1.0, b)


def _quadratic(p: object, n: int) -> sparse.csr_array | None:
    """SCS and Clarabel take one triangle of P, and most users have all of it. Either will do."""
    matrix = given.matrix("P", p, (n, n), "a row and a column for each of c")
    above, below = sparse.triu(matrix, 1, "csr"), sparse.tril(matrix, -1, "csr")
    if not (above.nnz and below.nnz):
        matrix = matrix + (above + below).T
    elif abs(above - below.T).max() > boxes.SYMMETRY_TOLERANCE * abs(matrix).max():
        raise ArrayError("P is not symmetric: give all of a symmetric matrix, or one triangle of it")
    matrix = sparse.csr_array((matrix + matrix.T) / 2).sorted_indices()
    try:
        require_convex(matrix)
    except NotConvexError:
        raise ArrayError("P is not positive semidefinite, so the problem is not convex") from None
    return matrix if matrix.nnz else None


def _bounds(bounds: object, n: int) -> tuple[Floats, Floats]:
    if not (isinstance(bounds, tuple | list | np.ndarray) and len(bounds) == 2):
        raise ArrayError("bounds must be a pair (lower, upper), each of them a number, a vector or None")
    ends = []
    for side, end in zip(boxes.SIDES, bounds, strict=True):
        name = f"the {side} end of bounds"
        values = given.vector(name, boxes.OPEN[side] if end is None else end, finite=False)
        ends.append(
            given.vector(
                name,
                np.resize(values, n) if len(values) == 1 else values,
                n,
                "one for each variable",
                finite=False,
            )
        )
    lower, upper = ends
    if (bad := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        at = int(bad.argmax())
        raise ArrayError(f"bounds leave x[{at}] no value: they run from {lower[at]} to {upper[at]}")
    return lower, upper


def _marks(integers: object, n: int) -> Ints | None:
    if integers is None:
        return None
    marks = np.asarray(
        list(integers) if isinstance(integers, set | frozenset) else integers, dtype=object
    ).ravel()
    if len(marks) == n and all(isinstance(mark, bool | np.bool_) for mark in marks):
        return np.flatnonzero(marks.astype(bool))
    for mark in marks:
        if isinstance(mark, bool) or not (isinstance(mark, Integral) and 0 <= int(mark) < n):
            raise ArrayError(f"integers has {mark!r}, and takes positions from 0 to {n - 1}, or {n} Booleans")
    return np.unique(marks.astype(np.int64))
