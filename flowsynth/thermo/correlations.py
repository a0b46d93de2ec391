"""Pure-component properties as closed forms in temperature, for numbers or symbols."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.polynomial import Polynomial

from flowsynth.numerics.compiled import Array, Symbolic

PIVOT = 400.0  # K: the middle of the heat capacity's bounded temperature scale
BOUNDED_TERMS = 13
POWER_TERMS = 4
LEVELLING = 0.1  # a latent heat's last trend goes on for this share of its limit, in effect


def horner(coefficients: Sequence[Symbolic], x: Symbolic) -> Symbolic:
    """The polynomial with these coefficients, lowest power first."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def bounded_temperature(T: Symbolic) -> Symbolic:
    """Runs from 1 at absolute zero to -1 at infinity."""
    return (PIVOT - T) / (PIVOT + T)


@dataclass(frozen=True)
class HeatCapacity:
    """Ideal-gas Cp in kJ/(kmol K): a polynomial in `bounded_temperature` plus one in T.

    Databank entries use the first, which stays finite at any temperature, and users the second.
    """

    bounded: Sequence[float] = ()
    powers: Sequence[float] = ()

    def at(self, T: Symbolic) -> Symbolic:
        return horner(self.bounded or [0.0], bounded_temperature(T)) + horner(
            self.powers or [0.0], T
        )

    def integrals(self) -> tuple[Array, Array]:
        """The weights of `integral_basis` in the integrals of Cp dT and of Cp dT / T."""
        w = Polynomial([0.0, 1.0])
        cp = Polynomial([*self.bounded, 0.0])
        hot, cold, bend = cp(-1.0), cp(1.0), cp.deriv()(-1.0)
        # dT = -2 PIVOT dw / (1 + w)^2 and dT / T = -2 dw / (1 - w^2). The remainders of these
        # divisions integrate to the terms in T and in logarithms.
        heat = (-2 * PIVOT * (cp // (1 + w) ** 2)).integ().coef[1:]
        entropy = (-2 * (cp // (1 - w**2))).integ().coef[1:]
        a, b, c, d = _padded(self.powers, POWER_TERMS)
        heat_terms = [0.0, 2 * PIVOT * bend, hot + a, b / 2, c / 3, d / 4]
        entropy_terms = [cold + a, hot - cold, b, c / 2, d / 3, 0.0]
        return (
            np.array([*heat_terms, *_padded(list(heat), BOUNDED_TERMS - 2)]),
            np.array([*entropy_terms, *_padded(list(entropy), BOUNDED_TERMS - 2)]),
        )


def integral_basis(T: Symbolic) -> Symbolic:
    """A column: ln T, ln (T + PIVOT), the powers of T, and those of the bounded temperature."""
    terms = [ca.log(T), ca.log(T + PIVOT)]
    for base, count in ((T, POWER_TERMS), (bounded_temperature(T), BOUNDED_TERMS - 2)):
        terms.append(base)
        for _ in range(count - 1):
            terms.append(terms[-1] * base)
    return ca.vertcat(*terms)


def _padded(values: Sequence[float], length: int) -> list[float]:
    return [*values, *[0.0] * (length - len(values))]


@dataclass(frozen=True)
class VaporPressure:
    """ln (P / bar) = a + h0 (1 - 1/t) + h1 ln t + h2 t + h3 t^2 / 2 + ..., with t = T / limit.

    The heat of vaporisation is then R limit (h0 + h1 t + ...). Above `limit`, as a rule the
    critical temperature, that heat stays as it is, so ln P goes on linearly in 1 / T.
    """

    limit: float
    constant: float
    heat: Sequence[float]

    def log_pressure(self, T: Symbolic) -> Symbolic:
        t = ca.fmin(T / self.limit, 1.0)
        first, second, *rest = self.heat
        series = horner([self.constant, *(h / k for k, h in enumerate(rest, 1))], t)
        beyond = math.fsum(self.heat) * (1 / t - self.limit / T)
        return series + first * (1 - 1 / t) + second * ca.log(t) + beyond

    def log_slope(self, T: Symbolic) -> Symbolic:
        """d ln P / d (-1 / T), in K: the heat of vaporisation over R."""
        return self.limit * horner(self.heat, ca.fmin(T / self.limit, 1.0))


@dataclass(frozen=True)
class Antoine:
    """ln (P / bar) = a - b / (T + c), and linear in 1 / T below 2 |c|, short of the pole."""

    a: float
    b: float
    c: float

    def log_pressure(self, T: Symbolic) -> Symbolic:
        inside = ca.fmax(T, 2 * abs(self.c))
        return self.a - self.b / (inside + self.c) + self.log_slope(T) * (1 / inside - 1 / T)

    def log_slope(self, T: Symbolic) -> Symbolic:
        inside = ca.fmax(T, 2 * abs(self.c))
        return self.b * (inside / (inside + self.c)) ** 2


@dataclass(frozen=True)
class LatentHeat:
    """The ideal gas's enthalpy less the liquid's, in kJ/kmol: a polynomial in T / limit.

    Above `limit`, where the component can only be dissolved in others, it levels off without a
    kink.
    """

    limit: float
    coefficients: Sequence[float]

    def at(self, T: Symbolic) -> Symbolic:
        t = T / self.limit
        slope = math.fsum(power * each for power, each in enumerate(self.coefficients))
        beyond = ca.fmax(t - 1, 0)
        levelled = slope * LEVELLING * beyond / (LEVELLING + beyond)
        return horner(self.coefficients, ca.fmin(t, 1)) + levelled


@dataclass(frozen=True)
class LiquidVolume:
    """ln (V / (m3/kmol)) is a polynomial in T / high between two temperatures, constant outside."""

    coefficients: Sequence[float]
    low: float = 1.0
    high: float = 1.0

    def at(self, T: Symbolic) -> Symbolic:
        inside = ca.fmin(ca.fmax(T, self.low), self.high)
        return ca.exp(horner(self.coefficients, inside / self.high))
