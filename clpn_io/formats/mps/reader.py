"""MPS and QPS files.

The columns become the first variables, and their bounds become declared bounds, which lowering turns into the
box. A row with a range or with a quadratic term becomes an equation with a *slack*, a further variable that
has no name. The row thus stays one row with one multiplier:

    r ≤ a·x ≤ r + w       becomes   a·x − s = r   with  0 ≤ s ≤ w
    a·x + ½xᵀQx ≤ r       becomes   a·x + s = r   with  s ≥ ½xᵀQx, which is a rotated cone
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, count, repeat

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, offsets
from clpn_core.linalg.sparse_ops import row_counts
from clpn_io.files.entries import Duplicates
from clpn_io.files.errors import InputError, InputWarning
from clpn_io.files.rows import quote
from clpn_io.formats.mps.cones import Cone, epigraph, listed_cone, squared_cone
from clpn_io.formats.mps.matrix import Relation, read_columns, read_rows
from clpn_io.formats.mps.quadratic import objective_matrix, read_terms
from clpn_io.formats.mps.reading import Reading
from clpn_io.formats.mps.sections import read_sections
from clpn_io.formats.mps.sides import read_bounds, read_sides
from clpn_io.model import Blocks, DeclaredBound, Group, Kind, Model, Source
from clpn_io.model.boxes import SIDES
from clpn_io.model.slacks import slack_name

_SENSES = {
    "MIN": False,
    "MINIMIZE": False,
    "MINIMISE": False,
    "MAX": True,
    "MAXIMIZE": True,
    "MAXIMISE": True,
}
#: The cone of a·x − rhs, by the row's `Relation`.
_KINDS = np.array([Kind.FREE, Kind.ZERO, Kind.NONPOS, Kind.NONNEG])


def read_mps(text: str, path: str, duplicates: Duplicates = "error") -> Model:
    """Read the file in free form, and if that fails in fixed form, where names may hold spaces."""
    sections, doubts = read_sections(text, path)
    faults = []
    for fixed in (False, True):
        reading = Reading(sections, path, fixed, duplicates)
        try:
            model = _Builder(reading).model()
        except InputError as fault:
            faults.append(fault)
            continue
        for doubt in sorted(doubts + reading.doubts, key=lambda doubt: doubt.line or 0):
            warnings.warn(str(doubt), InputWarning, stacklevel=2)
        return model
    # The form that got further is the file's. A fault of a whole section is found after reading its lines.
    headings = {section.line for section in sections}
    raise max(faults, key=lambda fault: (fault.line in headings, fault.line or 0))


def _maximizes(reading: Reading) -> bool:
    senses = set()
    for section in reading.named("OBJSENSE"):
        if section.argument.upper() not in _SENSES:
            raise section.error(f"expected MIN or MAX after OBJSENSE, found {quote(section.argument)}")
        senses.add(_SENSES[section.argument.upper()])
        if len(senses) > 1:
            raise section.error("OBJSENSE is given twice, once as MIN and once as MAX")
    return True in senses


class _Builder:
    """Reads the sections, and puts the model together. Arrays by row cover all of the file's rows."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.maximize = _maximizes(reading)
        self.rows = read_rows(reading)
        columns = read_columns(reading)
        self.matrix = columns.matrix
        sides = read_sides(reading, self.rows)
        self.rhs, self.ranges = sides.rhs, sides.ranges
        self.bounds = read_bounds(reading, columns)
        self.terms = read_terms(reading, self.rows)
        self.objective_term = self.terms.pop(self.rows.objective, None)

        # An equation with a range is one inequality or the other, by the range's sign.
        relations = self.rows.relations
        self.relations = np.select(
            [
                self.ranges == 0,
                (relations == Relation.E) & (self.ranges > 0),
                (relations == Relation.E) & (self.ranges < 0),
            ],
            [Relation.E, Relation.G, Relation.L],
            relations,
        )
        #: +1 for a row that is bounded above, and −1 for one that is bounded below.
        self.signs = np.where(self.relations == Relation.L, 1.0, -1.0)
        self.ranged: Mask = np.isfinite(self.ranges) & (self.ranges != 0)
        self.kept: Mask = relations != Relation.N
        self.slacked = self.ranged.copy()

    def model(self) -> Model:
        reading, n = self.reading, len(self.reading.columns)
        cones = self._cones()
        slack_rows = np.flatnonzero(self.slacked)
        size = n + len(slack_rows)
        slacks = sparse.csr_array(
            (self.signs[slack_rows], np.arange(len(slack_rows)), offsets(self.slacked)),
            shape=(len(self.slacked), len(slack_rows)),
        )
        linear = sparse.hstack([self.matrix, slacks], "csr") if len(slack_rows) else self.matrix
        kinds = np.select([self.slacked, np.isinf(self.rhs)], [Kind.ZERO, Kind.FREE], _KINDS[self.relations])
        rows = _runs(kinds[self.kept])
        names = list(compress(reading.rows, self.kept.tolist()))

        lower = np.append(self.bounds.lower, np.where(self.ranged[slack_rows], 0.0, -np.inf))
        upper = np.append(self.bounds.upper, np.where(self.ranged, abs(self.ranges), np.inf)[slack_rows])
        objective, term = self.rows.objective, self.objective_term
        curved = [cone.line for cone in cones if cone.kind >= Kind.EXP]
        stated = Model(
            Source(reading.path, "mps", self.bounds.integer_line, min(curved, default=None)),
            self.maximize,
            c=linear[[objective]].toarray()[0] if objective >= 0 else np.zeros(size),
            offset=0.0 - float(self.rhs[objective]) if objective >= 0 else 0.0,
            A=sparse.vstack([linear[self.kept], *(_resized(cone.A, size) for cone in cones)], "csr"),
            b=np.concatenate(
                [np.where(np.isinf(self.rhs), 0.0, 0.0 - self.rhs)[self.kept], *(cone.b for cone in cones)]
            ),
            variables=_runs(np.where(lower == 0, Kind.NONNEG, Kind.FREE)),
            rows=Blocks(
                np.array([*rows.kinds.tolist(), *(cone.kind for cone in cones)], dtype=np.int64),
                np.array([*rows.dims.tolist(), *(len(cone.b) for cone in cones)], dtype=np.int64),
                {len(rows) + k: cone.weights for k, cone in enumerate(cones) if cone.weights},
            ),
            integers=np.flatnonzero(self.bounds.integer),
            variable_groups=_scalars(list(reading.columns)),
            row_groups=_scalars(names) + _cone_groups(cones, names),
            Q=term and objective_matrix(reading, term, self.maximize, size),
        )
        slack_names = [slack_name(name) for name in compress(reading.rows, self.slacked.tolist())]
        return _with_bounds(stated, lower, upper, [*reading.columns, *slack_names])

    def _cones(self) -> list[Cone]:
        """The cones, which may have spare columns. This also settles which rows are kept and have slacks."""
        reading, n = self.reading, len(self.reading.columns)
        width = n + len(self.slacked)
        has_linear_part = row_counts(self.matrix) > 0
        cones, convex = [], []
        for row, term in sorted(self.terms.items()):
            if self.relations[row] == Relation.E or self.ranged[row]:
                raise term.section.error(
                    f"the quadratic row {reading.row_name(row)} is an equation or has a range, so it is "
                    "not convex, and clpn cannot solve nonconvex problems"
                )
            if np.isinf(self.rhs[row]):
                continue
            sign = self.signs[row]
            if not has_linear_part[row] and (
                cone := squared_cone(term, sign, sign * self.rhs[row], self.bounds.lower, width)
            ):
                cones.append(cone)
                self.kept[row] = False
            else:
                convex.append(row)
        self.slacked[convex] = True
        slacks = n + offsets(self.slacked)
        cones += [epigraph(reading, self.terms[row], self.signs[row], slacks[row], width) for row in convex]
        return cones + [listed_cone(reading, section, width) for section in reading.named("CSECTION")]


