"""The `var` statements, as the model's blocks, names, boxes and integer marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask, packed_index, packed_size
from clpn_io.files.suggestions import nearest
from clpn_io.formats.clp import doubts, limits, nodes
from clpn_io.formats.clp.affine import Affine, Shape
from clpn_io.formats.clp.evaluation import evaluate, integers
from clpn_io.formats.clp.nodes import Mistake, Node, Var, placed
from clpn_io.formats.clp.scope import Scope
from clpn_io.model import Group, Kind, boxes
from clpn_io.model.boxes import Box, BoxError, Boxes


@dataclass(frozen=True)
class _Sort:
    """What a kind of variable stands for: the cone that it lies in, and the cone that orders its box."""

    cone: Kind
    order: Kind = Kind.NONNEG
    integer: bool = False


_KINDS = {
    "real": _Sort(Kind.FREE),
    "nonneg": _Sort(Kind.NONNEG),
    "integer": _Sort(Kind.FREE, integer=True),
    "binary": _Sort(Kind.NONNEG, integer=True),
    "lorentz": _Sort(Kind.LORENTZ, Kind.LORENTZ),
    "psd": _Sort(Kind.PSD, Kind.PSD),
    "symmetric": _Sort(Kind.FREE, Kind.PSD),
}


@dataclass(frozen=True)
class Variable:
    at: int
    group: Group
    block: tuple[Kind, int]
    box: Box | None
    integer: bool

    def value(self) -> Affine:
        return self._value

    @cached_property
    def _value(self) -> Affine:
        """Built on first use, so that a model past a limit is refused before its variables take memory."""
        group = self.group
        value = Affine.variables(1 + group.start, 1, group.shape)
        if not group.symmetric:
            return value
        row, column = np.divmod(value.entries, group.shape[0])
        within = packed_index(group.shape[0], np.maximum(row, column), np.minimum(row, column))
        return Affine(1, group.shape, value.entries, 1 + group.start + within, value.values)


class Variables:
    def __init__(self, declarations: Sequence[Var], scope: Scope) -> None:
        self.all: list[Variable] = []
        self.size = 0
        for declaration in declarations:
            with placed(declaration.name.at):
                self.all.append(_declare(declaration, self.size, scope))
            self.size = self.all[-1].group.stop
        self.boxes = Boxes.of([variable.box for variable in self.all if variable.box])
        try:
            boxes.require_order(self.boxes)
        except BoxError as error:
            culprit = [each for each, made in zip(declarations, self.all, strict=True) if made.box][error.box]
            raise Mistake(str(error), culprit.box[0].at if culprit.box else culprit.name.at) from None

    def nonnegative(self) -> Mask:
        """The coordinates whose declaration keeps them from being negative."""
        known = self._by_coordinate([variable.block[0] == Kind.NONNEG for variable in self.all])
        entrywise = self.boxes.orders.kinds[self.boxes.owners()] == Kind.NONNEG
        known[self.boxes.columns()[entrywise & (self.boxes.lower >= 0)]] = True
        return known

    def integers(self) -> Ints:
        return np.flatnonzero(self._by_coordinate([variable.integer for variable in self.all]))

    def _by_coordinate(self, flags: list[bool]) -> Mask:
        sizes = np.array(
            [variable.group.stop - variable.group.start for variable in self.all], dtype=np.int64
        )
        return np.array(flags, dtype=bool).repeat(sizes)


def _declare(declaration: Var, start: int, scope: Scope) -> Variable:
    written, at = declaration.kind.name, declaration.name.at
    if written not in _KINDS:
        raise Mistake(f"unknown kind '{written}'{nearest(written, _KINDS)}", declaration.kind.at)
    sort = _KINDS[written]
    shape = _shape(declaration, sort, scope)
    symmetric = sort.order == Kind.PSD
    dim, size = (shape[0], packed_size(shape[0])) if symmetric else (prod(shape), prod(shape))
    limits.require(start + size, limits.LENGTH, "variables in the model")
    group = Group(declaration.name.name, start, start + size, shape, symmetric)
    free = (Kind.FREE, size)
    block = free if sort.cone == Kind.FREE else (sort.cone, dim)
    if declaration.box is None:
        box = Box(start, sort.order, dim, np.zeros(size), np.ones(size)) if written == "binary" else None
        return Variable(at, group, block, box, sort.integer)

    lower = _side(declaration.box[0], shape, sort.order, dim, "lower", scope)
    upper = _side(declaration.box[1], shape, sort.order, dim, "upper", scope)
    if written == "binary":
        lower, upper = np.maximum(lower, 0.0), np.minimum(upper, 1.0)
    elif written == "nonneg" and lower.min() < 0:
        scope.doubts.note(doubts.NEGATIVE_NONNEG, declaration.box[0].at)
    elif written == "symmetric" and dim > 1 and np.isfinite([lower[0], upper[0]]).any():
        scope.doubts.note(doubts.SYMMETRIC_BOX, declaration.box[0].at)
    # The box replaces the kind's cone, unless it starts at that cone's zero.
    block = free if np.count_nonzero(lower) else block
    return Variable(at, group, block, Box(start, sort.order, dim, lower, upper), sort.integer)


def _shape(declaration: Var, sort: _Sort, scope: Scope) -> Shape:
    kind, sizes = declaration.kind, declaration.sizes
    if len(sizes) == 1 and isinstance(sizes[0], nodes.RoundList):
        sizes = sizes[0].operands
    shape = tuple(int(integers(scope, size, "a size")[0]) for size in sizes)
    for extent, size in zip(shape, sizes, strict=True):
        if extent < 1:
            raise Mistake(f"a size must be at least 1, not {extent}", size.at)
    if len(shape) > 2:
        raise Mistake("a variable has at most two sizes, its rows and its columns", sizes[2].at)
    if sort.order == Kind.NONNEG:
        return shape
    if not shape:
        raise Mistake(f"{kind.name} needs a size, as in {kind.name}(3)", kind.at)
    if len(shape) == 2 and (sort.order == Kind.LORENTZ or shape[0] != shape[1]):
        raise Mistake(f"{kind.name} takes one size, as in {kind.name}(3)", sizes[1].at)
    return (shape[0], shape[0]) if sort.order == Kind.PSD else shape


def _side(node: Node, shape: Shape, order: Kind, dim: int, side: boxes.Side, scope: Scope) -> Floats:
    if not shape and isinstance(node, nodes.Numbers) and isinstance(node.value, float):
        return np.array([node.value])
    value = evaluate(scope, node)
    if np.isnan(value.values).any():
        raise Mistake("this value is undefined, as inf - inf is", node.at)
    try:
        boxes.require_shape(value.shape, shape or (1,))
        return boxes.coordinates(value.dense()[0], order, dim, side)
    except BoxError as error:
        raise Mistake(str(error), node.at) from None
