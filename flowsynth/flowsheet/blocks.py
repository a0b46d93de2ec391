"""A block computes some slots from others: a feed, a unit, a cost line or a constraint."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import cast

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from flowsynth.case.model import EMISSIONS, UTILITY_DUTY
from flowsynth.expressions.evaluation import evaluate
from flowsynth.expressions.tree import (
    CostRef,
    Expression,
    Reference,
    ResultRef,
    StreamRef,
    VariableRef,
)
from flowsynth.flowsheet.slots import STATE, Holds, Slot, Slots
from flowsynth.numerics.compiled import Array, Symbolic
from flowsynth.numerics.tape import Program
from flowsynth.thermo.component import Component
from flowsynth.thermo.package import PropertyPackage
from flowsynth.units.model import Stream, UnitModel

Indices = NDArray[np.intp]
Terms = Mapping[int, float]  # weights by slot


class Role(StrEnum):
    FEED = "feed"
    UNIT = "unit"
    LINE = "cost"  # one cost line, or one term of the objective
    TOTAL = "total"
    MAXIMUM = "maximum"
    HEAT = "heat cascade"
    CONSTRAINT = "constraint"
    TEAR = "recycle"


@dataclass(frozen=True, eq=False)
class Block:
    name: str
    role: Role
    program: Program
    inputs: Indices
    outputs: Indices
    when: str | None = None
    inlets: tuple[str, ...] = ()
    outlets: tuple[str, ...] = ()
    # A MAXIMUM's output is the largest of these. Optimisers replace its kinks by inequalities.
    candidates: tuple[Terms, ...] = ()
    also: str | None = None  # a second option that it needs

    def __str__(self) -> str:
        return f"{self.role} '{self.name}'"

    @cached_property
    def affine(self) -> dict[int, tuple[Terms, float]]:
        """By slot, the weights and the constant of each output that is linear in the inputs."""
        rows = np.flatnonzero(self.program.linear).tolist()
        if not rows or self.role is Role.MAXIMUM:
            return {}
        (slopes, constants), inputs = self.program.affine_part(), self.inputs.tolist()
        return {
            int(self.outputs[row]): (
                {slot: w for slot, w in zip(inputs, slopes[row].tolist(), strict=True) if w},
                float(constants[row]),
            )
            for row in rows
        }


class Origin(StrEnum):
    USER = "user"  # under `constraints`
    PHYSICS = "physics"  # a unit's own limit, or a flow with nowhere to go
    INTERNAL = "internal"  # holds by construction in a simulation


@dataclass(frozen=True, eq=False)
class Requirement:
    """left (relation) right, while `when` is on and all of `streams` are fed."""

    name: str
    origin: Origin
    left: Terms
    relation: str
    right: Terms
    when: str | None = None
    streams: tuple[str, ...] = ()
    strands: bool = False  # `left` is a flow that has nowhere to go
    # A limit on a mole fraction, multiplied through: the slot of (left - right) * flow, and that
    # flow. So written it is linear, and an optimiser can meet it by emptying the stream.
    by_flow: tuple[int, Terms] | None = None
    # Of a unit's limit: see Limit
    remedy: str = ""
    impossible_below: float = -math.inf
    lazy: bool = False

    @property
    def sign(self) -> float:
        """Turns left - right into what must not be positive."""
        return -1.0 if self.relation == ">=" else 1.0

    @property
    def terms(self) -> dict[int, float]:
        if self.by_flow:
            return {self.by_flow[0]: self.sign}
        terms = {slot: self.sign * weight for slot, weight in self.left.items()}
        for slot, weight in self.right.items():
            terms[slot] = terms.get(slot, 0.0) - self.sign * weight
        return terms

    def factor(self, values: Array) -> float:
        """How many times left - right the row of `terms` is."""
        return total(self.by_flow[1], values) if self.by_flow else 1.0


def total(terms: Terms, values: Array) -> float:
    return float(sum(weight * values[slot] for slot, weight in terms.items()))


def slot_read(slots: Slots, reference: VariableRef | ResultRef | CostRef) -> int:
    if isinstance(reference, VariableRef):
        return slots.variable(reference.name)
    if isinstance(reference, ResultRef):
        return slots[Slot(Holds.RESULT, reference.unit, reference.result)]
    holds = Holds.TOTAL if reference.name in (EMISSIONS, UTILITY_DUTY) else Holds.COST
    return slots[Slot(holds, reference.name, reference.item)]


class BlockWriter:
    """Reads slots as symbols, collects outputs, and compiles the block."""

    def __init__(
        self, slots: Slots, components: Sequence[Component], package: PropertyPackage | None
    ) -> None:
        self.slots = slots
        self.model = UnitModel(components, package)
        self.stand_ins: Mapping[str, str] = {}  # the streams that expressions read for others
        self._outputs: dict[int, Symbolic] = {}

    def read(self, slot: int) -> Symbolic:
        return self.model.tape.symbol(slot)

    def sum(self, terms: Terms) -> Symbolic:
        return sum(weight * self.read(slot) for slot, weight in terms.items())

    def write(self, slot: Slot, value: Symbolic) -> int:
        self._outputs[self.slots[slot]] = value
        return self.slots[slot]

    def read_stream(self, name: str) -> Stream:
        symbols = [self.read(slot) for slot in self.slots.stream(name)]
        count = len(self.slots.labels)
        return Stream(ca.vertcat(*symbols[:count]), *symbols[count:])

    def write_stream(self, name: str, stream: Stream) -> None:
        values = [*ca.vertsplit(ca.SX(stream.flows)), *(getattr(stream, item) for item in STATE)]
        for slot, value in zip(self.slots.stream_keys(name), values, strict=False):
            self.write(slot, value)

    def write_limits(
        self, owner: str, when: str | None = None, streams: tuple[str, ...] = ()
    ) -> list[Requirement]:
        """All that the model requires, to hold while `when` is on and one of `streams` is fed."""

        def side(name: str, value: Symbolic) -> Terms:
            return {self.write(Slot(Holds.INTERNAL, owner, name), value): 1.0}

        return [
            Requirement(
                f"{owner}.{name}",
                Origin.PHYSICS,
                side(f"{name} (left)", limit.larger),
                ">=",
                side(f"{name} (right)", limit.smaller),
                when,
                streams,
                remedy=limit.remedy,
                impossible_below=limit.impossible_below,
                lazy=limit.lazy,
            )
            for name, limit in self.model.limits.items()
        ]

    def flows(self, by_label: Mapping[str, Expression]) -> Symbolic:
        values = (self.value(by_label[c]) if c in by_label else 0.0 for c in self.slots.labels)
        return ca.vertcat(ca.SX(0, 1), *values)

    def value(self, expression: Expression) -> Symbolic:
        return evaluate(expression, self._look_up)

    def _look_up(self, reference: Reference) -> Symbolic:
        if isinstance(reference, StreamRef):
            return self._stream_property(reference)
        return self.read(slot_read(self.slots, reference))

    def _stream_property(self, reference: StreamRef) -> Symbolic:
        stream = self.read_stream(self.stand_ins.get(reference.stream, reference.stream))
        match reference.attribute:
            case "flow":
                amounts = stream.flows
            case "mass_flow":
                masses = [component.molar_mass or 0.0 for component in self.model.components]
                amounts = stream.flows * ca.DM(masses)
            case "x":
                # An empty stream must not pass for a pure or an even one.
                amounts = stream.x * stream.flowing
            case _:
                return getattr(stream, reference.attribute)
        if reference.component is None:
            return ca.sum1(amounts)
        return amounts[self.model.index(reference.component)]

    def finish(
        self,
        name: str,
        role: Role,
        when: str | None = None,
        *,
        inlets: tuple[str, ...] = (),
        outlets: tuple[str, ...] = (),
        candidates: tuple[Terms, ...] = (),
        also: str | None = None,
    ) -> Block:
        program = self.model.tape.compile(list(self._outputs.values()))
        inputs = np.array(cast(list[int], program.inputs), dtype=np.intp)
        outputs = np.array(list(self._outputs), dtype=np.intp)
        return Block(name, role, program, inputs, outputs, when, inlets, outlets, candidates, also)
