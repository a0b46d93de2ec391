"""The unit types that a case may name."""

from collections.abc import Mapping

from flowsynth.units.base import UnitType
from flowsynth.units.black_box import PythonUnit
from flowsynth.units.junctions import Mixer, Pipe, Separator, Splitter
from flowsynth.units.stoichiometric import ConversionReactor

_CLASSES: tuple[type[UnitType], ...] = (
    Mixer,
    Pipe,
    Splitter,
    Separator,
    ConversionReactor,
    PythonUnit,
)
BUILT_IN: Mapping[str, type[UnitType]] = {unit.type: unit for unit in _CLASSES}


def unit_types() -> Mapping[str, type[UnitType]]:
    """Every unit type by name."""
    return BUILT_IN
