"""Files in the Conic Benchmark Format."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, Mask, scattered
from clpn_io.files.entries import Duplicates, Entries, triangle_position
from clpn_io.files.rows import Rows
from clpn_io.formats.cbf.cones import Space, read_powers, read_space
from clpn_io.formats.cbf.sections import Section, read_sections
from clpn_io.model import Model, Source

_NEWEST_VERSION = 4


def read_cbf(text: str, path: str, duplicates: Duplicates = "error") -> Model:
    sections = read_sections(text, path)
    (version,) = sections["VER"].counts("version")
    if not 1 <= version <= _NEWEST_VERSION:
        raise sections["VER"].error(f"{version} is not a known version: they are 1 to {_NEWEST_VERSION}")
    powers = read_powers(sections)
    variables = read_space(sections.get("VAR"), sections.get("PSDVAR"), powers)
    rows = read_space(sections.get("CON"), sections.get("PSDCON"), powers)
    integers = _integers(sections.get("INT"), variables)
    data = _Coefficients(sections, variables, rows, duplicates)
    cone_lines = [space.cone_line for space in (variables, rows) if space.cone_line]
    return Model(
        Source(path, "cbf", sections["INT"].line if len(integers) else None, min(cone_lines, default=None)),
        maximize=sections["OBJSENSE"].header.upper().startswith("MAX"),
        c=data.objective(),
        offset=sections["OBJBCOORD"].value() if "OBJBCOORD" in sections else 0.0,
        A=data.matrix(),
        b=data.constants(),
        variables=variables.blocks,
        rows=rows.blocks,
        integers=integers,
    )


def _integers(section: Section | None, variables: Space) -> Ints:
    if section is None:
        return np.zeros(0, dtype=np.int64)
    (marked,) = section.table(("variable",))
    section.body.check_range("integer variable", marked, 0, variables.scalars - 1)
    return np.unique(marked).astype(np.int64)


@dataclass(frozen=True)
class _Coefficients:
    """The sections whose names end in COORD, which list the coefficients.

    Each fills its own part of c, A or b, so a position can be repeated only within one section.
    """

    sections: Mapping[str, Section]
    variables: Space
    rows: Space
    duplicates: Duplicates

    def objective(self) -> Floats:
        parts = []
        if section := self.sections.get("OBJACOORD"):
            j, value = section.table(("variable", "value"))
            section.body.check_range("variable", j, 0, self.variables.scalars - 1)
            parts.append(Entries(section.body, np.zeros_like(j), j, value))
        if section := self.sections.get("OBJFCOORD"):
            j, r, s, value = section.table(("matrix", "r", "s", "value"))
            column, below = _locate(section.body, "PSDVAR", self.variables, j, r, s)
            parts.append(Entries(section.body, np.zeros_like(j), column, value, below).doubled(r != s))
        return self._vector(parts, self.variables.blocks.size)

    def constants(self) -> Floats:
        parts = []
        if section := self.sections.get("BCOORD"):
            i, value = section.table(("row", "value"))
            section.body.check_range("row", i, 0, self.rows.scalars - 1)
            parts.append(Entries(section.body, np.zeros_like(i), i, value))
        if section := self.sections.get("DCOORD"):
            i, r, s, value = section.table(("matrix", "r", "s", "value"))
            row, below = _locate(section.body, "PSDCON", self.rows, i, r, s)
            parts.append(Entries(section.body, np.zeros_like(i), row, value, below))
        return self._vector(parts, self.rows.blocks.size)

    def matrix(self) -> sparse.csr_array:
        parts = []
        if section := self.sections.get("ACOORD"):
            i, j, value = section.table(("row", "variable", "value"))
            section.body.check_range("row", i, 0, self.rows.scalars - 1)
            section.body.check_range("variable", j, 0, self.variables.scalars - 1)
            parts.append(Entries(section.body, i, j, value))
        if section := self.sections.get("FCOORD"):
            i, j, r, s, value = section.table(("row", "matrix", "r", "s", "value"))
            section.body.check_range("row", i, 0, self.rows.scalars - 1)
            column, below = _locate(section.body, "PSDVAR", self.variables, j, r, s)
            parts.append(Entries(section.body, i, column, value, below).doubled(r != s))
        if section := self.sections.get("HCOORD"):
            i, j, r, s, value = section.table(("matrix", "variable", "r", "s", "value"))
            section.body.check_range("variable", j, 0, self.variables.scalars - 1)
            row, below = _locate(section.body, "PSDCON", self.rows, i, r, s)
            parts.append(Entries(section.body, row, j, value, below))
        shape = self.rows.blocks.size, self.variables.blocks.size
        matrices = [part.matrix(shape, self.duplicates) for part in parts]
        return reduce(add, matrices) if matrices else sparse.csr_array(shape)

    def _vector(self, parts: list[Entries], size: int) -> Floats:
        rows = [part.matrix((1, size), self.duplicates) for part in parts]
        row = reduce(add, rows) if rows else sparse.csr_array((1, size))
        return scattered(size, row.indices, row.data)


def _locate(body: Rows, keyword: str, space: Space, matrix: Ints, r: Ints, s: Ints) -> tuple[Ints, Mask]:
    """The coordinates of matrix entries, and which of them were written below the diagonal."""
    body.check_range(f"{keyword} matrix", matrix, 0, len(space.orders) - 1)
    order = space.orders[matrix]
    body.check_range("matrix row", r, 0, order - 1)
    body.check_range("matrix column", s, 0, order - 1)
    return space.starts[matrix] + triangle_position(order, r, s), r > s
