"""The conic box l ≤_K x ≤_K u, and its oracle."""

from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask
from clpn_core.cached import cached_property
from clpn_core.cones.base import Interval, Stack
from clpn_core.problem.layout import Layout


@dataclass(frozen=True, eq=False)
class Box:
    """A scalar may be open on either side. A cone has a finite lower end; an open upper one is all `inf`.

    A curved cone's upper end is always open.
    """

    layout: Layout
    lower: Floats
    upper: Floats

    @cached_property
    def has_lower(self) -> Mask:
        """By block, as are `has_upper` and `free`."""
        return np.isfinite(self.layout.heads(self.lower))

    @cached_property
    def has_upper(self) -> Mask:
        return np.isfinite(self.layout.heads(self.upper))

    @property
    def free(self) -> Mask:
        return ~(self.has_lower | self.has_upper)

    @cached_property
    def anchor(self) -> Floats:
        """A point of the box: the lower end, or else the upper one, or else 0."""
        if np.count_nonzero(self.has_lower) == self.layout.count:
            return self.lower
        return np.where(np.isfinite(self.lower), self.lower, np.where(np.isfinite(self.upper), self.upper, 0))

    @cached_property
    def open_stacks(self) -> list[Stack]:
        return list(self.layout.stacks(~self.has_upper))

    @cached_property
    def closed_stacks(self) -> list[tuple[Stack, Interval]]:
        return [
            (stack, stack.cone.interval(stack.unfold(self.upper) - stack.unfold(self.lower)))
            for stack in self.layout.stacks(self.has_upper)
        ]

    def take(self, layout: Layout, coordinates: Ints | Mask) -> "Box":
        return Box(layout, self.lower[coordinates], self.upper[coordinates])

    def recession(self) -> "Box":
        """The directions in which the box is endless."""
        lower, upper = (np.where(np.isfinite(end), 0.0, end) for end in (self.lower, self.upper))
        return Box(self.layout, lower, upper)

    def distance(self, x: Floats) -> Floats:
        """How far each block of x lies outside."""
        n, out = self.layout.scalars, np.zeros(self.layout.count)
        out[:n] = np.maximum(np.maximum(self.lower[:n] - x[:n], x[:n] - self.upper[:n]), 0)
        if n < self.layout.count:
            above = x - self.anchor
            for stack in self.open_stacks:
                out[stack.blocks] = stack.cone.distance(stack.unfold(above))
            for stack, _ in self.closed_stacks:
                under = stack.cone.distance(stack.unfold(self.upper) - stack.unfold(x))
                out[stack.blocks] = np.maximum(stack.cone.distance(stack.unfold(above)), under)
        return out

    def support(self, s: Floats) -> Floats:
        """max s·x for each block, leaving out the endless directions: `escape` measures those."""
        n = self.layout.scalars
        values = self.layout.reduce(np.add, s * self.anchor)
        top = (s[:n] > 0) & self.has_upper[:n]
        values[:n][top] = s[:n][top] * self.upper[:n][top]
        for stack, interval in self.closed_stacks:
            values[stack.blocks] += interval.support(stack.unfold(s))
        return values

    def escape(self, s: Floats) -> Floats:
        """How fast s·x grows, for each block, along the box's endless directions."""
        n, out = self.layout.scalars, np.zeros(self.layout.count)
        out[:n] = np.where(s[:n] > 0, s[:n] * ~self.has_upper[:n], -s[:n] * ~self.has_lower[:n])
        for stack in self.open_stacks:
            out[stack.blocks] = stack.cone.dual.distance(-stack.unfold(s))
        return out

    def upper_multiplier(self, s: Floats) -> Floats:
        """The w of the cheapest split s = w − z into multipliers of the upper and the lower side."""
        n, w = self.layout.scalars, np.zeros(len(s))
        w[:n] = np.maximum(s[:n], 0) * self.has_upper[:n]
        for stack, interval in self.closed_stacks:
            stack.fold_into(w, interval.upper_multiplier(stack.unfold(s)))
        return w
