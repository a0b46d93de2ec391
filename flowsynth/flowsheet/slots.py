"""Every number in a superstructure has a slot in one vector, which a pass fills in."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from flowsynth.numerics.compiled import Array
from flowsynth.thermo.package import REFERENCE_T
from flowsynth.units.model import ATMOSPHERE

STATE = ("T", "P", "H", "vapor_fraction")
_AT_REST = {"T": REFERENCE_T, "P": ATMOSPHERE}


class Holds(StrEnum):
    VARIABLE = "variable"
    FLOW = "flow"
    STATE = "state"
    RESULT = "result"
    COST = "cost"
    TOTAL = "total"  # over the utilities
    INTERNAL = "internal"


class Slot(NamedTuple):
    holds: Holds
    owner: str
    item: str = ""

    @property
    def of_stream(self) -> bool:
        return self.holds in (Holds.FLOW, Holds.STATE)

    @property
    def intensive(self) -> bool:
        return self.holds is Holds.STATE and self.item != "H"

    def __str__(self) -> str:
        if self.holds is Holds.FLOW:
            return f"{self.owner}.flow[{self.item}]"
        return f"{self.owner}.{self.item}" if self.item else self.owner


ONE = Slot(Holds.INTERNAL, "#one")  # holds 1, for the constants of linear rows

# A pass's argument `optimizing`, for the blocks that then round their kinks off
IS_OPTIMIZING = Slot(Holds.INTERNAL, "#optimizing")


class Slots:
    """Hands out indices on first use."""

    def __init__(self, labels: Sequence[str], has_thermo: bool) -> None:
        self.labels = tuple(labels)
        self.has_thermo = has_thermo
        self.keys = [ONE, IS_OPTIMIZING]
        self._indices = {ONE: 0, IS_OPTIMIZING: 1}
        self._at_rest = [1.0, 1.0]
        self._flows: dict[str, list[int]] = {}

    def __getitem__(self, slot: Slot) -> int:
        if slot not in self._indices:
            self._indices[slot] = len(self.keys)
            self.keys.append(slot)
            self._at_rest.append(_AT_REST.get(slot.item, 0.0) if slot.intensive else 0.0)
        return self._indices[slot]

    def variable(self, name: str) -> int:
        return self[Slot(Holds.VARIABLE, name)]

    def state(self, stream: str, item: str) -> int:
        return self[Slot(Holds.STATE, stream, item)]

    def flows(self, stream: str) -> list[int]:
        if stream not in self._flows:
            self._flows[stream] = [self[Slot(Holds.FLOW, stream, label)] for label in self.labels]
        return self._flows[stream].copy()

    def stream_keys(self, stream: str) -> list[Slot]:
        flows = [Slot(Holds.FLOW, stream, label) for label in self.labels]
        return flows + [Slot(Holds.STATE, stream, item) for item in STATE if self.has_thermo]

    def stream(self, stream: str) -> list[int]:
        return self.flows(stream) + [self.state(stream, item) for item in STATE if self.has_thermo]

    def at_rest(self, known: Array | None = None) -> Array:
        """The vector with everything absent, or `known` extended by the slots added since."""
        values = np.array(self._at_rest)
        if known is not None:
            values[: len(known)] = known
        return values
