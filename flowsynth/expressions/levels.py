"""Tells levels from differences: `10 degC` is 283.15 K as the one, and 10 K as the other."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

from flowsynth.expressions.mistakes import Mistake

_MOST_OPEN_TERMS = 10
Reading = tuple[int, ...]  # per open term, 1 if it is a level


@dataclass(frozen=True)
class Levels:
    """The terms of a sum. A stream's temperature is one level, and a difference of two is none.

    `sure` adds up the weights of what is known to be a level, if anything is known. `open` has the
    weight of each term that could be either, and the zero that it gains as a level.
    """

    sure: float | None = None
    open: tuple[tuple[float, float], ...] = ((1.0, 0.0),)
    declared: bool = False  # holds a variable whose bounds were read as levels

    @property
    def has_zero(self) -> bool:
        return any(zero for _, zero in self.open)

    @property
    def is_unwieldy(self) -> bool:
        return len(self.open) > _MOST_OPEN_TERMS

    @property
    def fits_both(self) -> bool:
        """Like `s.T - 25 degC`, which is 25 K below a temperature, or the excess over 25 degC."""
        if not (self.has_zero and self._readings(0.0) and self._readings(1.0)):
            return False
        as_difference = self.shifts([0.0], strict=False)
        return any(as_difference) and as_difference != self.shifts([1.0], strict=False)

    def times(self, factor: float) -> "Levels":
        terms = tuple((weight * factor, zero) for weight, zero in self.open)
        return replace(self, sure=self.sure and self.sure * factor, open=terms)

    def shifts(self, targets: Sequence[float], strict: bool) -> list[float]:
        """What each open term gains, such that the whole is as many levels as one of the targets.

        Where nothing fits, as in a ratio, all are levels. `strict` refuses what could be misread.
        """
        for target in targets:
            if self.has_zero and (readings := self._readings(target)):
                return self._gains(self._chosen(readings, strict))
        if strict and self.declared and not self.open and len(targets) == 1:
            gap = (self.sure or 0) - targets[0]
            if abs(gap) == 1:
                message = (
                    "a variable with bounds in degC or degF is a temperature, not a difference"
                )
                raise Mistake(message, "Write its bounds in K, delta_degC or delta_degF.")
        return self._gains((1,) * len(self.open))

    def _readings(self, target: float) -> list[Reading]:
        """Those that take earlier terms for levels come first."""
        if self.is_unwieldy:
            return []
        missing, weights = target - (self.sure or 0), [weight for weight, _ in self.open]
        return [
            reading
            for reading in itertools.product((1, 0), repeat=len(weights))
            if abs(sum(itertools.compress(weights, reading)) - missing) < 1e-9
        ]

    def _chosen(self, readings: list[Reading], strict: bool) -> Reading:
        """A sum starts with its level, and a term of unknown kind is likelier a difference."""
        first = readings[0]
        if self.sure is None and sum(abs(weight) == 1 for weight, _ in self.open) <= 2:
            return first  # x <= 100 degC
        unknown = [not zero for _, zero in self.open]
        plainest = min(readings, key=lambda reading: sum(itertools.compress(unknown, reading)))
        if strict and self._gains(first) != self._gains(plainest):
            message = "a value in degC or degF could be a temperature or a difference here"
            raise Mistake(message, "Write it in K.")
        return plainest

    def _gains(self, reading: Reading) -> list[float]:
        return [on * weight * zero for on, (weight, zero) in zip(reading, self.open, strict=True)]


def summed(terms: Sequence[Levels]) -> Levels:
    known = [term.sure for term in terms if term.sure is not None]
    open_terms = tuple(each for term in terms for each in term.open)
    return Levels(sum(known) if known else None, open_terms, any(term.declared for term in terms))
