"""Where the symbols go. Graphviz's dot lays out each row; a long process is folded into several."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import pygraphviz

from flowsynth.report.diagram.flow import Step
from flowsynth.report.diagram.geometry import GRID, Box, Point, snapped_up
from flowsynth.report.diagram.parts import Link, Node, Role

Places = dict[Node, Point]

_WIDEST_ROW = 1100
_TALLEST_TO_FOLD = 900  # a network that is taller than this is not a chain
_POINTS_PER_INCH = 72


def place(nodes: Sequence[Node], steps: Sequence[Step], links: Sequence[Link]) -> Places:
    whole = _row(nodes, steps)
    size = _extent(whole)
    if size.width <= _WIDEST_ROW or size.height > _TALLEST_TO_FOLD:
        return whole
    places: Places = {}
    top = 0
    for members in _fold(whole, steps):
        row = _row(members, steps)
        size = _extent(row)
        shift = snapped_up(-size.left), top + snapped_up(-size.top)
        places |= {node: (x + shift[0], y + shift[1]) for node, (x, y) in row.items()}
        passing = sum((link.source in places) != (link.target in places) for link in links)
        top += snapped_up(size.height) + GRID * (3 + 2 * passing)
    return places


def _extent(places: Mapping[Node, Point]) -> Box:
    return Box.around(node.extent.moved(at) for node, at in places.items())


def _fold(whole: Places, steps: Sequence[Step]) -> list[list[Node]]:
    """Rows of even width that cut few streams. Feeds and products stay with their units."""
    home = {node: x for node, (x, _) in whole.items()}
    for step in steps:
        if step.source.role is Role.FEED:
            home[step.source] = home[step.target]
        elif step.target.role is Role.PRODUCT:
            home[step.target] = home[step.source]
    starts = sorted(set(home.values()))

    def members(first: int, end: int) -> list[Node]:
        return [node for node in whole if starts[first] <= home[node] <= starts[end - 1]]

    def cost(first: int, end: int) -> float:
        width = _extent({node: whole[node] for node in members(first, end)}).width / _WIDEST_ROW
        cut = sum(home[step.source] < starts[first] <= home[step.target] for step in steps)
        return 2 + cut + 2 * width**2 + 60 * max(width - 1, 0)

    best: list[tuple[float, list[int]]] = [(0.0, [0])]
    for end in range(1, len(starts) + 1):
        firsts = range(max(end - _WIDEST_ROW // (5 * GRID), 0), end)
        best.append(min((best[i][0] + cost(i, end), [*best[i][1], end]) for i in firsts))
    return [members(first, end) for first, end in pairwise(best[-1][1])]


def _row(nodes: Sequence[Node], every_step: Sequence[Step]) -> Places:
    """The layers and heights that dot finds, with room between layers for the lines that turn."""
    members = set(nodes)
    steps = [step for step in every_step if {step.source, step.target} <= members]
    found = _run_dot(nodes, steps)
    layers: dict[float, list[Node]] = defaultdict(list)
    for node in nodes:
        layers[found[node][0]].append(node)
    turning = [
        step
        for step in steps
        if found[step.source][1] + step.outlet.gate[1] != found[step.target][1] + step.inlet.gate[1]
    ]
    places: Places = {}
    x = 0
    for _, layer in sorted(layers.items()):
        arriving = {step.target for step in turning if step.target in layer}
        leaving = {step.target for step in turning if step.source in layer}
        size = Box.around(node.extent for node in layer)
        x += snapped_up(-size.left) + GRID * (len(arriving) // 2)
        places |= {node: (x, found[node][1]) for node in layer}
        x += snapped_up(size.right) + GRID * (2 + len(leaving) // 2)
    return {node: places[node] for node in nodes}


def _run_dot(nodes: Sequence[Node], steps: Sequence[Step]) -> Places:
    """dot is given sizes and numbers only: no user's text to parse, and no font to depend on."""
    numbers = {node: number for number, node in enumerate(nodes)}
    lines = [
        f"digraph {{ rankdir=LR; splines=none; nodesep={2 * GRID / _POINTS_PER_INCH};",
        "node [shape=plain];",
        *(f"{number} [label=<{_ruler(node)}>];" for node, number in numbers.items()),
    ]
    for step in steps:
        tail = f"{numbers[step.source]}:p{_mark(step.source, step.outlet.gate[1])}:e"
        head = f"{numbers[step.target]}:p{_mark(step.target, step.inlet.gate[1])}:w"
        in_line = len(step.source.outlets) == 1 or len(step.target.inlets) == 1
        lines.append(f"{tail} -> {head} [weight={2 if in_line else 1}];")
    graph = pygraphviz.AGraph(string="\n".join([*lines, "}"]))
    graph.layout("dot")
    places: Places = {}
    for node, number in numbers.items():
        x, y = map(float, graph.get_node(number).attr["pos"].split(","))
        centre = -y + GRID * (_mark(node, 0) - (_marks(node) - 1) / 2)
        places[node] = round(x), GRID * ((centre + 0.25) // GRID)
    return places


def _ruler(node: Node) -> str:
    """A table as tall as the node with a port at each grid line, so dot can level the lines."""
    size = f'FIXEDSIZE="TRUE" WIDTH="{GRID}" HEIGHT="{GRID}"'
    rows = "".join(f'<TR><TD PORT="p{n}" {size}></TD></TR>' for n in range(_marks(node)))
    return f'<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="0">{rows}</TABLE>'


def _mark(node: Node, y: float) -> int:
    return round(y + snapped_up(-node.extent.top)) // GRID


def _marks(node: Node) -> int:
    return _mark(node, snapped_up(node.extent.bottom)) + 1
