"""The NLP of a plan: decisions and tears are its variables, and one pass gives all its rows."""

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np

from flowsynth.flowsheet.blocks import Origin, Requirement, Role, Terms, total
from flowsynth.flowsheet.convergence.lean import needed_for, substituted
from flowsynth.flowsheet.convergence.passes import chain, run
from flowsynth.flowsheet.convergence.plan import Step
from flowsynth.flowsheet.convergence.recycles import Sizes
from flowsynth.flowsheet.convergence.tears import Unknown
from flowsynth.flowsheet.simulator import State, inner_bounds
from flowsynth.flowsheet.superstructure import Superstructure
from flowsynth.nlp.kkt import NlpSolution
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.problem import Nlp
from flowsynth.nlp.scaling import default_sizes
from flowsynth.numerics.compiled import Array


def open_maxima(state: State) -> tuple[list[Step], list[Step], list[Requirement]]:
    """The smooth steps; the maxima that become variables; and the rows that hold those up."""
    stages = [stage for stage in state.plan.stages if not stage.unknowns]
    maxima = [step for stage in stages for step in stage.steps if step.block.role is Role.MAXIMUM]
    rows = [
        Requirement(
            f"#{step.block.name} {number}",
            Origin.INTERNAL,
            candidate,
            "<=",
            {int(step.block.outputs[0]): 1.0},
        )
        for step in maxima
        for number, candidate in enumerate(step.block.candidates)
    ]
    return [step for step in state.plan.steps if step not in maxima], maxima, rows


def _magnitude(row: Requirement, values: Array) -> float:
    """The size of its sides, where that is below 1 and can be told."""
    sides = [abs(total(side, values)) for side in (row.left, row.right)]
    return min(max(*sides, 1e-6), 1.0) if row.origin is Origin.USER and all(sides) else 1.0


