"""How a unit's pressure follows from its inlets and fields."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import casadi as ca

from flowsynth.numerics.compiled import Symbolic
from flowsynth.units.model import LOWEST_PRESSURE, Stream, UnitModel

_ABOVE_ANY_PRESSURE = 1e30


def after_drop(model: UnitModel, P: Symbolic, drop: Symbolic | None, name: str) -> Symbolic:
    """The pressure behind the drop that the field `name` gives, if any."""
    if drop is None or ca.SX(drop).is_zero():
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
        f"its pressure is above that of its {name}, with no pump or compressor to pay for that. "
        "Add one, or constrain the pressure",
        ca.logic_and(inlet.flowing, P > inlet.P * (1 + 1e-6)),
    )
