"""Disciplined convex programming: the calls of convex and concave functions, and where they may stand.

A call's value is a new helper variable, so every expression stays affine. It is convex in the user's
variables if the helpers of convex functions have positive coefficients in it, and those of concave ones
negative coefficients.
"""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from clpn_core.arrays import Ints, Mask
from clpn_io.formats.clp import limits
from clpn_io.formats.clp.affine import CONSTANT, Affine, require_finite
from clpn_io.formats.clp.epigraphs import Curve, Growth, Rule
from clpn_io.formats.clp.nodes import Call, Mistake

_CURVES = {Curve.CONVEX: "convex (it curves upwards)", Curve.CONCAVE: "concave (it curves downwards)"}


@dataclass(frozen=True)
class Use:
    """A call of a function. The helper in column `first + k` stands for its value in pass k of `argument`."""

    call: Call
    rule: Rule
    argument: Affine
    first: int
    #: The name of the statement that holds the call.
    owner: str

    @property
    def columns(self) -> slice:
        return slice(self.first, self.first + self.argument.passes)


class Uses:
    """The calls so far, in the order of their columns, which follow those of the user's variables."""

    def __init__(self) -> None:
        self.calls: list[Use] = []
        #: The name of the statement that is being evaluated.
        self.owner = ""
        self.first_helper = CONSTANT + 1
        # For each column: its curve, and 1 if it is known to be ≥ 0, or −1 if ≤ 0. These grow in place.
        self._curves, self._signs = bytearray([0]), bytearray([1])

    def follow(self, nonnegative: Mask) -> None:
        """Put the helpers after the user's variables, of which these are known to be ≥ 0."""
        self._curves += bytes(len(nonnegative))
        self._signs += nonnegative.tobytes()
        self.first_helper = self.width

    @property
    def width(self) -> int:
        return len(self._curves)

    def apply(self, rule: Rule, argument: Affine, call: Call) -> Affine:
        """The function's value, as one number in each pass of the argument."""
        if argument.is_constant:
            return Affine.by_pass(rule.value(argument))
        require_finite(argument, call.at)
        limits.require(self.width + argument.passes, limits.LENGTH, "variables in the model")
        if rule.growth is Growth.OUTWARD:
            self.require_outward(argument, call.function)
        else:
            curve = rule.curve if rule.growth is Growth.RISING else Curve.AFFINE
            self.require(argument, curve, f"the argument of {call.function}")
        one_signed = np.full(argument.passes, bool(rule.one_signed))
        if rule.one_signed is None:
            against = np.unique(argument.entries[self._signs_of(argument) != rule.curve])
            one_signed = np.bincount(against // argument.size, minlength=argument.passes) < argument.size
        self.calls.append(Use(call, rule, argument, self.width, self.owner))
        self._curves += np.full(argument.passes, rule.curve, dtype=np.int8).tobytes()
        self._signs += (one_signed * rule.curve).astype(np.int8).tobytes()
        return Affine.variables(self.calls[-1].first, argument.passes, ())

    def forget(self, since: int) -> None:
        """Take back the calls from this position on."""
        if since < len(self.calls):
            first = self.calls[since].first
            del self.calls[since:], self._curves[first:], self._signs[first:]

    def require(self, value: Affine, curve: Curve, what: str) -> None:
        """Refuse a value that does not have this curve. An affine value has every curve."""
        if self.calls:
            curves = self._curves_of(value)
            self._refuse(value, (curves != 0) & (curves != curve), f"{what} must be {curve.name.lower()}")

    def holds(self, value: Affine, rule: Rule) -> bool:
        """Whether the value has a term that this rule made."""
        helpers = value.columns[value.columns >= self.first_helper]
        return bool(len(helpers)) and any(self._use_of(int(end)).rule is rule for end in helpers[[0, -1]])

    def require_outward(self, argument: Affine, function: str) -> None:
        """Inside a norm, a curved term is sound if all terms of its entry have the sign of its curve."""
        if not self.calls:
            return
        curves, signs = self._curves_of(argument), self._signs_of(argument)
        wrong = np.zeros(argument.terms, dtype=bool)
        for curve in _CURVES:
            if (curved := curves == curve).any():
                wrong |= curved & np.isin(argument.entries, argument.entries[signs != curve])
        allowed = "affine, or convex and never negative, or concave and never positive"
        self._refuse(argument, wrong, f"the argument of {function} must be {allowed}")

    def _refuse(self, value: Affine, wrong: Mask, demand: str) -> None:
        if not wrong.any():
            return
        term = int(wrong.argmax())
        use = self._use_of(int(value.columns[term]))
        found = f"{use.call.function} is {_CURVES[use.rule.curve]}"
        if value.values[term] < 0:
            found += f", and its negative factor makes this term {Curve(-use.rule.curve).name.lower()}"
        where = "" if use.owner == self.owner else f"in {self.owner}, "
        raise Mistake(f"{found}, but {where}{demand}", use.call.at)

    def _use_of(self, column: int) -> Use:
        return self.calls[bisect_right(self.calls, column, key=lambda use: use.first) - 1]

    def _curves_of(self, value: Affine) -> Ints:
        return _signed(self._curves, value)

    def _signs_of(self, value: Affine) -> Ints:
        return _signed(self._signs, value)


def _signed(by_column: bytearray, value: Affine) -> Ints:
    """For each term, its column's figure, turned over where the coefficient is negative."""
    figures = np.frombuffer(by_column, dtype=np.int8)[value.columns]
    return np.where(value.values < 0, -figures, figures)
