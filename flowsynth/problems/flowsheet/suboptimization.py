"""Kocis and Grossmann's suboptimisation: tangents for units that a solved structure lacks.

Each absent subsystem is given the flow that reaches its splitter. Its own variables are then
optimised, with all that it hands to the rest of the process priced at the stream multipliers.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Block, Origin, Role
from flowsynth.flowsheet.passes import run
from flowsynth.flowsheet.plan import Step
from flowsynth.flowsheet.recycles import estimate
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.flowsheet.slots import ROUNDING, Holds
from flowsynth.flowsheet.structure import Structure, select
from flowsynth.flowsheet.superstructure import Splitter
from flowsynth.numerics.compiled import Array
from flowsynth.numerics.linear import Affine, LinearModel
from flowsynth.numerics.milp import solve_milp
from flowsynth.problems.flowsheet.master_space import MasterSpace
from flowsynth.problems.flowsheet.optimization import Effort, optimize
from flowsynth.problems.flowsheet.pricing import Priced
from flowsynth.result import NlpStatus, Suboptimization
from flowsynth.synthesis.problem import Cut
from flowsynth.synthesis.structures import add_distance


class Suboptimizer:
    def __init__(self, simulator: Simulator, space: MasterSpace, solved: Priced) -> None:
        self._simulator, self._space, self._solved = simulator, space, solved
        self._whole, self._values = simulator.whole, solved.state.values
        blocks = solved.state.structure.blocks
        space.observe(solved.state.values, blocks)
        self._running = {block for block in blocks if not space.is_idle(block, self._values)}
        self._covered = set(self._running)
        self._spare = {  # the idle outlets of running splitters, with the splitter of each
            outlet: splitter
            for splitter in self._whole.splitters.values()
            if splitter.block in self._running
            for outlet in splitter.block.outlets
            if space.is_empty(self._whole.slots.flows(outlet), self._values)
        }
        self._written = {slot for block in self._running for slot in block.outputs.tolist()}
        self._written -= {slot for name in self._spare for slot in self._whole.slots.stream(name)}
        self._in_use = {slot for b in self._running if b.outlets for slot in b.inputs.tolist()}
        self.cuts: list[Cut] = []
        self.records: list[Suboptimization] = []

    def run(self, deadline: float) -> None:
        for witness in self._witnesses(deadline):
            structure = select(self._whole, witness)
            for blocks in self._subsystems(structure):
                if time.monotonic() > deadline:
                    return
                if not self._covered.issuperset(blocks):
                    self._suboptimize(structure, blocks, deadline)

    def _witnesses(self, deadline: float) -> Iterator[Mapping[str, float]]:
        """Structures near the solved one that between them switch on every absent option."""
        logic, variables = self._space.relations.logic, self._whole.variables
        solved = {n: float(self._values[self._whole.slots.variable(n)]) for n in logic.columns}
        written = self._space.relations.presence.written
        wanted = {
            option
            for block in self._whole.blocks
            if block not in self._running and len(block.outputs)
            for option in written[int(block.outputs[0])]
            if solved[option] < 0.5
        }
        yield {name: round(value) for name, value in solved.items()}  # for its idle units
        model = LinearModel(dict(logic.columns), list(logic.rows))
        nearness = {}
        for name, value in solved.items():
            when = variables[name].when
            target = variables[name].start if when and solved[when] < 0.5 else value
            nearness[add_distance(model, name, round(target))] = 0.5 / (1 + len(solved))
        while wanted:
            gains = dict.fromkeys(sorted(wanted), -1.0)
            found = solve_milp(model, Affine(nearness | gains), deadline, gap=0.05).values
            if not (reached := {option for option in wanted if found.get(option)}):
                return
            wanted -= reached
            yield {name: found[name] for name in logic.columns}

    def _subsystems(self, structure: Structure) -> list[list[Block]]:
        """The blocks that did not run, in groups that read from one another."""
        units = {b for b in structure.blocks if b.outlets and b not in self._running}
        units = {b for b in units if not structure.fed.isdisjoint(b.outlets + b.inlets)}
        groups: dict[int, list[Block]] = {}  # by slot
        for block in structure.blocks:
            own = self._own_slots(structure, block)
            if block.outlets and block not in units or block.role is Role.TOTAL:
                continue
            if block in self._running and not self._prices_only(block, own, groups):
                continue
            group = [block]
            for other in {id(groups[s]): groups[s] for s in own if s in groups}.values():
                group = other + group
            for member in group:
                groups.update(dict.fromkeys(self._own_slots(structure, member), group))
        return list({id(group): group for group in groups.values()}.values())

    @staticmethod
    def _prices_only(block: Block, own: list[int], groups: Mapping[int, list[Block]]) -> bool:
        """A cost line that ran, but on nothing: its tangent was taken at zero."""
        return block.role is Role.LINE and any(slot in groups for slot in own)

    def _own_slots(self, structure: Structure, block: Block) -> list[int]:
        """Its outputs, and the inputs that the running process does not settle."""
        inputs = [slot for slot in block.inputs.tolist() if not self._is_settled(structure, slot)]
        return inputs + block.outputs.tolist()

    def _is_settled(self, structure: Structure, slot: int) -> bool:
        key = self._whole.slots.keys[slot]
        if key.holds is Holds.VARIABLE:
            variable = structure.variables[key.owner]
            return variable.lower == variable.upper or slot in self._in_use
        return slot in self._written or key == ROUNDING

    def _suboptimize(self, structure: Structure, blocks: list[Block], deadline: float) -> None:
        state = self._state(structure, blocks)
        prices = self._solved.paid_outside(blocks)
        priced_slots = {s for block in blocks for s in self._own_slots(structure, block)}
        objective = {s: float(prices[s]) for s in sorted(priced_slots) if prices[s]}
        blank = state.values.copy()
        outcome = optimize(self._simulator, state, objective, {}, deadline, Effort(restarts=1))
        multipliers = outcome.multipliers
        try:
            if outcome.status in (NlpStatus.FAILED, NlpStatus.INFEASIBLE):
                state.values[:], multipliers = blank, {}
                estimate(self._whole, state.plan, state.values)
            priced = Priced(self._whole, state, objective, multipliers)
        except EvaluationError:
            value = None
        else:
            fresh = [block for block in blocks if block not in self._covered]
            self.cuts += self._space.cuts(priced, fresh)
            self._covered.update(b for b in fresh if not self._space.is_idle(b, state.values))
            value = sum(price * float(state.values[slot]) for slot, price in objective.items())
        if units := [block.name for block in blocks if block.role is Role.UNIT]:
            point = self._simulator.point(state)
            free = {variable.name: point[variable.name] for variable in state.structure.free}
            self.records.append(Suboptimization(units, outcome.status, value, free))

    def _state(self, structure: Structure, blocks: list[Block]) -> State:
        slots = self._whole.slots
        read = {slot for block in blocks for slot in block.inputs.tolist()}
        # The flow is given: left free, it would go to zero or to its limit.
        given = {s for b in blocks if b.role is Role.FEED for s in b.inputs.tolist()}
        given |= {
            slots.variable(v) for s in self._whole.splitters.values() for v in s.shares.values()
        }
        variables = {}
        for name, variable in structure.variables.items():
            if (slot := slots.variable(name)) in read:
                if variable.lower < variable.upper and (slot in self._in_use or slot in given):
                    value = float(self._values[slot]) if slot in self._in_use else variable.start
                    variable = replace(variable, lower=value, upper=value, start=value)
                variables[name] = variable
        written = {slot for block in blocks for slot in block.outputs.tolist()}
        requirements = [
            requirement
            for requirement in structure.requirements
            if requirement.origin is not Origin.INTERNAL and written.issuperset(requirement.terms)
        ]
        plan = self._simulator.planner.plan(blocks)
        part = Structure(blocks, requirements, variables, structure.fed)
        state = State(part, plan, slots.at_rest(self._values))
        self._simulator.place(state, {})
        for outlet in structure.fed.intersection(self._spare):
            state.values[slots.stream(outlet)] = self._offered(self._spare[outlet], outlet)
        return state

    def _offered(self, splitter: Splitter, outlet: str) -> Array:
        """All that reaches the splitter, or the outlet's own fraction of it if it has one."""
        slots, block = self._whole.slots, splitter.block
        if outlet not in splitter.listed:
            return self._values[slots.stream(block.inlets[0])]
        values = self._values.copy()
        if gate := self._whole.gate(outlet):
            values[slots.variable(gate)] = 1.0
        run(slots, [Step(block, block.inputs)], values)
        return values[slots.stream(outlet)]
