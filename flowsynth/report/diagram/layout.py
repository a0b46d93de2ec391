"""A case with a place for each symbol and a line for each stream. No design changes it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from flowsynth.case.model import Case
from flowsynth.report.diagram.flow import Flow
from flowsynth.report.diagram.geometry import GRID, Box, Point, corners
from flowsynth.report.diagram.parts import parts_of
from flowsynth.report.diagram.placement import Places, place
from flowsynth.report.diagram.routing import Route, route_all

_TAG_HEIGHT = 13
_ARROW_ROOM = 9


@dataclass(frozen=True)
class Layout:
    places: Places
    routes: list[Route]

    @cached_property
    def obstacles(self) -> list[Box]:
        return [b.moved(at) for n, at in self.places.items() for b in (n.symbol.box, n.label_box)]

    @cached_property
    def extent(self) -> Box:
        return Box.around([*self.obstacles, *(Box.spanning(r.points) for r in self.routes)])

    @cached_property
    def tees(self) -> set[Point]:
        branches = {route.own[0] for route in self.routes if route.branches}
        return branches | {route.own[-1] for route in self.routes if route.merges}

    @cached_property
    def crossings(self) -> set[Point]:
        times: dict[Point, int] = defaultdict(int)
        for route in self.routes:
            for point in route.own[1:-1]:
                times[point] += 1
        return {point for point, count in times.items() if count > 1}

    def tags(self, widths: Mapping[str, float]) -> dict[str, Box]:
        """Room on each of these streams for a tag that hides nothing, where there is such room."""
        routes = [route for route in self.routes if route.link.stream in widths]
        placed: dict[str, Box] = {}
        for route in routes:
            others = {point for other in routes if other is not route for point in other.points}
            points = self.crossings | self.tees | others.intersection(route.points)
            taken = [*self.obstacles, *placed.values(), *(Box(*p, *p).grown(3) for p in points)]
            taken += [
                b for other in self.routes if other is not route for b in _apart(other, route)
            ]
            for box in _spots(route, widths[route.link.stream]):
                if not any(map(box.grown(1).overlaps, taken)):
                    placed[route.link.stream] = box
                    break
        return placed


def lay_out(case: Case) -> Layout:
    nodes, links = parts_of(case)
    flow = Flow(nodes, links)
    places = place(nodes, flow.steps(), links)
    return Layout(places, route_all(links, flow, places))


def _apart(other: Route, route: Route) -> list[Box]:
    """The stretches of another line, unless the two may run together."""
    if other.link.source is route.link.source or other.link.target is route.link.target:
        return [Box(*point, *point) for point in set(other.points) - set(route.points)]
    return [Box.spanning(pair) for pair in pairwise(corners(other.points))]


def _spots(route: Route, width: float) -> Iterator[Box]:
    """Stretch by stretch from the source, and on each from near its start outwards."""
    tag = Box.centered(width / 2, _TAG_HEIGHT / 2)
    for (x1, y1), (x2, y2) in pairwise(corners(route.points)):
        length, half = abs(x2 - x1) + abs(y2 - y1), tag.right if y1 == y2 else tag.bottom
        best = min((length - _ARROW_ROOM) / 2, 5 * GRID)
        distances = range(round(half) + 4, round(length - half) - _ARROW_ROOM, 2)
        for distance in sorted(distances, key=lambda each: abs(each - best)):
            share = distance / length
            yield tag.moved((x1 + share * (x2 - x1), y1 + share * (y2 - y1)))
