"""The unit types that a case may name."""

from collections.abc import Mapping

from flowsynth.units.base import UnitType
from flowsynth.units.black_box import PythonUnit
from flowsynth.units.exchanger import HeatExchanger
from flowsynth.units.junctions import Mixer, Pipe, Separator, Splitter
from flowsynth.units.kinetic import PlugFlowReactor, StirredTankReactor
from flowsynth.units.pressure import Compressor, Expander, Pump, Valve
from flowsynth.units.shortcut.unit import ShortcutColumn
from flowsynth.units.stoichiometric import ConversionReactor
from flowsynth.units.thermal import Flash, Heater

_CLASSES: tuple[type[UnitType], ...] = (
    Mixer,
    Pipe,
    Splitter,
    Separator,
    Heater,
    HeatExchanger,
    Flash,
    Valve,
    Pump,
    Compressor,
    Expander,
    ConversionReactor,
    PlugFlowReactor,
    StirredTankReactor,
    ShortcutColumn,
    PythonUnit,
)
BUILT_IN: Mapping[str, type[UnitType]] = {unit.type: unit for unit in _CLASSES}


def unit_types() -> Mapping[str, type[UnitType]]:
    """Every unit type by name."""
    return BUILT_IN
