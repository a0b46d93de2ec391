"""Linear models over named columns."""

import math
from collections.abc import Iterable, Mapping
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


def combine(parts: Iterable[tuple[float, Affine]]) -> Affine:
    """The weighted sum, without the terms that cancel."""
    terms: dict[str, float] = {}
    constant = 0.0
    for factor, part in parts:
        constant += factor * part.constant
        for name, weight in part.terms.items():
            terms[name] = terms.get(name, 0.0) + factor * weight
    return Affine({name: weight for name, weight in terms.items() if weight}, constant)
