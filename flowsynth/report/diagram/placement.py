"""Ways to place the symbols. A long process is folded into several rows."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from flowsynth.report.diagram.flow import Step
from flowsynth.report.diagram.geometry import GRID, Box, snapped_up
from flowsynth.report.diagram.parts import Link, Node, Role
from flowsynth.report.diagram.rows import Places, lay_row

_ROW_WIDTHS = (1250, 1050)
_TALLEST_TO_FOLD = 900  # a network that is taller than this is not a chain
_MOST_LAYERS_IN_ROW = 25


def placements(
    nodes: Sequence[Node], steps: Sequence[Step], links: Sequence[Link]
) -> Iterator[Places]:
    """dot breaks its ties by the order in which it is told things, so several are offered."""
    whole = lay_row(nodes, steps)
    size = extent_of(whole)
    downwards = sorted(nodes, key=lambda node: whole[node][1])
    for width in _ROW_WIDTHS:
        fits = size.width <= width or size.height > _TALLEST_TO_FOLD
        rows = [nodes] if fits else _fold(whole, steps, links, width)
        for order, told in product((nodes, downwards, downwards[::-1]), (steps, steps[::-1])):
            yield _stacked([lay_row([n for n in order if n in row], told) for row in rows], links)


def extent_of(places: Places) -> Box:
    return Box.around(node.extent.moved(at) for node, at in places.items())


def _stacked(rows: Sequence[Places], links: Sequence[Link]) -> Places:
    places: Places = {}
    top = 0
    for row in rows:
        size = extent_of(row)
        shift = snapped_up(-size.left), top + snapped_up(-size.top)
        places |= {node: (x + shift[0], y + shift[1]) for node, (x, y) in row.items()}
        passing = sum((link.source in places) != (link.target in places) for link in links)
        top += snapped_up(size.height) + GRID * (4 + 2 * passing)
    return places


def _fold(
    whole: Places, steps: Sequence[Step], links: Sequence[Link], widest: float
) -> list[Sequence[Node]]:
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
        width = extent_of({node: whole[node] for node in members(first, end)}).width / widest
        cut = [step for step in steps if home[step.source] < starts[first] <= home[step.target]]
        # A stream that runs back to the left anyway is the best one to cut.
        cutting = sum(-1 if step.doubles_back else 1 for step in cut)
        cutting += sum(home[link.target] < starts[first] <= home[link.source] for link in links)
        return 2 + cutting + 2 * width**2 + 60 * max(width - 1, 0)

    best: list[tuple[float, list[int]]] = [(0.0, [0])]
    for end in range(1, len(starts) + 1):
        firsts = range(max(end - _MOST_LAYERS_IN_ROW, 0), end)
        best.append(min((best[i][0] + cost(i, end), [*best[i][1], end]) for i in firsts))
    return [members(first, end) for first, end in pairwise(best[-1][1])]
