"""What a problem looks like, without solving it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from clpn_core.result import ORIGINS, Origin, UnsolvableError
from clpn_io.bounds.boxes import namer
from clpn_io.model import Blocks, Format, Kind, Model
from clpn_io.problem import Problem

_UNSOLVED = (Kind.EXP, Kind.EXP_DUAL, Kind.POW, Kind.POW_DUAL)
_CONE_NAMES = [kind.name.lower() for kind in Kind]


@dataclass(frozen=True)
class Cones:
    """`count` cones of one kind and size. A size is a matrix's order, or else a length."""

    cone: str
    size: int
    count: int


@dataclass(frozen=True)
class Block:
    """A block of variables. `box` is the weakest origin of its bounds, and None where no box is made."""

    name: str
    cone: str
    size: int
    nonzeros: int
    box: Origin | None


@dataclass(frozen=True)
class Description:
    """Counts are of coordinates, so a matrix of order n has n(n + 1)/2. Declared bounds are counted apart."""

    format: Format
    sense: str
    variables: int
    constraints: int
    nonzeros: int
    density: float
    integers: int
    declared_bounds: int
    variable_cones: tuple[Cones, ...]
    constraint_cones: tuple[Cones, ...]
    box: Origin | None
    blocks: tuple[Block, ...]


def describe(problem: Problem) -> Description:
    """Sizes, cones, sparsity and where each block's box comes from. Works on what `solve` refuses, too."""
    model = problem.model
    nonzeros = int(model.A.indptr[model.stated_rows])
    blocks = _blocks(model, nonzeros, _origins(problem))
    origins = {block.box for block in blocks}
    return Description(
        format=model.source.format,
        sense="max" if model.maximize else "min",
        variables=model.variables.size,
        constraints=model.stated_rows,
        nonzeros=nonzeros,
        density=nonzeros / (model.variables.size * model.stated_rows or 1),
        integers=len(model.integers),
        declared_bounds=len(model.declared),
        variable_cones=_tally(model.variables, len(model.variables)),
        constraint_cones=_tally(model.rows, int(np.searchsorted(model.rows.starts, model.stated_rows))),
        box=next((origin for origin in reversed(ORIGINS) if origin in origins), None),
        blocks=blocks,
    )


def _origins(problem: Problem) -> list[Origin | None]:
    variables, rows = problem.model.variables, problem.model.rows
    if not variables.size or np.isin(np.concatenate([variables.kinds, rows.kinds]), _UNSOLVED).any():
        return [None] * len(variables)
    try:
        origins = problem.model_box().origins
    except UnsolvableError:
        return [None] * len(variables)
    weakest = np.maximum.reduceat(origins, variables.starts[:-1])
    return [ORIGINS[position] for position in weakest.tolist()]


def _blocks(model: Model, nonzeros: int, origins: list[Origin | None]) -> tuple[Block, ...]:
    variables, name = model.variables, namer(model)
    owners = np.searchsorted(variables.starts, model.A.indices[:nonzeros], side="right") - 1
    counts = np.bincount(owners, minlength=len(variables)).tolist()
    starts, kinds, dims = variables.starts.tolist(), variables.kinds.tolist(), variables.dims.tolist()
    return tuple(
        Block(name(starts[k], starts[k + 1]), _CONE_NAMES[kinds[k]], dims[k], counts[k], origins[k])
        for k in range(len(variables))
    )


def _tally(blocks: Blocks, count: int) -> tuple[Cones, ...]:
    """Scalar cones of one kind add up to a single one, however the file splits them."""
    tally = Counter(zip(blocks.kinds[:count].tolist(), blocks.dims[:count].tolist(), strict=True))
    scalars: Counter[int] = Counter()
    others = []
    for (kind, dim), number in sorted(tally.items()):
        if kind in (Kind.FREE, Kind.NONNEG, Kind.NONPOS, Kind.ZERO):
            scalars[kind] += dim * number
        else:
            others.append(Cones(_CONE_NAMES[kind], dim, number))
    return (*(Cones(_CONE_NAMES[kind], length, 1) for kind, length in scalars.items()), *others)
