"""Fields, checks and steps that several unit types share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import casadi as ca

from flowsynth.expressions.tree import Number
from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.implicit import apart
from flowsynth.thermo.component import Component
from flowsynth.thermo.package import SECONDS_PER_HOUR, Phase
from flowsynth.units.base import Objection
from flowsynth.units.model import LOWEST_PRESSURE, Stream, UnitModel
from flowsynth.units.spec import Dimension, Field, Kind, Output, Reaction, UnitSpec

UTILITY = Field("The entry of `costs.utilities` that the duty is charged to.", Kind.UTILITY)
DUTY = Output("Heat added; negative if heat is removed.", Dimension.POWER)
ISOTHERMAL_DUTY = Output("Heat added to keep the temperature.", Dimension.POWER)
_ABOVE_ANY_PRESSURE = 1e30


def temperature(description: str) -> Field:
    return Field(description, dimension=Dimension.TEMPERATURE, above=0, needs_thermo=True)


def pressure(description: str, *, required: bool = False) -> Field:
    return Field(
        description, dimension=Dimension.PRESSURE, required=required, above=0, needs_thermo=True
    )


def pressure_drop(description: str = "Inlet less outlet pressure; none by default.") -> Field:
    return Field(
        description, dimension=Dimension.PRESSURE_DIFFERENCE, at_least=0, needs_thermo=True
    )


def constant(spec: UnitSpec, name: str) -> float | None:
    """The value of a field that is a plain number."""
    value = spec.numbers.get(name)
    return value.value if isinstance(value, Number) else None


def count_given(spec: UnitSpec, names: Sequence[str], least: int, most: int) -> Iterator[Objection]:
    """Objects unless between `least` and `most` of the named fields are given."""
    given = [name for name in names if spec.has(name)]
    if least <= len(given) <= most:
        return
    words = ("none", "one", "two")
    wanted = f"{'exactly' if least == most else 'at most'} {words[most]} of {', '.join(names)}"
    if len(given) > most:
        message = f"too many specifications ({', '.join(given)})"
        yield Objection(given[-1], message, f"Give {wanted}.")
    else:
        message = f"too few specifications ({', '.join(given) or 'none'})"
        yield Objection(None, message, f"Give {wanted}.")


def missing_formation_heats(
    field: str, reactions: Iterable[Reaction], components: Sequence[Component]
) -> Iterator[Objection]:
    reacting = {label for reaction in reactions for label in reaction.stoichiometry}
    for component in components:
        if component.label in reacting and component.formation_enthalpy is None:
            message = f"{component.label} reacts, but its heat of formation is not known"
            yield Objection(field, message, "Give it among the component's own constants.")


def after_drop(model: UnitModel, P: Symbolic, drop: Symbolic | None, name: str) -> Symbolic:
    """The pressure behind the drop that the field `name` gives, if any."""
    if drop is None:
        return P
    model.require(name, P - LOWEST_PRESSURE, drop)
    return P - drop


def outlet_pressure(model: UnitModel, inlet: Stream, values: Mapping[str, Any]) -> Symbolic:
    """The field `P`, or else the inlet's pressure less the field `pressure_drop`."""
    if "P" not in values:
        return after_drop(model, inlet.P, values.get("pressure_drop"), "pressure_drop")
    caution_pressure_rise(model, inlet, values["P"])
    return values["P"]


def lowest_pressure(inlets: Sequence[Stream]) -> Symbolic:
    """Among the inlets that flow."""
    lowest = reduce(
        ca.fmin, (ca.if_else(inlet.flowing, inlet.P, _ABOVE_ANY_PRESSURE) for inlet in inlets)
    )
    return ca.if_else(lowest < _ABOVE_ANY_PRESSURE, lowest, inlets[0].P)


def caution_pressure_rise(
    model: UnitModel, inlet: Stream, P: Symbolic, name: str = "inlet"
) -> None:
    model.caution(
        f"its pressure is above that of its {name}, with no pump or compressor to pay for that",
        ca.logic_and(inlet.flowing, P > inlet.P * (1 + 1e-6)),
    )


def isothermal_duty(
    model: UnitModel, inlets: Sequence[Stream], outlets: Sequence[Stream], spec: UnitSpec
) -> Symbolic:
    """Declares the heat that closes the balance of a unit with one temperature."""
    if model.package is None:
        return 0.0
    duty = sum(outlet.H for outlet in outlets) - sum(inlet.H for inlet in inlets)
    model.heat(duty, outlets[0].T, outlets[0].T, spec.settings.get("utility"))
    return duty


def reactor_outlet(
    model: UnitModel,
    inlet: Stream,
    flows: Symbolic,
    P: Symbolic,
    T: Symbolic | None,
    spec: UnitSpec,
) -> tuple[Stream, Symbolic]:
    """The outlet and the duty of a reactor that leaves at T, or is adiabatic if T is None."""
    if model.package is None:
        return Stream(flows), 0.0
    adiabatic = inlet.H + model.formation(inlet.flows - flows)
    if T is None:
        return model.stream(flows, P=P, H=adiabatic), 0.0
    outlet = model.stream(flows, T=T, P=P)
    duty = outlet.H - adiabatic
    model.heat(duty, T, T, spec.settings.get("utility"))
    return outlet, duty


def enthalpy_range(
    model: UnitModel, stream: Stream, coldest: Symbolic, hottest: Symbolic
) -> tuple[Symbolic, Symbolic]:
    """The stream's H as cold pure liquids and as a hot ideal gas, in kW, without a flash."""

    def limits(x: Symbolic, P: Symbolic, coldest: Symbolic, hottest: Symbolic) -> Symbolic:
        gas = model.thermo.enthalpy("vapor", x, hottest, LOWEST_PRESSURE)
        return ca.vertcat(unmixed_enthalpy(model, "liquid", x, coldest, P), gas)

    low, high = ca.vertsplit(apart(model.tape, limits, stream.x, stream.P, coldest, hottest))
    flow = stream.present_flow / SECONDS_PER_HOUR
    return flow * low, flow * high


def unmixed_enthalpy(
    model: UnitModel, phase: Phase, amounts: Symbolic, T: Symbolic, P: Symbolic
) -> Symbolic:
    """kJ in the amounts (kmol) as pure components."""
    P = ca.fmax(P, LOWEST_PRESSURE)
    return sum(
        amount * model.thermo.enthalpy(phase, model.by_component({each.label: 1.0}), T, P)
        for each, amount in zip(model.components, ca.vertsplit(amounts), strict=True)
        if not amount.is_zero()
    )
