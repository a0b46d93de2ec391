"""The ranges in which each property model is not to be trusted."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from flowsynth.numerics.compiled import Array
from flowsynth.thermo.component import Component
from flowsynth.thermo.estimates import CriticalPoint
from flowsynth.thermo.fitting import HOTTEST_LIQUID
from flowsynth.thermo.mixture import ideal_volume
from flowsynth.thermo.package import GAS_CONSTANT

_MOST_IMPERFECTION = 0.15  # of a vapour's compressibility
_MOST_DISSOLVED_GAS = 0.01
_MUCH = 0.05  # of a liquid, in moles
_TRACE = 1e-3
_SUPERCOOLING = 1.0  # K, for the scatter of melting points
_USE_A_CUBIC = "Use peng-robinson or srk"


@dataclass(frozen=True)
class Phases:
    """A reported state. A missing phase is all zeros; a boiling liquid has its first bubble."""

    components: Sequence[Component]
    T: float
    P: float
    x: Array
    y: Array

    def in_liquid(self, counts: Callable[[Component], bool]) -> float:
        return float(self.x @ [counts(each) for each in self.components])

    def is_gas(self, component: Component) -> bool:
        return component.Tc is not None and component.Tc < self.T

    def has_water_with(self, counts: Callable[[Component], bool]) -> bool:
        water = self.in_liquid(lambda each: each.atoms == {"H": 2, "O": 1})
        return min(water, self.in_liquid(lambda c: counts(c) and not self.is_gas(c))) > _MUCH

    def critical_point(self, fractions: Array) -> CriticalPoint | None:
        """By Kay's rule, if the phase is there and its components' constants are known."""
        present = np.flatnonzero(fractions).tolist()
        points = [CriticalPoint.of(self.components[index]) for index in present]
        known = [astuple(point) for point in points if point]
        if not known or len(known) < len(points):
            return None
        return CriticalPoint(*(fractions[present] @ known))


Doubts = Callable[[Phases], Iterator[str]]


def about_solids(phases: Phases) -> Iterator[str]:
    """Where a liquid holds more than the ideal solubility: ln x = H_fusion (1 / Tm - 1 / T) / R."""
    for each, x in zip(phases.components, phases.x.tolist(), strict=True):
        if each.Tm and each.fusion_enthalpy and x > _TRACE:
            warmest = 1 / (1 / each.Tm - GAS_CONSTANT * math.log(x) / each.fusion_enthalpy)
            if warmest - _SUPERCOOLING > phases.T:
                yield f"{each.label} would freeze out of the liquid, but solids are not modelled"


def about_cubics(phases: Phases) -> Iterator[str]:
    if phases.has_water_with(_is_polar_organic):
        yield "a cubic equation is a poor model of water mixed with polar organics. Use nrtl"


def about_activities(phases: Phases) -> Iterator[str]:
    T, vapor, liquid = phases.T, phases.critical_point(phases.y), phases.critical_point(phases.x)
    if vapor and abs(vapor.second_virial(T)) > _MOST_IMPERFECTION * ideal_volume(T, phases.P):
        yield f"at this pressure the vapour is far from an ideal gas. {_USE_A_CUBIC}"
    elif liquid and HOTTEST_LIQUID * liquid.Tc < T:
        yield f"the liquid is near or above its critical temperature. {_USE_A_CUBIC}"
    elif phases.in_liquid(phases.is_gas) > _MOST_DISSOLVED_GAS:
        yield "the liquid holds over 1% of gases, whose solubility Raoult's law only guesses"


def about_ideal_mixtures(phases: Phases) -> Iterator[str]:
    yield from about_activities(phases)
    if phases.has_water_with(_is_hydrocarbon):
        yield "water and hydrocarbons form two liquids, but `ideal` mixes them freely"


def _is_hydrocarbon(component: Component) -> bool:
    return component.atoms.keys() == {"C", "H"}


def _is_polar_organic(component: Component) -> bool:
    return component.atoms.keys() >= {"C", "H"} and not component.atoms.keys().isdisjoint("NO")
