"""One pass through a sequence of steps, for values or for derivatives."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Block, Indices, Terms
from flowsynth.flowsheet.convergence.plan import Step
from flowsynth.flowsheet.slots import IS_OPTIMIZING, ONE, Holds, Slots
from flowsynth.numerics.compiled import Array


def run(slots: Slots, steps: Sequence[Step], values: Array, *, optimizing: bool) -> None:
    """Fills in the steps' outputs. An error names the block and what it was given.

    Kinks are rounded off while `optimizing`, and never in what is reported.
    """
    values[slots[IS_OPTIMIZING]] = optimizing
    for step in steps:
        try:
            outputs = step.block.program.evaluate(values[step.inputs], step.excerpt)
            if not math.isfinite(sum(outputs.tolist())):
                _check_finite(slots, step, outputs)
        except EvaluationError as error:
            raise _blame(slots, step, values, error) from error
        values[step.outputs] = outputs


def run_roughly(slots: Slots, step: Step, values: Array, *, optimizing: bool) -> bool:
    """As `run`, but a unit that cannot meet its specifications comes as near as it can. Tells
    whether one did."""
    values[slots[IS_OPTIMIZING]] = optimizing
    try:
        outputs, misses = step.block.program.estimate(values[step.inputs])
        _check_finite(slots, step, outputs)
    except EvaluationError as error:
        raise _blame(slots, step, values, error) from error
    values[step.outputs] = outputs
    return misses


def _check_finite(slots: Slots, step: Step, outputs: Array) -> None:
    if not np.isfinite(outputs).all():
        culprit = slots.keys[step.outputs[np.argmin(np.isfinite(outputs))]]
        raise EvaluationError(f"{culprit} is not a finite number")


def jacobian(slots: Slots, step: Step, values: Array, along: Array | None = None) -> Array:
    """The step's outputs by its inputs, right after `run`; `along` as in `Program.jacobian`."""
    try:
        return step.block.program.jacobian(step.excerpt, along)
    except EvaluationError as error:
        raise _blame(slots, step, values, error) from error


def chain(slots: Slots, steps: Sequence[Step], values: Array, seeds: Indices) -> Array:
    """The slope of every slot with respect to the seed slots, right after `run`."""
    slopes = np.zeros((len(values), len(seeds)))
    slopes[seeds, np.arange(len(seeds))] = 1.0
    for step in steps:
        incoming = slopes.take(step.inputs, axis=0)
        if incoming.any():
            slopes[step.outputs] = jacobian(slots, step, values, incoming).dot(incoming)
    return slopes


def needed_for(steps: Sequence[Step], slots: Iterable[int]) -> list[Step]:
    """The steps, cut down to what the slots depend on."""
    needed, kept = set(slots), []
    for step in reversed(steps):
        wanted = [row for row, slot in enumerate(step.outputs.tolist()) if slot in needed]
        if wanted:
            excerpt = step.block.program.excerpt(wanted)
            needed.update(step.inputs[excerpt.inputs].tolist())
            kept.append(Step(step.block, step.inputs, excerpt))
    return kept[::-1]


def substituted(slots: Slots, steps: Sequence[Step], sums: Iterable[Terms]) -> list[Terms]:
    """The same sums, with each linear cost, total and side of a constraint replaced by what it
    reads. Those are half of a flowsheet's blocks, and a pass for the sums then needs none."""
    affine = {
        slot: row
        for step in steps
        if not step.block.outlets and step.inputs is step.block.inputs
        for slot, row in step.block.affine.items()
    }

    def add(found: dict[int, float], terms: Terms, factor: float) -> dict[int, float]:
        for slot, weight in terms.items():
            if slot in affine:
                add(found, {**affine[slot][0], slots[ONE]: affine[slot][1]}, factor * weight)
            else:
                found[slot] = found.get(slot, 0.0) + factor * weight
        return found

    return [add({}, terms, 1.0) for terms in sums]


def _blame(slots: Slots, step: Step, values: Array, error: Exception) -> EvaluationError:
    given = "; ".join(_describe_inputs(slots, step.block, values[step.inputs]))
    return EvaluationError(f"{step.block}: {error}" + (f" [given {given}]" if given else ""))


def _describe_inputs(slots: Slots, block: Block, inputs: Array) -> list[str]:
    streams: dict[str, list[str]] = {}
    numbers = []
    for index, value in zip(block.inputs.tolist(), inputs.tolist(), strict=True):
        slot = slots.keys[index]
        if not slot.of_stream:
            numbers.append(f"{slot} = {value:.6g}")
        elif slot.holds is Holds.FLOW:
            parts = streams.setdefault(slot.owner, [])
            parts += [f"{slot.item} {value:.6g} kmol/h"] if value else []
        elif measure := {"T": "K", "P": "bar"}.get(slot.item):
            streams.setdefault(slot.owner, []).append(f"{value:.6g} {measure}")
    described = [f"stream '{name}': {', '.join(told) or 'empty'}" for name, told in streams.items()]
    return described + numbers
