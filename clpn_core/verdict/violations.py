"""How far a vector lies from where it belongs, measured against the terms that made it.

The row 1e9·x + y ≥ 1e9 may be off by 1 and still hold to nine digits, but the row y ≥ 1 may not. So each
scalar is compared with the total size of its own terms (Oettli and Prager, 1964). A matrix is first scaled
so that the terms on its diagonal have the size 1, lest a large corner hide a small one. In a curved
cone, each coordinate may move by the same share of its own terms.
"""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats
from clpn_core.cones.base import TINY, Cone, Stack
from clpn_core.problem.box import Box


@dataclass(frozen=True, eq=False)
class Violation:
    #: For each block, the distance from its set, and that relative to its terms.
    distance: Floats
    relative: Floats
    #: For each coordinate, a change that would bring the block inside.
    change: Floats


def outside(box: Box, v: Floats, terms: Floats) -> Violation:
    """How far v lies outside the box."""
    n = box.layout.scalars
    found = _scalars(box, np.minimum(np.maximum(v[:n], box.lower[:n]), box.upper[:n]) - v[:n], terms)
    if n == len(v):
        return found
    above = v - box.anchor if box.anchor.any() else v
    for stack in box.open_stacks:
        _add_cones(found, stack, stack.cone, stack.unfold(above), terms)
    for stack, _ in box.closed_stacks:
        _add_cones(found, stack, stack.cone, stack.unfold(above), terms)
        _add_cones(found, stack, stack.cone, stack.unfold(box.upper - v), terms)
    return found


def escaping(box: Box, s: Floats, terms: Floats) -> Violation:
    """How far s is from having a finite maximum of s·x over the box."""
    n = box.layout.scalars
    found = _scalars(box, -s[:n] * np.where(s[:n] > 0, ~box.has_upper[:n], ~box.has_lower[:n]), terms)
    for stack in box.open_stacks:
        _add_cones(found, stack, stack.cone.dual, -stack.unfold(s), terms)
    return found


def _scalars(box: Box, change: Floats, terms: Floats) -> Violation:
    n, layout = len(change), box.layout
    if n == layout.count:
        return Violation(distance := np.abs(change), distance / np.maximum(terms, TINY), change)
    found = Violation(np.zeros(layout.count), np.zeros(layout.count), np.zeros(layout.size))
    found.change[:n], found.distance[:n] = change, np.abs(change)
    found.relative[:n] = found.distance[:n] / np.maximum(terms[:n], TINY)
    return found


def _add_cones(found: Violation, stack: Stack, cone: Cone, v: Floats, terms: Floats) -> None:
    """`cone` is the stack's own, or its dual."""
    at, (relative, change) = stack.blocks, cone.violation(v, stack.unfold(terms))
    if relative.any():
        found.relative[at] = np.maximum(found.relative[at], relative)
        found.distance[at] = np.maximum(found.distance[at], cone.distance(np.nan_to_num(v)))
        stack.fold_into(found.change, change)
