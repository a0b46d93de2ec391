"""Which structure wins at each point of a sweep, and the map that shows it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from string import ascii_uppercase

from markupsafe import Markup

from flowsynth.report.diagram.geometry import Box
from flowsynth.report.diagram.markup import element, rectangle, text_width
from flowsynth.report.html.charts import COLORS, GREY, TEXT_SIZE, Marker, Plot, swatch
from flowsynth.report.html.document import Chart
from flowsynth.report.html.scales import Scale, digits_to_tell
from flowsynth.report.wording import number, winner
from flowsynth.result import Result, Status

_MARKERS = (Marker.DOT, Marker.SQUARE, Marker.DIAMOND)
_MOST_CELLS = 2500  # beyond it, neighbours with the same winner are drawn as one


@dataclass(frozen=True)
class Outcome:
    values: Mapping[str, float]
    result: Result

    @property
    def objective(self) -> float | None:
        return self.result.objective if self.result.status == Status.SOLVED else None

    @cached_property
    def winner(self) -> str:
        return winner(self.result)

    def where(self, parameters: Iterable[str]) -> str:
        return ", ".join(f"{name} = {number(self.values[name], 9)}" for name in parameters)


class Styles:
    """A colour for each structure, with a letter and a marker for where colour is lost."""

    def __init__(self, outcomes: Iterable[Outcome]) -> None:
        names = dict.fromkeys(each.winner for each in outcomes if each.objective is not None)
        self.structures = {name: place for place, name in enumerate(names)}

    def color(self, name: str) -> str:
        return COLORS[self.structures[name] % len(COLORS)] if name in self.structures else GREY

    def marker(self, name: str) -> Marker:
        return _MARKERS[self.structures[name] % len(_MARKERS)]

    def letter(self, name: str) -> str:
        if name not in self.structures:
            return "×" if name == f"({Status.INFEASIBLE})" else "?"
        lap, place = divmod(self.structures[name], len(ascii_uppercase))
        return f"{ascii_uppercase[place]}{lap or ''}"


def map_chart(
    title: str, outcomes: Sequence[Outcome], across: str, up: str, *, styles: Styles
) -> Chart:
    """Every point gets a cell of the same size, however its values are spaced."""
    columns, rows = (_places(each.values[name] for each in outcomes) for name in (across, up))
    plot = Plot(across, _cell_scale(columns), up, _cell_scale(rows))
    cells = {(rows[each.values[up]], columns[each.values[across]]): each for each in outcomes}
    is_fine = len(cells) > _MOST_CELLS
    drawn = []
    for _, group in groupby(
        sorted(cells), key=lambda cell: (cell[0], cells[cell].winner if is_fine else cell[1])
    ):
        run = list(group)
        (row, first), (_, last), each = run[0], run[-1], cells[run[0]]
        box = Box(*plot.at(first - 0.5, row + 0.5), *plot.at(last + 0.5, row - 0.5))
        about = each.winner
        if not is_fine:
            about = f"{each.where((across, up))}: {about}, {number(each.objective, 7)}"
        drawn.append(element("g", element("title", about), *_cell(box, each.winner, styles)))
    present = sorted(
        {each.winner for each in outcomes}, key=lambda n: styles.structures.get(n, len(cells))
    )
    legend = [(swatch(*_cell(Box(0, 0, 24, 16), name, styles)), name) for name in present]
    return Chart(title, plot.svg(title, *drawn), legend)


def _places(values: Iterable[float]) -> dict[float, int]:
    return {value: place for place, value in enumerate(sorted(set(values)))}


def _cell_scale(places: Mapping[float, int]) -> Scale:
    digits = digits_to_tell(places, least=4)
    ticks = tuple((place, number(value, digits)) for value, place in places.items())
    return Scale(-0.5, len(places) - 0.5, ticks)


def _cell(box: Box, name: str, styles: Styles) -> list[Markup]:
    letter = styles.letter(name)
    has_room = box.height >= 1.25 * TEXT_SIZE and box.width >= text_width(letter, TEXT_SIZE) + 3
    opacity = 0.5 if name in styles.structures else 0.18
    border = "#fff" if has_room else "none"
    parts = [rectangle(box, fill=styles.color(name), fill_opacity=opacity, stroke=border)]
    if has_room:
        x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2 + 4
        parts.append(element("text", letter, x=x, y=y, font_size=TEXT_SIZE, text_anchor="middle"))
    return parts
