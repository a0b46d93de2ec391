"""A comparison for the terminal, or in Markdown for a pull request."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import Group

from flowsynth.history.comparing import Change, Comparison
from flowsynth.history.documents import to_json
from flowsynth.report.terminal.layout import BRIEF_ROWS, Blocks, Figure, listing, text
from flowsynth.report.wording import number, printable, structure

_HEADERS = ("", "before", "after", "change")
_LONGEST_VALUE = 60


def for_terminal(comparison: Comparison) -> Blocks:
    style = "bold green" if comparison.same else "bold red"
    yield Group(text(_verdict(comparison), style), *map(text, _sides(comparison)))
    for title, rows in _sections(comparison):
        yield from listing(title, _HEADERS[: len(rows[0])], rows, BRIEF_ROWS)


def in_markdown(comparison: Comparison) -> str:
    lines = [f"### {_verdict(comparison)}", ""]
    lines += [f"- {_escaped(side)}" for side in _sides(comparison)]
    for title, rows in _sections(comparison):
        width = len(rows[0])
        lines += ["", f"| {' | '.join([title, *_HEADERS[1:width]])} |"]
        lines.append("|:--" + "|--:" * (width - 1) + "|")
        lines += [f"| {' | '.join(map(_escaped, row))} |" for row in rows[:BRIEF_ROWS]]
        if len(rows) > BRIEF_ROWS:
            lines.append(f"| and {len(rows) - BRIEF_ROWS} more |")
    return "\n".join(lines)


def _verdict(comparison: Comparison) -> str:
    if comparison.same:
        return f"Same structure and objective, within {comparison.tolerance:g}"
    parts = ["structure"] * bool(comparison.structure) + [c.name for c in comparison.outcome]
    *others, last = parts
    return f"Different {', '.join(others)} and {last}" if others else f"Different {last}"


def _sides(comparison: Comparison) -> Iterator[str]:
    for word, side in (("Before", comparison.before), ("After", comparison.after)):
        result = side.result
        design = f"{number(result.objective, 7)} with {structure(result.binaries)}"
        outcome = result.status if result.objective is None else design
        yield f"{word}: {side.title}, {result.name}: {outcome}"
    if comparison.inputs is None:
        yield "The inputs are not compared, since a saved result does not hold them."
    elif not comparison.inputs:
        yield "The inputs are the same."


def _sections(comparison: Comparison) -> Iterator[tuple[str, Sequence[Sequence[str]]]]:
    sections = {
        "Outcome": [_measured(change) for change in comparison.outcome],
        "Structure": [_stated(change) for change in comparison.structure],
        "Inputs": [_stated(change) for change in comparison.inputs or ()],
        "Decisions": [_measured(change) for change in comparison.decisions],
        "Costs per year": [_measured(change) for change in comparison.costs],
        "Effort": [_measured(change) for change in comparison.effort],
    }
    return ((title, rows) for title, rows in sections.items() if rows)


def _measured(change: Change) -> tuple[str, ...]:
    values = (change.before, change.after)
    shown = [Figure(value if isinstance(value, str) else number(value, 7)) for value in values]
    share = ""
    are_numbers = all(isinstance(value, int | float) for value in values)
    if are_numbers and change.before not in (0, change.after):
        share = f"{(change.after - change.before) / abs(change.before):+.2%}"
    return change.name, *shown, Figure(share)


def _stated(change: Change) -> tuple[str, ...]:
    return change.name, _brief(change.before), _brief(change.after)


def _brief(value: Any) -> str:
    words = "-" if value is None else value if isinstance(value, str) else to_json(value)
    words = " ".join(words.split())
    return words if len(words) <= _LONGEST_VALUE else f"{words[: _LONGEST_VALUE - 3]}..."


def _escaped(words: str) -> str:
    """An underscore inside a word is no markup, and is left readable."""
    one_line = printable(" ".join(words.split()))
    return re.sub(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", one_line)
