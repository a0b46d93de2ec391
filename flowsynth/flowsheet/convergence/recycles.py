"""Converges recycles by Newton's method, falling back towards direct substitution."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Indices
from flowsynth.flowsheet.convergence.lean import needed_for
from flowsynth.flowsheet.convergence.passes import run, run_roughly
from flowsynth.flowsheet.convergence.plan import Plan, Stage
from flowsynth.flowsheet.convergence.sensitivity import FULL_GAIN, Sensitivity
from flowsynth.flowsheet.convergence.tears import Unknown
from flowsynth.flowsheet.loops import RETURNING_ENTHALPY
from flowsynth.flowsheet.slots import Holds
from flowsynth.flowsheet.superstructure import Superstructure
from flowsynth.numerics.compiled import Array

TOLERANCE = 1e-11  # of an unknown's size
ROUGH = 0.03  # the tolerance of a starting point
NOISE = 1e-8  # accepted when no step does better: black boxes and inner solves are not exact
LEAK = 1e-7  # of what enters the loop: a huge recycle must not hide an imbalance
PRIMING_PASSES = 3
MOST_PRIMING_PASSES = 20  # while a column's purity waits for the right recycle
TRACE = 1e-3  # of its stream: no component's size is less
LARGEST_RECYCLE = 1e7  # times what enters the loop
# The steps to try until one lowers the residuals: gain, length, and further steps allowed first.
# A Newton step that fills a recycle often upsets its enthalpy, which the next one mends.
STEPS = ((FULL_GAIN, 1.0, 2), (FULL_GAIN, 0.3, 0), (0.9, 1.0, 0))


class RecycleError(EvaluationError):
    """A loop did not converge."""


class Sizes:
    """Typical sizes of unknowns. `by_weight` lets a trickle's enthalpy count for as little."""

    def __init__(
        self, unknowns: Sequence[Unknown], trace: float = TRACE, by_weight: bool = False
    ) -> None:
        numbers: dict[str | None, int] = {}
        self._groups = np.array(
            [numbers.setdefault(u.stream or u.enthalpy_of, len(numbers)) for u in unknowns], np.intp
        )
        self._weighted = np.array([by_weight and bool(u.enthalpy_of) for u in unknowns], dtype=bool)
        self.is_flow = np.array([unknown.stream is not None for unknown in unknowns], dtype=bool)
        self._least = np.array([unknown.least_size for unknown in unknowns])
        self._trace = trace

    def __call__(self, guesses: Array) -> Array:
        magnitudes = np.abs(guesses)
        own = np.bincount(self._groups, magnitudes * self.is_flow)[self._groups] + 1e-200
        totals = np.maximum(own, TRACE * own.max(initial=0.0))
        least = np.where(self.is_flow, self._trace * totals, self._least)
        least = np.where(self._weighted, least * totals / own, least)
        return np.maximum(np.maximum(magnitudes, least), 1e-20)


def converge(
    whole: Superstructure, plan: Plan, values: Array, primed: bool = False, most_steps: int = 100
) -> None:
    """Brings `values` to a steady state; from the guesses in it if `primed`."""
    whole.passes += 1
    for stage in plan.stages:
        if stage.unknowns:
            loop = Loop(whole, stage, values, optimizing=False)
            if not primed:
                loop.prime()
            loop.converge(most_steps)
        run(whole.slots, stage.steps, values, optimizing=False)


def estimate(
    whole: Superstructure, plan: Plan, values: Array, primed: bool = False, tolerance: float = ROUGH
) -> None:
    """As `converge`, for a starting point: a loop with no steady state keeps its first guess."""
    whole.passes += 1
    for stage in plan.stages:
        if stage.unknowns:
            loop = Loop(whole, stage, values, optimizing=True)
            if primed:
                loop.drain_unfed()
            else:
                loop.prime()
            first = values[loop.guesses]
            with suppress(EvaluationError):
                loop.converge(most_steps=10, tolerance=tolerance)
                run(whole.slots, stage.steps, values, optimizing=True)
                continue
            values[loop.guesses] = first
        run(whole.slots, stage.steps, values, optimizing=True)


