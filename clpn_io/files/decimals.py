"""Plain decimal numbers such as 12 and -3.5e-7, converted many at a time and exactly as `float` would.

`numpy.loadtxt` converts each number with Python's own routine, which is slow at 17 digits. Here each
operation takes a whole column instead. Text that is not plain gives None, and is left to that routine.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clpn_core.arrays import Floats, Ints, Mask, nonzero

Words = NDArray[np.uint64]

#: A run of digits is read in up to three words of eight bytes.
_LONGEST_RUN = 24
#: Any number of this many digits fits in 32 bits, and in 64.
_INDEX_DIGITS, _MOST_DIGITS = 9, 19
#: Within these powers of ten, nothing in `_rounded` overflows or underflows.
_LARGEST_POWER = 250
#: For each length of a run, three words that keep the low half of that many last bytes, which is their value.
_KEEP = np.frombuffer(
    b"".join((b"\x0f" * length).rjust(_LONGEST_RUN, b"\0") for length in range(_LONGEST_RUN + 1)), "<u8"
).reshape(-1, 3)
_TENS = np.array([10**k for k in range(_MOST_DIGITS + 1)], dtype=np.uint64)


def plain_table(text: str, indices: int) -> list[NDArray[Any]] | None:
    """The columns of lines that each hold that many indices and then one value, as in "3 7 -0.25"."""
    fields = _Fields(text)
    rows, extra = divmod(len(fields.starts), indices + 1)
    if extra or not rows:
        return None
    starts, ends = (np.ascontiguousarray(at.reshape(rows, -1).T) for at in (fields.starts, fields.ends))
    lengths = ends[:-1] - starts[:-1]
    if not fields.are_lines(starts[0], ends[-1]) or lengths.max(initial=0) > _INDEX_DIGITS:
        return None
    values = fields.values(starts[-1], ends[-1])
    return None if values is None else [*map(fields.short_run, ends, lengths), values]


def plain_numbers(text: str) -> Floats | None:
    """All the numbers, whatever lines they are on."""
    fields = _Fields(text)
    return fields.values(fields.starts, fields.ends) if len(fields.starts) else None


class _Fields:
    """A text as bytes, with where each of its fields starts and ends."""

    def __init__(self, text: str) -> None:
        # The padding lets a word be read before the first field, and a byte after the last.
        self.data = b"".join((b" " * _LONGEST_RUN, text.encode("ascii", "replace"), b"\n"))
        self.bytes = np.frombuffer(self.data, np.uint8)
        self.line_ends = self.bytes == ord("\n")
        blank = self.line_ends | (self.bytes == ord(" ")) | (self.bytes == ord("\t"))
        edges = nonzero(blank[1:] != blank[:-1]) + 1
        self.starts, self.ends = edges[::2], edges[1::2]
        #: How many bytes of the fields are not digits.
        self.marks = np.count_nonzero(self.bytes - np.uint8(ord("0")) > 9) - np.count_nonzero(blank)

    def are_lines(self, starts: Ints, ends: Ints) -> bool:
        """Whether each of these spans has a line to itself."""
        between = self.line_ends[ends[:-1]] | self.line_ends[starts[1:] - 1]
        if between.all() and np.count_nonzero(self.line_ends[starts[0] : ends[-1]]) == len(between):
            return True
        first, last = nonzero(self.line_ends).searchsorted((starts, ends))
        return bool((first == last).all() and np.diff(first).all())

    def short_run(self, ends: Ints, lengths: Ints) -> NDArray[np.int32]:
        """The values of runs of up to nine digits, read a digit at a time."""
        total, back = np.zeros(len(ends), np.int32), ends - _LONGEST_RUN
        shortest, longest = int(lengths.min(initial=_INDEX_DIGITS)), int(lengths.max(initial=0))
        for place in range(min(longest, _INDEX_DIGITS), 0, -1):
            digit = self.bytes[_LONGEST_RUN - place :].take(back) & np.uint8(0x0F)
            total *= 10
            total += digit if place <= shortest else digit * (lengths >= place)
        return total

    def run(self, ends: Ints, lengths: Ints) -> tuple[Words, Mask]:
        """The values of runs of digits, read eight at a time, and which of them fit in 19 digits."""
        longest, fits = min(int(lengths.max()), _LONGEST_RUN), lengths <= _LONGEST_RUN
        if longest <= 4:
            return self.short_run(ends, lengths).astype(np.uint64), fits
        places = range((longest - 1) // 8 * 8, -1, -8)
        width = 8 * len(places)
        windows: NDArray[np.void] = np.ndarray(len(self.data) - width + 1, f"V{width}", self.data, 0, (1,))
        words = windows[ends - width].view("<u8").reshape(len(ends), -1)
        words &= _KEEP[:, -len(places) :].take(lengths, axis=0, mode="clip")
        # Each product joins neighbours, into numbers of two, four and then eight digits.
        for digits, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
            words *= np.uint64(1 + (10**digits << 8 * digits))
            words >>= np.uint64(8 * digits)
            words &= np.uint64(mask)
        total = sum((words[:, k] * _TENS[place] for k, place in enumerate(places[:-1])), words[:, -1])
        return total, fits & (words[:, 0] < _TENS[_MOST_DIGITS - places[0]])

    def values(self, starts: Ints, ends: Ints) -> Floats | None:
        """The values of these fields. Gives None unless all are numbers, and all other fields are digits."""
        # Setting two bits turns each of D, E and d into e.
        letters = _one_in_each(nonzero((self.bytes | np.uint8(0x21)) == ord("e")), starts, ends)
        points = None if letters is None else _one_in_each(nonzero(self.bytes == ord(".")), starts, letters)
        if letters is None or points is None:
            return None
        scientific, pointed = nonzero(letters < ends), points < letters
        negative, signed = self._signs(starts)
        lowered, power_signed = self._signs(letters[scientific] + 1)
        before, after = points - starts - signed, letters - points - pointed
        power_digits = (ends - letters - 1)[scientific] - power_signed
        explained = len(scientific) + sum(map(np.count_nonzero, (pointed, signed, power_signed)))
        if explained != self.marks or not (before + after).all() or not power_digits.all():
            return None

        (whole, whole_fits), (fraction, sure) = self.run(points, before), self.run(letters, after)
        sure &= whole_fits & (whole < _TENS.take(_MOST_DIGITS - after, mode="clip"))
        power = -after
        power[scientific] += self.short_run(ends[scientific], power_digits) * (1 - 2 * lowered)
        sure[scientific] &= power_digits <= _INDEX_DIGITS
        sure &= np.abs(power) <= _LARGEST_POWER
        digits = whole * _TENS.take(after, mode="clip") + fraction
        values, clear = _rounded(digits * sure, power * sure)
        values *= 1 - 2.0 * negative

        left = nonzero(~(sure & clear))
        if 4 * len(left) > len(values):
            return None
        spans = zip(starts[left].tolist(), ends[left].tolist(), strict=True)
        values[left] = [float(self.data[start:end].lower().replace(b"d", b"e")) for start, end in spans]
        return values if np.isfinite(values[left]).all() else None

    def _signs(self, at: Ints) -> tuple[Mask, Mask]:
        """Which of these bytes are a minus, and which are either sign."""
        first = self.bytes[at]
        return first == ord("-"), (first == ord("-")) | (first == ord("+"))


def _one_in_each(found: Ints, starts: Ints, ends: Ints) -> Ints | None:
    """The position found in each span, or else the span's end. None if one is outside, or a span has two."""
    if len(found) == len(ends):
        return found if ((starts <= found) & (found < ends)).all() else None
    owners = starts.searchsorted(found, side="right") - 1
    if len(found) and not (owners[0] >= 0 and np.diff(owners).all() and (found < ends[owners]).all()):
        return None
    places = ends.copy()
    places[owners] = found
    return places


