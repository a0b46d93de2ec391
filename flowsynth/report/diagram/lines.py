"""Draws the streams: lines with arrowheads, broken where they pass under another."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from markupsafe import Markup

from flowsynth.report.diagram.geometry import Point, corners
from flowsynth.report.diagram.layout import Layout
from flowsynth.report.diagram.markup import element, path_through
from flowsynth.report.diagram.routing import Route
from flowsynth.report.diagram.standing import Standing
from flowsynth.report.figures import total_flow
from flowsynth.report.wording import number
from flowsynth.result import Design

_GAP = 4  # on each side of a line that another one passes under


def draw_streams(layout: Layout, design: Design | None, live: Collection[str]) -> Iterator[Markup]:
    """Idle lines come first, so that live ones cover them where they run together."""
    used = [route for route in layout.routes if design is None or route.link.stream in live]
    idle = [route for route in layout.routes if route not in used]
    # At a crossing, an idle line gives way to a live one; otherwise the upright one gives way.
    over_live = _crossing_level(used, layout.crossings)
    over_idle = _crossing_level(idle, layout.crossings)
    under_live = layout.crossings & {point for route in used for point in route.points}
    for route in idle:
        gaps = under_live | (over_idle - _crossing_level([route], layout.crossings))
        yield _stream(route, route.own, gaps, Standing.UNUSED, route.link.stream)
    drawn: set[tuple[Point, Point]] = set()  # a stretch that is drawn twice looks heavier
    for route in used:
        fresh = [step for step in pairwise(route.points) if step not in drawn]
        fresh = fresh or list(pairwise(route.own))
        drawn.update(fresh)
        points = [fresh[0][0], *(end for _, end in fresh)]
        gaps = over_live - _crossing_level([route], layout.crossings)
        about = route.link.stream
        about += f": {number(total_flow(design, about), 4)} kmol/h" if design else ""
        yield _stream(route, points, gaps, Standing.CHOSEN if design else Standing.COMMON, about)


def _crossing_level(routes: Sequence[Route], crossings: Collection[Point]) -> set[Point]:
    steps = (pair for route in routes for pair in pairwise(route.points))
    return {at for before, at in steps if at in crossings and before[1] == at[1]}


def _stream(
    route: Route, points: Sequence[Point], gaps: Collection[Point], standing: Standing, about: str
) -> Markup:
    pieces: list[list[Point]] = [[points[0]]]
    for before, at, after in zip(points, points[1:], points[2:], strict=False):
        pieces[-1].append(_towards(at, before, _GAP) if at in gaps else at)
        if at in gaps:
            pieces.append([_towards(at, after, _GAP)])
    heads = [route.own[-2:]]
    if route.merges and points[-1] == route.points[-1]:
        heads.append(route.points[-2:])
    ends_in_head = points[-1] == heads[-1][-1]
    pieces[-1].append(_towards(points[-1], points[-2], _GAP * ends_in_head))
    line = "".join(path_through(corners(piece)) for piece in pieces)
    tips = "".join(_arrowhead(*head) for head in heads)
    parts = [element("path", class_="line", d=line), element("path", class_="tip", d=tips)]
    if route.branches:
        parts.append(element("circle", class_="tip", cx=route.own[0][0], cy=route.own[0][1], r=2.6))
    name = route.link.stream
    return element(
        "g", element("title", about), *parts, class_=f"stream {standing}", data_name=name
    )


def _towards(start: Point, goal: Point, distance: float) -> Point:
    share = distance / math.dist(start, goal)
    return start[0] + share * (goal[0] - start[0]), start[1] + share * (goal[1] - start[1])


def _arrowhead(before: Point, tip: Point) -> str:
    x, y = _towards(tip, before, 8)
    dx, dy = 0.45 * (tip[1] - y), 0.45 * (tip[0] - x)
    return path_through([tip, (x + dx, y + dy), (x - dx, y - dy)]) + "Z"
