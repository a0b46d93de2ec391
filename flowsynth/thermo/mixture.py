"""A property model as CasADi functions, built once and expanded wherever they are called."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import casadi as ca
import numpy as np

from flowsynth.numerics.compiled import Array, Symbolic
from flowsynth.numerics.symbolic import times
from flowsynth.thermo.component import Component
from flowsynth.thermo.correlations import integral_basis
from flowsynth.thermo.package import GAS_CONSTANT, KJ_PER_BAR_M3, REFERENCE_T, Phase

# Keeps K and 1 / K, and their squares, within floating point
LARGEST_LOG_K = 150.0


class Departure(NamedTuple):
    """How one phase differs from the ideal gas."""

    log_phi: Symbolic
    enthalpy: Symbolic
    volume: Symbolic
    density: Symbolic  # 1 at the critical point of a pure fluid with the mixture's parameters
    is_liquid: Symbolic
    is_dense: Symbolic  # a liquid beyond doubt, which cannot be the vapour of a split


class PhaseModel(Protocol):
    @property
    def hottest_liquid(self) -> float:
        """No mixture has a liquid above this temperature."""

    @property
    def is_ideal(self) -> bool:
        """Whether liquids mix ideally, so that there is never a second one."""

    def departure(self, phase: Phase, x: Symbolic, T: Symbolic, P: Symbolic) -> Departure:
        """Per kmol, whatever `x` adds up to: a change of one amount then reaches few terms.

        Only first derivatives need be exact.
        """

    def estimate_log_k(self, T: Symbolic, P: Symbolic) -> Symbolic:
        """Rough ln K, rising with T and falling with P."""


class Mixture:
    def __init__(self, components: Sequence[Component], model: PhaseModel) -> None:
        self.components, self.model, self.size = components, model, len(components)
        self._heat_capacities = [c.heat_capacity for c in components if c.heat_capacity]
        self._phases: dict[Phase, ca.Function] = {}
        self._linearized: dict[Phase, ca.Function] = {}

    def symbols(self) -> tuple[Symbolic, Symbolic, Symbolic]:
        return ca.SX.sym("z", self.size), ca.SX.sym("T"), ca.SX.sym("P")

    def departure(self, phase: Phase, x: Symbolic, T: Symbolic, P: Symbolic) -> Departure:
        if phase not in self._phases:
            symbols = self.symbols()
            parts = [ca.SX(part) for part in self.model.departure(phase, *symbols)]
            self._phases[phase] = ca.Function(phase, symbols, parts)
        return Departure(*self._phases[phase](x, T, P))

    def linearized(self, phase: Phase, x: Symbolic, T: Symbolic, P: Symbolic) -> list[Symbolic]:
        """The column of ln phi and the enthalpy departure, and its Jacobian by x, T and P."""
        if phase not in self._linearized:
            symbols = self.symbols()
            fluid = self.departure(phase, *symbols)
            values = ca.vertcat(fluid.log_phi, fluid.enthalpy)
            slopes = ca.jacobian(values, ca.vertcat(*symbols))
            self._linearized[phase] = ca.Function(phase, symbols, [values, slopes])
        return list(self._linearized[phase](x, T, P))

    @cached_property
    def ideal_gas(self) -> ca.Function:
        """T -> the pure gases' enthalpies, and their entropies at 1 bar, as two columns."""
        T = ca.SX.sym("T")
        change = integral_basis(T) - integral_basis(REFERENCE_T)
        integrals = [form.integrals() for form in self._heat_capacities]
        weights = (np.array(rows) for rows in zip(*integrals, strict=True))
        return ca.Function("ideal_gas", [T], [times(matrix, change) for matrix in weights])

    @cached_property
    def heat_capacities(self) -> ca.Function:
        """T -> those of the pure gases, as a column."""
        T = ca.SX.sym("T")
        column = ca.vertcat(*(form.at(T) for form in self._heat_capacities))
        return ca.Function("heat_capacities", [T], [ca.cse(ca.SX(column))])

    @cached_property
    def estimate_log_k(self) -> ca.Function:
        _, T, P = self.symbols()
        return ca.Function("log_k", [T, P], [self.model.estimate_log_k(T, P)])

    @cached_property
    def critical_temperatures(self) -> Array:
        """For scaling searches; 0 where unknown."""
        return np.array([component.Tc or 0.0 for component in self.components])


def bounded_exp(log_k: Symbolic) -> Symbolic:
    return ca.exp(ca.fmin(ca.fmax(log_k, -LARGEST_LOG_K), LARGEST_LOG_K))


def k_values(log_k: Array) -> Array:
    """`bounded_exp` for numbers."""
    return np.exp(np.minimum(np.maximum(log_k, -LARGEST_LOG_K), LARGEST_LOG_K))


def ideal_volume(T: Symbolic, P: Symbolic) -> Symbolic:
    return GAS_CONSTANT / KJ_PER_BAR_M3 * T / P
