"""Fits the closed forms of `correlations` to data, with anchors that keep them physical beyond."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from flowsynth.numerics.compiled import Array
from flowsynth.thermo.correlations import (
    BOUNDED_TERMS,
    PIVOT,
    HeatCapacity,
    LiquidVolume,
    VaporPressure,
    bounded_temperature,
)
from flowsynth.thermo.package import GAS_CONSTANT

HEAT_TERMS = 7
# The heat of vaporisation may rise by at most this many R per kelvin, which is less than any
# gas's heat capacity. So the liquid's stays positive, and an enthalpy has one temperature.
STEEPEST_HEAT = 2.0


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


def fit_vapor_pressure(log_pressure: Curve) -> VaporPressure:
    """Fits ln (P / bar). Below the data, the heat of vaporisation goes on at its last trend."""
    limit = log_pressure.high
    start = max(log_pressure.low / limit, 0.25)
    t = np.linspace(start, 1.0, 60).clip(max=1.0)
    values = np.array([log_pressure.at(float(ratio * limit)) for ratio in t])
    weights = np.where(t > 0.92, 0.2, 1.0)

    near = slice(0, 15)
    trend = _least_squares(_pressure_basis(t[near])[:, :3], values[near], weights[near])
    if trend[2] > 0:
        trend = np.append(
            _least_squares(_pressure_basis(t[near])[:, :2], values[near], weights[near]), 0.0
        )
    below = np.linspace(0.05, start, 30, endpoint=False)
    basis = _pressure_basis(np.concatenate([t, below]))
    values = np.concatenate([values, _pressure_basis(below)[:, :3] @ trend])
    weights = np.concatenate([weights, 0.03 * (below / start) ** 3])

    # Large terms that cancel would cost the digits that a flash converges to.
    basis = np.vstack([basis, np.eye(HEAT_TERMS + 1)[3:]])
    values = np.concatenate([values, np.zeros(HEAT_TERMS - 2)])
    weights = np.concatenate([weights, np.full(HEAT_TERMS - 2, 3e-6)])

    checks = np.linspace(0.0, 1.0, 41)
    rise = np.zeros((len(checks), HEAT_TERMS + 1))
    rise[:, 2:] = np.vander(checks, HEAT_TERMS - 1, increasing=True) * np.arange(1, HEAT_TERMS)
    held = np.zeros(len(checks))
    while True:
        fit = _least_squares(
            np.vstack([basis, rise]),
            np.concatenate([values, np.full(len(checks), STEEPEST_HEAT)]),
            np.concatenate([weights, held]),
        )
        excess = np.where(held, 0.0, rise @ fit - STEEPEST_HEAT)
        if excess.max() < 0.1:
            return VaporPressure(limit, float(fit[0]), fit[1:].tolist())
        held[excess.argmax()] = 1.0


def _pressure_basis(t: Array) -> Array:
    powers = [t**k / k for k in range(1, HEAT_TERMS - 1)]
    return np.column_stack([np.ones_like(t), 1 - 1 / t, np.log(t), *powers])


def fit_liquid_volume(volume: Curve) -> LiquidVolume:
    T = np.linspace(volume.low, volume.high, 30)
    values = np.log([volume.at(float(point)) for point in T])
    basis = np.vander(T / volume.high, 5, increasing=True)
    fit = _least_squares(basis, values, np.ones_like(T))
    return LiquidVolume(fit.tolist(), volume.low, volume.high)


def _least_squares(basis: Array, values: Array, weights: Array) -> Array:
    return np.linalg.lstsq(basis * weights[:, None], values * weights, rcond=None)[0]


def estimate_vapor_pressure(Tc: float, Pc: float, omega: float) -> VaporPressure:
    """By the corresponding-states equation of Lee and Kesler."""

    def log_pressure(T: float) -> float:
        t = T / Tc
        simple = 5.92714 - 6.09648 / t - 1.28862 * math.log(t) + 0.169347 * t**6
        deviation = 15.2518 - 15.6875 / t - 13.4721 * math.log(t) + 0.43577 * t**6
        return math.log(Pc) + simple + omega * deviation

    return fit_vapor_pressure(Curve(log_pressure, 0.3 * Tc, Tc))


def estimate_liquid_volume(Tc: float, Pc: float, omega: float) -> LiquidVolume:
    """By Rackett's equation, with the compressibility of Yamada and Gunn."""
    scale, compressibility = GAS_CONSTANT * Tc / (100 * Pc), max(0.29056 - 0.08775 * omega, 0.1)
    return fit_liquid_volume(
        Curve(
            lambda T: scale * compressibility ** (1 + (1 - T / Tc) ** (2 / 7)), 0.3 * Tc, 0.9 * Tc
        )
    )
