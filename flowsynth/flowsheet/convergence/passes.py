"""One pass through a sequence of steps, for values or for derivatives."""

import math
from collections.abc import Sequence

import numpy as np

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Block, Indices
from flowsynth.flowsheet.convergence.plan import Step
from flowsynth.flowsheet.slots import IS_OPTIMIZING, Holds, Slots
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
