"""What the keys of a bounds file refer to, in each format."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clpn_core.arrays import Ints, Mask
from clpn_io.files.suggestions import nearest
from clpn_io.model import Blocks, Group, Kind, Model, Naming
from clpn_io.model.boxes import BoxError
from clpn_io.model.names import own

_INDEX = re.compile(r"[0-9]{1,18}")
_RANGE = re.compile(r"([0-9]{1,18})(?: *[-–] *([0-9]{1,18}))?")
_ORDERED = (Kind.LORENTZ, Kind.ROTATED, Kind.PSD)


@dataclass(frozen=True)
class Target:
    """The coordinates from `start`, and the cone that orders them. NONNEG means entry by entry."""

    start: int
    order: Kind
    dim: int
    #: The shape of a matrix whose entries are bounded one by one.
    matrix: tuple[int, ...] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix or ((self.dim, self.dim) if self.order == Kind.PSD else (self.dim,))


class Targets:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._blocks = model.variables
        self._naming = model.naming

    def block(self, key: str) -> Target:
        if self._naming is Naming.NAMES:
            raise BoxError("this model has no numbered blocks: list its names under `variables`")
        first, skipped, word = (
            (1, 0, "block") if self._naming is Naming.BLOCKS else (0, self._scalar_blocks, "PSDVAR")
        )
        count = len(self._blocks) - skipped
        if not count:
            raise BoxError(f"there is no block {key}: the model has no PSDVAR; scalars go under `variables`")
        if not _INDEX.fullmatch(key) or not first <= int(key) < first + count:
            raise BoxError(f"there is no block {key}: the model has {_numbered(word, first, count)}")
        return self._whole(skipped + int(key) - first)

    def variable(self, key: str) -> Target:
        if self._naming is Naming.BLOCKS:
            raise BoxError("an SDPA model has only blocks: list them under `blocks`, a diagonal one too")
        return self._named(key) if self._naming is Naming.NAMES else self._scalars(key)

    def others(self, listed: Mask) -> tuple[Ints, Blocks]:
        """The starts and orders of what `default` covers, given the coordinates that are listed.

        A cone is left out if any part of it is listed. Of other blocks, the unlisted runs remain.
        """
        if self._naming is Naming.NAMES:
            named = [self._named(group.name) for group in self._groups.values() if not listed[group.start]]
            starts = np.array([target.start for target in named], dtype=np.int64)
            return starts, Blocks.of(*((target.order, target.dim) for target in named))
        blocks = self._blocks
        ordered = np.isin(blocks.kinds, _ORDERED)
        owners = np.arange(len(blocks)).repeat(blocks.sizes)
        touched = np.bincount(owners[listed], minlength=len(blocks)) > 0
        free = ~listed & ~(ordered & touched)[owners]
        first = free.copy()
        first[1:] &= ~free[:-1] | (owners[1:] != owners[:-1])
        starts = np.flatnonzero(first)
        block = owners[starts]
        kinds = np.where(ordered[block], blocks.kinds[block], Kind.NONNEG)
        dims = np.where(ordered[block], blocks.dims[block], np.bincount(first.cumsum()[free] - 1))
        return starts, Blocks(kinds, dims)

    def _whole(self, block: int) -> Target:
        kind = Kind(self._blocks.kinds.item(block))
        order = kind if kind in _ORDERED else Kind.NONNEG
        return Target(self._blocks.starts.item(block), order, self._blocks.dims.item(block))

    def _scalars(self, key: str) -> Target:
        match = _RANGE.fullmatch(key)
        if not match:
            raise BoxError(f"'{key}' is not an index or a range such as 3-5, by which CBF's variables go")
        first, last = int(match[1]), int(match[2] or match[1])
        count = self._blocks.starts.item(self._scalar_blocks)
        if last < first:
            raise BoxError(f"the range {key} runs backwards")
        if last >= count:
            has = _numbered("variable", 0, count) if count else "no scalars; matrices go under `blocks`"
            raise BoxError(f"there is no variable {last}: the model has {has}")
        block = int(self._blocks.starts.searchsorted(first, side="right")) - 1
        if (first, last + 1) == (self._blocks.starts.item(block), self._blocks.starts.item(block + 1)):
            return self._whole(block)
        return Target(first, Kind.NONNEG, last + 1 - first)

    def _named(self, key: str) -> Target:
        if key not in self._groups:
            raise BoxError(f"there is no variable '{key}'{nearest(key, self._groups)}")
        group = self._groups[key]
        if group.symmetric:
            return Target(group.start, Kind.PSD, group.shape[0])
        lorentz = group.start in self._lorentz_starts or key in self._boxed_as_lorentz
        matrix = group.shape if len(group.shape) == 2 else None
        return Target(group.start, Kind.LORENTZ if lorentz else Kind.NONNEG, group.stop - group.start, matrix)

    @cached_property
    def _scalar_blocks(self) -> int:
        return int(np.count_nonzero(self._blocks.kinds != Kind.PSD))

    @cached_property
    def _lorentz_starts(self) -> set[int]:
        return set(self._blocks.starts[:-1][self._blocks.kinds == Kind.LORENTZ].tolist())

    @cached_property
    def _groups(self) -> dict[str, Group]:
        return {group.name: group for group in own(self._model, self._model.variable_groups)}

    @cached_property
    def _boxed_as_lorentz(self) -> set[str]:
        """The variables that have a bound in the Lorentz order.

        The DSL stores a `lorentz` variable with a lower bound as a free block. Only the rows of that bound
        still show which order further bounds should use.
        """
        rows = self._model.rows
        starts = set(rows.starts[:-1][rows.kinds == Kind.LORENTZ].tolist())
        return {bound.name for bound in self._model.declared if bound.start in starts}


def _numbered(word: str, first: int, count: int) -> str:
    return f"only {word} {first}" if count == 1 else f"{word}s {first} to {first + count - 1}"
