"""Recycles around black boxes: converged on the models, which the boxes then correct."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count

import numpy as np

from flowsynth.errors import EvaluationError, LimitReached
from flowsynth.flowsheet.convergence.passes import run
from flowsynth.flowsheet.convergence.recycles import Loop, RecycleError, Sizes, converge, estimate
from flowsynth.flowsheet.simulator import State
from flowsynth.surrogates.boxes import Boxes
from flowsynth.surrogates.options import OPTIONS
from flowsynth.surrogates.surrogate import Surrogate

_ROUGH_ROUNDS, _ROUGH_MISMATCH = 3, 0.1
_MOST_ROUNDS = 40
_MOST_HALVINGS = 3  # of a step at which a box fails
_SETTLED = 1e-10  # the mismatch of an exact box in a simulation
_OTHER_STATE = 0.05  # of a torn stream: more than a recycle makes of noise


def first_pass(boxes: Boxes, blank: State, point: Mapping[str, float]) -> State:
    """The state at these decisions, right after a pass through the boxes."""
    state = replace(blank, values=blank.values.copy())
    primed = boxes.simulator.place(state, point)
    if all(each.model for each in boxes.existing(state)):
        return _corrected(boxes, state, primed) or _primed(boxes, state, primed)
    return _primed(boxes, state, primed)


def approach(boxes: Boxes, state: State) -> State:
    """From the `first_pass` to a start for an optimisation: with the boxes' noise known, and
    recycles that roughly match the decisions."""
    boxes.take_scale_from(state)
    running = boxes.running(state)
    for each in running:
        each.centre_on(each.frame.centre)
    for each in running:
        if not each.knows_noise:
            boxes.probe({each: each.steps(OPTIONS.first_radius)})
            each.measure_noise()
    for _ in range(_ROUGH_ROUNDS if state.plan.unknowns else 0):
        frames = {each: each.frame for each in boxes.running(state)}
        if all(each.mismatch <= _ROUGH_MISMATCH for each in frames):
            break
        if (nearer := _corrected(boxes, state, primed=True)) is None:
            for each, frame in frames.items():
                each.refit(frame)
            break
        state = nearer
    return boxes.passed(state)


def _primed(boxes: Boxes, state: State, has_guesses: bool) -> State:
    """After a few passes through the boxes from empty recycles, or one from its guesses."""
    whole, state = boxes.whole, replace(state, values=state.values.copy())
    with boxes.following():
        for stage in state.plan.stages:
            if stage.unknowns and not has_guesses:
                Loop(whole, stage, state.values, optimizing=True).prime()
            run(whole.slots, stage.steps, state.values, optimizing=True)
    for each in boxes.existing(state):
        each.mismatch = np.inf
    return state


def _corrected(boxes: Boxes, state: State, primed: bool) -> State | None:
    """After a pass through the boxes at the models' steady state; None if that fails."""
    state = replace(state, values=state.values.copy())
    if not state.plan.unknowns:
        return None
    boxes.forget()
    try:
        estimate(boxes.whole, state.plan, state.values, primed)
        with boxes.following():
            return boxes.passed(state)
    except EvaluationError:
        return None


def settle(boxes: Boxes, state: State) -> None:
    """Brings the state to a steady state of the boxes themselves. Raises EvaluationError."""
    for stage in state.plan.stages:
        part = replace(state, plan=replace(state.plan, stages=[stage]))
        own = [each for each in boxes.all if any(each.block is step.block for step in stage.steps)]
        if own and stage.unknowns:
            _settle_loop(boxes, part, own)
            continue
        with boxes.following():
            converge(boxes.whole, part.plan, state.values)


def starts_up_elsewhere(boxes: Boxes, state: State) -> bool:
    """Whether the boxes themselves lead from empty recycles to another steady state."""
    cold = replace(state, values=boxes.whole.slots.at_rest())
    point = boxes.simulator.point(state)
    boxes.simulator.place(cold, {name: point[name] for name in state.structure.variables})
    try:
        settle(boxes, cold)
    except (EvaluationError, LimitReached):
        return False
    guesses = [unknown.guess for unknown in state.plan.unknowns]
    ours, theirs = state.values[guesses], cold.values[guesses]
    sizes = Sizes(state.plan.unknowns, trace=1.0, by_weight=True)(np.maximum(ours, theirs))
    return bool((np.abs(ours - theirs) > _OTHER_STATE * sizes).any())


def _settle_loop(boxes: Boxes, state: State, own: list[Surrogate]) -> None:
    values, unknowns = state.values, state.plan.unknowns
    guesses, computed = [each.guess for each in unknowns], [each.computed for each in unknowns]
    values[:] = _primed(boxes, state, has_guesses=False).values
    boxes.take_scale_from(state)
    length, failure = OPTIONS.first_radius, None
    for _ in range(_MOST_ROUNDS):
        frames = {each: each.frame for each in own if each.point is not None}
        _probe_recycled(boxes, list(frames), length)
        last, failure = boxes.passed(state, optimizing=False).values, None
        try:
            converge(boxes.whole, state.plan, values, primed=True)
        except EvaluationError as error:  # the models may be at fault: substitute instead
            values[:], failure = last, error
            values[guesses] = last[computed]
        for halvings in count():
            try:
                with boxes.following():
                    called = boxes.passed(state, optimizing=False).values
                break
            except EvaluationError as error:
                if halvings == _MOST_HALVINGS:
                    raise
                values[guesses], failure = (values[guesses] + last[guesses]) / 2, error
        if failure is None and all(e.mismatch <= max(2 * e.noise, _SETTLED) for e in own):
            converge(boxes.whole, state.plan, values, primed=True)
            return
        values[:] = called
        moves = [frame.distances(each.frame.centre).max() for each, frame in frames.items()]
        length = min(max([10 * OPTIONS.fine_step, *moves]), OPTIONS.first_radius)
    names = ", ".join(f"'{each.name}'" for each in own)
    raise failure or RecycleError(
        f"the recycle through {names} did not converge. If its outputs are noisy, give it `noise`"
    )


def _probe_recycled(boxes: Boxes, running: list[Surrogate], length: float) -> None:
    """Along the flows that are there, and the inputs that have changed from pass to pass."""
    varying, steps = {}, {}
    for each in running:
        varying[each] = np.ptp(each.callee.points, axis=0) > 0
        varying[each][each.inputs.flows] = each.frame.centre[each.inputs.flows] > 0
        steps[each] = np.where(varying[each][each.frame.indices], length, np.inf)
    boxes.probe(steps)
    for each in running:
        if not each.knows_noise:
            each.measure_noise(varying[each])
