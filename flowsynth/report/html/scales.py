"""Axes: round ticks with labels that differ, and the place of a value between them."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from flowsynth.report.wording import number

_FLAT = 1e-9  # a range this small against its values is round-off
_LONGEST_LABEL = 11


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


def is_number(value: float | None) -> bool:
    """A stored result has None where a live one has NaN or infinity."""
    return value is not None and math.isfinite(value)


def digits_to_tell(values: Collection[float], least: int = 6) -> int:
    """How many digits it takes for no two of these distinct values to read the same."""
    enough = (n for n in range(least, 17) if len({number(x, n) for x in values}) == len(values))
    return next(enough, 17)


def scale_over(values: Iterable[float], *, whole: bool = False) -> Scale:
    """A little wider than the values. With `whole`, every tick is an integer."""
    known = [value for value in values if is_number(value)] or [0.0]
    low, high = min(known), max(known)
    if high - low <= _FLAT * max(abs(low), abs(high), 1e-200):
        spare = 1.0 if whole else abs(low) / 20 if abs(low) > 1e-200 else 1.0
    else:
        spare = (high - low) / 20
    low, high = low - spare, high + spare
    step = _round_step((high - low) / 6)
    step = max(step, 1.0) if whole else step
    ticks = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Scale(low, high, tuple(zip(ticks, _labels(ticks, step), strict=True)))


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def _labels(ticks: list[float], step: float) -> list[str]:
    finest = math.floor(math.log10(step) + 1e-9)
    labels = [f"{tick:,.{max(-finest, 0)}f}" for tick in ticks]
    if max(map(len, labels)) <= _LONGEST_LABEL:
        return labels
    digits = math.floor(math.log10(max(map(abs, ticks)))) - finest + 1
    return [f"{tick:.{digits}g}" for tick in ticks]
