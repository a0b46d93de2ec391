"""Numbers and structures in the words that every kind of report shares."""

import re
from collections.abc import Iterable, Mapping

from flowsynth.result import Iteration, Result, Status, StoppedBy

# Control characters, those that reorder text, and halves of surrogate pairs
_UNPRINTABLE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)

COST_GROUPS = {
    "revenue": "Revenue",
    "feed_cost": "Feeds",
    "utility_cost": "Utilities",
    "capital_cost": "Equipment",
}
CUT_SHORT = (StoppedBy.ITERATION_LIMIT, StoppedBy.TIME_LIMIT, StoppedBy.INTERRUPT)


def printable(text: str) -> str:
    """Shows as escapes the characters that a terminal would obey or XML would refuse."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def number(value: float | None, digits: int = 6) -> str:
    """Large numbers are written out with separators, since they are usually money."""
    if value is None:
        return "-"
    if 10 ** (digits - 1) <= abs(value) < 1e13:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def chosen(binaries: Mapping[str, float]) -> list[str]:
    return [name for name, value in binaries.items() if value > 0.5]


def structure(binaries: Mapping[str, float], integers: Mapping[str, int] | None = None) -> str:
    if any(1e-6 < value < 1 - 1e-6 for value in binaries.values()):
        return "(relaxed)"
    parts = chosen(binaries) + [f"{name}={value}" for name, value in (integers or {}).items()]
    return ", ".join(parts) or ("(no option)" if binaries else "(no choices)")


def tried(step: Iteration, integers: Iterable[str] = ()) -> str:
    """The structure of an iteration. `integers` names the variables that belong to it."""
    values = {name: step.variables.get(name) for name in integers}
    whole = {name: int(x) for name, x in values.items() if x is not None and x % 1 == 0}
    return structure(step.binaries, whole)


def winner(result: Result) -> str:
    if result.status != Status.SOLVED:
        return f"({result.status})"
    return structure(result.binaries, result.ranking[0].integers if result.ranking else None)
