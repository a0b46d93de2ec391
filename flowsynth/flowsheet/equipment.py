"""Feeds and units as blocks."""

from dataclasses import replace
from functools import partial
from typing import Any

import casadi as ca

from flowsynth.case.circuits import setting_out
from flowsynth.case.fixing import share_name
from flowsynth.case.model import Feed, Variable
from flowsynth.costing.sizing import Sizing
from flowsynth.expressions.tree import VariableRef
from flowsynth.flowsheet.blocks import Block, BlockWriter, Requirement, Role
from flowsynth.flowsheet.capital.units import UnitCosting
from flowsynth.flowsheet.pinch.heat_curves import pieces
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds, Slot
from flowsynth.flowsheet.superstructure import BuiltUnit, Energy, Splitter, Superstructure
from flowsynth.flowsheet.utilities.supply import Duty
from flowsynth.numerics.compiled import Symbolic
from flowsynth.units.base import UnitType
from flowsynth.units.hydraulics import require_inlet_pressure
from flowsynth.units.model import OPTIMIZING, EnergyUse
from flowsynth.units.registry import unit_types
from flowsynth.units.spec import Dimension, UnitSpec


def add_feed(whole: Superstructure, feed: Feed) -> None:
    writer = whole.writer(feed.name)
    flows = writer.flows(feed.flows)
    state = {item: writer.value(expression) for item, expression in feed.state.items()}
    writer.write_stream(feed.name, writer.model.stream(flows, **state))
    whole.blocks.append(writer.finish(feed.name, Role.FEED, feed.when, outlets=(feed.name,)))


def add_unit(whole: Superstructure, spec: UnitSpec) -> None:
    writer, kind = whole.writer(*spec.inlets, *spec.outlets), unit_types()[spec.type](spec)
    # A field that read a loop's stream as it comes round would close a second loop.
    writer.stand_ins = {name: setting_out(name) for name in whole.case.loops}
    writer.model.steering = partial(_steering, writer, spec.name)
    inlets = [writer.read_stream(name) for name in spec.inlets]
    values: dict[str, Any] = {
        name: {key: writer.value(entry) for key, entry in field.items()}
        if isinstance(field, dict)
        else writer.value(field)
        for name, field in spec.numbers.items()
    }
    _require_ranges(writer, kind, values)
    splits = spec.type == "splitter"
    if splits:
        listed = values.get("fractions", {})
        shares = _add_shares(whole, spec, listed)
        values["fractions"] = _final_fractions(whole, writer, listed, shares)
        left_over = (1 - sum(values["fractions"].values())) * inlets[0].flow
        surplus = writer.write(Slot(Holds.INTERNAL, spec.name, "surplus"), left_over)

    outlets, results = kind.build(writer.model, inlets, values)
    for name, outlet in zip(spec.outlets, outlets, strict=True):
        writer.write_stream(name, outlet)
    flow = sum(stream.present_flow for stream in inlets or outlets)
    sizing = Sizing(spec, writer.model, inlets, outlets, values, results)
    costing = UnitCosting(whole, writer, sizing)
    energy = [
        _write_energy(whole, writer, spec.name, use, flow, costing) for use in writer.model.energy
    ]
    declared = kind.outputs()
    results = {name: results[name] for name in declared if name in results}
    result_slots = {
        name: writer.write(Slot(Holds.RESULT, spec.name, name), value)
        for name, value in (results | costing.results(list(declared.values()))).items()
    }
    whole.requirements += writer.write_limits(spec.name, spec.when, spec.outlets)
    for number, in_use in enumerate(writer.model.phases_in_use, start=1):
        held = Slot(Holds.INTERNAL, spec.name, f"held phase {number}")
        whole.phases.append(whole.slots[held])
        whole.modes[whole.slots[held]] = writer.write(held._replace(item=f"phase {number}"), in_use)
    cautions = {
        message: writer.write(Slot(Holds.INTERNAL, spec.name, message), condition)
        for message, condition in writer.model.cautions.items()
    }
    block = writer.finish(spec.name, Role.UNIT, spec.when, inlets=spec.inlets, outlets=spec.outlets)
    whole.blocks.append(block)
    whole.units[spec.name] = BuiltUnit(block, kind, writer, result_slots, cautions, energy)
    if splits:
        whole.splitters[spec.name] = Splitter(block, tuple(listed), shares, surplus)


def _steering(writer: BlockWriter, unit: str, name: str) -> Symbolic:
    slot = IS_OPTIMIZING if name == OPTIMIZING else Slot(Holds.INTERNAL, unit, name)
    return writer.read(writer.slots[slot])


