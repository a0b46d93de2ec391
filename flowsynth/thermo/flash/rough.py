"""Boiling points from rough K values, at which searches start."""

import math

from flowsynth.numerics.compiled import Array
from flowsynth.thermo.flash.equations import RANGES, Kind
from flowsynth.thermo.flash.fixed_k import imbalance
from flowsynth.thermo.flash.isothermal import Flasher
from flowsynth.thermo.flash.newton import Guess


class RoughBoiling:
    """For a flash's inputs. Its free variable is P where T is specified, and T otherwise."""

    def __init__(self, flasher: Flasher, kind: Kind, inputs: Array) -> None:
        self._flasher, self._z, self._fixed = flasher, inputs[:-2], float(inputs[-2])
        self.free = "P" if kind[0] == "T" else "T"

    def conditions(self, at: float) -> tuple[float, float]:
        """T and P, with the free variable at this value."""
        return (self._fixed, at) if self.free == "P" else (at, self._fixed)

    def boiling(self, vapor_fraction: float) -> float:
        """The free variable that gives this vapour fraction, to 1%."""
        low, high = RANGES[self.free]
        while high > 1.01 * low:
            middle = math.sqrt(low * high)
            log_k = self._flasher.estimate_log_k(*self.conditions(middle))
            boils = imbalance(self._z, log_k, vapor_fraction) > 0
            low, high = (low, middle) if boils == (self.free == "T") else (middle, high)
        return high

    def guess(self, vapor_fraction: float) -> Guess:
        T, P = self.conditions(self.boiling(vapor_fraction))
        shares = vapor_fraction, 1 - vapor_fraction
        return Guess(T, P, shares, self._flasher.estimate_log_k(T, P))
