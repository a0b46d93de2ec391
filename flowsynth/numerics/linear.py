"""Linear models over named columns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Column:
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False


@dataclass(frozen=True, slots=True)
class Affine:
    terms: Mapping[str, float]
    constant: float = 0.0

    def at(self, values: Mapping[str, float]) -> float:
        return self.constant + sum(weight * values[name] for name, weight in self.terms.items())


@dataclass(frozen=True, slots=True)
class Row:
    """lower <= terms . columns <= upper"""

    name: str
    terms: Mapping[str, float]
    lower: float = -math.inf
    upper: float = math.inf


@dataclass
class LinearModel:
    columns: dict[str, Column] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
