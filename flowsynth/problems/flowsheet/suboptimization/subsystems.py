"""The parts of a superstructure that did not run in a solved state, each as a state of its own."""

from collections.abc import Iterable
from dataclasses import replace

from flowsynth.case.model import Variable
from flowsynth.flowsheet.blocks import Block, Origin, Role
from flowsynth.flowsheet.convergence.passes import run
from flowsynth.flowsheet.convergence.plan import Step
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds
from flowsynth.flowsheet.structure import Structure
from flowsynth.flowsheet.superstructure import Splitter
from flowsynth.numerics.compiled import Array
from flowsynth.problems.flowsheet.master.formulation import Formulation


class Subsystems:
    def __init__(self, simulator: Simulator, formulation: Formulation, solved: State) -> None:
        self._simulator, self._whole, self._values = simulator, simulator.whole, solved.values
        slots = self._whole.slots
        self.running = {
            b for b in solved.structure.blocks if not formulation.is_idle(b, self._values)
        }
        self._spare = {  # the idle outlets of running splitters, with the splitter of each
            outlet: splitter
            for splitter in self._whole.splitters.values()
            if splitter.block in self.running
            for outlet in splitter.block.outlets
            if formulation.is_empty(slots.flows(outlet), self._values)
        }
        self._written = {slot for block in self.running for slot in block.outputs.tolist()}
        self._written -= {slot for name in self._spare for slot in slots.stream(name)}
        self._in_use = {slot for b in self.running if b.outlets for slot in b.inputs.tolist()}
        self._in_use.difference_update(formulation.shared)
        splitters = self._whole.splitters.values()
        self._shares = {slots.variable(name) for each in splitters for name in each.shares.values()}

    def of(self, structure: Structure) -> list[list[Block]]:
        """Its blocks that did not run, in groups that read from one another."""
        groups: dict[int, list[Block]] = {}  # by slot
        for block in structure.blocks:
            own = self.own_slots(structure, block)
            touched = _distinct(groups[slot] for slot in own if slot in groups)
            if not self._belongs(structure, block, touches_group=bool(touched)):
                continue
            group = [block]
            for other in touched:
                group = other + group
            for member in group:
                groups.update(dict.fromkeys(self.own_slots(structure, member), group))
        return _distinct(groups.values())

    def _belongs(self, structure: Structure, block: Block, touches_group: bool) -> bool:
        if block.role is Role.TOTAL:
            return False
        if block.outlets:
            is_fed = not structure.fed.isdisjoint(block.outlets + block.inlets)
            return is_fed and block not in self.running
        # A cost line may have run, but on nothing: its tangent was then taken at zero.
        return block not in self.running or (block.role is Role.LINE and touches_group)

    def own_slots(self, structure: Structure, block: Block) -> list[int]:
        """Its outputs, and the inputs that the running process does not settle."""
        inputs = [slot for slot in block.inputs.tolist() if not self._is_settled(structure, slot)]
        return inputs + block.outputs.tolist()

    def _is_settled(self, structure: Structure, slot: int) -> bool:
        key = self._whole.slots.keys[slot]
        if key.holds is Holds.VARIABLE:
            variable = structure.variables[key.owner]
            return variable.lower == variable.upper or slot in self._in_use
        return slot in self._written or key == IS_OPTIMIZING

    def state(self, structure: Structure, blocks: list[Block]) -> State:
        """The subsystem at its start values, fed by the running process."""
        slots = self._whole.slots
        written = {slot for block in blocks for slot in block.outputs.tolist()}
        requirements = [
            requirement
            for requirement in structure.requirements
            if requirement.origin is not Origin.INTERNAL and written.issuperset(requirement.terms)
        ]
        plan = self._simulator.planner.plan(blocks)
        part = Structure(blocks, requirements, self._variables(structure, blocks), structure.fed)
        state = State(part, plan, slots.at_rest(self._values))
        self._simulator.place(state, {})
        for outlet in structure.fed & self._spare.keys() & {s for b in blocks for s in b.inlets}:
            state.values[slots.stream(outlet)] = self._offered(self._spare[outlet], outlet)
        return state

    def _variables(self, structure: Structure, blocks: list[Block]) -> dict[str, Variable]:
        """Those that the blocks read, held where they are not the subsystem's to choose."""
        slots = self._whole.slots
        read = {slot for block in blocks for slot in block.inputs.tolist()}
        # The flow is given: left free, it would go to zero or to its limit.
        given = self._shares | {s for b in blocks if b.role is Role.FEED for s in b.inputs.tolist()}
        variables = {}
        for slot in sorted(read):
            if slots.keys[slot].holds is Holds.VARIABLE:
                variable = structure.variables[name := slots.keys[slot].owner]
                if variable.lower < variable.upper and (slot in self._in_use or slot in given):
                    value = float(self._values[slot]) if slot in self._in_use else variable.start
                    variable = replace(variable, lower=value, upper=value, start=value)
                variables[name] = variable
        return variables

    def _offered(self, splitter: Splitter, outlet: str) -> Array:
        """All that reaches the splitter, or the outlet's own fraction of it if it has one."""
        slots, block = self._whole.slots, splitter.block
        if outlet not in splitter.listed:
            return self._values[slots.stream(block.inlets[0])]
        values = self._values.copy()
        if gate := self._whole.gate(outlet):
            values[slots.variable(gate)] = 1.0
        run(slots, [Step(block, block.inputs)], values, optimizing=True)
        return values[slots.stream(outlet)]


def _distinct(groups: Iterable[list[Block]]) -> list[list[Block]]:
    return list({id(group): group for group in groups}.values())
