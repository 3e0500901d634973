"""The data lines of an MPS file, split into fields in bulk. MPS calls such a line a card.

Python splits a long stretch of text in one call, and NumPy finds which of the words belong to which line.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clpn_core.arrays import Floats, Ints, Mask
from clpn_io.files.errors import InputError
from clpn_io.files.rows import quote, to_number
from clpn_io.files.suggestions import nearest

#: An array of Python strings.
Words = NDArray[np.object_]

#: This many characters are split at a time, so that their words stay in the processor's cache.
_CHUNK = 1 << 18
#: In fixed form, names lie in the columns 5-12, 15-22 and 40-47. These count from 0, and leave out the end.
_NAME_FIELDS = ((4, 12), (14, 22), (39, 47))
#: In fixed form, the columns 73-80 are for numbering the cards.
_NUMBERING = (72, 80)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
#: White space to `str.split`, other than the space, the tab and the line feed.
_ODD_SPACE = re.compile(r"[^\S \t\n]")
#: Turns each byte into 1 if `str.split` takes it for part of a word, and otherwise into 0.
_IS_INK = bytes(not chr(code).isspace() or code > 127 for code in range(256))
#: A suggestion is sought among this many names at most, because each comparison is slow.
_MOST_COMPARED = 20_000


@dataclass(frozen=True)
class Fields:
    """Words from one place in many cards, such as their values, with the line of each."""

    words: Words
    lines: Ints
    path: str

    def __getitem__(self, chosen: Mask | Ints) -> "Fields":
        return Fields(self.words[chosen], self.lines[chosen], self.path)

    def refuse(self, faulty: Mask, message: Callable[[str], str]) -> None:
        """Raise at the first faulty word, if there is one. `message` gets that word."""
        if faulty.any():
            at = int(faulty.argmax())
            raise InputError(message(self.words[at]), self.path, int(self.lines[at]))

    def find(self, numbers: Mapping[str, int]) -> Ints:
        """The number of each word, or −1 where it has none."""
        return np.fromiter(map(numbers.get, self.words.tolist(), repeat(-1)), np.int32, len(self.words))

    def indices(self, numbers: Mapping[str, int], what: str) -> Ints:
        """The number of each name. `what` is "row" or "column"."""

        def message(name: str) -> str:
            hint = nearest(name, numbers) if len(numbers) <= _MOST_COMPARED else ""
            return f"the {what} {quote(name)} is not declared in {what.upper()}S{hint}"

        found = self.find(numbers)
        self.refuse(found < 0, message)
        return found

    def codes(self, known: Mapping[str, int]) -> Ints:
        """The code of each keyword, in whatever case it is, or −1 where it has none."""
        return self.find({word: known.get(word.upper(), -1) for word in set(self.words.tolist())})

    def numbers(self, infinite: bool = False) -> Floats:
        """The words as numbers. With `infinite`, they may be Inf or Infinity."""
        words = self.words.tolist()
        text = " ".join(words)
        # Python alone reads 1_000, and the digits of other scripts.
        if text.isascii() and "_" not in text:
            if "D" in text or "d" in text:
                words = text.replace("D", "e").replace("d", "e").split(" ")
            with suppress(ValueError):
                values = np.fromiter(map(float, words), np.float64, len(words))
                if (
                    len(values) == len(self.words)
                    and not (np.isnan if infinite else _not_finite)(values).any()
                ):
                    return values
        return np.array([self._number(at, infinite) for at in range(len(self.words))], dtype=np.float64)

    def _number(self, at: int, infinite: bool) -> float:
        word = self.words[at].replace("\N{MINUS SIGN}", "-")
        try:
            return (
                float(word) if infinite and word.isascii() and _INFINITY.fullmatch(word) else to_number(word)
            )
        except ValueError as error:
            raise InputError(str(error), self.path, int(self.lines[at])) from None


def _not_finite(values: Floats) -> Mask:
    return ~np.isfinite(values)


@dataclass(frozen=True)
class Cards:
    """Card k is on the line `lines[k]`, and has the `counts[k]` fields from `words[firsts[k]]`."""

    words: Words
    firsts: Ints
    counts: Ints
    lines: Ints
    #: Whether each card starts in the first column, as a heading does.
    flush: Mask
    path: str

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, chosen: Mask) -> "Cards":
        return Cards(
            self.words,
            self.firsts[chosen],
            self.counts[chosen],
            self.lines[chosen],
            self.flush[chosen],
            self.path,
        )

    def field(self, place: int | Ints) -> Fields:
        """Each card's field at `place`, counting from 0. A shorter card gives its last."""
        return Fields(self.words[self.firsts + np.minimum(place, self.counts - 1)], self.lines, self.path)

    def pairs(self) -> tuple[Ints, Fields, Fields]:
        """The pairs of a name and a value that end the cards: the card of each, the names, and the values."""
        counts = self.counts // 2
        owners = np.repeat(np.arange(len(self)), counts)
        left = np.cumsum(counts)[owners] - np.arange(len(owners))
        names, lines = (self.firsts + self.counts)[owners] - 2 * left, self.lines[owners]
        return (
            owners,
            Fields(self.words[names], lines, self.path),
            Fields(self.words[names + 1], lines, self.path),
        )

    def require(self, sound: Mask, form: str) -> None:
        """Raise at the first card that is not sound. `form` says in words what was expected."""
        if not sound.all():
            at = int(sound.argmin())
            found = " ".join(self.words[self.firsts[at] : self.firsts[at] + self.counts[at]])
            raise InputError(f"expected {form}, found {quote(found)}", self.path, int(self.lines[at]))