class Loop:
    """Its passes leave out the sizes, costs and limits on which no recycle depends."""

    def __init__(
        self, whole: Superstructure, stage: Stage, values: Array, optimizing: bool
    ) -> None:
        self._whole, self._stage, self._values = whole, stage, values
        self._optimizing = optimizing
        self.guesses = np.array([unknown.guess for unknown in stage.unknowns])
        self._computed = np.array([unknown.computed for unknown in stage.unknowns])
        self._lower = np.array([unknown.lower for unknown in stage.unknowns])
        self._sizes = Sizes(stage.unknowns, by_weight=True)
        # An all but empty stream's enthalpy has huge slopes, which mean nothing.
        self._longest = np.array(
            [2 * u.least_size if u.enthalpy_of else np.inf for u in stage.unknowns]
        )
        self._steps = needed_for(stage.steps, [*self._computed, *self._boundary[1].flat])

    def prime(self) -> None:
        """First guesses by direct substitution, from empty recycles."""
        slots, failure = self._whole.slots, None
        for number in range(1, MOST_PRIMING_PASSES + 1):
            self._whole.passes += 1
            failure, misses = None, False
            for step in self._stage.circuit:
                try:
                    misses |= run_roughly(slots, step, self._values, optimizing=self._optimizing)
                except EvaluationError as error:
                    # A unit may need what the recycle has yet to bring.
                    failure = failure or error
            if number >= PRIMING_PASSES and not misses:
                break
        if failure:
            raise failure
        self._values[self.guesses] = np.maximum(self._values[self._computed], self._lower)

    def drain_unfed(self) -> None:
        """Takes out of the guesses each component that the loop neither receives nor makes.

        Another structure's solvent would only dwindle, and its all but singular equation would
        hold an optimiser to tiny steps.
        """
        slots, guesses = self._whole.slots, self._values[self.guesses]
        is_flow = self._sizes.is_flow
        try:
            gains = self.residuals(guesses)[is_flow]
        except EvaluationError:
            return
        held = guesses[is_flow].reshape(-1, len(slots.labels))
        entering, leaving = self._boundary_flows()
        made = leaving + gains.reshape(held.shape).sum(axis=0) - entering
        unfed = (entering == 0) & (np.abs(made) <= LEAK * held.sum(axis=0))
        self._values[self.guesses[is_flow]] = np.where(unfed, 0.0, held).ravel()

    def residuals(self, guesses: Array) -> Array:
        self._whole.passes += 1
        self._values[self.guesses] = guesses
        run(self._whole.slots, self._steps, self._values, optimizing=self._optimizing)
        return self._values[self._computed] - guesses

    def converge(self, most_steps: int, tolerance: float = TOLERANCE) -> None:
        guesses = self._values[self.guesses]
        residuals, previous = self.residuals(guesses), np.inf
        for _ in range(most_steps):
            sizes, inflow = self._sizes(np.maximum(guesses, guesses + residuals)), self._inflow()
            error = np.abs(residuals / sizes).max()
            leak = np.abs(residuals[self._sizes.is_flow]).max(initial=0.0)
            settled = error <= tolerance or previous / 2 < error <= NOISE
            if settled and leak <= max(LEAK, tolerance) * (inflow or np.inf):
                return
            if inflow and guesses[self._sizes.is_flow].max(initial=0) > LARGEST_RECYCLE * inflow:
                break
            guesses, residuals = self._step(guesses, residuals, sizes)
            previous = error
        raise RecycleError(self._explain(guesses, residuals))

    def _step(self, guesses: Array, residuals: Array, sizes: Array) -> tuple[Array, Array]:
        linear = self._linearize()
        for gain, length, corrections in STEPS:
            with suppress(EvaluationError):
                trial = self._physical(
                    guesses, residuals, length * linear.correction(residuals, gain)
                )
                for left in range(corrections, -1, -1):
                    answer, scale = self.residuals(trial), np.maximum(sizes, self._sizes(trial))
                    wanted = (1 - 0.01 * length) * np.linalg.norm(residuals / scale)
                    if np.linalg.norm(answer / scale) < wanted:
                        return trial, answer
                    if left:
                        change = self._linearize().correction(answer, gain)
                        trial = self._physical(trial, answer, change)
        trial = np.maximum(guesses + residuals, self._lower)
        return trial, self.residuals(trial)

    def _linearize(self) -> Sensitivity:
        unknowns = self._stage.unknowns
        return Sensitivity(self._whole.slots, self._steps, unknowns, self._values, self._moving)

    @cached_property
    def _moving(self) -> Array:
        moving = np.zeros(len(self._values))
        moving[np.concatenate([self.guesses, *(step.outputs for step in self._steps)])] = 1
        return moving

    def _physical(self, guesses: Array, residuals: Array, change: Array) -> Array:
        """A step that would cross a bound stops short of it, so that no flow is ever negative."""
        # Round-off must not put a component into a loop that has none of it.
        absent = self._sizes.is_flow & (guesses == 0) & (residuals == 0)
        trial = guesses + np.clip(change, -self._longest, self._longest) * ~absent
        bounded = trial < self._lower
        trial[bounded] = self._lower[bounded] + 1e-3 * (guesses - self._lower)[bounded]
        return trial

    def _inflow(self) -> float:
        return float(self._boundary_flows()[0].sum())

    def _boundary_flows(self) -> tuple[Array, Array]:
        """What enters the loop from outside and what leaves it, in kmol/h of each component."""
        entering, leaving = (self._values[slots].sum(axis=0) for slots in self._boundary)
        return entering, leaving

    @cached_property
    def _boundary(self) -> list[Indices]:
        slots, blocks = self._whole.slots, [step.block for step in self._stage.circuit]
        read = {name for block in blocks for name in block.inlets}
        written = {name for block in blocks for name in block.outlets}
        sides = (
            [slots.flows(name) for name in sorted(side)]
            for side in (read - written, written - read)
        )
        return [
            np.array(side, dtype=np.intp).reshape(len(side), len(slots.labels)) for side in sides
        ]

    def _explain(self, guesses: Array, residuals: Array) -> str:
        gains = np.where(self._sizes.is_flow, residuals, 0.0)
        sizes = self._sizes(guesses)
        worst = int(np.argmax(np.abs(residuals / sizes)))
        if gains.max() > LEAK * self._inflow() and gains.max() >= -gains.min():
            worst = int(np.argmax(gains))
        unknown = self._stage.unknowns[worst]
        slot = self._whole.slots.keys[unknown.computed]
        if slot.holds is Holds.FLOW and residuals[worst] > 0:
            units = ", ".join(
                step.block.name for step in self._stage.circuit[:8] if step.block.outlets
            )
            return (
                f"the recycle through stream '{slot.owner}' (units {units}) has no steady state: "
                f"{slot.item} builds up by {residuals[worst]:.4g} kmol/h on each pass. "
                "Give it a way out, such as a purge, or feed less of it"
            )
        if slot.item == RETURNING_ENTHALPY:
            return (
                f"the loop through '{slot.owner}' has no steady state: it "
                f"{'gains' if residuals[worst] > 0 else 'loses'} {abs(residuals[worst]):.4g} "
                "kJ/kmol on each round. Give one of its heaters a `T` or a `vapor_fraction`"
            )
        return (
            f"the recycle did not converge: {unknown.name} still changes by "
            f"{residuals[worst]:.4g} on each pass, at {guesses[worst]:.6g}"
        )
