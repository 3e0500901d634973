"""A model as an MPS file.

Each field starts in its column of the fixed form, and a long one pushes the others along. So the file is in
free form, and it is in fixed form too if no name is longer than 8 characters and no number longer than 12.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from pathlib import PurePath
from typing import Any

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints
from clpn_io.formats.lines import comments
from clpn_io.formats.mps.cones import CONE_TYPES
from clpn_io.formats.mps.form import MpsForm, mps_form
from clpn_io.formats.mps.matrix import Relation
from clpn_io.formats.mps.names import distinct, entry_names, unused, without_spaces
from clpn_io.formats.sdpa.form import sdpa_form
from clpn_io.model import Model

_NAME_WIDTH, _NUMBER_WIDTH = 8, 12
_CARD = " %-2s %-8s  %-8s  %s\n"
#: This many cards are formatted in one call, which is fast and still needs little memory.
_CARDS_AT_ONCE = 1 << 15
#: What other programs write for an open side.
_OPEN_SIDE = 1e30
_CONE_NAMES = {kind: name for name, kind in CONE_TYPES.items()}


def mps_text(model: Model) -> tuple[Iterator[str], list[str]]:
    """The file's text in pieces, and notes on how it relates to the model."""
    notes = []
    if model.source.format == "sdpa" and len(model.integers):
        model = sdpa_form(model).vector_side(model.source)
        notes.append("The integer marks belong to the SDPA file's vector side, so that side is written.")
    form = mps_form(model)
    given = (
        entry_names(model.variable_groups, form.columns, "C"),
        entry_names(model.row_groups, form.rows, "R"),
    )
    columns, rows = map(distinct, given)
    if any(" " in name for name in chain(*given)) and not _fits_fixed_form(model, form, columns + rows):
        columns, rows = (distinct(without_spaces(names)) for names in given)
    if changed := next(
        (pair for pair in zip(chain(*given), columns + rows, strict=True) if pair[0] != pair[1]), None
    ):
        notes.append(f"Names that MPS cannot hold were changed, such as '{changed[0]}' to '{changed[1]}'.")
    notes += form.notes
    return _Text(model, form, columns, rows).pieces(notes), notes


def _fits_fixed_form(model: Model, form: MpsForm, names: Sequence[str]) -> bool:
    """Only the fixed form allows a space in a name, and readers of that form know only linear programs."""
    if model.Q is not None or model.maximize or form.cones:
        return False
    if not all(len(name) <= _NAME_WIDTH and name.isascii() for name in names):
        return False
    values = np.concatenate(
        [model.c, [-model.offset], form.A.data, form.rhs, form.ranges, form.lower, form.upper]
    )
    return all(len(number) <= _NUMBER_WIDTH for number in _numbers(np.unique(values)))


def _numbers(values: Floats) -> list[str]:
    """The shortest decimals that read back as the same bits."""
    finite = np.where(np.isinf(values), np.copysign(_OPEN_SIDE, values), values)
    texts = [text.removesuffix(".0") for text in map(repr, finite.tolist())]
    # Leaving out the 0 before the point may make a number fit its field.
    return [
        text.replace("0.", ".", 1)
        if len(text) == _NUMBER_WIDTH + 1 and text.lstrip("-")[:2] == "0."
        else text
        for text in texts
    ]


def _cards(kind: Any, first: Any, second: Any, values: Floats) -> Iterator[str]:
    """A card for each value. Each of the other fields is an array of strings, or one string for all."""
    fields = [np.broadcast_to(np.asarray(each, dtype=object), values.shape) for each in (kind, first, second)]
    for start in range(0, len(values), _CARDS_AT_ONCE):
        part = slice(start, start + _CARDS_AT_ONCE)
        words = zip(*(each[part].tolist() for each in fields), _numbers(values[part]), strict=True)
        yield _CARD * len(values[part]) % tuple(chain.from_iterable(words))


