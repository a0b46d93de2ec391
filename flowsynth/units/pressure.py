"""Units that change a stream's pressure."""

from collections.abc import Mapping, Sequence
from typing import Any

from flowsynth.numerics.compiled import Symbolic
from flowsynth.thermo.package import KJ_PER_BAR_M3, SECONDS_PER_HOUR
from flowsynth.units.base import Built, UnitType
from flowsynth.units.declarations import pressure
from flowsynth.units.model import Stream, UnitModel
from flowsynth.units.saturation import DEW, beyond
from flowsynth.units.spec import Dimension, Field, Kind, Output

# Less than this share of the wrong phase is rounding at a phase boundary.
_NOTICEABLE = 1e-3
# Without a limit an optimiser takes a pump for a cheap compressor.
_MOST_VAPOR_PUMPED = 0.05
_OUTLET_PRESSURE = pressure("The outlet pressure.", required=True)


class Valve(UnitType):
    """Lets a stream down at constant enthalpy. `P` may not be above the inlet's pressure."""

    type = "valve"
    symbol = "valve"
    needs_thermo = True
    fields = {"P": _OUTLET_PRESSURE}

    def build(self, model: UnitModel, inlets: Sequence[Stream], values: Mapping[str, Any]) -> Built:
        (inlet,) = inlets
        model.require("pressure_falls", inlet.P, values["P"])
        return [model.stream(inlet.flows, P=values["P"], H=inlet.H)], {}


class _Machine(UnitType):
    needs_thermo = True
    fields = {
        "P": _OUTLET_PRESSURE,
        "efficiency": Field("The isentropic efficiency.", default=0.75, above=0, at_most=1),
        "utility": Field("The entry of `costs.utilities` that prices the power.", Kind.UTILITY),
    }
    results = {"power": Output("Shaft power consumed; negative if produced.", Dimension.POWER)}

    def _driven(self, model: UnitModel, inlet: Stream, P: Symbolic, power: Symbolic) -> Built:
        model.work(power, self.spec.settings.get("utility"))
        return [model.stream(inlet.flows, P=P, H=inlet.H + power)], {"power": power}


class Pump(_Machine):
    """Raises the pressure of a liquid, taken as incompressible.

    `power = flow * molar volume * (P - inlet P) / efficiency`, all of which goes into the stream.
    `P` may not be below the inlet's pressure. Vapour in the inlet gets a warning, and over 5% of
    it breaks the limit `liquid_inlet`.
    """

    type = "pump"
    symbol = "pump"

    def build(self, model: UnitModel, inlets: Sequence[Stream], values: Mapping[str, Any]) -> Built:
        (inlet,), P = inlets, values["P"]
        model.require("pressure_rises", P, inlet.P)
        vapor = inlet.vapor_fraction + beyond(model, inlet, DEW)
        model.require("liquid_inlet", 1 - vapor, 1 - _MOST_VAPOR_PUMPED)
        model.caution(
            "its inlet holds vapour, which a pump cannot take", inlet.vapor_fraction > _NOTICEABLE
        )
        volume = model.thermo.molar_volume("liquid", inlet.x, inlet.T, inlet.P)
        ideal = inlet.flow * volume * (P - inlet.P) * KJ_PER_BAR_M3 / SECONDS_PER_HOUR
        return self._driven(model, inlet, P, ideal / values["efficiency"])


class Compressor(_Machine):
    """Compresses a gas adiabatically, in one stage.

    `power = (H at P and the inlet's entropy - inlet H) / efficiency`. `P` may not be below the
    inlet's pressure.
    """

    type = "compressor"
    symbol = "compressor"

    def build(self, model: UnitModel, inlets: Sequence[Stream], values: Mapping[str, Any]) -> Built:
        (inlet,), P = inlets, values["P"]
        model.require("pressure_rises", P, inlet.P)
        model.caution(
            "its inlet holds liquid, which a compressor cannot take",
            inlet.vapor_fraction < 1 - _NOTICEABLE,
        )
        power = _isentropic_power(model, inlet, P) / values["efficiency"]
        return self._driven(model, inlet, P, power)


class Expander(_Machine):
    """Expands a gas adiabatically and recovers work, so its `power` is negative.

    `power = (H at P and the inlet's entropy - inlet H) * efficiency`. `P` may not be above the
    inlet's pressure.
    """

    type = "expander"
    symbol = "expander"

    def build(self, model: UnitModel, inlets: Sequence[Stream], values: Mapping[str, Any]) -> Built:
        (inlet,), P = inlets, values["P"]
        model.require("pressure_falls", inlet.P, P)
        power = _isentropic_power(model, inlet, P) * values["efficiency"]
        return self._driven(model, inlet, P, power)


def _isentropic_power(model: UnitModel, inlet: Stream, P: Symbolic) -> Symbolic:
    # Enthalpy fixes the inlet's state where its temperature does not: a pure fluid boiling.
    start = model.equilibrium(inlet.flows, P=inlet.P, H=inlet.H)
    end = model.equilibrium(inlet.flows, P=P, entropy=start.entropy)
    return inlet.present_flow * (end.enthalpy - start.enthalpy) / SECONDS_PER_HOUR
