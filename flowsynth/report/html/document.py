"""The blocks that a page is made of. Every string in them is text, unless it is Markup."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from flowsynth.report.diagram.markup import as_text
from flowsynth.report.wording import counted, number

MOST_ROWS = 200


@dataclass(frozen=True)
class Cell:
    text: str = ""
    style: str = ""  # classes of the style sheet
    bar: float | None = None  # a share of the cell's width


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell | str]
    style: str = ""


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    headers: Sequence[str]
    rows: Sequence[Row]
    style: str = ""

    def aligns_right(self, column: int) -> bool:
        cells = (row.cells[column] for row in self.rows)
        return any(isinstance(cell, Cell) and "number" in cell.style for cell in cells)


@dataclass(frozen=True)
class Note:
    kind: ClassVar[str] = "note"
    text: str


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    legend: Sequence[tuple[Markup, str]] = ()  # a swatch, and what it stands for


@dataclass(frozen=True)
class Charts:
    kind: ClassVar[str] = "charts"
    charts: Sequence[Chart]


@dataclass(frozen=True)
class Drawing:
    kind: ClassVar[str] = "drawing"
    svg: Markup
    least_width: float  # in a narrower window it scrolls


Block = Table | Note | Charts | Drawing
Blocks = Iterator[Block]


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Iterable[Block]


@dataclass(frozen=True)
class Verdict:
    headline: str
    tone: str  # good, caution or bad
    statements: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()


def figure(value: float | None, digits: int = 5) -> Cell:
    return Cell(number(value, digits), "number")


def listing(headers: Sequence[str], rows: Sequence[Row], most: int = MOST_ROWS) -> Blocks:
    """A table of at most `most` rows; nothing if there are none."""
    if rows:
        yield Table(headers, rows[:most])
    if len(rows) > most:
        yield Note(f"Not shown: {counted(len(rows) - most, 'more row')}. --json gives them all.")


def render(title: str, description: str, verdict: Verdict, sections: Iterable[Section]) -> str:
    """Sections with no blocks are left out."""
    filled = [Section(each.anchor, each.title, list(each.blocks)) for each in sections]
    return (
        _environment()
        .get_template("page.html")
        .render(
            title=title,
            description=description,
            verdict=verdict,
            sections=[section for section in filled if section.blocks],
        )
    )


@cache
def _environment() -> Environment:
    return Environment(
        loader=PackageLoader("flowsynth.report.html"),
        autoescape=True,
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def _shown(value: Any) -> Any:
    return as_text(value) if isinstance(value, str) else value
