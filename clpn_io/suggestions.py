"""Help with a misspelt name."""

from collections.abc import Collection
from difflib import get_close_matches

# More names than this are not worth listing.
_FEW = 12


def nearest(name: str, known: Collection[str]) -> str:
    """The end of a message about an unknown name: the closest known one, or else all of a few."""
    by_case = {candidate.lower(): candidate for candidate in known}
    for close in get_close_matches(name.lower()[:100], by_case, n=1, cutoff=0.5):
        return f"; did you mean '{by_case[close]}'?"
    return f"; known here: {', '.join(known)}" if 0 < len(known) <= _FEW else ""
