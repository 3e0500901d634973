"""The sections of a CBF file that declare cones: VAR, CON, PSDVAR, PSDCON and the power tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from clpn_core.arrays import Ints
from clpn_io.files.errors import InputError
from clpn_io.files.rows import quote
from clpn_io.formats.cbf.sections import Section
from clpn_io.formats.cone_names import CONE_NAMES, POWER_TABLES
from clpn_io.model import Blocks, Kind
from clpn_io.model.sizes import size_fault

Weights = tuple[float, ...]

_KINDS = {name: kind for kind, name in CONE_NAMES.items()}
_CONE = re.compile(r"(?:@([0-9]{1,8}):)?(.*)")
_VERSION_4 = re.compile(r"(GMEAN|GMEANABS|POWH)\*?|ONENORM|INFNORM|SVECPSD")


@dataclass(frozen=True)
class Space:
    """The variables or the rows: scalar cones, then matrices."""

    blocks: Blocks
    scalars: int
    #: Each matrix's order and first coordinate.
    orders: Ints
    starts: Ints
    #: The line of the first exponential or power cone.
    cone_line: int | None


def read_powers(sections: Mapping[str, Section]) -> dict[Kind, list[Weights]]:
    """The groups of weights that each kind of power cone can refer to."""
    return {kind: _groups(sections[name]) if name in sections else [] for kind, name in POWER_TABLES.items()}


def read_space(scalar: Section | None, matrix: Section | None, powers: Mapping[Kind, list[Weights]]) -> Space:
    cones, cone_line = (Blocks.of(), None) if scalar is None else _scalar_cones(scalar, powers)
    orders = np.zeros(0, dtype=np.int32)
    if matrix is not None:
        (orders,) = matrix.table(("order",))
        matrix.body.refuse(orders < 1, lambda k: f"a matrix's order must be at least 1, not {orders[k]}")
    kinds = np.concatenate([cones.kinds, np.full(len(orders), Kind.PSD)])
    blocks = Blocks(kinds, np.concatenate([cones.dims, orders]), cones.powers)
    if matrix is not None and (fault := size_fault(blocks)):
        raise InputError(fault[1], matrix.body.path, matrix.body.line_of(fault[0] - len(cones)))
    return Space(blocks, cones.size, orders, blocks.starts[len(cones) : -1].astype(np.int32), cone_line)


def _cone_code(name: str) -> int:
    """A cone's kind and, for a power cone, its group, as `group * len(Kind) + kind`."""
    match = _CONE.fullmatch(name.upper())
    assert match is not None
    group, kind = match[1], _KINDS.get(match[2])
    if kind is None and _VERSION_4.fullmatch(match[2]):
        raise ValueError(f"the cone {quote(name)} of CBF version 4 is not supported")
    if kind is None or (group is not None and kind not in POWER_TABLES):
        raise ValueError(
            f"unknown cone {quote(name)}, perhaps another program's; "
            "the known ones are F, L+, L-, L=, Q, QR, EXP, EXP*, @k:POW and @k:POW*"
        )
    if group is None and kind in POWER_TABLES:
        raise ValueError(f"a power cone must name its weights, as in @0:{match[2]}")
    return int(group or 0) * len(Kind) + kind


def _scalar_cones(section: Section, powers: Mapping[Kind, list[Weights]]) -> tuple[Blocks, int | None]:
    total, count = section.counts("size", "cones")
    body = section.body
    codes, dims = section.table(("cone", "size"), count, cache(_cone_code))
    groups, kinds = np.divmod(codes.astype(np.int64), len(Kind))
    dims = dims.astype(np.int64)

    least = np.select([kinds == Kind.LORENTZ, kinds == Kind.ROTATED], [1, 2], 0)
    for kind, table in powers.items():
        chosen = kinds == kind
        body.check_range(
            f"{POWER_TABLES[kind]} group", np.where(chosen, groups, 0), 0, len(table) - chosen * 1
        )
        least[chosen] = np.array([len(weights) for weights in table])[groups[chosen]]
    exponential = (kinds == Kind.EXP) | (kinds == Kind.EXP_DUAL)
    body.refuse(exponential & (dims != 3), lambda k: f"an exponential cone has size 3, not {dims[k]}")
    body.refuse(
        dims < least,
        lambda k: (
            f"this {CONE_NAMES[Kind(kinds[k])]} cone needs a size of at least {least[k]}, not {dims[k]}"
        ),
    )
    if dims.sum() != total:
        raise section.error(f"declares a size of {total}, but the sizes of its cones add up to {dims.sum()}")
    if fault := size_fault(Blocks(kinds, dims)):
        raise section.error(f"{total}: {fault[1]}")

    nonsymmetric = kinds >= Kind.EXP
    cone_line = body.line_of(int(nonsymmetric.argmax())) if nonsymmetric.any() else None
    # A linear cone of size 0 states nothing.
    kinds, groups, dims = kinds[dims > 0], groups[dims > 0], dims[dims > 0]
    weights: dict[int, Weights] = {}
    for kind, table in powers.items():
        blocks = np.flatnonzero(kinds == kind)
        weights.update(zip(blocks.tolist(), map(table.__getitem__, groups[blocks].tolist()), strict=True))
    return Blocks(kinds, dims, weights), cone_line


def _groups(section: Section) -> list[Weights]:
    """Each group is a line with its length, then that many weights."""
    count, total = section.counts("groups", "weights")
    body = section.body
    (column,) = body.table(("value",))
    body.refuse(column <= 0, lambda k: f"a length or a weight must be positive, not {column[k]:g}")
    values: list[float] = column.tolist()
    groups, row = [], 0
    while row < len(values):
        length = values[row]
        if not length.is_integer() or row + length >= len(values):
            message = f"a group of length {length:g} does not fit the {len(values) - row - 1} lines left"
            raise InputError(message, body.path, body.line_of(row))
        groups.append(tuple(values[row + 1 : row + 1 + int(length)]))
        row += 1 + int(length)
    if (len(groups), row - len(groups)) != (count, total):
        raise section.error(
            f"declares {count} groups with {total} weights, but has {len(groups)} with {row - len(groups)}"
        )
    return groups
