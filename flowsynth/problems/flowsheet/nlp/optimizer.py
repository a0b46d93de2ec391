"""Optimises the decisions of one state of a flowsheet."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from itertools import chain

from flowsynth.errors import EvaluationError
from flowsynth.flowsheet.blocks import Terms, total
from flowsynth.flowsheet.convergence.passes import run
from flowsynth.flowsheet.convergence.recycles import ROUGH, converge, estimate
from flowsynth.flowsheet.convergence.tears import Unknown
from flowsynth.flowsheet.design import constraint_status
from flowsynth.flowsheet.simulator import Simulator, State
from flowsynth.nlp.multistart import ONE_START, Multistart, solve_nlp
from flowsynth.nlp.options import OPTIONS
from flowsynth.nlp.problem import Budget, NlpError, StalledError, UnboundedError
from flowsynth.numerics.compiled import Array
from flowsynth.problems.flowsheet.nlp.program import FlowsheetProgram
from flowsynth.problems.flowsheet.nlp.starts import Point, starting_points
from flowsynth.result import NlpStatus

Modes = Mapping[int, float]  # by the slot that holds each: see `Superstructure.modes`


@dataclass(frozen=True)
class Outcome:
    status: NlpStatus
    state: State  # at the answer, unless it failed
    objective: float = math.inf  # of a design
    multipliers: dict[str, float] = field(default_factory=dict)  # of rows written as g <= 0
    message: str = ""
    unbounded: bool = False
    tear_multipliers: dict[Unknown, float] = field(default_factory=dict)

    @property
    def is_design(self) -> bool:
        return self.status in (NlpStatus.OPTIMAL, NlpStatus.FEASIBLE)

    def beats(self, other: "Outcome") -> bool:
        return self.objective + OPTIONS.same_objective * abs(self.objective) < other.objective


@dataclass(frozen=True)
class Optimizer:
    """Minimises `objective`, a weighted sum of slots, by a time on `time.monotonic`."""

    simulator: Simulator
    objective: Terms
    deadline: float
    evaluations: float = math.inf  # for each call of `optimize`
    sizes: Mapping[str, float] = field(default_factory=dict)  # of decisions, in place of the usual

    @property
    def has_time(self) -> bool:
        return time.monotonic() <= self.deadline

    def optimize(
        self, state: State, warm: Point, rule: Multistart = ONE_START, modes: Modes | None = None
    ) -> Outcome:
        """Starts from `warm`, which may name any variables and tears. Leaves `state` as it is."""
        faults: list[str] = []
        starts = self._simulated(state, warm, faults)
        if (first := next(starts, None)) is None:
            return Outcome(NlpStatus.FAILED, state, message=faults[0])
        try:
            return self.solve(replace(state, values=first), starts, rule, modes)
        except (NlpError, EvaluationError) as error:
            message = (isinstance(error, StalledError) and self._fault(state)) or str(error)
            unbounded = isinstance(error, UnboundedError)
            return Outcome(NlpStatus.FAILED, state, message=message, unbounded=unbounded)

    def solve(
        self,
        state: State,
        restarts: Iterable[Array] = (),
        rule: Multistart = ONE_START,
        modes: Modes | None = None,
    ) -> Outcome:
        """From a simulated state, which it moves to the answer. Raises NlpError.

        An NLP holds the modes in use, and the components that a loop lacks at 0. It is solved
        again while its answer calls for others. Given `modes` are held whatever it calls for.
        """
        whole, values = self.simulator.whole, state.values
        budget = Budget(self.deadline, self.evaluations)
        # A component that never reaches a loop is no variable: it could circle there unfed.
        tears = (each for each in state.plan.unknowns if each.stream)
        empty = {each for each in tears if not values[[each.guess, each.computed]].any()}
        tried: list[Modes] = []
        while True:
            tried.append(held := whole.modes_in_use(values) | dict(modes or {}))
            outcome = self._solve_holding(state, held, empty, restarts, rule, budget)
            arrived = {unknown for unknown in empty if values[unknown.computed]}
            if not arrived and (modes or whole.modes_in_use(values) in tried):
                return outcome
            empty, restarts = empty - arrived, self._simulated(state, {}, [])

    def _solve_holding(
        self,
        state: State,
        held: Modes,
        empty: set[Unknown],
        restarts: Iterable[Array],
        rule: Multistart,
        budget: Budget,
    ) -> Outcome:
        """With lean passes, and again with full ones if the answer meets what those leave out:
        a lazy limit, or a result that no row reads and that has no value there."""
        whole, values, first = self.simulator.whole, state.values, state.values.copy()
        for lean in (True, False):
            values[:], waiting = first, _slack_lazy_limits(state) if lean else set()
            values[list(held)] = list(held.values())
            program = FlowsheetProgram(whole, _without(state, waiting), self.objective, empty, lean)
            starts = map(program.start, chain([values], restarts))
            found = solve_nlp(program.nlp(self.sizes), starts, budget, rule)
            values[list(held)] = 0.0
            program.place(found.point.x)
            with suppress(EvaluationError) if lean else nullcontext():
                run(whole.slots, state.plan.steps, values, optimizing=True)
                if waiting <= _slack_lazy_limits(state):
                    break
            restarts = self._simulated(state, {}, [])
        objective = total(self.objective, values) if found.is_design else math.inf
        multipliers = dict.fromkeys(waiting, 0.0) | program.by_name(found)
        tears = program.by_tear(found)
        return Outcome(found.status, state, objective, multipliers, tear_multipliers=tears)

    def _simulated(self, state: State, warm: Point, faults: list[str]) -> Iterator[Array]:
        """All slots at each starting point that can be simulated; for the others, a fault."""
        blank = replace(state, values=state.values.copy())
        for point in starting_points(self.simulator.whole, state.structure, warm):
            try:
                yield self.estimate(blank, point, OPTIONS.warm_recycles).values
            except EvaluationError as error:
                faults.append(str(error))

    def estimate(self, state: State, point: Point, given_tolerance: float = ROUGH) -> State:
        """A copy of the state at these decisions, with recycles that match them roughly, or to
        `given_tolerance` if the point has guesses for them."""
        trial = replace(state, values=state.values.copy())
        primed = self.simulator.place(trial, point)
        tolerance = given_tolerance if primed else ROUGH
        estimate(self.simulator.whole, trial.plan, trial.values, primed, tolerance)
        return trial

    def _fault(self, state: State) -> str:
        """Why the start values have no steady state, which tells more than a solver's defeat."""
        cold = replace(state, values=self.simulator.whole.slots.at_rest())
        self.simulator.place(cold, {})
        try:
            converge(self.simulator.whole, cold.plan, cold.values)
        except EvaluationError as error:
            return f"no feasible point was reached, and at the start values {error}"
        return ""


def _slack_lazy_limits(state: State) -> set[str]:
    """These stay out of an NLP, which is solved again with them if its answer reaches one."""
    lazy = (row for row in state.structure.requirements if row.lazy)
    return {row.name for row in lazy if not constraint_status(row, state)["active"]}


def _without(state: State, names: set[str]) -> State:
    rows = [row for row in state.structure.requirements if row.name not in names]
    return replace(state, structure=replace(state.structure, requirements=rows))
