"""The flash at given temperature and pressure, from nothing. All other flashes fall back on it."""

from functools import cached_property

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.numerics.compiled import Array
from flowsynth.thermo.flash.equations import QUANTITIES, Kind, Regime, flash_equations
from flowsynth.thermo.flash.newton import Guess, Solution, System
from flowsynth.thermo.flash.stability import Feed, Incipient, Stability
from flowsynth.thermo.mixture import Mixture, k_values

ISOTHERMAL = ("T", "P")
# Newton's method is tried after each of these numbers of substitutions.
ROUNDS = (3, 10, 25, 60, 150, 400)
# Next to a critical point, a split with less gain than this cannot be told from one phase.
NEGLIGIBLE_DISTANCE = 1e-6
ENTHALPY, ENTROPY = QUANTITIES.index("enthalpy"), QUANTITIES.index("entropy")


class Flasher:
    """Holds a mixture's compiled flash equations, and judges their solutions."""

    def __init__(self, mixture: Mixture) -> None:
        self.mixture = mixture
        self._hottest_liquid = mixture.model.hottest_liquid
        self._systems: dict[tuple[Kind, Regime], System] = {}

    @cached_property
    def stability(self) -> Stability:
        return Stability(self.mixture)

    def system(self, kind: Kind, regime: Regime) -> System:
        if (kind, regime) not in self._systems:
            equations = flash_equations(self.mixture, kind, regime)
            self._systems[kind, regime] = System(equations, regime)
        return self._systems[kind, regime]

    def isothermal(self, inputs: Array) -> Solution:
        """The state of least Gibbs energy with at most one liquid; `inputs` are z, T and P."""
        T, P = inputs[-2:].tolist()
        if self._hottest_liquid < T:
            return self.system(ISOTHERMAL, "vapor").evaluate(inputs)
        feed = self.stability.examine(inputs[:-2], T, P)
        splits = []
        for incipient in self.stability.incipient_phases(feed):
            if split := self._split(inputs, incipient, feed):
                splits.append(split)
                if not self.stability.loners:
                    break
        if splits:
            return min(splits, key=lambda s: s.outputs[ENTHALPY] - T * s.outputs[ENTROPY])
        return self.system(ISOTHERMAL, feed.phase).evaluate(inputs)

    def confirms(self, solution: Solution, z: Array) -> bool:
        """Whether a solution of any of the equations is the state that `isothermal` finds."""
        if solution.is_split:
            if not solution.ordered or solution.two_liquids:
                return False
            if not self.stability.loners:
                return True
            if self._is_stable(solution.compositions(z)[1], solution, "vapor"):
                return True
        elif self._is_stable(z, solution, solution.system.regime):
            return True
        if not self.stability.loners:
            return False
        # Where three phases would form, the choice among two is the isothermal flash's.
        other = self.isothermal(np.append(z, (solution.T, solution.P)))
        return bool(np.abs(other.outputs[2:4] - solution.outputs[2:4]) @ (1, 1e-4) < 1e-6)

    def _is_stable(self, z: Array, state: Solution, regime: Regime) -> bool:
        if self._hottest_liquid < state.T:
            return True
        feed = self.stability.examine(
            z, state.T, state.P, "vapor" if regime == "vapor" else "liquid"
        )
        if feed.phase != regime and not feed.one_root:
            return False
        return not any(self.stability.incipient_phases(feed))

    def _split(self, inputs: Array, incipient: Incipient, feed: Feed) -> Solution | None:
        """Successive substitution, which only goes downhill, until Newton's method takes hold."""
        system, log_k = self.system(ISOTHERMAL, "split"), incipient.log_k
        z, (T, P) = inputs[:-2], inputs[-2:].tolist()
        for count in ROUNDS:
            log_k = _substitute(system, inputs, log_k, count)
            found = system.solve(inputs, Guess(T, P, rachford_rice(z, log_k), log_k))
            if found and not found.ordered:
                mirrored = (found.liquid_fraction, found.vapor_fraction)
                found = system.solve(inputs, Guess(T, P, mirrored, -found.log_k))
            if found and found.ordered:
                return None if found.two_liquids else found
        if incipient.distance > -NEGLIGIBLE_DISTANCE or feed.dense:
            return None
        raise EvaluationError("the phase split did not converge")


def _substitute(system: System, inputs: Array, log_k: Array, count: int) -> Array:
    """Every fifth step is stretched or shrunk by the dominant eigenvalue of the last two."""
    z, (T, P) = inputs[:-2], inputs[-2:].tolist()
    last = log_k
    for number in range(1, count + 1):
        step = -system.residuals(inputs, Guess(T, P, rachford_rice(z, log_k), log_k))[: len(z)]
        if not 1e-12 < np.abs(step).max() < np.inf:
            break
        stretch = 1.0
        if number % 5 == 0:
            ratio = float(step @ last / (last @ last))
            stretch = 1 / (1 - min(ratio, 0.98)) if ratio < 1 else 1.0
            stretch = min(stretch, max(1.0, 0.5 * np.abs(log_k).max() / np.abs(step).max()))
        log_k, last = log_k + stretch * step, step
    return log_k


def rachford_rice(z: Array, log_k: Array) -> tuple[float, float]:
    """The shares of vapour and liquid at fixed K; the smaller one has all its digits."""
    K = k_values(log_k)
    if z @ ((K - 1) / (K + 1)) > 0:
        liquid = _minor_share(z, 1 / K)
        return 1 - liquid, liquid
    vapor = _minor_share(z, K)
    return vapor, 1 - vapor


def _minor_share(z: Array, K: Array) -> float:
    """Newton's method from the right, on the residual times its nearest pole, which is concave."""
    terms = [(share, k - 1) for share, k in zip(z.tolist(), K.tolist(), strict=True) if share > 0]
    if not sum(share * excess for share, excess in terms) > 0:
        return 0.0
    pole, minor = 1 / max(excess for _, excess in terms), 0.5
    for _ in range(50):
        residual = slope = 0.0
        for share, excess in terms:
            ratio = excess / (1 + minor * excess)
            residual += share * ratio
            slope += share * ratio * ratio
        if residual >= 0:
            break
        step = residual * (minor + pole) / (residual - slope * (minor + pole))
        minor = max(minor - step, 1e-8 * minor)
        if step < 1e-7 * minor:
            break
    return minor
