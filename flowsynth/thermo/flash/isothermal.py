"""The flash at given temperature and pressure, from nothing. All other flashes fall back on it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.numerics.compiled import Array, Compiled
from flowsynth.thermo.flash.equations import ENTHALPY, ENTROPY, Equations, Kind, Regime
from flowsynth.thermo.flash.fixed_k import rachford_rice
from flowsynth.thermo.flash.newton import Guess, Solution, System
from flowsynth.thermo.flash.stability import MARGIN, Feed, Incipient, Stability
from flowsynth.thermo.mixture import Mixture

ISOTHERMAL = ("T", "P")
# Newton's method is tried after each of these numbers of substitutions.
ROUNDS = (3, 10, 25, 60, 150, 400)
# Next to a critical point, a split with less gain than this cannot be told from one phase.
NEGLIGIBLE_DISTANCE = 1e-6
# A split with less of one phase is left to the stability test, which may call it one phase.
LEAST_SHARE = 1e-9


class Flasher:
    """Holds a mixture's compiled flash equations, and judges their solutions."""

    def __init__(self, mixture: Mixture) -> None:
        self.mixture = mixture
        self._hottest_liquid = mixture.model.hottest_liquid
        self._systems: dict[tuple[Kind, Regime], System] = {}

    @cached_property
    def stability(self) -> Stability:
        return Stability(self.mixture)

    @cached_property
    def _estimate(self) -> Compiled:
        return Compiled(self.mixture.estimate_log_k)

    def estimate_log_k(self, T: float, P: float) -> Array:
        return self._estimate(T, P)[0].copy()

    def system(self, kind: Kind, regime: Regime) -> System:
        if (kind, regime) not in self._systems:
            equations = Equations(self.mixture, kind, regime)
            self._systems[kind, regime] = System(equations, regime)
        return self._systems[kind, regime]

    def isothermal(self, inputs: Array) -> Solution:
        """The equilibrium, with two liquids taken as one; `inputs` are z, T and P."""
        T, P = inputs[-2:].tolist()
        if self._hottest_liquid < T:
            return self.system(ISOTHERMAL, "vapor").evaluate(inputs)
        feed = self.stability.examine(inputs[:-2], T, P)
        incipients = list(self.stability.incipient_phases(feed))
        if incipients and (found := self._settle(inputs, incipients, feed)):
            return found
        for incipient in self.stability.hidden_splits(feed):
            split = self._split(inputs, incipient)
            if split and not split.two_liquids and not any(self._other_liquids(split, inputs[:-2])):
                return split
        return self.system(ISOTHERMAL, feed.phase).evaluate(inputs)

    def _settle(self, inputs: Array, incipients: list[Incipient], feed: Feed) -> Solution | None:
        """The state of an unstable feed, or None if it is best left as it is."""
        two_liquids = False
        for incipient in incipients:
            split = self._split(inputs, incipient)
            if split and not split.two_liquids:
                return self._best_split(inputs, split)
            two_liquids |= split is not None
        if two_liquids and not feed.dense:
            return self.system(ISOTHERMAL, "liquid").evaluate(inputs)
        if feed.dense or min(found.distance for found in incipients) > -NEGLIGIBLE_DISTANCE:
            return None
        raise EvaluationError("the phase split did not converge")

    def confirms(self, solution: Solution, z: Array) -> bool:
        """Whether a solution of any of the equations is the state that `isothermal` finds."""
        if solution.is_split:
            if not solution.ordered or solution.two_liquids:
                return False
            if not any(self._other_liquids(solution, z)):
                return True
        elif self._is_stable(solution, z):
            return True
        if not self.stability.may_have_two_liquids(solution.T):
            return False
        # Where a second liquid would form, the choice of phases is the isothermal flash's.
        other = self.isothermal(np.append(z, (solution.T, solution.P)))
        if other.is_split:
            return solution.is_split and bool(np.abs(other.log_k - solution.log_k).max() < 1e-4)
        return (
            abs(other.vapor_fraction - solution.vapor_fraction) < 1e-6
            and abs(other.outputs[ENTHALPY] - solution.outputs[ENTHALPY]) < 1e-2
        )

    def _is_stable(self, one_phase: Solution, z: Array) -> bool:
        if self._hottest_liquid < one_phase.T:
            return True
        phase, stability = one_phase.system.regime, self.stability
        feed = stability.examine(
            z, one_phase.T, one_phase.P, MARGIN if phase == "liquid" else -MARGIN
        )
        if feed.phase != phase and not feed.one_root:
            return False
        return not (any(stability.incipient_phases(feed)) or stability.hidden_splits(feed))

    def as_one_phase(self, kind: Kind, inputs: Array, solution: Solution) -> Solution | None:
        """A split with a mere trace of one phase, as the other phase alone if that is stable."""
        trace = min(solution.vapor_fraction, solution.liquid_fraction) < LEAST_SHARE
        if not (solution.is_split and trace) or "vapor_fraction" in kind:
            return None
        if kind == ISOTHERMAL:
            return self.isothermal(inputs)
        system = self.system(kind, "vapor" if solution.vapor_fraction > 0.5 else "liquid")
        found = system.solve(inputs, solution.guess)
        return found if found and self.confirms(found, inputs[:-2]) else None

    def _other_liquids(self, split: Solution, z: Array) -> Iterable[Incipient]:
        """Liquids that would condense from a split's vapour, beside the liquid that it has."""
        if not self.stability.may_have_two_liquids(split.T):
            return ()
        vapor = self.stability.examine(split.compositions(z)[1], split.T, split.P, -np.inf)
        return self.stability.incipient_phases(vapor)

    def _best_split(self, inputs: Array, first: Solution) -> Solution:
        best = first
        for incipient in self._other_liquids(first, inputs[:-2]):
            other = self._split(inputs, incipient)
            if other and not other.two_liquids:
                best = min(best, other, key=_gibbs_energy)
        return best

    def _split(self, inputs: Array, incipient: Incipient) -> Solution | None:
        """Successive substitution, which only goes downhill, until Newton's method takes hold."""
        system, log_k = self.system(ISOTHERMAL, "split"), incipient.log_k
        z, (T, P) = inputs[:-2], inputs[-2:].tolist()
        for count in ROUNDS:
            log_k, settled = _substitute(system, inputs, log_k, count)
            found = system.solve(inputs, Guess(T, P, rachford_rice(z, log_k), log_k))
            if found and not found.ordered:
                mirrored = (found.liquid_fraction, found.vapor_fraction)
                found = system.solve(inputs, Guess(T, P, mirrored, -found.log_k))
            if found and found.ordered:
                return found
            if settled:
                break
        return None


def _gibbs_energy(state: Solution) -> float:
    return state.outputs[ENTHALPY] - state.T * state.outputs[ENTROPY]


def _substitute(system: System, inputs: Array, log_k: Array, count: int) -> tuple[Array, bool]:
    """ln K after so many substitutions, and whether they came to rest.

    Every fifth step is stretched or shrunk by the dominant eigenvalue of the last two.
    """
    z, (T, P) = inputs[:-2], inputs[-2:].tolist()
    last = log_k
    for number in range(1, count + 1):
        step = -system.residuals(inputs, Guess(T, P, rachford_rice(z, log_k), log_k))[: len(z)]
        if not 1e-10 < np.abs(step).max() < np.inf:
            return log_k, True
        stretch = 1.0
        if number % 5 == 0:
            ratio = float(step @ last / (last @ last))
            stretch = 1 / (1 - min(ratio, 0.98)) if ratio < 1 else 1.0
            stretch = min(stretch, max(1.0, 0.5 * np.abs(log_k).max() / np.abs(step).max()))
        log_k, last = log_k + stretch * step, step
    return log_k, False