class _Text:
    def __init__(self, model: Model, form: MpsForm, columns: list[str], rows: list[str]) -> None:
        self.model, self.form = model, form
        # A set whose name is also a row's or a column's would look to HiGHS like no name at all.
        self.taken = {*columns, *rows}
        self.columns = np.array(columns, dtype=object)
        #: The objective comes first.
        self.rows = np.array([unused("OBJ", self.taken), *rows], dtype=object)
        self.integer = np.isin(form.columns, model.integers)

    def pieces(self, notes: list[str]) -> Iterator[str]:
        model, form = self.model, self.form
        yield from comments("*", notes)
        title = PurePath(model.source.path).name.partition(".")[0].encode("ascii", "replace").decode()
        yield f"NAME          {without_spaces([title])[0] or 'model'}\n"
        if model.maximize:
            yield "OBJSENSE\n    MAX\n"
        yield "ROWS\n"
        letters = np.array([relation.name for relation in Relation])[np.append(Relation.N, form.relations)]
        yield "".join(map(" {}  {}\n".format, letters.tolist(), self.rows.tolist()))
        yield "COLUMNS\n"
        yield from self._columns()
        yield "RHS\n"
        yield from self._by_row("RHS", np.append(-model.offset, form.rhs))
        if form.ranges.any():
            yield "RANGES\n"
            yield from self._by_row("RNG", np.append(0.0, form.ranges))
        yield from self._bounds()
        yield from self._quadratic()
        for number, cone in enumerate(form.cones):
            name = unused(f"K{number}", self.taken)
            yield f"CSECTION      {name:<8}  {cone.parameter!r:<12}   {_CONE_NAMES[cone.kind]}\n"
            yield "".join(map("    {}\n".format, self.columns[cone.members].tolist()))
        yield "ENDATA\n"

    def _columns(self) -> Iterator[str]:
        form = self.form
        c = np.append(self.model.c, 0.0)[np.minimum(form.columns, len(self.model.c))]
        # Only an entry declares a column, so one without any gets a cost of 0.
        priced = np.flatnonzero((c != 0) | (np.diff(form.A.indptr) == 0))
        entries = form.A.tocoo()
        column = np.append(priced, entries.col)
        order = np.argsort(column, kind="stable")
        column, row = column[order], np.append(np.zeros_like(priced), entries.row + 1)[order]
        values = np.append(c[priced], entries.data)[order]
        marked = self.integer[column]
        cuts = np.flatnonzero(np.diff(marked.astype(np.int8), prepend=-1, append=-1)).tolist()
        for start, stop in pairwise(cuts):
            if marked[start]:
                yield "    MARKER    'MARKER'                 'INTORG'\n"
            yield from _cards(
                "", self.columns[column[start:stop]], self.rows[row[start:stop]], values[start:stop]
            )
            if marked[start]:
                yield "    MARKER    'MARKER'                 'INTEND'\n"

    def _by_row(self, name: str, values: Floats) -> Iterator[str]:
        return _cards("", unused(name, self.taken), self.rows[values != 0], values[values != 0])

    def _bounds(self) -> Iterator[str]:
        """Readers disagree on the defaults for an integer and below a negative UP, so those are written."""
        lower, upper = self.form.lower, self.form.upper
        fixed, free = lower == upper, np.isinf(lower) & np.isinf(upper)
        chosen = {
            "FX": fixed,
            "FR": free,
            "MI": np.isinf(lower) & ~free,
            "LO": np.isfinite(lower) & ((lower != 0) | (upper < 0)) & ~fixed,
            "UP": np.isfinite(upper) & ~fixed,
            "PL": self.integer & np.isinf(upper) & ~free,
        }
        if not any(each.any() for each in chosen.values()):
            return
        yield "BOUNDS\n"
        name = unused("BND", self.taken)
        for kind, mask in chosen.items():
            if kind in ("FX", "LO", "UP"):
                yield from _cards(kind, name, self.columns[mask], (upper if kind == "UP" else lower)[mask])
            else:
                yield "".join(f" {kind} {name:<8}  {column}\n" for column in self.columns[mask].tolist())

    def _quadratic(self) -> Iterator[str]:
        if self.model.Q is None or not self.model.Q.nnz:
            return
        triangle = sparse.triu(self.model.Q, format="csr").tocoo()
        first, second = (self._named(each) for each in (triangle.row, triangle.col))
        yield "QUADOBJ\n"
        yield from _cards("", first, second, triangle.data)

    def _named(self, variables: Ints) -> Any:
        return self.columns[np.searchsorted(self.form.columns, variables)]
