"""What a problem looks like, without solving it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clpn_core.linalg.memory import UnsolvableError
from clpn_core.problem.result import ORIGINS, Origin
from clpn_io.files.words import listed
from clpn_io.model import Blocks, Format, Kind, Model
from clpn_io.model.boxes import namer
from clpn_io.model.problem import Problem

_CONE_NAMES = [kind.name.lower() for kind in Kind]
#: This many kinds and sizes of cone are listed, which fit on about one line.
_MOST_CONES = 8
#: Finding the box means lowering the model. Beyond this many coordinates that takes gigabytes.
_MOST_COORDINATES = 20_000_000


@dataclass(frozen=True)
class Cones:
    """`count` cones of one kind and size. A size is a matrix's order, or else a length."""

    cone: str
    size: int
    count: int


@dataclass(frozen=True)
class Block:
    """A block of variables.

    `box` says where its bounds come from. If they have several origins, it is the least certain of them. It
    is None for a model that is too large to lower for this.
    """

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
    #: The nonzeros in the lower triangle of Q, or 0 where the objective is linear.
    quadratic_nonzeros: int = 0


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
        variable_cones=tally_cones(model.variables, len(model.variables)),
        constraint_cones=tally_cones(model.rows, int(np.searchsorted(model.rows.starts, model.stated_rows))),
        box=next((origin for origin in reversed(ORIGINS) if origin in origins), None),
        blocks=blocks,
        quadratic_nonzeros=0 if model.Q is None else sparse.tril(model.Q).nnz,
    )


def _origins(problem: Problem) -> list[Origin | None]:
    variables = problem.model.variables
    if not variables.size or variables.size + problem.model.rows.size > _MOST_COORDINATES:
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


def tally_cones(blocks: Blocks, count: int) -> tuple[Cones, ...]:
    """Count the cones of each kind and size. Linear cones of one kind are added up into a single one."""
    tally = Counter(zip(blocks.kinds[:count].tolist(), blocks.dims[:count].tolist(), strict=True))
    scalars: Counter[int] = Counter()
    others = []
    for (kind, dim), number in sorted(tally.items()):
        if kind in (Kind.FREE, Kind.NONNEG, Kind.NONPOS, Kind.ZERO):
            scalars[kind] += dim * number
        else:
            others.append(Cones(_CONE_NAMES[kind], dim, number))
    return (*(Cones(_CONE_NAMES[kind], length, 1) for kind, length in scalars.items()), *others)


def in_cones(total: int, cones: tuple[Cones, ...]) -> str:
    """For example, "9 in nonneg(3), 2 x psd(2)"."""
    names = [f"{f'{each.count:,} x ' if each.count > 1 else ''}{each.cone}({each.size})" for each in cones]
    return f"{total:,} in {listed(names, _MOST_CONES)}" if total else "none"
