"""What the readers of an MPS file's sections share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from clpn_core.arrays import Floats, Ints, Mask
from clpn_io.files.entries import Duplicates
from clpn_io.files.errors import InputError
from clpn_io.files.rows import quote
from clpn_io.formats.mps.cards import Cards
from clpn_io.formats.mps.sections import Section, refusal, unknown_section


@dataclass
class Reading:
    """One attempt to read a file, in free or in fixed form."""

    sections: list[Section]
    path: str
    fixed: bool
    duplicates: Duplicates
    #: The number of each name, in the order of declaration. The rows include those of type N.
    rows: dict[str, int] = field(default_factory=dict)
    columns: dict[str, int] = field(default_factory=dict)
    #: These become warnings if the attempt succeeds.
    doubts: list[InputError] = field(default_factory=list)

    def named(self, *keywords: str) -> list[Section]:
        return [section for section in self.sections if section.keyword in keywords]

    def cards(self, *sections: Section) -> Iterator[Cards]:
        """The sections' cards. A heading that the grammar does not know is found here, among them."""
        for section in sections:
            for cards in section.deck.cards(self.fixed, self._is_name):
                if cards.flush.any():
                    self._refuse_headings(cards[cards.flush])
                if (lone := cards.counts == 1).any():
                    words = cards[lone].field(0)
                    foreign = [bool(refusal(word)) and not self._is_name(word) for word in words.words]
                    words.refuse(np.array(foreign), unknown_section)
                yield cards

    def doubt(self, lines: Ints, message: Callable[[int], str]) -> None:
        """Warn of the earliest of these lines, if there is one. `message` gets its position."""
        if len(lines):
            first = int(lines.argmin())
            others = f" (and {len(lines) - 1:,} more like it)" if len(lines) > 1 else ""
            self.doubts.append(InputError(message(first) + others, self.path, int(lines[first])))

    def refuse(self, lines: Ints, faulty: Mask, message: Callable[[int], str]) -> None:
        if faulty.any():
            at = int(faulty.argmax())
            raise InputError(message(at), self.path, int(lines[at]))

    def row_name(self, row: int | np.integer) -> str:
        return quote(list(self.rows)[row])

    def column_name(self, column: int | np.integer) -> str:
        return quote(list(self.columns)[column])

    def settle(
        self, keys: Ints, values: Floats, lines: Ints, name: Callable[[int], str], usual: str = "first"
    ) -> tuple[Ints, Floats]:
        """One entry for each key, and its value. `name` says in words what an entry gives.

        Unless the user chose a rule for repeats, the `usual` one applies, "first" or "sum", with a warning.
        """
        order = np.argsort(keys, kind="stable")
        repeated = np.diff(keys[order], prepend=-1) == 0
        starts = np.flatnonzero(~repeated)
        rule = usual if self.duplicates == "error" else self.duplicates
        if self.duplicates == "error":
            later, earlier = order[repeated], order[np.flatnonzero(repeated) - 1]
            outcome = "the values are added" if usual == "sum" else "the first value is kept"
            self.doubt(
                lines[later],
                lambda k: (
                    f"{name(later[k])} is given twice, on line {lines[earlier[k]]} and here; {outcome}, "
                    "unless --duplicates says otherwise"
                ),
            )
        if rule == "last":
            starts = np.append(starts, len(keys))[1:] - 1
        kept = order[starts]
        if rule != "sum" or not len(keys):
            return kept, values[kept]
        with np.errstate(over="ignore", invalid="ignore"):
            totals = np.add.reduceat(values[order], starts)
        overflowed = ~np.isfinite(totals) & (np.diff(starts, append=len(keys)) > 1)
        self.refuse(lines[kept], overflowed, lambda _: "the values at this position add up to infinity")
        return kept, totals

    def _is_name(self, word: str) -> bool:
        return word in self.rows or word in self.columns

    def _refuse_headings(self, cards: Cards) -> None:
        words = cards[cards.counts == 1].field(0)
        words.refuse(words.find(self.columns) < 0, unknown_section)


def joined(parts: Sequence[tuple[np.ndarray, ...]], *types: type) -> list[np.ndarray]:
    """The columns of a table that was read in parts, of which there may be none."""
    return [np.concatenate([np.zeros(0, kind), *(part[k] for part in parts)]) for k, kind in enumerate(types)]
