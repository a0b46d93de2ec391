"""The names that a misspelt one may stand for."""

from collections.abc import Iterable
from difflib import get_close_matches

# Likeness runs from 0 to 1. A guess that only adds to a message may be loose, but one that
# decides whether something is reported at all must be nearly sure.
SIMILAR, NEARLY_THE_SAME = 0.6, 0.85
_LONGEST_COMPARED = 60  # difflib takes quadratic time


def close_names(name: str, known: Iterable[str], most: int, likeness: float = SIMILAR) -> list[str]:
    """The best matches first, whatever the letter case."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name[:_LONGEST_COMPARED].casefold(), by_folded, most, likeness)
    return [by_folded[match] for match in matches]


def closest(name: str, known: Iterable[str], likeness: float = SIMILAR) -> str | None:
    return next(iter(close_names(name, known, 1, likeness)), None)
