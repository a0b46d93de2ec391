"""The value of any slot or expression of a flowsheet, in the columns of the global model."""

from collections.abc import Callable

from flowsynth.expressions.tree import Reference, StreamRef, VariableRef
from flowsynth.flowsheet.blocks import Block, Role, Terms, slot_read
from flowsynth.flowsheet.slots import IS_OPTIMIZING, ONE, Holds
from flowsynth.proof.builder import Builder, with_room
from flowsynth.proof.flowsheet.graphs import Graph, slot_of
from flowsynth.proof.flowsheet.streams import Streams
from flowsynth.proof.lowering import Lowering
from flowsynth.proof.model import NoClosedFormError, Sum, total


class FlowLowering(Lowering):
    """Gives sums and products of flows columns of their own, which the balances then bound."""

    def operand(self, value: Sum) -> Sum:
        return value if value.nonlinear else self._builder.named(f"{self._owner}.term", value)

    def product(self, first: Sum, second: Sum) -> Sum:
        builder = self._builder
        if first.is_constant or second.is_constant:
            return first * second
        for flow, factor in ((second, first), (first, second)):
            if flow.nonlinear or flow.constant or builder.range(flow)[0] < 0:
                continue
            least, most = builder.range(factor)
            if 0 <= least <= most <= 1:  # such as a conversion
                lower, upper = with_room((least, most), most)
                least, most = max(lower, 0.0), min(upper, 1.0)
                flow, name = self.operand(flow), f"{self._owner}.part"
                part = builder.named(name, builder.named(f"{self._owner}.factor", factor) * flow)
                builder.require(f"{name}.min", part - flow * least, ">=")
                builder.require(f"{name}.max", part - flow * most, "<=")
                return part
        return self.operand(first) * self.operand(second)


class Quantities:
    def __init__(self, builder: Builder, streams: Streams) -> None:
        self._builder, self._streams, self._whole = builder, streams, streams.network.whole
        self._writers = {s: block for block in self._whole.blocks for s in block.outputs.tolist()}
        self._graphs = dict(streams.network.graphs)
        self._lowerings: dict[Block, Lowering] = {}
        self._values: dict[int | StreamRef, Sum] = {}
        self._open: set[int] = set()

    def lowering(self, owner: str) -> Lowering:
        """For the expressions of the case."""
        return FlowLowering(self._builder, self._reader(owner), owner)

    def graph(self, block: Block) -> Graph:
        if block not in self._graphs:
            self._graphs[block] = Graph(block)
        return self._graphs[block]

    def writer(self, slot: int) -> Block | None:
        return self._writers.get(slot)

    def computed(self, slot: int) -> Sum:
        """A slot's value by its block's formula, which is right while that block runs."""
        block = self._writers[slot]
        if block not in self._lowerings:
            owner = f"{block.role} '{block.name}'" if block.role is Role.UNIT else block.name
            self._lowerings[block] = FlowLowering(
                self._builder, lambda each: self.slot(slot_of(each), owner), block.name
            )
        return self._lowerings[block].value(self.graph(block).outputs[slot], self.gate(block))

    def gate(self, block: Block) -> str | None:
        return self._builder.both(block.when, block.also)

    def sum(self, terms: Terms, reader: str) -> Sum:
        return total(self.slot(slot, reader) * weight for slot, weight in terms.items())

    def slot(self, slot: int, reader: str) -> Sum:
        if slot not in self._values:
            if slot in self._open:
                raise NoClosedFormError(f"'{reader}' depends on its own result")
            self._open.add(slot)
            try:
                self._values[slot] = self._slot(slot, reader)
            finally:
                self._open.discard(slot)
        return self._values[slot]

    def _slot(self, slot: int, reader: str) -> Sum:
        key = self._whole.slots.keys[slot]
        if key in (ONE, IS_OPTIMIZING):
            return Sum(constant=float(key == ONE))
        if key.holds is Holds.VARIABLE and key.owner in self._whole.case.variables:
            return Sum.of(key.owner)
        if key.holds is Holds.FLOW:
            return self._streams.component_flow(key.owner, self._whole.slots.labels.index(key.item))
        if key.holds is Holds.STATE or slot not in self._writers:
            raise NoClosedFormError(f"'{reader}' depends on {key}, which has no closed form")
        return self._builder.gated(self.computed(slot), self.gate(self._writers[slot]))

    def _reader(self, owner: str) -> Callable[[Reference], Sum]:
        def read(reference: Reference) -> Sum:
            if isinstance(reference, VariableRef):
                return Sum.of(reference.name)
            if isinstance(reference, StreamRef):
                return self.of_stream(reference, owner)
            return self.slot(slot_read(self._whole.slots, reference), owner)

        return read

    def of_stream(self, reference: StreamRef, reader: str) -> Sum:
        streams, stream, components = self._streams, reference.stream, self._whole.case.components
        match reference.attribute:
            case "flow" if reference.component is None:
                return streams.flow(stream)
            case "flow" | "mass_flow":
                by_mass = reference.attribute == "mass_flow"
                return total(
                    streams.component_flow(stream, place)
                    * ((each.molar_mass or 0.0) if by_mass else 1.0)
                    for place, each in enumerate(components)
                    if reference.component in (None, each.label)
                )
            case "x":
                if reference not in self._values:
                    self._values[reference] = self._mole_fraction(reference, reader)
                return self._values[reference]
        return self.slot(self._whole.slots.state(stream, reference.attribute), reader)

    def _mole_fraction(self, reference: StreamRef, reader: str) -> Sum:
        """In an empty stream it is 0, or that of a trickle, so there it is left open."""
        part = self.of_stream(StreamRef(reference.stream, "flow", reference.component), reader)
        name = f"{reference.stream}.x[{reference.component}]"
        return self.lowering(name).share(part, self._streams.flow(reference.stream), name) or Sum()
