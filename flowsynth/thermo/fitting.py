"""Fits the closed forms of `correlations` to data, with anchors that keep them physical beyond."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from flowsynth.numerics.compiled import Array
from flowsynth.thermo.correlations import (
    BOUNDED_TERMS,
    PIVOT,
    HeatCapacity,
    LatentHeat,
    LiquidVolume,
    VaporPressure,
    bounded_temperature,
)
from flowsynth.thermo.estimates import CriticalPoint
from flowsynth.thermo.mixture import ideal_volume
from flowsynth.thermo.package import GAS_CONSTANT

HEAT_TERMS = 7
HOTTEST_LIQUID = 0.9  # of Tc: beyond, a liquid's properties run off towards the critical point
# The heat of vaporisation may rise with T by at most this share of the gas's heat capacity. So
# the liquid's stays positive, and an enthalpy has one temperature.
STEEPEST_HEAT = 0.7
MONATOMIC = HeatCapacity(bounded=[2.5 * GAS_CONSTANT])


@dataclass(frozen=True)
class Curve:
    """A property, and the temperatures between which it is known."""

    at: Callable[[float], float]
    low: float
    high: float

    def covers(self, T: float) -> bool:
        return self.low <= T <= self.high

    def slope(self, T: float, step: float) -> float:
        return (self.at(T + step) - self.at(T)) / step


def fit_heat_capacity(sources: Sequence[Curve]) -> HeatCapacity:
    """Follows the first source closely, and the others where those before them end."""
    known = sources[0]
    for other in sources[1:]:
        known = _spliced(known, other)
    w = np.linspace(-0.995, 0.995, 300)
    temperatures = [float(T) for T in PIVOT * (1 - w) / (1 + w)]
    cp = np.array([_extended_heat_capacity(known, T) for T in temperatures])
    weights = np.array(
        [
            1.0 if sources[0].covers(T) and T > 100 else 0.2 if known.covers(T) else 0.02
            for T in temperatures
        ]
    )
    basis = np.vander(bounded_temperature(np.array(temperatures)), BOUNDED_TERMS, increasing=True)
    return HeatCapacity(bounded=_least_squares(basis, cp, weights / cp).tolist())


def _spliced(first: Curve, second: Curve) -> Curve:
    """The first curve, continued by the second, scaled to meet it."""

    def at(T: float) -> float:
        if first.covers(T):
            return first.at(T)
        joint = min(max(T, first.low), first.high)
        return second.at(T) * first.at(joint) / second.at(joint)

    low = second.low if second.covers(first.low) else first.low
    high = second.high if second.covers(first.high) else first.high
    return Curve(at, low, high)


def _extended_heat_capacity(known: Curve, T: float) -> float:
    """Levels off above the data, and falls towards a rigid molecule's 4 R below."""
    if known.high < T:
        rise = max(known.slope(known.high, -1.0), 0.0) * known.high
        return known.at(known.high) + rise / 2 * (1 - (known.high / T) ** 2)
    if known.low > T:
        excess = max(known.at(known.low) - 4 * GAS_CONSTANT, 1e-9)
        power = max(known.slope(known.low, 1.0), 0.0) * known.low / excess
        return known.at(known.low) - excess * (1 - (T / known.low) ** power)
    return known.at(T)


def fit_vapor_pressure(log_pressure: Curve, gas: HeatCapacity = MONATOMIC) -> VaporPressure:
    """Fits ln (P / bar). `gas` is a heat capacity, which limits the curvature."""
    limit = log_pressure.high
    basis, values, weights = _pressure_rows(log_pressure)
    t = np.linspace(0.0, 1.0, 41)
    rise = np.zeros((len(t), HEAT_TERMS + 1))
    rise[:, 2:] = np.vander(t, HEAT_TERMS - 1, increasing=True) * np.arange(1, HEAT_TERMS)
    steepest = STEEPEST_HEAT * np.array([gas.at(T) for T in t * limit]) / GAS_CONSTANT
    held = np.zeros(len(t))
    while True:
        fit = _least_squares(
            np.vstack([basis, rise]), np.append(values, steepest), np.append(weights, held)
        )
        excess = np.where(held, 0.0, rise @ fit - steepest)
        if not excess.max() > 0.1:
            return VaporPressure(limit, float(fit[0]), fit[1:].tolist())
        held[excess.argmax()] = 1.0


