"""Michelsen's tangent plane test: would a drop or a bubble lower the Gibbs energy of a phase?

Trial phases start afresh each time, so the verdict cannot depend on earlier flashes.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from flowsynth.numerics.compiled import Array, Compiled
from flowsynth.thermo.flash.newton import compile_shared
from flowsynth.thermo.mixture import Mixture, bounded_exp
from flowsynth.thermo.package import Phase

# Gibbs energy over RT. A saturated stream, flashed again, stays one phase within this.
MARGIN = 2e-10
MOST_STEPS = 400
AMBIENT_T = 290.0
# Two liquids may split where their ln gamma at infinite dilution add up to this (Margules: 4).
IMMISCIBLE = 3.6


class Feed(NamedTuple):
    phase: Phase  # the root of lower Gibbs energy
    one_root: bool
    density: float
    dense: bool


class Incipient(NamedTuple):
    """A phase that lowers the Gibbs energy."""

    log_k: Array  # of the lighter phase over the denser
    distance: float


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

    def examine(self, z: Array, T: float, P: float, favored: Phase = "liquid") -> Feed:
        self._z[:] = z
        self._point[-3:] = T, P, MARGIN if favored == "liquid" else -MARGIN
        self._screen.run()
        density, dense, liquid, gap = self._traits.tolist()
        return Feed("liquid" if liquid else "vapor", gap == 0, density, dense > 0)

    def incipient_phases(self, feed: Feed) -> Iterator[Incipient]:
        """What the feed would split into, leaving out a second liquid."""
        starts: list[tuple[Phase, Array]] = []
        if not feed.dense:
            starts += [("liquid", start) for start in self._liquid_starts(self.loners)]
        if feed.density > 0.3:
            starts.append(("vapor", self._plane))  # exact for an ideal gas
            if feed.density < 2.5:
                starts.append(("vapor", self._estimate))
        for phase, start in starts:
            if found := self._descend(phase, start, feed, ignore_dense=feed.dense):
                yield found

    def splits_into_liquids(self, feed: Feed) -> bool:
        present = np.flatnonzero(self._z).tolist()
        return feed.dense and any(
            self._descend("liquid", start, feed, ignore_dense=False, only_dense=True)
            for start in self._liquid_starts(present)
        )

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

    def _descend(
        self, phase: Phase, start: Array, feed: Feed, ignore_dense: bool, only_dense: bool = False
    ) -> Incipient | None:
        """Successive substitution, damped if it swings, until the sign of the distance is plain."""
        step, trial = self._steps[phase], self._trial
        run, (moved, measures) = step.run, step.outputs
        trial[:] = start
        previous, share = math.inf, 1.0
        for _ in range(MOST_STEPS):
            run()
            distance, progress, settled, density, dense = measures.tolist()
            if distance < -MARGIN and not (ignore_dense if dense else only_dense):
                return Incipient(moved.copy() if density < feed.density else -moved, distance)
            if settled or not progress < math.inf:
                break
            if distance > previous + MARGIN:
                share = max(share / 2, 0.1)
            trial[:] = moved if share == 1 else trial + share * (moved - trial)
            previous = distance
        return None

    @cached_property
    def loners(self) -> list[int]:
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
            worst = int(clashes.sum(axis=0).argmax())
            clashes[worst] = clashes[:, worst] = False
            loners.append(liquids[worst])
        return loners

    def _compile_screen(self) -> Compiled:
        (z, T, P), lead = self._mixture.symbols(), ca.SX.sym("lead")
        liquid, vapor = (self._mixture.departure(phase, z, T, P) for phase in ("liquid", "vapor"))
        gap = ca.dot(z, liquid.log_phi - vapor.log_phi)
        gap = ca.if_else(liquid.density == vapor.density, 0, gap + ca.copysign(1e-300, gap))
        chosen = ca.if_else(
            gap < lead, *(ca.vertcat(p.log_phi, p.density, p.is_dense) for p in (liquid, vapor))
        )
        outputs = [
            chosen[:-2],
            self._mixture.estimate_log_k(T, P),
            ca.vertcat(chosen[-2:], gap < lead, gap),
        ]
        return Compiled(compile_shared([ca.vertcat(z, T, P, lead)], outputs), [self._point])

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
        symbols = [ca.vertcat(z, T, P, ca.SX.sym("lead")), trial, plane, feed]
        outputs = [moved, ca.vertcat(distance, progress, settled, fluid.density, fluid.is_dense)]
        arrays = [self._point, self._trial, self._plane, self._traits]
        return Compiled(compile_shared(symbols, outputs), arrays)
