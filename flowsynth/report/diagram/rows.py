"""One row of the diagram, from left to right, as Graphviz's dot lays it out."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

import pygraphviz

from flowsynth.report.diagram.flow import Step
from flowsynth.report.diagram.geometry import GRID, Box, Point, snapped_up
from flowsynth.report.diagram.parts import Node

Places = dict[Node, Point]

_POINTS_PER_INCH = 72
_LARGEST_KINK = 3 * GRID


def lay_row(nodes: Sequence[Node], every_step: Sequence[Step]) -> Places:
    """The layers and heights that dot finds, with room between layers for the lines that turn."""
    members = set(nodes)
    steps = [step for step in every_step if {step.source, step.target} <= members]
    found = _run_dot(nodes, steps)
    by_x: dict[float, list[Node]] = defaultdict(list)
    for node in sorted(nodes, key=found.__getitem__):
        by_x[found[node][0]].append(node)
    layers = list(by_x.values())
    heights = _straightened({node: y for node, (_, y) in found.items()}, layers, steps)
    turning = [step for step in steps if _rise(step, heights)]
    places: Places = {}
    x = 0
    for layer in layers:
        arriving = {step.target for step in turning if step.target in layer}
        leaving = {step.target for step in turning if step.source in layer}
        size = Box.around(node.extent for node in layer)
        x += snapped_up(-size.left) + GRID * (len(arriving) // 2)
        places |= {node: (x, heights[node]) for node in layer}
        x += snapped_up(size.right) + GRID * (2 + len(leaving) // 2)
    return places


def _rise(step: Step, heights: dict[Node, float]) -> float:
    return heights[step.source] + step.outlet.gate[1] - heights[step.target] - step.inlet.gate[1]


def _straightened(
    heights: dict[Node, float], layers: Collection[Sequence[Node]], steps: Sequence[Step]
) -> dict[Node, float]:
    """Takes out small kinks, where there is room to move one end and all that is level with it."""
    level = {node: {node} for node in heights}
    for step in sorted(steps, key=lambda step: abs(_rise(step, heights))):
        before, after, rise = level[step.source], level[step.target], _rise(step, heights)
        if before is after or abs(rise) > _LARGEST_KINK:
            continue
        for group, shift in ((after, rise), (before, -rise)):
            moved = heights | {node: heights[node] + shift for node in group}
            neighbours = (pair for layer in layers for pair in pairwise(layer))
            if all(
                moved[upper] + upper.extent.bottom + 2 * GRID <= moved[lower] + lower.extent.top
                for upper, lower in neighbours
            ):
                heights = moved
                level |= dict.fromkeys(before | after, before | after)
                break
    return heights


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