def _resized(A: sparse.csr_array, width: int) -> sparse.csr_array:
    return sparse.csr_array((A.data, A.indices, A.indptr), shape=(A.shape[0], width)).sorted_indices()


def _runs(kinds: Ints) -> Blocks:
    """A block for each run of scalars of one kind."""
    starts = np.flatnonzero(np.diff(kinds, prepend=-1))
    return Blocks(kinds[starts].astype(np.int64), np.diff(starts, append=len(kinds)))


def _scalars(names: Sequence[str]) -> tuple[Group, ...]:
    return tuple(map(Group, names, count(), count(1), repeat(())))


def _cone_groups(cones: list[Cone], row_names: list[str]) -> tuple[Group, ...]:
    """The cones' names. A CSECTION may share its name with a row or with another, so a repeat is marked."""
    groups, start = [], len(row_names)
    taken = set(row_names) if cones else set()
    for cone in cones:
        name = f"{cone.name} (line {cone.line})" if cone.name in taken else cone.name
        taken.add(name)
        groups.append(Group(name, start, start + len(cone.b), (len(cone.b),)))
        start += len(cone.b)
    return tuple(groups)


def _with_bounds(model: Model, lower: Floats, upper: Floats, names: list[str]) -> Model:
    """The model with a row x − l or u − x for each bound that the variable's cone does not already state."""
    sides = np.flatnonzero(np.column_stack([np.isfinite(lower) & (lower != 0), np.isfinite(upper)]))
    if not len(sides):
        return model
    columns, is_upper = sides // 2, sides % 2 == 1
    added = sparse.csr_array(
        (np.where(is_upper, -1.0, 1.0), columns, np.arange(len(sides) + 1)), shape=(len(sides), len(lower))
    )
    rows = model.rows
    declared = map(
        DeclaredBound,
        map(names.__getitem__, columns.tolist()),
        map(SIDES.__getitem__, is_upper.tolist()),
        count(rows.size),
        count(rows.size + 1),
    )
    return replace(
        model,
        A=sparse.vstack([model.A, added], "csr"),
        b=np.append(model.b, np.where(is_upper, upper[columns], 0.0 - lower[columns])),
        rows=Blocks(np.append(rows.kinds, Kind.NONNEG), np.append(rows.dims, len(sides)), rows.powers),
        declared=tuple(declared),
    )
