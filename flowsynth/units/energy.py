"""Energy balances that several unit types share."""

from collections.abc import Sequence

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.operations import apart
from flowsynth.thermo.package import SECONDS_PER_HOUR, Phase
from flowsynth.units.model import LOWEST_PRESSURE, Stream, UnitModel
from flowsynth.units.spec import UnitSpec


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
