"""Statements to a model."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse

from clpn_core.arrays import Floats, Ints, packed_index, packed_size
from clpn_io.bounds import boxes
from clpn_io.bounds.boxes import Box, BoxError, describe
from clpn_io.data_files import load_array, locate
from clpn_io.dsl import limits
from clpn_io.dsl.affine import CONSTANT, Affine, Shape, require_finite
from clpn_io.dsl.constraints import Rows, build_rows
from clpn_io.dsl.evaluation import Scope
from clpn_io.dsl.nodes import Constraint, Load, Mistake, Name, Node, Objective, Param, Statement, Var
from clpn_io.errors import InputError
from clpn_io.model import Blocks, Group, Kind, Model, Source
from clpn_io.suggestions import nearest

_KINDS = {"real": Kind.FREE, "nonneg": Kind.NONNEG, "lorentz": Kind.LORENTZ, "psd": Kind.PSD}


@dataclass(frozen=True)
class _Variable:
    group: Group
    block: tuple[Kind, int]
    box: Box | None


@contextmanager
def _placed(at: int) -> Iterator[None]:
    """Give a statement's place to the faults that have none."""
    try:
        yield
    except Mistake as mistake:
        mistake.at = at if mistake.at is None else mistake.at
        raise
    except MemoryError:
        raise Mistake("there is not enough memory to build this", at) from None


