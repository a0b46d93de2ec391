"""The line of each stream: around symbols and labels, and never along an unrelated line."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from flowsynth.report.diagram.flow import Flow
from flowsynth.report.diagram.geometry import GRID, Box, Point, Port, Side
from flowsynth.report.diagram.maze import ACROSS, UPRIGHT, Heading, Maze, axis_between
from flowsynth.report.diagram.parts import Link, Node
from flowsynth.report.diagram.placement import extent_of
from flowsynth.report.diagram.rows import Places

_MARGIN = 12 * GRID
_CLEARANCE = 3
# In grid steps, like the maze's costs
_TEE = 14.0
_SHARED_STEP = 0.6
_OUT_OF_TURN = 14.0
_TAG_ROOM = 6  # grid points that a line should have to itself


@dataclass(frozen=True)
class Route:
    """A splitter's outlets may share their start, and a mixer's inlets their end."""

    link: Link
    points: tuple[Point, ...]  # the two ports, and every grid point between them
    first: int  # of the points that this route was the first to take
    last: int

    @property
    def branches(self) -> bool:
        return self.first > 0

    @property
    def merges(self) -> bool:
        return self.last < len(self.points) - 1

    @property
    def own(self) -> tuple[Point, ...]:
        return self.points[self.first : self.last + 1]


@dataclass(frozen=True)
class _Terminal:
    """A place for a new line to begin or end."""

    cost: float
    lead: tuple[Point, ...]  # what lies between it and the symbol, the port first
    is_tee: bool = False


def route_all(links: Sequence[Link], flow: Flow, places: Places) -> list[Route]:
    ports = {link: _ports(link, links, flow, places) for link in links}
    maze = _maze(places, [port for ends in ports.values() for end in ends for port in end])
    routes: list[Route] = []
    for link in sorted(links, key=lambda link: _awkwardness(*ports[link])):
        starts, ends = _terminals(maze, link, ports[link], links, routes, places)
        first, way, last = maze.find(
            {heading: start.cost for heading, start in starts.items()},
            {heading: end.cost for heading, end in ends.items()},
        )
        routes.append(_route(link, starts[first], way, ends[last]))
        maze.occupy(routes[-1].own)
    return sorted(routes, key=lambda route: links.index(route.link))


def _terminals(
    maze: Maze,
    link: Link,
    ports: tuple[list[Port], list[Port]],
    links: Sequence[Link],
    laid: Sequence[Route],
    places: Places,
) -> tuple[dict[Heading, _Terminal], dict[Heading, _Terminal]]:
    (outlets, inlets), source, target = ports, link.source, link.target
    targets = [other.target for other in links if other.source is source]
    sources = [other.source for other in links if other.target is target]
    starts = _at_ports(outlets, _wanted_by_others(targets, target, places))
    ends = _at_ports(inlets, _wanted_by_others(sources, source, places))
    # No branch may lie downstream of a merge: it would show a flow that does not exist.
    # So a line that this one could both leave and join is left early and joined late.
    twins = (r.own for r in laid if r.link.source is source and r.link.target is target)
    middles = {points[len(points) // 2] for points in twins}
    if source.symbol.splits:
        siblings = [route.points for route in laid if route.link.source is source]
        stops = middles | {route.own[-1] for route in laid if route.merges}
        starts |= _at_tees(maze, siblings, stops, len(targets) > len(outlets))
    if target.symbol.joins:
        siblings = [route.points[::-1] for route in laid if route.link.target is target]
        stops = middles | {route.own[0] for route in laid if route.branches}
        ends |= _at_tees(maze, siblings, stops, len(sources) > len(inlets))
    return starts, ends


def _maze(places: Places, ports: Sequence[Port]) -> Maze:
    maze = Maze(extent_of(places).grown(_MARGIN))
    for node, at in places.items():
        maze.block(node.symbol.box.moved(at).grown(_CLEARANCE))
        maze.block(node.label_box.moved(at).grown(_CLEARANCE))
    for port in ports:
        maze.block(Box.spanning([port.tip, port.gate]))
    for port in ports:
        maze.reserve(port.gate)
    return maze


def _ports(
    link: Link, links: Sequence[Link], flow: Flow, places: Places
) -> tuple[list[Port], list[Port]]:
    """The ports at which a stream may start, and those at which it may end."""

    def placed(node: Node, port: Port) -> Port:
        if node.symbol.name == "exchanger" and not port.x and _runs_up(node, links, flow, places):
            port = replace(port, y=-port.y, side=Side((0, -port.side.value[1])))
        return port.moved(places[node])

    outlets = [placed(link.source, port) for port in flow.outlets(link)]
    return outlets, [placed(link.target, port) for port in flow.inlets(link)]


def _runs_up(exchanger: Node, links: Sequence[Link], flow: Flow, places: Places) -> bool:
    """Whether the stream that crosses it upright comes from below where it goes."""
    sources = (k.source for k in links if k.target is exchanger and not flow.inlets(k)[0].x)
    targets = (k.target for k in links if k.source is exchanger and not flow.outlets(k)[0].x)
    return places[next(sources, exchanger)][1] > places[next(targets, exchanger)][1]


def _awkwardness(outlets: Sequence[Port], inlets: Sequence[Port]) -> tuple[bool, bool, float]:
    """Straight lines are laid first, then short ones, and recycles last."""
    (x1, y1), (x2, y2) = outlets[0].gate, inlets[0].gate
    return x2 < x1, y1 != y2, abs(x2 - x1) + abs(y2 - y1)


def _wanted_by_others(siblings: Sequence[Node], node: Node, places: Places) -> set[Side]:
    """A junction's top port is for the highest node that it links, its bottom for the lowest."""
    rises = (places[sibling][1] - places[node][1] for sibling in siblings)
    return {Side.TOP if rise < 0 else Side.BOTTOM for rise in rises if rise}


def _at_ports(ports: Iterable[Port], wanted: Collection[Side]) -> dict[Heading, _Terminal]:
    return {
        (port.gate, axis_between(port.tip, port.gate)): _Terminal(
            1.0 + _OUT_OF_TURN * (port.side in wanted), (port.tip,)
        )
        for port in ports
    }


def _at_tees(
    maze: Maze, siblings: Iterable[tuple[Point, ...]], stops: Collection[Point], lacks_ports: bool
) -> dict[Heading, _Terminal]:
    """Places on a junction's other lines, which are given from the junction outwards."""
    tees, step = {}, _SHARED_STEP if lacks_ports else 1.0
    for points in siblings:
        for place, point in enumerate(points[:-2]):
            if point in stops:
                break
            cost = _TEE * (2 if len(points) - place <= _TAG_ROOM else 1) + step * place
            for axis in (ACROSS, UPRIGHT):
                if place > 1 and maze.is_open(point, axis):
                    tees[point, axis] = _Terminal(cost, points[:place], is_tee=True)
    return tees


def _route(link: Link, start: _Terminal, way: Sequence[Point], end: _Terminal) -> Route:
    points = (*start.lead, *way, *end.lead[::-1])
    first = len(start.lead) if start.is_tee else 0
    return Route(link, points, first, len(points) - 1 - (len(end.lead) if end.is_tee else 0))
