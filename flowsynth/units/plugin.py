"""All that a unit type in another package needs. These names keep working in later versions."""

from flowsynth.errors import EvaluationError
from flowsynth.units.base import Objection, UnitType
from flowsynth.units.model import Stream, UnitModel
from flowsynth.units.spec import Dimension, Field, Kind, Output, Ports

__all__ = [
    "Dimension",
    "EvaluationError",
    "Field",
    "Kind",
    "Objection",
    "Output",
    "Ports",
    "Stream",
    "UnitModel",
    "UnitType",
]
