"""What a design makes of each unit and stream of the superstructure."""

from enum import StrEnum

from flowsynth.report.diagram.parts import Node
from flowsynth.report.figures import total_flow
from flowsynth.result import Design

_TRICKLE = 1e-9  # of the largest stream


class Standing(StrEnum):
    """The values are classes in the SVG."""

    COMMON = "common"  # belongs to no option
    OPTIONAL = "optional"  # an option, in a case that is not solved
    CHOSEN = "chosen"
    UNUSED = "unused"  # rejected, or reached by no flow


def stream_numbers(design: Design) -> dict[str, int]:
    """The streams that carry something, numbered for the diagram and the stream table."""
    totals = {name: abs(total_flow(design, name)) for name in design.streams}
    least = _TRICKLE * max(totals.values(), default=0.0)
    live = [name for name, total in totals.items() if total > least]
    return {name: number for number, name in enumerate(live, 1)}


def standing_of(node: Node, design: Design | None, live: dict[str, int]) -> Standing:
    if design is None:
        return Standing.OPTIONAL if node.when else Standing.COMMON
    if node.when:
        return Standing.CHOSEN if design.binaries.get(node.when) else Standing.UNUSED
    streams = node.inlets + node.outlets
    return Standing.UNUSED if streams and live.keys().isdisjoint(streams) else Standing.COMMON
