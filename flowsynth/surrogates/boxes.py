"""The black boxes of one flowsheet, with a surrogate in the place of each."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from flowsynth.flowsheet.convergence.passes import run
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.numerics.compiled import Array
from flowsynth.surrogates.surrogate import Surrogate
from flowsynth.units.black_box.calls import Calls

_PROBING_ROUNDS = 2  # the second is for the other side: after a failure, or against noise


class Boxes:
    def __init__(self, simulator: Simulator, calls: Calls) -> None:
        self.simulator, self.whole, self.calls = simulator, simulator.whole, calls
        self.all = [Surrogate(self.whole, name) for name in self.whole.case.black_boxes]
        for each in self.all:
            each.box.calls = calls
            calls.callees[each.name] = each.callee

    def existing(self, state: State) -> list[Surrogate]:
        return [each for each in self.all if each.block in state.structure.blocks]

    def running(self, state: State) -> list[Surrogate]:
        """Those that had a feed in the last pass."""
        return [each for each in self.existing(state) if each.point is not None]

    def forget(self) -> None:
        """A block repeats its last answer to the same inputs, but a model may have changed."""
        for each in self.all:
            each.block.program.forget()

    def passed(
        self, state: State, point: Mapping[str, float] | None = None, optimizing: bool = True
    ) -> State:
        """A copy of the state after one pass, at its own decisions and tears or at these."""
        state = replace(state, values=state.values.copy())
        if point is not None:
            self.simulator.place(state, point)
        self.forget()
        self.whole.passes += 1
        run(self.whole.slots, state.plan.steps, state.values, optimizing=optimizing)
        return state

    @contextmanager
    def following(self, boxes: Sequence[Surrogate] | None = None) -> Iterator[None]:
        """Meanwhile each pass calls the boxes."""
        self.forget()
        for each in self.all if boxes is None else boxes:
            each.following, each.failure, each.mismatch = True, None, 0.0
        try:
            yield
        finally:
            for each in self.all:
                each.following = each.differentiating = False

    def probe(self, steps: Mapping[Surrogate, Array]) -> None:
        """Calls the boxes, side by side, until their slopes serve for steps of these lengths."""
        for _ in range(_PROBING_ROUNDS):
            wanted = {each: each.probes(lengths) for each, lengths in steps.items()}
            self.calls.make([(each.callee, p) for each, points in wanted.items() for p in points])
            steps = {each: steps[each] for each, points in wanted.items() if points}
            for each in steps:
                each.refit(each.frame)
        self.forget()

    def take_scale_from(self, state: State) -> None:
        slots = self.whole.slots
        largest = max([0.0, *(state.values[slots.flows(s)].sum() for s in self.whole.streams)])
        for each in self.all:
            each.typical_flow = largest if largest > 1e-9 else each.typical_flow

    def saved(self, state: State) -> dict[str, float]:
        """What the boxes take and give in the last pass, for `restore` to need no call."""
        numbers: dict[str, float] = {}
        for each in self.running(state):
            assert each.point is not None and each.model is not None
            vector = [each.noise, *each.point.tolist(), *each.model.values(each.point).tolist()]
            numbers |= {f"#box {each.name} {n}": x for n, x in enumerate(vector)}
        return numbers

    def distance(self, state: State, saved: Mapping[str, float]) -> float:
        """From the centres of the running boxes to where they were saved."""
        largest = 0.0
        for each in self.running(state):
            names = [f"#box {each.name} {n + 1}" for n in range(len(each.inputs.names))]
            there = np.array([saved.get(name, 0.0) for name in names])
            largest = max(largest, each.frame.distances(there).max(initial=0.0))
        return largest

    def restore(
        self, state: State, saved: Mapping[str, float], pin: bool = True
    ) -> list[Surrogate]:
        """Centres the models as they were. Gives the boxes for which that was saved."""
        restored = []
        for each in self.existing(state):
            count = len(each.inputs.names)
            names = [f"#box {each.name} {n}" for n in range(1 + count + each.size)]
            if names[-1] not in saved:
                continue
            noise, point, value = np.split(np.array([saved[n] for n in names]), [1, 1 + count])
            if not each.knows_noise:
                each.noise = float(noise[0])
            if not each.callee.points:  # it was solved in another process
                each.callee.learn(point, value)
            each.centre_on(point)
            assert each.model is not None
            if pin:
                each.model.pass_through(value)
            restored.append(each)
        self.forget()
        return restored
