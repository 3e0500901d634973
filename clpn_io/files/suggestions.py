"""Help with a misspelt name."""

from collections.abc import Collection
from difflib import get_close_matches

#: A message lists the known names only if there are at most this many, so that it stays short.
_FEW = 12
#: A name is suggested from this similarity, on difflib's scale from 0 to 1. One wrong letter in a name of two
#: gives 0.5.
_LEAST_SIMILARITY = 0.5
#: Only this much of a name is compared, because the time grows with the square of the length.
_COMPARED_LENGTH = 100


def nearest(name: str, known: Collection[str]) -> str:
    """How to end a message about an unknown name: with the closest known name, or a list of them all."""
    by_case = {candidate.lower(): candidate for candidate in known}
    for close in get_close_matches(name.lower()[:_COMPARED_LENGTH], by_case, n=1, cutoff=_LEAST_SIMILARITY):
        return f"; did you mean '{by_case[close]}'?"
    return f"; known here: {', '.join(known)}" if 0 < len(known) <= _FEW else ""
