"""Line charts as inline SVG. Legends are HTML, so that they wrap on a narrow page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby

from markupsafe import Markup

from flowsynth.report.diagram.geometry import Box, Point
from flowsynth.report.diagram.markup import FONT, element, path_through, shortened, text_width
from flowsynth.report.html.document import Chart
from flowsynth.report.html.scales import Scale, is_number, scale_over
from flowsynth.report.wording import number

# After Okabe and Ito's palette, which people who are colour-blind can tell apart
BLUE, RED, GREEN, AMBER = "#0072b2", "#d55e00", "#009e73", "#e69f00"
COLORS = (BLUE, RED, GREEN, AMBER, "#cc79a7", "#56b4e9", "#6b4c9a", "#8c6d31")
GREY = "#79838e"
TEXT_SIZE = 12

_WIDTH, _HEIGHT = 460, 290
_MOST_MARKERS = 120


class Marker(StrEnum):
    """The values are path data, relative to the point."""

    NONE = ""
    DOT = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0"
    SQUARE = "m-3.2 -3.2h6.4v6.4h-6.4z"
    DIAMOND = "m0 -4.5l4.5 4.5l-4.5 4.5l-4.5 -4.5z"
    CROSS = "m-3.5 -3.5l7 7m0 -7l-7 7"


@dataclass(frozen=True)
class Series:
    name: str  # one with no name is left out of the legend
    points: Sequence[tuple[float, float | None]]  # a line is broken where a value is missing
    color: str = BLUE
    marker: Marker = Marker.NONE
    line: bool = True
    dashed: bool = False


class Plot:
    """A pair of axes, and what is drawn between them."""

    def __init__(self, x_title: str, x: Scale, y_title: str, y: Scale) -> None:
        self._x_title, self._y_title, self.x, self.y = x_title, y_title, x, y
        left = 2 * TEXT_SIZE + 6 + _widest(y)
        self.area = Box(left, 10, _WIDTH - max(_widest(x) / 2, 10), _HEIGHT - 44)

    def at(self, x: float, y: float) -> Point:
        area = self.area
        return area.left + self.x.share(x) * area.width, area.bottom - self.y.share(y) * area.height

    def draw(self, series: Series) -> Iterator[Markup]:
        """What is off the scale breaks the line, and is marked with an arrowhead at the edge."""
        known = [(x, y) for x, y in series.points if y is not None and is_number(y)]
        inside = [(x, y) for x, y in known if self.y.holds(y)]
        if series.line:
            runs = groupby(series.points, key=set(inside).__contains__)
            lines = ([self.at(x, y or 0.0) for x, y in run] for shown, run in runs if shown)
            yield _line(series, "".join(map(path_through, lines)))
        if series.marker and (len(inside) <= _MOST_MARKERS or not series.line):
            yield from (_marker(series, self.at(x, y), _about(series, x, y)) for x, y in inside)
        for x, y in known:
            if not self.y.holds(y):
                edge, way = (self.y.high, 1) if y > self.y.high else (self.y.low, -1)
                head = f"{path_through([self.at(x, edge)])}l4 {7 * way}h-8z"
                yield element("path", _about(series, x, y), d=head, fill=series.color)

    def gridlines(self) -> Markup:
        area = self.area
        heights = (self.at(self.x.low, tick)[1] for tick, _ in self.y.ticks)
        lines = "".join(path_through([(area.left, y), (area.right, y)]) for y in heights)
        return element("path", d=lines, stroke="#e6eaee")

    def svg(self, title: str, *contents: Markup) -> Markup:
        area = self.area
        axes = [(area.left, area.top), (area.left, area.bottom), (area.right, area.bottom)]
        return element(
            "svg",
            *contents,
            element("path", d=path_through(axes), fill="none", stroke=GREY),
            *self._ticks(),
            *self._titles(),
            class_="chart",
            role="img",
            aria_label=title,
            viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
            font_family=FONT,
            font_size=TEXT_SIZE,
            text_anchor="middle",
        )

    def _ticks(self) -> Iterator[Markup]:
        """A label that would touch the one before it is left out."""
        area, free = self.area, -float("inf")
        for tick, label in self.x.ticks:
            x, half = self.at(tick, self.y.low)[0], text_width(label, TEXT_SIZE) / 2
            if x - half >= free:
                free = x + half + 8
                yield element("path", d=path_through([(x, area.bottom)]) + "v4", stroke=GREY)
                yield element("text", label, x=x, y=area.bottom + 18)
        free = float("inf")
        for tick, label in self.y.ticks:
            if (y := self.at(self.x.low, tick)[1]) <= free:
                free = y - 1.4 * TEXT_SIZE
                yield element("text", label, x=area.left - 6, y=y + 4, text_anchor="end")

    def _titles(self) -> Iterator[Markup]:
        area = self.area
        across = shortened(self._x_title, TEXT_SIZE, area.width)
        upright = shortened(self._y_title, TEXT_SIZE, area.height)
        yield element("text", across, x=(area.left + area.right) / 2, y=_HEIGHT - 7)
        middle = (area.top + area.bottom) / 2
        yield element("text", upright, x=-middle, y=TEXT_SIZE + 1, transform="rotate(-90)")


def line_chart(
    title: str,
    x_title: str,
    y_title: str,
    series: Sequence[Series],
    *,
    whole: bool = False,
    y: Scale | None = None,
    gaps: Sequence[float] = (),
) -> Chart:
    """`whole` says that x counts something. `y` may be a scale that leaves outliers off.

    `gaps` are values of x with no design, which are marked on the axis.
    """
    points = [point for each in series for point in each.points]
    x = scale_over((x for x, _ in points), whole=whole)
    plot = Plot(x_title, x, y_title, y or scale_over(y for _, y in points if y is not None))
    marks = [(gap, plot.y.low) for gap in gaps]
    series = [*series, Series("No design", marks, "#b3261e", Marker.CROSS, line=False)]
    drawn = (part for each in series for part in plot.draw(each))
    shown = (each for each in series if each.name and any(is_number(y) for _, y in each.points))
    legend = [(_swatch(each), each.name) for each in shown]
    return Chart(title, plot.svg(title, plot.gridlines(), *drawn), legend)


def swatch(*contents: Markup) -> Markup:
    return element("svg", *contents, width=24, height=16, aria_hidden="true")


def _swatch(series: Series) -> Markup:
    line = [_line(series, "M0 8H24")] if series.line else []
    return swatch(*line, *([_marker(series, (12, 8))] if series.marker else []))


def _line(series: Series, path: str) -> Markup:
    dashes = "5 3" if series.dashed else None
    return element(
        "path", d=path, fill="none", stroke=series.color, stroke_width=1.8, stroke_dasharray=dashes
    )


def _marker(series: Series, at: Point, *about: Markup) -> Markup:
    path, color = path_through([at]) + series.marker, series.color
    return element("path", *about, d=path, fill=color, stroke=color, stroke_width=1.3)


def _about(series: Series, x: float, y: float) -> Markup:
    value = "" if series.marker is Marker.CROSS else f": {number(y)}"
    return element("title", f"{series.name or 'Value'} at {number(x)}{value}")


def _widest(scale: Scale) -> float:
    return max((text_width(label, TEXT_SIZE) for _, label in scale.ticks), default=0.0)