def _halves(x: Any) -> tuple[Any, Any]:
    """x as the sum of two numbers of 26 bits, whose products are exact (Veltkamp's splitting)."""
    spread = x * (2.0**27 + 1)
    high = spread - (spread - x)
    return high, x - high


@cache
def _power_of_ten(power: int) -> tuple[float, float, float]:
    """10^power as the two halves of the nearest double, and the rest."""
    above, below = 10 ** max(power, 0), 10 ** max(-power, 0)
    top, bottom = (above / below).as_integer_ratio()
    return *_halves(top / bottom), (above * bottom - top * below) / (below * bottom)


def _rounded(digits: Words, power: Ints) -> tuple[Floats, Mask]:
    """digits · 10^power to the nearest double, and where that is certain.

    Dekker's product gives the value to about 100 bits. That decides the rounding unless it is nearly a tie.
    """
    least = int(power.min())
    tens = np.array([_power_of_ten(each) for each in range(least, int(power.max()) + 1)])
    ten_high, ten_low, ten_rest = tens.T.take(power - least, axis=1)
    ten, near = ten_high + ten_low, digits.astype(np.float64)
    rest = (digits - near.astype(np.uint64)).view(np.int64)
    (high, low), product = _halves(near), near * ten
    tail = (high * ten_high - product) + high * ten_low + low * ten_high + low * ten_low
    tail += near * ten_rest + rest * ten
    doubt = product * 2.0**-95
    values = product + (tail + doubt)
    return values, values == product + (tail - doubt)
