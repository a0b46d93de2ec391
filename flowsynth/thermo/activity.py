"""An ideal gas over a liquid that follows Raoult's law, with or without NRTL activities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from flowsynth.numerics.compiled import Array, Symbolic
from flowsynth.thermo.component import Component
from flowsynth.thermo.mixture import Departure, ideal_volume
from flowsynth.thermo.package import GAS_CONSTANT, Phase

LIQUID_DENSITY = 3.0  # over the critical density; about right for any liquid


@dataclass(frozen=True)
class Nrtl:
    """The excess Gibbs energy over RT is sum_i x_i (sum_j x_j tau_ji G_ji) / (sum_j x_j G_ji),
    with tau_ij = a_ij + b_ij / T, T in K, and G_ij = exp(-alpha_ij tau_ij)."""

    a: Array
    b: Array
    alpha: Array

    def excess(self, x: Symbolic, T: Symbolic) -> tuple[Symbolic, Symbolic]:
        """ln gamma, and the excess enthalpy of the amounts `x` over R."""
        b, alpha = ca.DM(self.b), ca.DM(self.alpha)
        tau = ca.DM(self.a) + b / T
        G = ca.exp(-alpha * tau)
        sums = G.T @ x
        means = ((tau * G).T @ x) / sums
        deviations = tau - ca.repmat(means.T, x.numel(), 1)
        shares = x / sums
        enthalpy = ca.dot(x, (G * b * (1 - alpha * deviations)) @ shares)
        return means + (G * deviations) @ shares, enthalpy


class ActivityModel:
    """y P = x gamma Psat. The liquid's enthalpy is the ideal gas's, less the components' latent
    heats, plus the heat of mixing that the activities imply."""

    hottest_liquid = math.inf

    def __init__(self, components: Sequence[Component], nrtl: Nrtl | None = None) -> None:
        self._pressures = [c.vapor_pressure for c in components if c.vapor_pressure]
        self._latent_heats = [c.latent_heat for c in components]
        self._volumes = [c.liquid_volume for c in components]
        self._nrtl, self.is_ideal = nrtl, nrtl is None

    def estimate_log_k(self, T: Symbolic, P: Symbolic) -> Symbolic:
        return ca.vertcat(*(form.log_pressure(T) for form in self._pressures)) - ca.log(P)

    def departure(self, phase: Phase, x: Symbolic, T: Symbolic, P: Symbolic) -> Departure:
        if phase == "vapor":
            return Departure(ca.DM.zeros(x.numel()), 0.0, ideal_volume(T, P), 0.0, 0.0, 0.0)
        log_gamma, excess = self._nrtl.excess(x, T) if self._nrtl else (0.0, 0.0)
        volumes = ca.vertcat(*(form.at(T) if form else math.nan for form in self._volumes))
        return Departure(
            log_gamma + self.estimate_log_k(T, P),
            enthalpy=(GAS_CONSTANT * excess - ca.dot(x, self._latent(T))) / ca.sum1(x),
            volume=ca.dot(x, volumes) / ca.sum1(x),
            density=LIQUID_DENSITY,
            is_liquid=1.0,
            is_dense=1.0,
        )

    def _latent(self, T: Symbolic) -> Symbolic:
        """By Clausius and Clapeyron's equation where only a vapour pressure is known."""
        forms = zip(self._latent_heats, self._pressures, strict=True)
        return ca.vertcat(
            *(heat.at(T) if heat else GAS_CONSTANT * form.log_slope(T) for heat, form in forms)
        )
