"""A fault in a piece of text, before its place in a file is known."""

from collections.abc import Iterable

from flowsynth.errors import InputError
from flowsynth.spelling import closest

_LONGEST_QUOTE = 60
_MOST_LISTED = 12


class Mistake(InputError):
    """`offset` counts characters from the start of the text."""

    def __init__(self, message: str, remedy: str, offset: int | None = None) -> None:
        super().__init__(message, remedy, offset)
        self.message, self.remedy, self.offset = message, remedy, offset

    def __str__(self) -> str:
        return f"{self.message}. {self.remedy}"


def quoted(value: object) -> str:
    """The user's text, short and without control characters, for a message."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def suggestion(name: str, known: Iterable[str], otherwise: str = "Remove it.") -> str:
    """ "Did you mean", or else the names that would do."""
    names = list(known)
    if (match := closest(name, names)) is not None:
        return f"Did you mean {quoted(match)}?"
    if not names:
        return otherwise
    more = ", ..." if len(names) > 2 * _MOST_LISTED else ""
    return f"Use one of: {', '.join(names[:_MOST_LISTED] if more else names)}{more}."