@dataclass(frozen=True)
class Deck:
    """The cards in `text[start:stop]`, which begins on the given line."""

    text: str
    start: int
    stop: int
    line: int
    path: str

    def cards(self, fixed: bool, is_name: Callable[[str], bool]) -> Iterator[Cards]:
        """The cards, many at a time, without comments. In `fixed` form, a name may hold spaces."""
        start, line = self.start, self.line
        while start < self.stop:
            stop = self.text.find("\n", start + _CHUNK, self.stop) + 1 or self.stop
            text = self.text[start:stop]
            cards = _split(text, line, self.path, fixed)
            if "$" in text:
                cards = _without_remarks(cards, is_name)
            if len(cards):
                yield cards
            start, line = stop, line + text.count("\n")


def _split(text: str, line: int, path: str, fixed: bool) -> Cards:
    if not text.isascii():
        text = _ODD_SPACE.sub(" ", text)
    # Each character becomes one byte, so that positions stay the same.
    raw = text.encode("ascii", "replace")
    codes, ink = np.frombuffer(raw, np.uint8), np.frombuffer((b" " + raw).translate(_IS_INK), np.bool_)
    starts: Ints = np.flatnonzero(ink[1:] > ink[:-1])
    ends = np.flatnonzero(codes == ord("\n"))
    margins = np.append(0, ends[:-1] + 1)
    words: NDArray[Any] = np.fromiter(text.split(), object, len(starts))
    if fixed:
        words, starts = _join_names(text, words, starts, np.flatnonzero(ink[1:] < ink[:-1]), margins)
    firsts = np.searchsorted(starts, margins)
    counts = np.diff(firsts, append=len(starts))
    filled = np.flatnonzero(counts)
    heads = starts[firsts[filled]]
    cards = Cards(words, firsts[filled], counts[filled], line + filled, heads == margins[filled], path)
    # A name may begin with a star, so an indented star starts a comment only if it stands apart.
    comments = (codes[heads] == ord("*")) & (cards.flush | ~ink[heads + 2])
    return cards[~comments] if comments.any() else cards


def _join_names(text: str, words: Words, starts: Ints, stops: Ints, margins: Ints) -> tuple[Words, Ints]:
    """The words and their starts, with those in one name's columns joined, and without the numbering."""
    lines = np.searchsorted(margins, starts, side="right") - 1
    left, right = starts - margins[lines], stops - margins[lines]
    fields = np.select([(left >= low) & (right <= high) for low, high in _NAME_FIELDS], [1, 2, 3], 0)
    continues = np.zeros(len(words) + 1, dtype=bool)
    continues[1:-1] = (fields[1:] > 0) & (fields[1:] == fields[:-1]) & (lines[1:] == lines[:-1])
    first, last = (
        np.flatnonzero(step) for step in (continues[1:] > continues[:-1], continues[1:] < continues[:-1])
    )
    words[first] = [text[a:b] for a, b in zip(starts[first].tolist(), stops[last].tolist(), strict=True)]
    kept = ~continues[:-1] & ~((left >= _NUMBERING[0]) & (right <= _NUMBERING[1]))
    return words[kept], starts[kept]


def _without_remarks(cards: Cards, is_name: Callable[[str], bool]) -> Cards:
    """From the third field on, a word that begins with $ and is no name starts a comment."""
    marks = [at for at, word in enumerate(cards.words.tolist()) if word[0] == "$" and not is_name(word)]
    ends = np.array([*marks, len(cards.words)])
    following = ends[np.minimum(np.searchsorted(ends, cards.firsts + 2), len(marks))]
    return replace(cards, counts=np.minimum(cards.counts, following - cards.firsts))
