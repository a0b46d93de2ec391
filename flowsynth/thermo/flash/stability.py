"""Michelsen's tangent plane test: would a drop or a bubble lower the Gibbs energy of a phase?

Trial phases start afresh each time, so the verdict cannot depend on earlier flashes.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from flowsynth.numerics.compiled import Array, Compiled, dense_function
from flowsynth.thermo.mixture import Mixture, bounded_exp, k_values
from flowsynth.thermo.package import Phase

# Gibbs energy over RT. A saturated stream, flashed again, stays one phase within this.
MARGIN = 2e-10
MOST_STEPS = 400
AMBIENT_T = 290.0
# Below this, any liquefied gas may fail to dissolve a heavy component.
CRYOGENIC_T = 250.0
# Two liquids may split where their ln gamma at infinite dilution add up to this (Margules: 4).
IMMISCIBLE = 3.6
NEAR_BOILING = 0.3  # the sum of the fugacities over the pressure


class Feed(NamedTuple):
    phase: Phase  # the root of lower Gibbs energy
    one_root: bool
    density: float
    dense: bool


class Incipient(NamedTuple):
    """A phase that lowers the Gibbs energy."""

    log_k: Array  # of the lighter phase over the denser
    distance: float


class _Trial(NamedTuple):
    log_ratios: Array  # of its mole numbers over z
    distance: float
    density: float


class Stability:
    """`examine` takes a feed; the other methods then speak of that feed."""

    def __init__(self, mixture: Mixture) -> None:
        self._mixture = mixture
        size = mixture.size
        self._point = np.zeros(size + 3)  # z, T, P and the lead given to the liquid root
        self._z = self._point[:size]
        self._trial = np.zeros(size)  # ln of the trial's mole numbers over z
        self._screen = self._compile_screen()
        self._plane, self._estimate, self._traits = self._screen.outputs
        self._steps = {phase: self._compile_step(phase) for phase in ("vapor", "liquid")}

    def examine(self, z: Array, T: float, P: float, liquid_lead: float = MARGIN) -> Feed:
        """The feed is a liquid unless that exceeds the vapour in Gibbs energy by `liquid_lead`."""
        self._z[:] = z
        self._point[-3:] = T, P, liquid_lead
        self._screen.run()
        density, dense, liquid, gap = self._traits.tolist()
        return Feed("liquid" if liquid else "vapor", gap == 0, density, dense > 0)

    def incipient_phases(self, feed: Feed) -> Iterator[Incipient]:
        """What the feed would split into, leaving out a second liquid."""
        starts: list[tuple[Phase, Array]] = []
        if not feed.dense:
            starts += [("liquid", start) for start in self._liquid_starts(self._suspects())]
        if feed.density > 0.3:
            starts.append(("vapor", self._plane))  # exact for an ideal gas
            if feed.density < 2.5 or self._loners:
                starts.append(("vapor", self._estimate))
        for phase, start in starts:
            if found := self._descend(phase, start, False if feed.dense else None):
                lighter = found.density < feed.density
                yield Incipient(found.log_ratios * (1 if lighter else -1), found.distance)

    def hidden_splits(self, feed: Feed) -> list[Incipient]:
        """A liquid that does not boil as one may do so once it has separated. These are the
        liquids that it would separate into, each with an ideal gas."""
        if not (feed.dense and self._loners and self._z @ k_values(self._plane) > NEAR_BOILING):
            return []
        return [
            Incipient(self._plane - found.log_ratios, found.distance)
            for found in self._second_liquids(self._loners)
        ]

    def splits_into_liquids(self, feed: Feed) -> bool:
        return feed.dense and any(self._second_liquids(list(range(len(self._z)))))

    def _second_liquids(self, nearly_pure: list[int]) -> Iterator[_Trial]:
        for start in self._liquid_starts(nearly_pure):
            if found := self._descend("liquid", start, True):
                yield found

    def may_have_two_liquids(self, T: float) -> bool:
        return bool(self._loners) or (T < CRYOGENIC_T and not self._mixture.model.is_ideal)

    def _suspects(self) -> list[int]:
        """Components that might condense almost pure, unseen from the usual start."""
        if self._point[-3] >= CRYOGENIC_T:
            return self._loners
        heaviest = int(np.where(self._z > 0, self._estimate, np.inf).argmin())
        return sorted({*self._loners, heaviest})

    def _liquid_starts(self, nearly_pure: list[int]) -> list[Array]:
        starts = [-self._estimate]
        present = [index for index in nearly_pure if self._z[index] > 0]
        for index in present:
            start = np.full(len(self._z), -7.0)
            start[index] = -math.log(self._z[index])
            starts.append(start)
        if present:
            starts.append(-self._estimate)
            starts[-1][present] -= 30.0
        return starts

    def _descend(self, phase: Phase, start: Array, wanted_dense: bool | None) -> _Trial | None:
        """Successive substitution, damped if it swings, until the sign of the distance is plain."""
        step, trial = self._steps[phase], self._trial
        run, (moved, measures) = step.run, step.outputs
        trial[:] = start
        previous, share = math.inf, 1.0
        for _ in range(MOST_STEPS):
            run()
            distance, progress, settled, density, dense = measures.tolist()
            if distance < -MARGIN and wanted_dense in (None, dense):
                return _Trial(moved.copy(), distance, density)
            if settled or not progress < math.inf:
                break
            if distance > previous + MARGIN:
                share = max(share / 2, 0.1)
            trial[:] = moved if share == 1 else trial + share * (moved - trial)
            previous = distance
        return None

    @cached_property
    def _loners(self) -> list[int]:
        """A few components, such as water, without which the rest mix well as liquids."""
        mixture = self._mixture
        liquids = [
            i for i, Tc in enumerate(mixture.critical_temperatures) if not 0 < Tc < AMBIENT_T
        ]
        z, _, _ = mixture.symbols()
        dilute = Compiled.of([z], [mixture.departure("liquid", z, AMBIENT_T, 100.0).log_phi])
        log_phi = np.array([dilute(pure)[0][liquids] for pure in np.eye(mixture.size)[liquids]])
        if len(liquids) < 2:
            return []
        log_gamma = log_phi - np.diag(log_phi)
        clashes = log_gamma + log_gamma.T > IMMISCIBLE
        loners = []
        while clashes.any():
            worst = int(np.lexsort((-np.diag(log_phi), clashes.sum(axis=0)))[-1])
            clashes[worst] = clashes[:, worst] = False
            loners.append(liquids[worst])
        return loners

    def _compile_screen(self) -> Compiled:
        (z, T, P), lead = self._mixture.symbols(), ca.SX.sym("lead")
        liquid, vapor = (self._mixture.departure(phase, z, T, P) for phase in ("liquid", "vapor"))
        gap = ca.dot(z, liquid.log_phi - vapor.log_phi)
        gap = ca.if_else(liquid.density == vapor.density, 0, gap + ca.copysign(1e-300, gap))
        is_liquid = ca.if_else(gap == 0, vapor.is_liquid, gap < lead)
        chosen = ca.if_else(
            is_liquid, *(ca.vertcat(p.log_phi, p.density, p.is_dense) for p in (liquid, vapor))
        )
        traits = ca.vertcat(chosen[-2:], is_liquid, gap)
        outputs = [chosen[:-2], self._mixture.estimate_log_k(T, P), traits]
        return Compiled(dense_function([ca.vertcat(z, T, P, lead)], ca.cse(outputs)), [self._point])

    def _compile_step(self, phase: Phase) -> Compiled:
        z, T, P = self._mixture.symbols()
        trial, plane = ca.SX.sym("trial", z.numel()), ca.SX.sym("plane", z.numel())
        feed = ca.SX.sym("feed", 4)
        amounts = z * bounded_exp(trial)
        w = amounts / ca.sum1(amounts)
        fluid = self._mixture.departure(phase, w, T, P)
        moved = plane - fluid.log_phi
        shift = trial - ca.log(ca.sum1(amounts))
        distance = ca.dot(w, shift - moved)
        # The divergence of the next composition from this one: the gain to expect from the step
        progress = distance + ca.log(ca.dot(z, bounded_exp(moved)))
        trivial = ca.dot(w, shift**2) + (fluid.density - feed[0]) ** 2 < 1e-5
        settled = progress < 1e-3 * ca.fabs(distance) + ca.if_else(trivial, 1e-7, 1e-14)
        # Two dilute gases always mix: a trial that is heading for the feed need not be followed.
        gases = ca.logic_and(ca.fmax(fluid.density, feed[0]) < 0.4, distance > 0)
        settled = ca.logic_or(settled, ca.logic_and(gases, progress > 0.6 * distance))
        symbols = [ca.vertcat(z, T, P, ca.SX.sym("lead")), trial, plane, feed]
        outputs = [moved, ca.vertcat(distance, progress, settled, fluid.density, fluid.is_dense)]
        arrays = [self._point, self._trial, self._plane, self._traits]
        return Compiled(dense_function(symbols, outputs), arrays)
