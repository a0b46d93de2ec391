"""Blocks of text. Every string goes through `text`, so a user's name is never markup."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from flowsynth.report.wording import number, printable

Blocks = Iterator[RenderableType]
WIDTH = 80
BRIEF_ROWS = 40
_UNLIMITED = 1_000_000


class Figure(str):
    """A number that is already formatted, and is aligned like one."""


def text(words: object, style: str = "") -> Text:
    return Text(printable(str(words)), style=style, overflow="fold")


def table(headers: Sequence[str] | None, rows: Iterable[Sequence[Any]]) -> Table:
    """Numbers are aligned on the right and never folded; words are folded to fit."""
    rows = list(rows)
    grid = Table(box=None, show_header=headers is not None, padding=(0, 1), pad_edge=False)
    for place, header in enumerate(headers or [""] * max(map(len, rows), default=0)):
        numeric = any(isinstance(row[place], int | float | Figure) for row in rows)
        grid.add_column(
            text(header),
            header_style="dim",
            justify="right" if numeric else "left",
            no_wrap=numeric,
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*map(_cell, row))
    return grid


def section(title: str, *parts: RenderableType, style: str = "bold") -> RenderableType:
    return Group(text(title, style), Padding(Group(*parts), (0, 0, 0, 2)))


def listing(
    title: str,
    headers: Sequence[str] | None,
    rows: Sequence[Sequence[Any]],
    most: int | None,
    note: str = "",
) -> Blocks:
    """A section of at most `most` rows; nothing if there are none."""
    parts: list[RenderableType] = [table(headers, rows[:most])] if rows else []
    if most is not None and len(rows) > most:
        parts.append(text(f"... and {len(rows) - most} more; --json has them all", "dim"))
    if note:
        parts.append(text(note, "dim"))
    if parts:
        yield section(title, *parts)


def bullets(items: Iterable[str]) -> Table:
    grid = Table.grid(padding=(0, 1))
    for item in items:
        grid.add_row(text("-"), text(item))
    return grid


def console_on(stream: TextIO) -> Console:
    return Console(file=stream, markup=False, emoji=False, highlight=False)


def print_blocks(stream: TextIO, blocks: Iterable[RenderableType], *, fold: bool = True) -> None:
    """With a blank line between them. Without `fold` lines run on, as a listing's should."""
    console = console_on(stream)
    console.width = max(console.width if console.is_terminal else 0, WIDTH) if fold else _UNLIMITED
    with console.capture() as captured:
        for place, block in enumerate(blocks):
            if place:
                console.line()
            console.print(block)
    stream.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())
    stream.flush()


def _cell(value: Any) -> Text:
    return text(number(value) if value is None or isinstance(value, float) else value)
