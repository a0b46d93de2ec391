"""The two-stream heat exchanger."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.numerics.implicit import share_where_zero
from flowsynth.numerics.tape import Tape
from flowsynth.thermo.component import Component
from flowsynth.units.base import Built, Objection, UnitType
from flowsynth.units.counter_current import CounterCurrent, Side
from flowsynth.units.declarations import count_given, pressure_drop, temperature
from flowsynth.units.hydraulics import after_drop
from flowsynth.units.model import NO_FLOW, Stream, UnitModel
from flowsynth.units.spec import Dimension, Field, Output, Ports

_SPECIFICATIONS = ("duty", "hot_T", "cold_T", "area", "approach", "effectiveness")
# K. The approach at which an exchanger of any area stops.
_PINCHED = 1e-6


class HeatExchanger(UnitType):
    """Passes heat from a hot stream to a cold one in counter-current.

    Give one of `duty`, `hot_T`, `cold_T`, `area`, `approach` and `effectiveness`. For a decision,
    `effectiveness` is the safest, since no value of it crosses the temperatures at the ends.

    `duty = U * area * lmtd`. Where a side changes phase, the exchanger is divided into zones at
    the dew and bubble points and in the middle of the two-phase range; `lmtd` is then the mean
    that gives the sum of their areas. The temperature difference must be at least `min_approach`
    at both ends and between the zones: these are the constraints `unit.hot_end`, `unit.cold_end`
    and `unit.inside`. If either side is empty, no heat passes.
    """

    type = "heat_exchanger"
    symbol = "exchanger"
    needs_thermo = True
    inlets = Ports(2, 2, ("hot", "cold"))
    outlets = Ports(2, 2, ("hot", "cold"))
    fields = {
        "duty": Field("The heat passed.", dimension=Dimension.POWER, at_least=0),
        "hot_T": temperature("The hot stream's outlet temperature."),
        "cold_T": temperature("The cold stream's outlet temperature."),
        "area": Field("The heat-transfer area.", dimension=Dimension.AREA, at_least=0),
        "approach": Field(
            "The smallest temperature difference in the exchanger.",
            dimension=Dimension.TEMPERATURE_DIFFERENCE,
            above=0,
        ),
        "effectiveness": Field(
            "The share of the duty that would bring one stream to the other's inlet temperature.",
            at_least=0,
            at_most=1,
        ),
        "U": Field(
            "The overall heat-transfer coefficient.",
            dimension=Dimension.HEAT_TRANSFER_COEFFICIENT,
            default=0.5,
            above=0,
        ),
        "min_approach": Field(
            "The least temperature difference allowed.",
            dimension=Dimension.TEMPERATURE_DIFFERENCE,
            default=0.0,
            at_least=0,
        ),
        "hot_pressure_drop": pressure_drop("On the hot side; none by default."),
        "cold_pressure_drop": pressure_drop("On the cold side; none by default."),
    }
    results = {
        "duty": Output("The heat passed.", Dimension.POWER),
        "area": Output("The heat-transfer area.", Dimension.AREA),
        "approach": Output(
            "The smallest temperature difference; negative in a cross.",
            Dimension.TEMPERATURE_DIFFERENCE,
        ),
        "lmtd": Output("The mean temperature difference.", Dimension.TEMPERATURE_DIFFERENCE),
    }

    def check(self, components: Sequence[Component], has_thermo: bool) -> Iterator[Objection]:
        yield from count_given(self.spec, _SPECIFICATIONS, 1, 1)

    def build(self, model: UnitModel, inlets: Sequence[Stream], values: Mapping[str, Any]) -> Built:
        hot, cold = (
            Side(inlet, after_drop(model, inlet.P, values.get(drop), drop))
            for inlet, drop in zip(inlets, ("hot_pressure_drop", "cold_pressure_drop"), strict=True)
        )
        working = ca.logic_and(hot.inlet.flowing, cold.inlet.flowing)
        duty = ca.if_else(working, _duty(model, hot, cold, values), 0)
        exchange = CounterCurrent(model, hot, cold, duty)

        def require(name: str, larger: Symbolic, smaller: Symbolic) -> None:
            model.require(name, ca.if_else(working, larger, smaller + 1), smaller)

        for name, difference in exchange.differences.items():
            require(name, difference, values["min_approach"])
        if "hot_T" in values:
            require("hot_side_cools", hot.inlet.H, hot.inlet.H - duty)
        if "cold_T" in values:
            require("cold_side_warms", cold.inlet.H + duty, cold.inlet.H)
        if "approach" in values:
            require("approach_in_reach", hot.inlet.T - cold.inlet.T, values["approach"])
        results = {
            "duty": duty,
            "area": values.get("area", duty / (values["U"] * exchange.mean_difference)),
            "approach": ca.if_else(working, exchange.approach, 0),
            "lmtd": ca.if_else(working, exchange.mean_difference, 0),
        }
        return exchange.outlets, results


def _duty(model: UnitModel, hot: Side, cold: Side, values: Mapping[str, Any]) -> Symbolic:
    if "duty" in values:
        return values["duty"]
    if "hot_T" in values:
        return -hot.heat_to_reach(model, values["hot_T"])
    if "cold_T" in values:
        return cold.heat_to_reach(model, values["cold_T"])
    most = ca.fmin(-hot.heat_to_reach(model, cold.inlet.T), cold.heat_to_reach(model, hot.inlet.T))
    if "effectiveness" in values:
        return values["effectiveness"] * most
    by_area = "area" in values

    def shortfall(
        tape: Tape, share: Symbolic, most: Symbolic, target: Symbolic, *sides: Symbolic
    ) -> list[Symbolic]:
        inner = UnitModel(model.components, model.package, tape)
        hot, cold = map(Side.unpacked, sides)
        exchange = CounterCurrent(inner, hot, cold, share * most)
        if not by_area:
            return [exchange.approach - target]
        possible = target * exchange.mean_difference / ca.fmax(most, NO_FLOW)
        return [ca.fmin(possible - share, exchange.approach - _PINCHED)]

    most = ca.fmax(most, 0)
    target = values["U"] * values["area"] if by_area else values["approach"]
    return most * share_where_zero(model.tape, shortfall, most, target, hot.packed(), cold.packed())
