"""The meaning of a bounds file: its entries as boxes on a model's coordinates."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats
from clpn_io.files.errors import QUOTED_LENGTH, InputError
from clpn_io.files.suggestions import nearest
from clpn_io.files.text import read_text
from clpn_io.formats.bounds import document
from clpn_io.formats.bounds.document import Items, Node, Pairs, Text, is_blank
from clpn_io.formats.bounds.targets import Target, Targets
from clpn_io.formats.tables import OPTION_NAMES, Array, TableOptions, load_array, locate
from clpn_io.formats.tables.numbers import parse_number
from clpn_io.model import Blocks, Kind, Model, Naming, boxes
from clpn_io.model.boxes import OPEN, SIDES, Box, BoxError, Boxes, Side

_SECTIONS = ("default", "blocks", "variables")


@dataclass(frozen=True)
class _Entry:
    line: int
    box: Box


class BoundsFile:
    def __init__(self, model: Model, path: str) -> None:
        self._model = model
        self._path = path
        self._targets = Targets(model)
        self._name = boxes.namer(model)
        self._files: dict[tuple[Path, TableOptions], Array] = {}
        # Aliases share nodes, so each list is converted once however often it is named.
        self._lists: dict[Items, Floats] = {}
        # For each side, the line that bounds a coordinate entry by entry; 0 where none does.
        self._lines = {side: np.zeros(model.variables.size, dtype=np.int64) for side in SIDES}

    def apply(self) -> Model:
        root = document.parse(read_text(self._path), self._path)
        if root is None:
            raise self._error("the file is empty: expected default, blocks or variables", 1)
        sections = self._fields(root, _SECTIONS)
        entries = [
            entry for name in ("blocks", "variables") for entry in self._section(name, sections.get(name))
        ]
        found = Boxes.of([entry.box for entry in entries])
        lines = [entry.line for entry in entries]
        self._require_order(found, lines)
        self._require_agreement(found)
        if "default" in sections and not is_blank(sections["default"]):
            found = _both(found, self._default(sections["default"], found))
        loaded = (*self._model.source.loaded, self._path, *(str(path) for path, _ in self._files))
        source = replace(self._model.source, loaded=tuple(dict.fromkeys(loaded)))
        return replace(boxes.append(self._model, found), source=source)

    def _error(self, message: str, line: int) -> InputError:
        return InputError(message, self._path, line)

    @contextmanager
    def _on(self, line: int) -> Iterator[None]:
        try:
            yield
        except BoxError as error:
            raise self._error(str(error), line) from None

    def _fields(self, node: Node, allowed: tuple[str, ...], merges: int = 0) -> dict[str, Node]:
        """A mapping with fixed keys. YAML's `<<: *anchor` supplies those that it leaves out."""
        if not isinstance(node, Pairs):
            hint = "; a colon needs a space after it" if isinstance(node, Text) and ":" in node.text else ""
            raise self._error(f"expected a mapping of {' or '.join(allowed)}{hint}", node.line)
        inherited: dict[str, Node] = {}
        own: dict[str, Node] = {}
        lines: dict[str, int] = {}
        for key, value in node.pairs:
            name = key.text.lower()
            if name in lines:
                raise self._error(f"'{name}' is given twice, here and on line {lines[name]}", key.line)
            lines[name] = key.line
            if name == "<<" and merges < document.NESTING:
                inherited = self._fields(value, allowed, merges + 1)
            elif name in allowed:
                own[name] = value
            else:
                raise self._error(
                    f"unknown key '{key.text[:QUOTED_LENGTH]}'{_key_hint(name, value, allowed)}", key.line
                )
        return inherited | own

    def _section(self, name: str, node: Node | None) -> Iterator[_Entry]:
        if node is None or is_blank(node):
            return
        if not isinstance(node, Pairs):
            raise self._error(f"`{name}` must be a mapping, as in 1: {{upper: 10}}", node.line)
        find = self._targets.block if name == "blocks" else self._targets.variable
        seen: dict[Target, int] = {}
        for key, value in node.pairs:
            with self._on(key.line):
                target = find(key.text)
            if target in seen:
                raise self._error(f"{key.text} is listed twice, here and on line {seen[target]}", key.line)
            seen[target] = key.line
            given = self._fields(value, SIDES)
            lower, upper = (self._side(given.get(side), target, side, key.line) for side in SIDES)
            yield _Entry(key.line, Box(target.start, target.order, target.dim, lower, upper))

    def _side(self, node: Node | None, target: Target, side: Side, line: int) -> Floats:
        try:
            value = np.array(OPEN[side]) if node is None else self._value(node, target)
            values = boxes.coordinates(value, target.order, target.dim, side)
        except BoxError as error:
            raise self._error(str(error), line if node is None else max(line, node.line)) from None
        if node is not None and target.order == Kind.NONNEG:
            self._claim(target, side, line)
        return values

    def _claim(self, target: Target, side: Side, line: int) -> None:
        """Note that this line bounds one side of these coordinates, and refuse it if another line did.

        Overlapping ranges could mean that both bounds hold, or that the later one wins. We do not guess.
        """
        lines = self._lines[side][target.start : target.start + target.dim]
        if np.count_nonzero(lines):
            at = int(lines.nonzero()[0][0])
            name = self._name(target.start + at, target.start + at + 1)
            raise self._error(f"{name} has two {side} bounds, here and on line {lines[at]}", line)
        lines[:] = line

    def _value(self, node: Node, target: Target) -> Floats:
        if isinstance(node, Text):
            return np.array(self._number(node))
        if isinstance(node, Items):
            # The shape is checked first: through aliases, a short file can name a huge matrix.
            first = node.items[0] if node.items else None
            shape = (len(node.items), len(first.items)) if isinstance(first, Items) else (len(node.items),)
            self._require_shape(shape, target)
            value: Array = self._matrix(node, shape[1]) if len(shape) == 2 else self._vector(node)
        else:
            value = self._file(node)
            self._require_shape(value.shape, target)
        if value.ndim == 2 and len(target.shape) == 1 and target.order == Kind.NONNEG:
            return _diagonal(value)
        return value.toarray() if isinstance(value, sparse.coo_array) else value

    def _require_shape(self, shape: tuple[int, ...], target: Target) -> None:
        is_diagonal_block = self._model.naming is Naming.BLOCKS and target.order == Kind.NONNEG
        if not (is_diagonal_block and shape == (target.dim, target.dim)):
            boxes.require_shape(shape, target.shape)

    def _number(self, node: Node) -> float:
        if not isinstance(node, Text):
            raise self._error("wrong shape: expected a number", node.line)
        if is_blank(node):
            raise self._error(
                "a number is missing; for an open side, write inf or leave the key out", node.line
            )
        try:
            return parse_number(node.text)
        except ValueError as error:
            is_file = node.text.lower().endswith((".npy", ".csv", ".mtx"))
            hint = f"; to load it, write {{file: {node.text}}}" if is_file else ""
            raise self._error(f"{error}{hint}", node.line) from None

    def _vector(self, node: Items) -> Floats:
        if node not in self._lists:
            self._lists[node] = np.array([self._number(item) for item in node.items])
        return self._lists[node]

    def _matrix(self, node: Items, width: int) -> Floats:
        rows = []
        for row in node.items:
            if not isinstance(row, Items) or len(row.items) != width:
                raise self._error(f"wrong shape: each row needs {width} numbers", row.line)
            rows.append(self._vector(row))
        return np.array(rows)

    def _file(self, node: Pairs) -> Array:
        given = self._fields(node, ("file", *OPTION_NAMES))
        name = given.pop("file", None)
        if not isinstance(name, Text) or is_blank(name):
            raise self._error("expected a file's name, as in {file: U.npy}", node.line)
        path = locate(name.text, beside=Path(self._path))
        options = self._table_options(given)
        if (path, options) not in self._files:
            try:
                self._files[path, options] = load_array(path, options)
            except InputError as error:
                if error.line is not None:
                    raise
                raise self._error(str(error), name.line) from None
        return self._files[path, options]

    def _table_options(self, given: dict[str, Node]) -> TableOptions:
        options = TableOptions(assignment=": ")
        for name, node in given.items():
            if not isinstance(node, Text):
                raise self._error(f"{name} takes one value, not a list or a mapping", node.line)
            value: str | float = node.text or node.written
            with suppress(ValueError):
                value = parse_number(node.text)
            try:
                options = options.with_option(name, value)
            except ValueError as error:
                raise self._error(str(error), node.line) from None
        return options

    def _default(self, node: Node, listed: Boxes) -> Boxes:
        numbers = dict(OPEN)
        given = self._fields(node, SIDES)
        for side in SIDES:
            if (value := given.get(side)) is not None:
                if not isinstance(value, Text):
                    raise self._error("a default is a number, since it must suit every block", value.line)
                numbers[side] = self._number(value)
                with self._on(value.line):
                    boxes.coordinates(np.array(numbers[side]), Kind.NONNEG, 1, side)
        if numbers["lower"] > numbers["upper"]:
            found = f"{numbers['lower']:.12g} is above {numbers['upper']:.12g}"
            raise self._error(f"the lower bound is not below the upper: {found}", node.line)
        taken = np.zeros(self._model.variables.size, dtype=bool)
        taken[listed.columns()] = True
        starts, orders = self._targets.others(taken)
        others = Boxes(starts, orders, *(boxes.multiple_of_identity(numbers[side], orders) for side in SIDES))
        self._require_order(others, [node.line] * len(orders))
        return others

    def _require_order(self, found: Boxes, lines: list[int]) -> None:
        """Check that each lower bound is below its upper bound. A missing one is 0 if the cone says so."""
        implied = boxes.within_own_cone(self._model, found)[found.owners()] & np.isinf(found.lower)
        try:
            boxes.require_order(replace(found, lower=np.where(implied, 0.0, found.lower)))
        except BoxError as error:
            start, head = found.starts.item(error.box), found.orders.starts.item(error.box)
            name = self._name(start, start + found.orders.sizes.item(error.box))
            note = "; the lower bound is 0, where the cone starts" if implied[head] else ""
            raise self._error(f"{name}: {error}{note}", lines[error.box]) from None

    def _require_agreement(self, found: Boxes) -> None:
        """Check the same for a scalar whose lower and upper bounds come from two different entries."""
        entrywise = found.orders.kinds[found.owners()] == Kind.NONNEG
        columns = found.columns()[entrywise]
        lower, upper = (np.full(self._model.variables.size, OPEN[side]) for side in SIDES)
        np.maximum.at(lower, columns, found.lower[entrywise])
        np.minimum.at(upper, columns, found.upper[entrywise])
        for at in np.flatnonzero(lower > upper)[:1].tolist():
            raise self._error(
                f"{self._name(at, at + 1)}: the lower bound is not below the upper: "
                f"{lower[at]:.12g} on line {self._lines['lower'][at]} is above {upper[at]:.12g}",
                self._lines["upper"].item(at),
            )


def _key_hint(name: str, value: Node, allowed: tuple[str, ...]) -> str:
    if ":" in name:
        return "; a colon needs a space after it"
    if name.isdigit() and is_blank(value):
        return "; a comma separates keys, so write decimals with a point"
    return nearest(name, allowed)


def _diagonal(matrix: Array) -> Floats:
    entries = sparse.coo_array(matrix)
    if (entries.row != entries.col).any():
        raise BoxError("the block is diagonal, but this matrix is not")
    return entries.diagonal()


def _both(first: Boxes, second: Boxes) -> Boxes:
    return Boxes(
        np.concatenate([first.starts, second.starts]),
        Blocks(
            np.concatenate([first.orders.kinds, second.orders.kinds]),
            np.concatenate([first.orders.dims, second.orders.dims]),
        ),
        np.concatenate([first.lower, second.lower]),
        np.concatenate([first.upper, second.upper]),
    )