class FlowsheetProgram:
    """x holds the free decisions, then the tears but for `empty` ones, then the maxima.

    A `lean` pass leaves out whatever no row depends on.
    """

    def __init__(
        self,
        whole: Superstructure,
        state: State,
        objective: Terms,
        empty: Collection[Unknown],
        lean: bool,
    ) -> None:
        self._whole, self._state = whole, state
        free = state.structure.free
        tears = [unknown for unknown in state.plan.unknowns if unknown not in empty]
        self._steps, maxima, supports = open_maxima(state)
        self.requirements = state.structure.requirements + supports
        self.slots = np.array(
            [whole.slots.variable(variable.name) for variable in free]
            + [unknown.guess for unknown in tears]
            + [step.block.outputs[0] for step in maxima],
            dtype=np.intp,
        )
        self._tears = slice(len(free), len(free) + len(tears))
        self._torn = tears
        self._tear_sizes = Sizes(tears, OPTIONS.tear_trace)
        self._empty = [unknown.guess for unknown in empty]

        def bounds(of_decisions: list[tuple[float, float]], below: float) -> Array:
            of_tears = [(u.lower - below * (u.stream is not None), np.inf) for u in tears]
            pairs = of_decisions + of_tears + [(-np.inf, np.inf)] * len(maxima)
            return np.array(pairs).reshape(-1, 2).T

        self._lower, self._upper = bounds(
            [(v.lower, v.upper) for v in free], OPTIONS.tear_undershoot
        )
        self._least, self._most = bounds([inner_bounds(v) for v in free], 0.0)

        rows = [objective, *(r.terms for r in self.requirements)]
        rows += [{unknown.computed: 1.0} for unknown in tears]
        rows = substituted(whole.slots, self._steps, rows)
        self._read = np.array(sorted({slot for row in rows for slot in row}), dtype=np.intp)
        if lean:
            self._steps = needed_for(self._steps, self._read.tolist())
        self._weights = np.array([[row.get(s, 0.0) for s in self._read.tolist()] for row in rows])
        # Tolerances for rows without a slope are absolute, and a limit in ppm would always hold.
        self._factors = np.array([1 / _magnitude(r, state.values) for r in self.requirements])
        self._weights[1 : 1 + len(self._factors)] *= self._factors[:, None]
        self._guessed = np.zeros((len(rows), len(self.slots)))
        self._guessed[len(rows) - len(tears) :, self._tears] = np.eye(len(tears))
        self._supports = slice(len(state.structure.requirements), len(self.requirements))
        self._evaluated: bytes | None = None
        self._jacobian: Array | None = None

    def nlp(self, sizes: Mapping[str, float]) -> Nlp:
        """`sizes` are those of some decisions."""
        free = enumerate(self._state.structure.free)
        given = {place: sizes[each.name] for place, each in free if each.name in sizes}
        tears = [True] * len(self._tear_sizes.is_flow)
        return Nlp(
            self._values,
            self._gradients,
            self._lower,
            self._upper,
            equality=np.array([r.relation == "==" for r in self.requirements] + tears, dtype=bool),
            hard=np.array([r.origin is Origin.INTERNAL for r in self.requirements] + tears, bool),
            sizes=partial(self._sizes, given),
        )

    def start(self, values: Array) -> Array:
        """x, from a vector of all slots."""
        # Blocks remember only their last inputs, which simulating that start has changed.
        self._evaluated = None
        return values[self.slots]

    def by_name(self, found: NlpSolution) -> dict[str, float]:
        """The multipliers of the requirements."""
        names = [requirement.name for requirement in self.requirements]
        return dict(
            zip(names, (found.multipliers[: len(names)] * self._factors).tolist(), strict=True)
        )

    def by_tear(self, found: NlpSolution) -> dict[Unknown, float]:
        """The multipliers of computed - guess."""
        return dict(
            zip(self._torn, found.multipliers[len(self.requirements) :].tolist(), strict=True)
        )

    def place(self, x: Array) -> None:
        self._state.values[self._empty] = 0.0
        self._state.values[self.slots] = np.clip(x, self._least, self._most)

    def _evaluate(self, x: Array) -> None:
        if self._evaluated != x.tobytes():
            self._evaluated = self._jacobian = None
            self._whole.passes += 1
            self.place(x)
            run(self._whole.slots, self._steps, self._state.values, optimizing=True)
            self._evaluated = x.tobytes()

    def _values(self, x: Array) -> tuple[float, Array]:
        self._evaluate(x)
        rows = self._weights @ self._state.values[self._read] - self._guessed @ x
        return float(rows[0]), rows[1:]

    def _gradients(self, x: Array) -> tuple[Array, Array]:
        self._evaluate(x)
        if self._jacobian is None:
            slopes = chain(self._whole.slots, self._steps, self._state.values, self.slots)
            self._jacobian = self._weights @ slopes[self._read] - self._guessed
            # A balance that always holds has round-off for slopes, which scaling would magnify.
            terms = np.abs(self._weights) @ np.abs(self._state.values[self._read])
            reach = np.abs(self._jacobian) @ np.maximum(np.abs(x), 1.0)
            self._jacobian[reach < 1e-13 * terms] = 0.0
        return self._jacobian[0], self._jacobian[1:]

    def _sizes(self, given: dict[int, float], x: Array) -> Array:
        sizes = default_sizes(self._lower, self._upper, x)
        sizes[list(given)] = list(given.values())
        sizes[self._tears] = self._tear_sizes(x[self._tears])
        # A maximum must be able to follow its candidates, even from zero.
        supports = np.abs(self._gradients(x)[1][self._supports])
        others = slice(self._tears.stop)
        reach = (supports[:, others] * sizes[others]).max(axis=1, initial=0.0)
        maxima = slice(self._tears.stop, None)
        needed = (supports[:, maxima] * reach[:, None]).max(axis=0, initial=0.0)
        sizes[maxima] = np.maximum(sizes[maxima], needed)
        sizes[self._tears.start :] *= OPTIONS.follower_size
        return sizes