def _require_ranges(writer: BlockWriter, kind: UnitType, values: dict[str, Any]) -> None:
    """Loading checks constants and bounds, but an expression can leave its field's range."""
    for name, given in values.items():
        entries = given.items() if isinstance(given, dict) else [(None, given)]
        for key, value in entries:
            field = kind.fields[name].of_entry(key)
            if not isinstance(value, ca.SX) or value.is_constant() or _is_decision(kind, name, key):
                continue
            label = kind.fields[name].title(name, key)
            remedy = f"The expression for `{label}` leaves its range."
            # A flash has no answer at or below zero in any case.
            is_state = field.dimension in (Dimension.TEMPERATURE, Dimension.PRESSURE)
            for least in {field.at_least, None if is_state else field.above} - {None}:
                writer.model.require(f"{label} at least {least:g}", value, least, remedy=remedy)
            for most in {field.at_most, field.below} - {None}:
                writer.model.require(f"{label} at most {most:g}", most, value, remedy=remedy)


def _is_decision(kind: UnitType, field: str, key: str | None) -> bool:
    given = kind.spec.numbers[field]
    expression = given[key or ""] if isinstance(given, dict) else given
    return isinstance(expression, VariableRef) and expression.name.startswith(f"{kind.spec.name}.")


def _add_shares(whole: Superstructure, spec: UnitSpec, listed: dict[str, Any]) -> dict[str, str]:
    shares = {name: share_name(spec.name, name) for name in spec.outlets if name not in listed}
    for name in shares.values():
        if name not in whole.variables:  # the case holds those that were fixed
            whole.add_variable(Variable(name, 0.0, 1.0, 1 / len(shares), when=spec.when))
    return shares


def _final_fractions(
    whole: Superstructure, writer: BlockWriter, listed: dict[str, Symbolic], shares: dict[str, str]
) -> dict[str, Symbolic]:
    """A listed outlet closes with its unit; each structure settles the others' shares."""
    fractions = {}
    for outlet, fraction in listed.items():
        gate = whole.gate(outlet)
        fractions[outlet] = fraction * writer.read(whole.slots.variable(gate)) if gate else fraction
    rest = 1 - sum(fractions.values())
    if len(listed) > 1 and shares and isinstance(rest, ca.SX):
        writer.model.require("fractions", 1.0, 1 - rest, remedy="The fractions add up to over 1.")
        rest = ca.if_else(rest >= 0, rest, 0)
    for outlet, name in shares.items():
        fractions[outlet] = rest * writer.read(whole.slots.variable(name))
    return fractions


def add_return_limit(
    whole: Superstructure, join: Block, inlet: str
) -> tuple[Block, list[Requirement]]:
    """For a recycle whose pressure comes round from the unit that it enters."""
    writer = whole.writer()
    onward = writer.read_stream(join.outlets[0]).P
    require_inlet_pressure(writer.model, writer.read_stream(inlet), onward, f"recycle {inlet}")
    limits = writer.write_limits(join.name, join.when, join.outlets)
    return writer.finish(join.name, Role.CONSTRAINT), limits


def _write_energy(
    whole: Superstructure,
    writer: BlockWriter,
    unit: str,
    use: EnergyUse,
    flow: Symbolic,
    costing: UnitCosting,
) -> Energy:
    kind = "heat" if use.is_heat else "work"

    def write(item: str, value: Symbolic) -> int:
        return writer.write(Slot(Holds.INTERNAL, unit, f"{use.part} {kind} {item}".strip()), value)

    ends = tuple(write(f"T {end}", T) for end, T in enumerate(use.temperatures or ()))
    energy = Energy(unit, use.part, write("rate", use.rate), ends)
    section = whole.case.heat_integration
    together = f"{unit}.{use.utility_field.removesuffix('_utility')}"  # such as all intercoolers
    if use.is_heat and section and {unit, energy.name, together}.intersection(section.members):
        curve = tuple(
            tuple(write(f"{item} {number}", value) for item, value in piece._asdict().items())
            for number, piece in enumerate(pieces(writer.model, use))
        )
        sizing = costing.sizing
        return replace(
            energy,
            pieces=curve,
            # Half of the resistance is taken to lie on the process's side.
            film_resistance=write("film resistance", 0.5 / sizing.coefficient(use.part)),
            design_pressure=write("design pressure", sizing.barg),
            material=sizing.material,
        )
    equipment_cost = partial(costing.yearly_cost, use)
    duties, choice, services = Duty(whole, writer, unit, use).supply(flow, equipment_cost)
    if use.is_heat:
        costing.serve(use, services)
    written = {name: write(f"from {name}", duty) for name, duty in duties.items()}
    whole.modes |= {level.held: level.in_use for level in (choice.levels if choice else ())}
    return replace(energy, duties=written, choice=choice if choice and choice.levels else None)
