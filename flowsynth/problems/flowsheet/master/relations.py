"""What holds of a superstructure at every point, worked out once for all its masters."""

from collections import defaultdict
from functools import cached_property
from itertools import combinations

from flowsynth.expressions.tree import Number
from flowsynth.flowsheet.blocks import Block, Role
from flowsynth.flowsheet.slots import Holds
from flowsynth.flowsheet.superstructure import Splitter, Superstructure
from flowsynth.numerics.bounds import Propagator
from flowsynth.numerics.linear import Column, LinearModel
from flowsynth.problems.flowsheet.master.presence import Presence


class Relations:
    def __init__(self, whole: Superstructure, logic: LinearModel) -> None:
        self.whole, self.logic = whole, logic
        self.presence = Presence(whole)
        self.needed = self._needed()
        self.linear = {
            block: {slot: row for slot, row in block.affine.items() if slot in self.needed}
            for block in whole.blocks
        }
        self.gated_fractions = self._gated_fractions()
        self._propagator = Propagator(logic.rows)
        self._excluded: dict[str, frozenset[str]] = {}

    def _needed(self) -> set[int]:
        """The flows, and the slots that they, the objective or a constraint depend on."""
        whole = self.whole
        writers = {s: (b, row) for b in whole.blocks for row, s in enumerate(b.outputs.tolist())}
        pending = [slot for name in whole.streams for slot in whole.slots.flows(name)]
        pending += [slot for requirement in whole.requirements for slot in requirement.terms]
        pending += [] if whole.objective is None else [whole.objective]
        pending += [whole.slots.variable(name) for name in whole.variables]
        needed: set[int] = set()
        while pending:
            if (slot := pending.pop()) in needed:
                continue
            needed.add(slot)
            if slot in writers:
                block, row = writers[slot]
                pending += block.inputs[block.program.dependence[row]].tolist()
                key = whole.slots.keys[slot]
                if key.item == "H" and key.of_stream and self.splitter(block):
                    pending += [whole.slots.state(name, "H") for name in block.outlets]
        return needed

    def _gated_fractions(self) -> dict[str, tuple[str, float]]:
        """The outlets that take a constant share of an inlet while their unit exists."""
        found = {}
        for name, splitter in self.whole.splitters.items():
            unit = self.whole.case.units[name]
            fractions = unit.numbers.get("fractions")
            for outlet in splitter.listed:
                share = fractions[outlet] if isinstance(fractions, dict) else None
                if isinstance(share, Number) and self.whole.gate(outlet):
                    found[outlet] = unit.inlets[0], share.value
        return found

    @cached_property
    def shared(self) -> frozenset[int]:
        """The decisions that several options read, of which only one can be on."""
        readers: dict[int, set[str | None]] = defaultdict(set)
        for block in self.whole.blocks:
            for slot in block.inputs.tolist():
                readers[slot].add(block.when)
        return frozenset(
            slot
            for slot, options in readers.items()
            if len(options) > 1 and self.whole.slots.keys[slot].holds is Holds.VARIABLE
            if all(self.excludes(*pair) for pair in combinations(options, 2))
        )

    def splitter(self, block: Block) -> Splitter | None:
        return self.whole.splitters.get(block.name) if block.role is Role.UNIT else None

    def excludes(self, option: str | None, other: str | None) -> bool:
        if option is None or other is None:
            return False
        if option not in self._excluded:
            columns = {**self.logic.columns, option: Column(1.0, 1.0, True)}
            forced = self._propagator.tighten(columns, [option]) or {}
            self._excluded[option] = frozenset(n for n, c in forced.items() if c.upper == 0)
        return other in self._excluded[option]
