"""Where the numbers of streams go: on their lines if possible, and hiding nothing."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise

from flowsynth.report.diagram.geometry import GRID, Box, Point, corners
from flowsynth.report.diagram.layout import Layout
from flowsynth.report.diagram.routing import Route

_HEIGHT = 13
_ARROW_ROOM = 9


def place_tags(layout: Layout, widths: Mapping[str, float]) -> dict[str, Box]:
    """A stream for which there is no room is left out."""
    routes = [route for route in layout.routes if route.link.stream in widths]
    tees = [r.own[0] for r in layout.routes if r.branches]
    tees += [r.own[-1] for r in layout.routes if r.merges]
    taken = [*layout.obstacles, *(Box(*at, *at).grown(2) for at in (*tees, *layout.crossings))]
    placed: dict[str, Box] = {}
    for route in routes:
        tag = Box.centered(widths[route.link.stream] / 2, _HEIGHT / 2)
        others = (other for other in layout.routes if other is not route)
        lines = [box for other in others for box in _lines(other, route, other in routes)]
        own = [box.grown(1) for box in _stretches(route.points)]
        beside = (box for box in _spots(route, tag, True) if not any(map(box.overlaps, own)))
        avoided = [*taken, *placed.values(), *lines]
        for box in chain(_spots(route, tag, False), beside):
            if not any(map(box.grown(1).overlaps, avoided)):
                placed[route.link.stream] = box
                break
    return placed


def _lines(other: Route, route: Route, is_tagged: bool) -> list[Box]:
    """A tag may lie where its stream runs together with an idle one."""
    if is_tagged or (shared := set(route.points)).isdisjoint(other.points):
        return _stretches(other.points)
    return [Box.spanning(pair) for pair in pairwise(other.points) if not shared.issuperset(pair)]


def _stretches(points: Sequence[Point]) -> list[Box]:
    return [Box.spanning(pair) for pair in pairwise(corners(points))]


def _spots(route: Route, tag: Box, beside: bool) -> Iterator[Box]:
    """Stretch by stretch from the source, and on each from near its start outwards."""
    for (x1, y1), (x2, y2) in pairwise(corners(route.points)):
        length = abs(x2 - x1) + abs(y2 - y1)
        along, aside = (
            (tag.right, (0, tag.top - 1)) if y1 == y2 else (tag.bottom, (tag.left - 1, 0))
        )
        best = min((length - _ARROW_ROOM) / 2, 5 * GRID)
        distances = range(round(along) + 2, round(length - along) - _ARROW_ROOM * (not beside), 2)
        for distance in sorted(distances, key=lambda each: abs(each - best)):
            box = tag.moved(
                (x1 + (x2 - x1) * distance / length, y1 + (y2 - y1) * distance / length)
            )
            yield from [box.moved(aside), box.moved((-aside[0], -aside[1]))] if beside else [box]
