"""A flowsheet as the master sees it: stream variables, exact linear rows, and unit tangents."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from flowsynth.flowsheet.blocks import Block, Indices, Role, Terms
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds
from flowsynth.flowsheet.superstructure import Splitter
from flowsynth.numerics.compiled import Array
from flowsynth.numerics.linear import Affine, Column, LinearModel, Row, combine
from flowsynth.problems.flowsheet.master.presence import Condition, condition
from flowsynth.problems.flowsheet.master.ranges import Ranges
from flowsynth.problems.flowsheet.master.relations import Relations
from flowsynth.problems.flowsheet.master.variables import (
    MasterVariables,
    at_most_zero,
    equal_to_zero,
)
from flowsynth.problems.flowsheet.nlp.multipliers import Linearized
from flowsynth.synthesis.problem import Cut

IDLE = 1e-8  # of the largest flow
NEGLIGIBLE_SLOPE = 1e-10
VERTICAL_SLOPE = 1e5
_AT_ZERO = (Role.LINE, Role.CONSTRAINT)  # where a power or a ratio can be met at zero


class Formulation:
    def __init__(
        self, relations: Relations, flow_headroom: float, shared: Collection[int] = ()
    ) -> None:
        """Each option that reads one of the `shared` decisions may have its own value of it."""
        self.relations, self.shared = relations, shared
        # By decision and the options that were on, the values at which tangents were taken
        self.visited: dict[tuple[int, Condition], set[float]] = defaultdict(set)
        self._whole, self._presence = relations.whole, relations.presence
        self.ranges = Ranges(self._whole, flow_headroom)
        self.variables = MasterVariables(self._whole, self._presence, self.ranges)

    def cuts(self, linearized: Linearized, blocks: Collection[Block]) -> list[Cut]:
        """A tangent of each nonlinear output of the blocks that run at this point."""
        values = linearized.state.values
        self.observe(values, blocks)
        running = [block for block in blocks if not self.is_idle(block, values)]
        for block in running:
            self.variables.observe(block.inputs.tolist() + block.outputs.tolist(), values)
            self._visit(block, values)
        return [
            cut
            for b in running
            if b in linearized.jacobians
            for cut in self._tangents(linearized, b)
        ]

    def _visit(self, block: Block, values: Array) -> None:
        for slot in block.inputs.tolist():
            key = self._whole.slots.keys[slot]
            if key.holds is not Holds.VARIABLE:
                continue
            if values[slot] or not self._whole.variables[key.owner].when:
                own = condition(block.when if slot in self.shared else None)
                self.visited[slot, self._presence.held[slot] | own].add(float(values[slot]))

    def observe(self, values: Array, blocks: Collection[Block]) -> None:
        for block in blocks:
            self.ranges.observe(block.outputs.tolist(), values)

    def is_idle(self, block: Block, values: Array) -> bool:
        """At zero flow a tangent says nothing, or something wrong."""
        slots = self._whole.slots
        if block.outlets:
            flows = [slot for name in block.inlets or block.outlets for slot in slots.flows(name)]
        else:
            flows = [s for s in block.inputs.tolist() if slots.keys[s].holds is Holds.FLOW]
        return bool(flows) and self.is_empty(flows, values)

    def is_empty(self, flows: list[int], values: Array) -> bool:
        return bool(values[flows].sum() <= IDLE * max(self.ranges.largest_flow(), 1e-3))

    def _tangents(self, linearized: Linearized, block: Block) -> Iterator[Cut]:
        values, relations = linearized.state.values, self.relations
        inputs = self._original(block, linearized.inputs[block])
        sizes = np.array([self.ranges.typical(slot) for slot in inputs.tolist()])
        for slopes, slot in zip(linearized.jacobians[block], block.outputs.tolist(), strict=True):
            if slot not in relations.needed or slot in relations.linear[block]:
                continue
            when, price = self._presence.written[slot], float(linearized.multipliers[slot])
            key = self._whole.slots.keys[slot]
            if (splitter := relations.splitter(block)) and key.of_stream and not key.intensive:
                if not (terms := self._split_terms(linearized, splitter, slot)):
                    continue
                when, price = when | terms[0], terms[1]
            scale = self.ranges.typical(slot)
            effects = np.abs(slopes) * sizes / scale
            if effects.max(initial=0.0) > VERTICAL_SLOPE and block.role in _AT_ZERO:
                continue
            kept = np.flatnonzero(effects > NEGLIGIBLE_SLOPE)
            constant = float(values[slot] - slopes[kept] @ values[inputs[kept]])
            weights = zip(inputs[kept].tolist(), slopes[kept].tolist(), strict=True)
            expression = self._relation(slot, list(weights), constant, when)
            name = self.variables.name(slot)
            yield Cut(name, expression, price, equality=True, defining=True, scale=scale)
            if splitter and price:
                # Relaxed to one side, a splitter would become a separator that costs nothing.
                yield Cut(f"{name}, both ways", expression, 0.0, True, defining=True, scale=scale)

    def _original(self, block: Block, read: Indices) -> Indices:
        """The inputs as the plan read them, but with a tear's stand-ins named for the real."""
        keys = self._whole.slots.keys
        real = [keys[slot].owner in block.inlets for slot in read.tolist()]
        return np.where(real, read, block.inputs).astype(np.intp)

    def _split_terms(
        self, linearized: Linearized, splitter: Splitter, slot: int
    ) -> tuple[Condition, float] | None:
        """When an outlet's tangent applies, and its multiplier.

        The balance is exact, so one outlet needs no tangent: if possible one that never closes.
        A splitter with one open outlet needs none at all.
        """
        whole, key = self._whole, self._whole.slots.keys[slot]
        when, price = condition(whole.gate(key.owner)), float(linearized.multipliers[slot])
        if key.owner in self.relations.gated_fractions:
            return None
        if not splitter.shares:
            return when, price
        shares = {
            o: linearized.state.values[whole.slots.variable(v)] for o, v in splitter.shares.items()
        }
        main = max(shares, key=lambda outlet: (whole.gate(outlet) is None, shares[outlet]))
        price -= float(linearized.multipliers[whole.slots[key._replace(owner=main)]])
        if key.owner in splitter.listed:
            return when, price
        if key.owner == main or self.relations.excludes(whole.gate(main), whole.gate(key.owner)):
            return None
        return when | condition(whole.gate(main)), price

    def _relation(
        self, slot: int, weights: list[tuple[int, float]], constant: float, when: Condition
    ) -> Affine:
        """weights . inputs + constant - slot, while `when` is on, and otherwise 0."""
        parts = [(weight, self.variables.switched(source, when)) for source, weight in weights]
        parts += [
            (constant, self.variables.switch(when)),
            (-1.0, self.variables.switched(slot, when)),
        ]
        return combine(parts)

    def sum(self, terms: Terms) -> Affine:
        return combine((weight, self.variables.value(slot)) for slot, weight in terms.items())

    @cached_property
    def requirement_rows(self) -> list[Row]:
        """Both sides of a constraint rest at 0 while it does not apply."""
        return [
            (equal_to_zero if r.relation == "==" else at_most_zero)(r.name, self.sum(r.terms))
            for r in self._whole.requirements
        ]

    def model(self) -> LinearModel:
        """All that is exact, but for `requirement_rows`."""
        logic = self.relations.logic
        model = LinearModel(dict(logic.columns), logic.rows + self._balance_rows)
        linear = {slot for rows in self.relations.linear.values() for slot in rows}
        for slot in sorted(self.relations.needed):
            if slot == self._whole.slots[IS_OPTIMIZING]:
                model.columns[self.variables.name(slot)] = self.variables.column(slot, 1.0, 1.0)
            elif self.variables.name(slot) not in logic.columns:
                self._add_column(model, slot, slot in linear)
        self.variables.add_definitions(model)
        return model

    @cached_property
    def _balance_rows(self) -> list[Row]:
        rows, whole = [], self._whole
        for block, linear in self.relations.linear.items():
            for slot, (terms, constant) in linear.items():
                when = self._presence.written[slot]
                relation = self._relation(slot, list(terms.items()), constant, when)
                rows.append(equal_to_zero(self.variables.name(slot), relation))
            if (
                block.role is Role.MAXIMUM
                and (slot := int(block.outputs[0])) in self.relations.needed
            ):
                rows += [
                    at_most_zero(block.name, self.sum({**c, slot: -1.0})) for c in block.candidates
                ]
        for splitter in whole.splitters.values():
            streams = [
                whole.slots.stream(s) for s in splitter.block.inlets + splitter.block.outlets
            ]
            for inlet, *outlets in zip(*streams, strict=True):
                if not whole.slots.keys[inlet].intensive and outlets[0] in self.relations.needed:
                    balance = self.sum({inlet: -1.0} | dict.fromkeys(outlets, 1.0))
                    rows.append(equal_to_zero(splitter.block.name, balance))
        for outlet, (inlet, fraction) in self.relations.gated_fractions.items():
            for source, slot in zip(*map(whole.slots.stream, (inlet, outlet)), strict=True):
                if not whole.slots.keys[slot].intensive and slot in self.relations.needed:
                    when = self._presence.written[slot] | condition(whole.gate(outlet))
                    relation = self._relation(slot, [(source, fraction)], 0.0, when)
                    rows.append(equal_to_zero(self.variables.name(slot), relation))
        for slot, least in whole.least_costs.items():
            if slot in self.relations.needed:
                on = self.variables.switch(self._presence.written[slot])
                floor = combine([(least, on), (-1.0, self.variables.value(slot))])
                rows.append(at_most_zero(self.variables.name(slot), floor))
        return rows

    def _add_column(self, model: LinearModel, slot: int, is_linear: bool) -> None:
        key, name = self._whole.slots.keys[slot], self.variables.name(slot)
        held = self._presence.held[slot]
        lower, upper = self.ranges.of(slot)
        if is_linear and held == self._presence.written[slot]:
            # Its own row settles it, on or off.
            model.columns[name] = Column(0.0) if key.holds is Holds.FLOW else Column()
            return
        model.columns[name] = self.variables.column(slot, lower, upper)
        if key.holds is Holds.VARIABLE:
            variable = self._whole.variables[key.owner]
            lower, upper = max(lower, variable.lower), min(upper, variable.upper)
        if held:
            active = self.variables.switched(slot, held)
            model.rows += self.variables.confine(
                name, active, self.variables.switch(held), lower, upper
            )