def _pressure_rows(log_pressure: Curve) -> tuple[Array, Array, Array]:
    """The basis, values and weights of the fit."""
    start = max(log_pressure.low / log_pressure.high, 0.25)
    t = np.linspace(start, 1.0, 60)
    values = np.array([log_pressure.at(float(T)) for T in t * log_pressure.high])
    weights = np.where(t > 0.92, 0.2, 1.0)
    # Below the data, the heat of vaporisation keeps its last trend, unless that is to fall.
    for terms in (3, 2):
        trend = _least_squares(_pressure_basis(t[:15])[:, :terms], values[:15], weights[:15])
        if trend[-1] < 0:
            break
    below = np.linspace(0.05, start, 30, endpoint=False)
    # Large terms that cancel would cost the digits that a flash converges to.
    penalty = np.eye(HEAT_TERMS + 1)[3:]
    return (
        np.vstack([_pressure_basis(t), _pressure_basis(below), penalty]),
        np.concatenate([values, _pressure_basis(below)[:, :terms] @ trend, np.zeros(len(penalty))]),
        np.concatenate([weights, 0.03 * (below / start) ** 3, np.full(len(penalty), 1e-5)]),
    )


def _pressure_basis(t: Array) -> Array:
    powers = [t**k / k for k in range(1, HEAT_TERMS - 1)]
    return np.column_stack([np.ones_like(t), 1 - 1 / t, np.log(t), *powers])


def fit_liquid_volume(volume: Curve) -> LiquidVolume:
    T = np.linspace(volume.low, volume.high, 30)
    values = np.log([volume.at(float(point)) for point in T])
    basis = np.vander(T / volume.high, 5, increasing=True)
    fit = _least_squares(basis, values, np.ones_like(T))
    return LiquidVolume(fit.tolist(), volume.low, volume.high)


def fit_latent_heat(
    pressure: VaporPressure, critical: CriticalPoint, excess: Curve | None = None
) -> LatentHeat | None:
    """Its slope is minus `excess`, the liquid's heat capacity less the ideal gas's, which is
    estimated where it is not known. Its level follows from the vapour pressure. There is none
    if the constants contradict each other so far that it would turn negative."""
    limit = HOTTEST_LIQUID * critical.Tc
    estimate = _positive(Curve(critical.liquid_heat_capacity_excess, 0.4 * critical.Tc, limit))
    known = _spliced(_positive(excess), estimate) if excess else estimate
    low = excess.low if excess else estimate.low
    t = np.linspace(0.0, 1.0, 81)
    values = np.array([known.at(min(max(T, low), known.high)) for T in (t * limit).tolist()])
    # Below the data, it need only stay positive, so that an enthalpy has one temperature.
    weights = np.where(t * limit < low, 0.05, 1.0) / np.sqrt(values)
    fit = _least_squares(np.vander(t, HEAT_TERMS - 1, increasing=True), values, weights)
    fall = LatentHeat(limit, [0.0, *(-limit * fit / np.arange(1, HEAT_TERMS)).tolist()])
    heat = LatentHeat(limit, [_level(pressure, critical, fall), *fall.coefficients[1:]])
    return heat if heat.at(1e3 * limit) > 0 else None


def _positive(excess: Curve) -> Curve:
    return Curve(lambda T: max(excess.at(T), GAS_CONSTANT), excess.low, excess.high)


def _level(pressure: VaporPressure, critical: CriticalPoint, fall: LatentHeat) -> float:
    """What `fall` lacks of the latent heat L, by d ln f / d (1 / T) = -L / R.

    The liquid's fugacity f is the vapour pressure with the virial and Poynting corrections. It is
    taken around the normal boiling point, where the data are best and the corrections small.
    """

    def log_fugacity(T: float) -> float:
        log_P = float(pressure.log_pressure(T))
        volume = critical.second_virial(T) - critical.liquid_volume(T)
        return log_P + volume / ideal_volume(T, math.exp(log_P))

    cold, hot = 0.55 * critical.Tc, 0.7 * critical.Tc
    mean = GAS_CONSTANT * (log_fugacity(hot) - log_fugacity(cold)) / (1 / cold - 1 / hot)
    nodes, weights = legendre.leggauss(4)
    temperatures = 1 / np.interp(nodes, [-1, 1], [1 / hot, 1 / cold])
    return mean - float(weights @ [fall.at(T) for T in temperatures.tolist()]) / 2


def _least_squares(basis: Array, values: Array, weights: Array) -> Array:
    return np.linalg.lstsq(basis * weights[:, None], values * weights)[0].astype(np.float64)


def estimate_vapor_pressure(critical: CriticalPoint) -> VaporPressure:
    return fit_vapor_pressure(Curve(critical.log_vapor_pressure, 0.3 * critical.Tc, critical.Tc))


def estimate_liquid_volume(critical: CriticalPoint) -> LiquidVolume:
    low, high = 0.3 * critical.Tc, HOTTEST_LIQUID * critical.Tc
    return fit_liquid_volume(Curve(critical.liquid_volume, low, high))