class Builder:
    """Takes the params, then the variables, then the rest, so that sections may come in any order."""

    def __init__(self, path: str, line_of: Callable[[int], int]) -> None:
        self._path = path
        self._line_of = line_of
        self._values: dict[str, Callable[[], Affine]] = {"inf": lambda: Affine.constant(np.inf)}
        self._elsewhere: dict[str, str] = {}
        self._scope = Scope(self._values, self._elsewhere)
        self._loaded: list[str] = []
        self._param_terms = 0

    def build(self, statements: list[Statement]) -> Model:
        params = [statement for statement in statements if isinstance(statement, Param)]
        declarations = [statement for statement in statements if isinstance(statement, Var)]
        objectives = [statement for statement in statements if isinstance(statement, Objective)]
        constraints = [statement for statement in statements if isinstance(statement, Constraint)]
        self._require_distinct([part.name for part in statements if isinstance(part, Param | Var)])
        self._require_distinct([constraint.label for constraint in constraints if constraint.label])
        self._note_other_names(params, declarations, constraints)

        for param in params:
            with _placed(param.name.at):
                self._define(param)
        variables: list[_Variable] = []
        for declaration in declarations:
            with _placed(declaration.name.at):
                variables.append(self._declare(declaration, variables[-1].group.stop if variables else 0))
        for variable in variables:
            self._values[variable.group.name] = _lazy_value(variable.group)
        columns = Blocks.of(*(variable.block for variable in variables))

        goals = [self._objective(objective, columns.size) for objective in objectives]
        rows = self._rows(constraints)
        if not variables:
            raise Mistake("the model has no variable; declare one as in `var x: real(3)`", 0)
        if not objectives:
            raise Mistake("the model has no objective; for any feasible point, write `minimize 0`", 0)
        if len(objectives) > 1:
            raise Mistake(
                f"there is already an objective, on line {self._line_of(objectives[0].at)}", objectives[1].at
            )

        A, b = _assemble(rows, columns.size)
        model = Model(
            source=Source(self._path, "clp", loaded=tuple(dict.fromkeys(self._loaded))),
            maximize=objectives[0].maximize,
            c=goals[0][1:],
            offset=float(goals[0][CONSTANT]),
            A=A,
            b=b,
            variables=columns,
            rows=Blocks(_integers([part.kinds for part in rows]), _integers([part.dims for part in rows])),
            variable_groups=tuple(variable.group for variable in variables),
            row_groups=tuple(group for part in rows for group in part.groups),
        )
        return boxes.append(model, boxes.Boxes.of([variable.box for variable in variables if variable.box]))

    def _require_distinct(self, names: list[Name]) -> None:
        seen: dict[str, int] = {}
        for name in names:
            if name.name == "inf":
                raise Mistake("'inf' means infinity; choose another name", name.at)
            if name.name in seen:
                line = self._line_of(seen[name.name])
                raise Mistake(f"'{name.name}' is already defined, on line {line}", name.at)
            seen[name.name] = name.at

    def _note_other_names(
        self, params: list[Param], variables: list[Var], constraints: list[Constraint]
    ) -> None:
        for constraint in constraints:
            for loop in constraint.loops:
                self._elsewhere[loop.name.name] = "is unknown outside its loop, which holds one constraint"
        for param in params:
            self._elsewhere[param.name.name] = (
                f"is used before its definition on line {self._line_of(param.name.at)}"
            )
        for variable in variables:
            self._elsewhere[variable.name.name] = "is a variable, and only constants can be used here"

    def _define(self, param: Param) -> None:
        value = (
            self._load(param.value) if isinstance(param.value, Load) else self._scope.evaluate(param.value)
        )
        if np.isnan(value.values).any():
            raise Mistake("this value is undefined, as inf - inf is", param.value.at)
        self._param_terms += value.terms
        limits.require(self._param_terms, limits.NONZEROS, "nonzeros in the params")
        self._values[param.name.name] = lambda: value

    def _load(self, load: Load) -> Affine:
        path = locate(load.path, beside=Path(self._path))
        try:
            array = load_array(path)
        except InputError as error:
            if error.line is not None:
                raise
            raise Mistake(str(error), load.at) from None
        self._loaded.append(str(path))
        limits.require(max(array.shape, default=1), limits.LENGTH, "entries along a side", load.at)
        return Affine.constant(array)

    def _declare(self, declaration: Var, start: int) -> _Variable:
        written = declaration.kind
        if written.name not in _KINDS:
            raise Mistake(f"unknown kind '{written.name}'{nearest(written.name, _KINDS)}", written.at)
        kind = _KINDS[written.name]
        shape = self._shape(declaration, kind)
        dim = shape[0] if shape else 1
        size = packed_size(dim) if kind == Kind.PSD else dim
        limits.require(start + size, limits.LENGTH, "variables in the model")
        group = Group(declaration.name.name, start, start + size, shape, symmetric=kind == Kind.PSD)
        if declaration.box is None:
            return _Variable(group, (kind, dim), None)

        order = Kind.NONNEG if kind == Kind.FREE else kind
        lower, upper = (
            self._side(node, order, dim, side)
            for node, side in zip(declaration.box, boxes.SIDES, strict=True)
        )
        box = Box(start, order, dim, lower, upper)
        try:
            boxes.require_order(boxes.Boxes.of([box]))
        except BoxError as error:
            raise Mistake(str(error), declaration.box[0].at) from None
        # The box replaces the kind's cone, unless it starts at that cone's zero.
        return _Variable(group, (Kind.FREE, size) if lower.any() else (kind, dim), box)

    def _shape(self, declaration: Var, kind: Kind) -> Shape:
        if declaration.size is None:
            if kind in (Kind.LORENTZ, Kind.PSD):
                name = declaration.kind.name
                raise Mistake(f"{name} needs a size, as in {name}(3)", declaration.kind.at)
            return ()
        dim = int(self._scope.integers(declaration.size, "a size")[0])
        if dim < 1:
            raise Mistake(f"a size must be at least 1, not {dim}", declaration.size.at)
        return (dim, dim) if kind == Kind.PSD else (dim,)

    def _side(self, node: Node, order: Kind, dim: int, side: boxes.Side) -> Floats:
        value = self._scope.evaluate(node)
        try:
            boxes.require_shape(value.shape, order, dim)
            return boxes.coordinates(value.dense()[0], order, dim, side)
        except BoxError as error:
            raise Mistake(str(error), node.at) from None

    def _objective(self, objective: Objective, width: int) -> Floats:
        """The constant, then each variable's coefficient."""
        with _placed(objective.at):
            value = self._scope.evaluate(objective.value)
            if value.size != 1:
                raise Mistake(
                    f"the objective must be a number, not {describe(value.shape)}", objective.value.at
                )
            require_finite(value, objective.value.at)
            coefficients = np.zeros(1 + width)
            coefficients[value.columns] = value.values
            return coefficients

    def _rows(self, constraints: list[Constraint]) -> list[Rows]:
        parts = []
        size = terms = 0
        for constraint in constraints:
            name = constraint.label.name if constraint.label else f"line {self._line_of(constraint.at)}"
            with _placed(constraint.relation.at):
                if part := build_rows(constraint, self._scope, name, size):
                    parts.append(part)
                    size, terms = size + part.size, terms + len(part.values)
                    limits.require(terms, limits.NONZEROS, "nonzeros in the model")
        return parts


def _lazy_value(group: Group) -> Callable[[], Affine]:
    """Built on first use, so that a model past a limit is refused before its variables take memory."""

    @cache
    def value() -> Affine:
        entries = np.arange(np.prod(group.shape, dtype=np.int64))
        within = entries
        if group.symmetric:
            row, column = np.divmod(entries, group.shape[0])
            within = packed_index(group.shape[0], np.maximum(row, column), np.minimum(row, column))
        return Affine(1, group.shape, entries, 1 + group.start + within, np.ones(len(entries)))

    return value


def _integers(parts: list[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=np.int64), *parts])


def _assemble(parts: list[Rows], width: int) -> tuple[sparse.csr_array, Floats]:
    rows = _integers([part.groups[0].start + part.rows for part in parts])
    columns = _integers([part.columns for part in parts])
    values = np.concatenate([np.zeros(0), *(part.values for part in parts)])
    constant = columns == CONSTANT
    b = np.zeros(sum(part.size for part in parts))
    b[rows[constant]] = values[constant]
    linear = ~constant
    return sparse.csr_array((values[linear], (rows[linear], columns[linear] - 1)), shape=(len(b), width)), b
