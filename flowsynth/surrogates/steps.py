"""The step that the models propose, within the trust region."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from flowsynth.errors import EvaluationError, LimitReached
from flowsynth.flowsheet.simulator import State
from flowsynth.flowsheet.slots import ONE
from flowsynth.numerics.compiled import Array
from flowsynth.problems.flowsheet.nlp.optimizer import Optimizer, Outcome
from flowsynth.result import NlpStatus, StoppedBy
from flowsynth.surrogates.boxes import Boxes
from flowsynth.surrogates.merit import Lagrangian, excess
from flowsynth.surrogates.options import OPTIONS
from flowsynth.surrogates.region import Region
from flowsynth.surrogates.surrogate import Surrogate


@dataclass(frozen=True)
class Step:
    outcome: Outcome  # a design, or the least violation; its state has no trust region
    saved: Mapping[str, float]  # see `Boxes.saved`
    distances: dict[Surrogate, Array]
    is_held: bool  # by the trust region
    lagrangian: Lagrangian
    noise: float  # of the Lagrangian

    @property
    def length(self) -> float:
        return _longest(self.distances)


@dataclass(frozen=True)
class Proposer:
    boxes: Boxes
    region: Region
    optimizer: Optimizer

    def step(self, centre: State, running: Sequence[Surrogate], radius: float) -> Step | Outcome:
        """An Outcome has failed, and says why there is no step."""
        step = self._step(centre, running, radius)
        if isinstance(step, Outcome) or step.outcome.is_design or step.is_held:
            return step
        # A model is off from its box by about as much as the box is from the truth.
        if 0 < step.lagrangian(step.outcome.state) < OPTIONS.noise_band * 2**0.5 * step.noise:
            return self._step(self._eased(step.outcome.state), running, radius)
        return step

    def _step(self, centre: State, running: Sequence[Surrogate], radius: float) -> Step | Outcome:
        boxes, optimizer = self.boxes, self.optimizer
        if time.monotonic() > optimizer.deadline:
            raise LimitReached(StoppedBy.TIME_LIMIT)
        start = boxes.simulator.point(centre)
        boxes.forget()
        outcome = optimizer.optimize(self.region.around(centre, running, radius), start)
        if outcome.status is NlpStatus.FAILED:
            return outcome
        end = boxes.simulator.point(outcome.state)
        try:
            reached = boxes.passed(centre, end)
            overshoot = _longest(_distances(running)) / radius
            if overshoot > 1.01 and not outcome.is_design:
                # What is feasible lies beyond the region: go towards it.
                nearer = {name: x + (end[name] - x) / overshoot for name, x in start.items()}
                reached = boxes.passed(centre, nearer)
            saved, distances = boxes.saved(reached), _distances(running)
            objective = optimizer.objective if outcome.is_design else {}
            lagrangian = Lagrangian(boxes, objective, outcome, reached)
            noise = lagrangian.noise()
        except EvaluationError as error:
            return Outcome(NlpStatus.FAILED, centre, message=str(error))
        outcome = replace(outcome, state=reached)
        return Step(outcome, saved, distances, overshoot > 0.99, lagrangian, noise)

    def _eased(self, state: State) -> State:
        """With room for what the constraints miss by, which the noise may account for."""
        one, rows = self.boxes.whole.slots[ONE], []
        for row in state.structure.requirements:
            room = excess(row, state) / (row.factor(state.values) or 1.0)
            room *= row.sign * (1.0 if row.relation == "==" else 1.1)
            right = {**row.right, one: row.right.get(one, 0.0) + room}
            rows.append(replace(row, right=right, by_flow=None) if room else row)
        return replace(state, structure=replace(state.structure, requirements=rows))


def _distances(running: Sequence[Surrogate]) -> dict[Surrogate, Array]:
    """Of the last pass, from the centres."""
    return {each: each.frame.distances(each.point) for each in running if each.point is not None}


def _longest(distances: Mapping[Surrogate, Array]) -> float:
    return max((float(each.max(initial=0.0)) for each in distances.values()), default=0.0)
