"""Which streams run forwards, which are recycles, and so which port each stream takes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from flowsynth.report.diagram.geometry import GRID, Port, Side
from flowsynth.report.diagram.parts import Link, Node

# A way through a node. The two sides of an exchanger do not mix, so each is a passage.
_Passage = tuple[Node, int]


@dataclass(frozen=True)
class Step:
    """`target` is to be drawn to the right of `source`, if possible with these ports level."""

    source: Node
    target: Node
    outlet: Port
    inlet: Port
    doubles_back: bool  # through an exchanger that lies further left


class Flow:
    def __init__(self, nodes: Sequence[Node], links: Sequence[Link]) -> None:
        self._nodes = nodes
        self._leaving: dict[_Passage, list[Link]] = defaultdict(list)
        for link in links:
            self._leaving[_start(link)].append(link)
        sources = [(node, 0) for node in nodes if not node.inlets]
        # The walk that starts at the right feed finds recycles that end at mixers.
        walks = [self._recycles([first, *sources]) for first in sources] or [self._recycles([])]
        recycles = min(walks, key=lambda found: sum(not k.target.symbol.joins for k in found))
        self._forward = [link for link in links if link not in recycles]
        self._level_side: dict[Node, int] = {}  # of exchangers: the side drawn left to right
        self._detours: set[_Passage] = set()  # sides that the main line doubles back to
        self._settle_exchangers()

    def steps(self) -> list[Step]:
        """They form no cycle."""
        onward = {_start(link): link for link in self._forward}
        steps = []
        for link in self._forward:
            last: Link | None = link
            while last and _end(last) in self._detours:
                last = onward.get(_end(last))
            if last and _start(link) not in self._detours:
                outlet, inlet = self.outlets(link)[0], self.inlets(last)[0]
                if _is_exchanger(link.source) and outlet.side is Side.BOTTOM:
                    # This line can only turn once it is past the label.
                    outlet = replace(outlet, y=link.source.extent.bottom - GRID)
                steps.append(Step(link.source, last.target, outlet, inlet, last is not link))
        return steps

    def outlets(self, link: Link) -> tuple[Port, ...]:
        node = link.source
        place = node.outlets.index(link.stream) ^ self._level_side.get(node, 0)
        return node.symbol.outlets if node.symbol.splits else (node.symbol.outlets[place],)

    def inlets(self, link: Link) -> tuple[Port, ...]:
        node = link.target
        place = node.inlets.index(link.stream) ^ self._level_side.get(node, 0)
        return node.symbol.inlets if node.symbol.joins else (node.symbol.inlets[place],)

    def _recycles(self, roots: Sequence[_Passage]) -> set[Link]:
        """The links that close a loop in a depth-first walk."""
        found: set[Link] = set()
        seen: set[_Passage] = set()
        for root in (*roots, *self._leaving):
            trail = {} if root in seen else {root: iter(self._leaving[root])}
            seen.add(root)
            while trail:
                link = next(trail[next(reversed(trail))], None)
                if link is None:
                    trail.popitem()
                elif _end(link) in trail:
                    found.add(link)
                elif _end(link) not in seen:
                    seen.add(_end(link))
                    trail[_end(link)] = iter(self._leaving[_end(link)])
        return found

    def _settle_exchangers(self) -> None:
        """Where one side feeds the other, only the earlier side decides the exchanger's place."""
        after: dict[_Passage, list[_Passage]] = defaultdict(list)
        for link in self._forward:
            after[_start(link)].append(_end(link))
        for node in filter(_is_exchanger, self._nodes):
            hot, cold = (node, 0), (node, 1)
            if cold in _reached(after, [hot]):
                self._detours.add(cold)
            elif hot in _reached(after, [cold]):
                self._level_side[node] = 1
                self._detours.add(hot)
            else:
                after[hot].append(cold)
                after[cold].append(hot)


def _is_exchanger(node: Node) -> bool:
    return node.symbol.name == "exchanger"


def _start(link: Link) -> _Passage:
    node = link.source
    return node, node.outlets.index(link.stream) if _is_exchanger(node) else 0


def _end(link: Link) -> _Passage:
    node = link.target
    return node, node.inlets.index(link.stream) if _is_exchanger(node) else 0


def _reached(
    after: Mapping[_Passage, Sequence[_Passage]], roots: Iterable[_Passage]
) -> set[_Passage]:
    reached, pending = set(), list(roots)
    while pending:
        if (passage := pending.pop()) not in reached:
            reached.add(passage)
            pending += after.get(passage, ())
    return reached
