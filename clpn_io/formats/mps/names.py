"""The names that a written MPS file gives its rows and columns."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from clpn_core.arrays import Ints
from clpn_io.formats.mps.sections import KEYWORDS
from clpn_io.model import Group

_SPACE = re.compile(r"\s")
#: Some readers take a line that begins with one of these for a heading, a marker or a comment.
_RESERVED = frozenset((*KEYWORDS, "OBJSENS", "'MARKER'", "*"))


def entry_names(groups: Sequence[Group], chosen: Ints, letter: str) -> list[str]:
    """A name for each chosen coordinate, such as x, v[2] or X[0,1]. One outside the groups is like C7."""
    names: dict[int, str] = {}
    for group in groups:
        if group.stop - group.start == 1 and not group.shape:
            names[group.start] = group.name
            continue
        places = (
            zip(*np.triu_indices(group.shape[0]), strict=True) if group.symmetric else np.ndindex(group.shape)
        )
        for coordinate, place in enumerate(places, group.start):
            names[coordinate] = f"{group.name}[{','.join(map(str, place))}]"
    return [names.get(coordinate) or f"{letter}{coordinate}" for coordinate in chosen.tolist()]


def without_spaces(names: Iterable[str]) -> list[str]:
    return [_SPACE.sub("_", name) for name in names]


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with an underscore and a number after each that is a repeat or is reserved."""
    taken, seen, result = set(names), set(), []
    for position, name in enumerate(names):
        if name in seen or name.upper() in _RESERVED:
            name = unused(f"{name}_{position}", taken)
        seen.add(name)
        result.append(name)
    return result


def unused(name: str, taken: set[str]) -> str:
    """A name like this one that is not among those taken. It then joins them."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name
